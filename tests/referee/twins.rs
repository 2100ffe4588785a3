//! A game ends alike when it is moved, saved and loaded, or given things that concern nobody.

use bevy::prelude::*;
use bevy_choquet::prelude::*;
use fastrand::Rng;

use crate::game::Game;
use crate::knowledge::Side;
use crate::referee::*;
use crate::script::*;
use crate::setting::{Axes, Setting};
use crate::violation::{Kind, Violation};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variant {
    Original,
    /// It only resynchronises where the original is reloaded.
    Unsaved,
    Bystanders,
    Moved(Setting),
    IdleEdits,
}

impl Variant {
    /// The twin that is played beside a script. Only lockstep games are repeatable.
    pub fn twin_of(script: &Script) -> Option<Self> {
        let random = &mut Rng::with_seed(!script.seed);
        let is_reloaded = script
            .actions
            .iter()
            .any(|(_, action)| *action == Action::Reload);
        (script.execution == Execution::Lockstep && !script.map.is_large()).then(|| {
            match random.u8(..3) {
                _ if is_reloaded && random.u8(..4) > 0 => Self::Unsaved,
                0 => Self::Bystanders,
                // Isometric tiles are not as wide as high, so agents cross them in other times.
                1 => Self::Moved(Setting::random(
                    random,
                    script.setting.axes == Axes::Isometric,
                )),
                _ => Self::IdleEdits,
            }
        })
    }
}

#[derive(Component)]
struct Widget;

#[derive(Component)]
struct Selected;

/// The user interface of one peer, which the others do not have.
pub struct Bystanders(Rng);

impl Bystanders {
    /// Leaves free indices in disorder, for the game's own entities to get.
    pub fn new(seed: u64, world: &mut World) -> Self {
        let mut random = Rng::with_seed(seed);
        let mut widgets: Vec<Entity> = (0..600).map(|_| world.spawn(Widget).id()).collect();
        random.shuffle(&mut widgets);
        widgets[20..]
            .iter()
            .for_each(|&widget| _ = world.despawn(widget));
        Self(random)
    }

    pub fn bustle(&mut self, game: &mut Game) {
        let world = game.app.world_mut();
        let widget = world.spawn((Widget, Transform::default())).id();
        if self.0.u8(..8) > 0 {
            world.despawn(widget);
        }
        let clickable = [&game.agents[..], &game.enemies].concat();
        if self.0.u8(..8) == 0
            && let Some(clicked) = self.0.choice(clickable)
            && let Ok(mut entity) = world.get_entity_mut(clicked)
            && entity.take::<Selected>().is_none()
        {
            entity.insert(Selected);
        }
    }
}

/// Changes the walled-in tile, and marks components as changed that are not.
pub fn edit_idly(game: &mut Game, referee: &Referee) {
    let (frame, vault) = (referee.frame, game.script.map.vault);
    if frame % 23 == 22
        && referee
            .truth
            .board
            .letters
            .last()
            .is_some_and(|&letter| letter == '.')
    {
        game.set_terrain(vault, if frame % 46 == 22 { 'm' } else { '.' });
    }
    if frame % 37 == 36 {
        let world = game.app.world_mut();
        world
            .query::<&mut Threat>()
            .iter_mut(world)
            .for_each(|mut threat| threat.set_changed());
        world
            .query::<&mut Gates>()
            .iter_mut(world)
            .for_each(|mut gates| gates.set_changed());
        world
            .query::<&mut Obstacle>()
            .iter_mut(world)
            .for_each(|mut obstacle| obstacle.set_changed());
    }
}

#[derive(Clone, Debug, PartialEq)]
struct Pose {
    at: Vec2,
    tile: Tile,
    state: AgentState,
    end: Option<Tile>,
    /// Whether its order has one end only, which no timing can change.
    has_fixed_end: bool,
}

/// One frame of a game.
pub struct Moment {
    agents: Vec<Option<Pose>>,
    /// For each side, its standing scenarios and the sum of their costs.
    beliefs: Vec<Vec<(usize, f64)>>,
}

impl Moment {
    pub fn of(referee: &Referee) -> Self {
        let pose = |agent: usize| {
            let seen = referee.agents[agent].seen.as_ref()?;
            let given = referee.current(agent).map(|order| &referee.orders[order]);
            Some(Pose {
                at: seen.at,
                tile: seen.tile,
                state: seen.state.clone(),
                end: seen
                    .path
                    .as_ref()
                    .and_then(|path| path.rest.last().copied()),
                has_fixed_end: given.is_some_and(|given| {
                    matches!(
                        given.order.goal,
                        Goal::Tile(_) | Goal::Position(..) | Goal::Through(_)
                    ) && !given.order.has_choice_of_ends()
                }),
            })
        };
        let sums = |side: &Side| {
            side.costs
                .scenarios
                .iter()
                .map(|scenario| (scenario.authored, scenario.added.iter().sum()))
                .collect()
        };
        Self {
            agents: (0..referee.agents.len()).map(pose).collect(),
            beliefs: referee.sides.iter().map(sums).collect(),
        }
    }

