//! The lines of text above and below the map.

use bevy::prelude::*;

use crate::input::HELP;
use crate::scene::{self, Scout};
use crate::view::Shown;

#[derive(Component)]
struct ScoreOf(Entity);

#[derive(Component)]
struct Legend;

pub fn plugin(app: &mut App) {
    app.add_systems(Startup, spawn.after(scene::spawn))
        .add_systems(Update, (scores, legend));
}

fn spawn(scouts: Query<(Entity, &Scout)>, mut commands: Commands) {
    let text = |words: &str, colour| {
        (
            Text::new(words),
            TextFont::from_font_size(14.0),
            TextColor(colour),
        )
    };
    let row = |top, bottom| Node {
        position_type: PositionType::Absolute,
        width: percent(100),
        justify_content: JustifyContent::SpaceEvenly,
        top,
        bottom,
        ..default()
    };
    let header = commands.spawn(row(px(8), Val::Auto)).id();
    for (entity, scout) in &scouts {
        commands.spawn((text("", scout.colour), ScoreOf(entity), ChildOf(header)));
    }
    commands.spawn((
        text("", Color::srgb(1.0, 0.5, 0.4)),
        Legend,
        ChildOf(header),
    ));
    commands.spawn((
        row(Val::Auto, px(8)),
        children![text(HELP, Color::srgb(0.7, 0.74, 0.8))],
    ));
}

fn scores(mut lines: Query<(&mut Text, &ScoreOf)>, scouts: Query<&Scout>) -> Result {
    for (mut line, of) in &mut lines {
        let scout = scouts.get(of.0)?;
        line.set_if_neq(Text(format!("{}: {:.0} damage", scout.name, scout.damage)));
    }
    Ok(())
}

fn legend(mut line: Single<&mut Text, With<Legend>>, shown: Res<Shown>) {
    line.set_if_neq(Text::new(if shown.is_danger {
        "red: expected danger"
    } else {
        "red: where enemies may be"
    }));
}
