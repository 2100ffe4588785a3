//! The side panel with scenarios and costs, and the footer with the legend and the keys.

use bevy::prelude::*;
use bevy_choquet::decision::Beliefs;
use bevy_choquet::prelude::*;

use crate::errors::FileErrors;
use crate::input::HELP;
use crate::receipts::Receipt;
use crate::recon::Recon;
use crate::scene::{SQUAD, Soldier};
use crate::terrain::LEGEND;
use crate::view::{FOOTER_HEIGHT, PANEL_WIDTH, Shown, scenario_colour};

const INK: Color = Color::srgb(0.9, 0.92, 0.95);
const FAINT: Color = Color::srgb(0.56, 0.6, 0.67);
const ALARM: Color = Color::srgb(1.0, 0.42, 0.4);
const CARD: Color = Color::srgb(0.115, 0.135, 0.17);
const BAR_WIDTH: f32 = 215.0;

#[derive(Component)]
struct Panel;

/// What the panel says. It is rebuilt only when this changes.
#[derive(Default, PartialEq)]
struct Contents(Vec<Card>);

#[derive(PartialEq)]
struct Card {
    title: String,
    colour: Color,
    notes: Vec<String>,
    bars: Vec<Bar>,
}

#[derive(PartialEq)]
struct Bar {
    scenario: usize,
    is_faint: bool,
    pixels: u32,
    caption: String,
}

pub fn plugin(app: &mut App) {
    app.add_systems(Startup, lay_out)
        .add_systems(Update, refresh);
}

fn text(words: impl Into<String>, size: f32, colour: Color) -> impl Bundle {
    (
        Text::new(words),
        TextFont::from_font_size(size),
        TextColor(colour),
    )
}

fn row(gap: f32) -> Node {
    Node {
        align_items: AlignItems::Center,
        column_gap: px(gap),
        ..default()
    }
}

fn column(gap: f32) -> Node {
    Node {
        flex_direction: FlexDirection::Column,
        row_gap: px(gap),
        ..default()
    }
}

fn block(width: f32, colour: Color) -> impl Bundle {
    (
        Node {
            width: px(width),
            height: px(12),
            flex_shrink: 0.0,
            ..default()
        },
        BackgroundColor(colour),
    )
}

fn lay_out(mut commands: Commands) {
    let fixed = |node: Node| Node {
        position_type: PositionType::Absolute,
        ..node
    };
    commands.spawn((
        Panel,
        fixed(Node {
            right: px(16),
            top: px(16),
            width: px(PANEL_WIDTH - 16.0),
            ..column(10.0)
        }),
    ));
    let footer = Node {
        left: px(18),
        bottom: px(6),
        right: px(PANEL_WIDTH),
        height: px(FOOTER_HEIGHT),
        ..column(9.0)
    };
    commands.spawn(fixed(footer)).with_children(|footer| {
        footer.spawn(row(20.0)).with_children(|legend| {
            for (_, name, [red, green, blue]) in LEGEND {
                legend.spawn((
                    row(6.0),
                    children![
                        block(12.0, Color::srgb_u8(red, green, blue)),
                        text(name, 13.0, INK)
                    ],
                ));
            }
            legend.spawn(text("glow: danger", 13.0, INK));
            legend.spawn(text("thin lines: other branches of a plan", 13.0, INK));
        });
        footer
            .spawn(Node {
                flex_wrap: FlexWrap::Wrap,
                row_gap: px(5),
                ..row(24.0)
            })
            .with_children(|help| {
                for (key, action) in HELP
                    .into_iter()
                    .chain([("assets/profiles", "save a file to change a route")])
                {
                    help.spawn((
                        row(7.0),
                        children![text(key, 13.0, INK), text(action, 13.0, FAINT)],
                    ));
                }
            });
    });
}

