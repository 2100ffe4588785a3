//! A thousand agents cross a town while fifty threats circle. Space gives them all new orders.
//!
//! ```text
//! cargo run --release --example crowd --features demo
//! ```

mod scene;

use bevy::camera::ScalingMode;
use bevy::diagnostic::DiagnosticsStore;
use bevy::input::common_conditions::input_just_pressed;
use bevy::prelude::*;
use bevy_choquet::prelude::*;
use scene::{Crowd, Goals, MassOrder, PROFILES, Walker};

const COLOURS: [Color; PROFILES] = [
    Color::srgb(1.0, 0.82, 0.25),
    Color::srgb(0.3, 0.9, 1.0),
    Color::srgb(0.5, 1.0, 0.5),
    Color::srgb(0.82, 0.62, 1.0),
];

fn main() -> AppExit {
    let order = |mut commands: Commands| commands.trigger(MassOrder);
    App::new()
        .add_plugins((
            DefaultPlugins,
            ChoquetPlugin::default(),
            ChoquetDiagnosticsPlugin,
            Crowd::default(),
        ))
        .insert_resource(ClearColor(Color::srgb_u8(17, 20, 26)))
        .add_systems(PostStartup, (dress, order))
        .add_systems(
            Update,
            (
                draw_threats,
                report,
                order.run_if(input_just_pressed(KeyCode::Space)),
            ),
        )
        .run()
}

fn dress(
    map: Single<(&NavGrid, &NavPlacement)>,
    walkers: Query<(Entity, &Walker)>,
    goals: Res<Goals>,
    mut commands: Commands,
) {
    let (grid, placement) = *map;
    let side = grid.shape().width() as f32;
    let scaling_mode = ScalingMode::AutoMin {
        min_width: side * 1.04,
        min_height: side * 1.04,
    };
    let projection = Projection::from(OrthographicProjection {
        scaling_mode,
        ..OrthographicProjection::default_2d()
    });
    commands.spawn((
        Camera2d,
        projection,
        Transform::from_xyz(side / 2.0, side / 2.0, 0.0),
    ));
    let square = |tile, size: f32, colour| {
        (
            Sprite::from_color(colour, Vec2::splat(size)),
            Transform::from_translation(placement.to_world(grid, tile).with_z(-1.0)),
        )
    };
    for tile in grid.shape().tiles().filter(|&tile| !grid.is_open(tile)) {
        commands.spawn(square(tile, 1.0, Color::srgb_u8(58, 64, 76)));
    }
    for &goal in &goals.0 {
        commands.spawn(square(goal, 4.0, Color::WHITE));
    }
    for (entity, walker) in &walkers {
        commands.entity(entity).insert(Sprite::from_color(
            COLOURS[walker.number % PROFILES],
            Vec2::splat(1.4),
        ));
    }
    commands.spawn((
        Text::default(),
        TextFont::from_font_size(15.0),
        Node {
            margin: px(12).all(),
            ..default()
        },
    ));
}

fn draw_threats(threats: Query<(&Threat, &Transform)>, mut gizmos: Gizmos) {
    for (threat, transform) in &threats {
        gizmos.circle_2d(
            transform.translation.truncate(),
            threat.radius as f32,
            Color::srgba(1.0, 0.3, 0.25, 0.5),
        );
    }
}

fn report(
    diagnostics: Res<DiagnosticsStore>,
    paths: Query<&ChoquetPath>,
    mut text: Single<&mut Text>,
) {
    let queued = diagnostics
        .get_measurement(&ChoquetDiagnosticsPlugin::QUEUE_LENGTH)
        .map_or(0.0, |latest| latest.value);
    let provisional = paths.iter().filter(|path| path.is_provisional()).count();
    text.0 = format!(
        "space: new orders\n\n{} paths\n{provisional} provisional\n{queued} searches queued",
        paths.count()
    );
}