    fn tiles(&self) -> impl Iterator<Item = Option<Tile>> {
        self.agents
            .iter()
            .map(|pose| pose.as_ref().map(|pose| pose.tile))
    }
}

pub fn compare(
    script: &Script,
    variant: Variant,
    original: &[Moment],
    twin: &[Moment],
) -> Option<Violation> {
    let (kind, (frame, account)) = match variant {
        Variant::Original => return None,
        Variant::Unsaved => (Kind::ReloadDiffers, first_difference(original, twin)?),
        Variant::Bystanders => (Kind::BystandersMatter, first_difference(original, twin)?),
        Variant::Moved(_) => (Kind::PlacementMatters, other_end(script, original, twin)?),
        Variant::IdleEdits => (
            Kind::IdleEditsMatter,
            other_end(script, original, twin).or_else(|| longer_walk(script, original, twin))?,
        ),
    };
    Some(Violation {
        kind,
        frame: frame as u32,
        account: format!("{account}, in the twin {variant:?}\n"),
    })
}

fn first_difference(original: &[Moment], twin: &[Moment]) -> Option<(usize, String)> {
    original
        .iter()
        .zip(twin)
        .enumerate()
        .find_map(|(frame, (a, b))| {
            let account =
                match (0..a.agents.len()).find(|&agent| a.agents[agent] != b.agents[agent]) {
                    Some(agent) => format!(
                        "agent {agent} is {:?}, but {:?}",
                        a.agents[agent], b.agents[agent]
                    ),
                    None if a.beliefs != b.beliefs => {
                        format!("beliefs are {:.2?}, but {:.2?}", a.beliefs, b.beliefs)
                    }
                    None => return None,
                };
            Some((frame, account))
        })
}

/// Whether each action found the agents on the same tiles. Rounding can put a step a frame later.
fn are_in_step(script: &Script, original: &[Moment], twin: &[Moment]) -> bool {
    let frames = script.actions.iter().map(|&(frame, _)| frame as usize);
    frames
        .flat_map(|frame| [frame.saturating_sub(1), frame])
        .all(|frame| original[frame].tiles().eq(twin[frame].tiles()))
}

fn other_end(script: &Script, original: &[Moment], twin: &[Moment]) -> Option<(usize, String)> {
    let (a, b) = (original.last()?, twin.last()?);
    let is_in_step = are_in_step(script, original, twin);
    let units = script.agents.iter().filter(|agent| agent.is_unit).count();
    let is_timeless =
        !script.has_roamers() && script.agents.iter().all(|agent| agent.vision.is_none());

    (0..a.agents.len()).find_map(|agent| {
        let (ours, theirs) = (a.agents[agent].as_ref()?, b.agents[agent].as_ref()?);
        let is_in_crowd = script.agents[agent].is_unit && units > 1;
        let has_ended =
            |pose: &Pose| !matches!(pose.state, AgentState::OnPath | AgentState::Searching);
        // In a crowd, who gets which tile and who is shut in by whom hangs on a frame.
        let is_alike = if is_in_crowd {
            has_ended(ours) == has_ended(theirs)
        } else {
            let is_decided = !script.has_moving_goals()
                && (is_timeless
                    || (ours.has_fixed_end
                        && ours.state == AgentState::Arrived
                        && theirs.state == AgentState::Arrived
                        && script.hazards.is_empty()));
            !is_decided || (ours.tile, &ours.state) == (theirs.tile, &theirs.state)
        };
        let account = || {
            format!(
                "agent {agent} ends {:?} at {}, but {:?} at {}",
                ours.state, ours.tile, theirs.state, theirs.tile
            )
        };
        (is_in_step && !is_alike).then(|| (twin.len() - 1, account()))
    })
}

/// An edit that turns an agent back shows in the length of its walk, wherever that ends.
fn longer_walk(script: &Script, original: &[Moment], twin: &[Moment]) -> Option<(usize, String)> {
    let steps = |history: &[Moment], agent: usize| {
        let mut tiles: Vec<Tile> = history
            .iter()
            .filter_map(|moment| Some(moment.agents[agent].as_ref()?.tile))
            .collect();
        tiles.dedup();
        tiles.len()
    };
    let is_calm = !script.has_roamers()
        && !script.has_moving_goals()
        && script.agents.iter().filter(|agent| agent.is_unit).count() <= 8;
    (0..script.agents.len())
        .filter(|_| is_calm)
        .find_map(|agent| {
            let (ours, theirs) = (steps(original, agent), steps(twin, agent));
            (theirs > ours * 3 / 2 + 10).then(|| {
                (
                    twin.len() - 1,
                    format!("agent {agent} enters {ours} tiles, but {theirs}"),
                )
            })
        })
}