fn refresh(
    panel: Single<Entity, With<Panel>>,
    map: Single<Entity, With<LevelHandle>>,
    squad: Query<(
        &Soldier,
        &AgentState,
        Option<&Receipt>,
        Option<&ChoquetPath>,
    )>,
    (errors, profiles): (Res<FileErrors>, Res<Assets<Profile>>),
    (outlooks, shown, recon): (Res<Outlooks>, Res<Shown>, Res<Recon>),
    mut last: Local<Contents>,
    mut commands: Commands,
) {
    let beliefs = outlooks.get(*map).map(Outlook::beliefs);
    let paths = squad.iter().filter_map(|(.., path)| path);
    let dearest = paths
        .flat_map(ChoquetPath::current_costs)
        .copied()
        .fold(1.0, f64::max);
    let soldiers = SQUAD.iter().filter_map(|listed| {
        squad
            .iter()
            .find(|(soldier, ..)| soldier.name == listed.name)
    });
    let cards = soldiers.map(|(soldier, state, receipt, path)| {
        let mut card = soldier_card(soldier, state, path, beliefs, dearest);
        if let Some(Receipt { planned, paid, .. }) =
            receipt.filter(|_| *state == AgentState::Arrived)
        {
            card.bars.clear();
            card.notes.truncate(1);
            card.notes
                .push(format!("planned to pay {planned:.1}, paid {paid:.1}"));
        }
        card
    });
    // A profile can load and still name a scenario that the level lacks.
    let misfits = profiles
        .iter()
        .filter_map(|(_, profile)| Some(profile.criterion(beliefs?).err()?.to_string()));
    let error_cards = errors
        .0
        .values()
        .cloned()
        .chain(misfits)
        .map(|message| Card {
            title: "Error in a file".into(),
            colour: ALARM,
            notes: vec![message],
            bars: Vec::new(),
        });
    let scenarios = beliefs.map(|beliefs| scenario_card(beliefs, &shown, &recon));
    let contents = Contents(error_cards.chain(scenarios).chain(cards).collect());
    if contents != *last {
        commands
            .entity(*panel)
            .despawn_children()
            .with_children(|panel| contents.0.iter().for_each(|card| card.spawn(panel)));
        *last = contents;
    }
}

fn scenario_card(beliefs: &Beliefs, shown: &Shown, recon: &Recon) -> Card {
    let probabilities = beliefs.probabilities();
    let bar = |(scenario, (name, &p)): (usize, (&String, &f64))| Bar {
        scenario,
        is_faint: p == 0.0,
        pixels: (p * 100.0) as u32,
        caption: if p == 0.0 {
            format!("{name}: ruled out")
        } else {
            format!("{name} {:.0}%", 100.0 * p)
        },
    };
    let heat = shown.0.map_or("all, by probability".into(), |only| {
        format!("scenario {}", only + 1)
    });
    let scouting = if recon.is_on {
        "on; one is secretly true"
    } else {
        "off"
    };
    Card {
        title: "Where is the enemy?".into(),
        colour: INK,
        notes: vec![format!("heat: {heat}"), format!("scouting: {scouting}")],
        bars: beliefs
            .names()
            .iter()
            .zip(&probabilities)
            .enumerate()
            .map(bar)
            .collect(),
    }
}

fn soldier_card(
    soldier: &Soldier,
    state: &AgentState,
    path: Option<&ChoquetPath>,
    beliefs: Option<&Beliefs>,
    dearest: f64,
) -> Card {
    let mut card = Card {
        title: soldier.name.into(),
        colour: soldier.colour,
        notes: Vec::new(),
        bars: Vec::new(),
    };
    if let Some(path) = path {
        let probabilities = beliefs.map(Beliefs::probabilities).unwrap_or_default();
        let bar = |(scenario, (cost, p)): (usize, (&f64, f64))| Bar {
            scenario,
            is_faint: p == 0.0,
            pixels: (cost / dearest * f64::from(BAR_WIDTH)) as u32,
            caption: format!("{cost:.0}"),
        };
        card.bars = path
            .current_costs()
            .iter()
            .zip(probabilities)
            .enumerate()
            .map(bar)
            .collect();
        let (profile, gap) = (path.profile(), 100.0 * path.route().gap());
        card.notes.push(format!(
            "{:?}, {:?}",
            profile.capacity(),
            profile.disutility()
        ));
        card.notes
            .push(format!("value {:.1}, gap {gap:.2}%", path.current_value()));
    }
    match state {
        AgentState::OnPath => {}
        AgentState::Failed(reason) => card.notes.push(format!("no path: {reason}")),
        other => card.title += &format!(" ({other:?})").to_lowercase(),
    }
    card
}

impl Card {
    fn spawn(&self, panel: &mut ChildSpawnerCommands) {
        let frame = Node {
            padding: UiRect::axes(px(14), px(12)),
            border: UiRect::left(px(3)),
            ..column(6.0)
        };
        panel
            .spawn((frame, BackgroundColor(CARD), BorderColor::all(self.colour)))
            .with_children(|card| {
                card.spawn(text(&self.title, 18.0, self.colour));
                for bar in &self.bars {
                    let colour = scenario_colour(bar.scenario).with_alpha(if bar.is_faint {
                        0.12
                    } else {
                        1.0
                    });
                    let number = text((bar.scenario + 1).to_string(), 13.0, FAINT);
                    let caption = text(&bar.caption, 13.0, if bar.is_faint { FAINT } else { INK });
                    card.spawn((
                        row(8.0),
                        children![
                            number,
                            block(bar.pixels.max(2) as f32, colour.into()),
                            caption
                        ],
                    ));
                }
                for note in &self.notes {
                    card.spawn(text(note, 13.0, FAINT));
                }
            });
    }
}
