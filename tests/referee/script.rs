//! All that a seed decides: the map, who is on it, and what the game does when.
//!
//! Agents, enemies, links and sides go by their places in these lists. Side 0 is the grid itself,
//! and the others are factions.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::board::Body;
use crate::maps::Map;
use crate::setting::Setting;

pub struct Script {
    pub seed: u64,
    pub map: Map,
    pub setting: Setting,
    pub execution: Execution,
    pub sides: usize,
    pub agents: Vec<Agent>,
    /// The side, place and range of each tower.
    pub lookouts: Vec<(usize, Tile, f64)>,
    pub known_threats: Vec<ThreatSpec>,
    /// For each suspected enemy, the places where it may be.
    pub suspects: Vec<Vec<ThreatSpec>>,
    pub scenarios: Vec<Guess>,
    pub are_scenarios_named: bool,
    /// The true added costs, which are hidden from every side.
    pub hazards: Vec<(Tile, f64)>,
    /// A link that is impassable, in truth and in every scenario.
    pub cut_link: Option<usize>,
    pub enemies: Vec<Enemy>,
    /// For each link.
    pub doormen: Vec<Option<Doorman>>,
    /// By frame.
    pub actions: Vec<(u32, Action)>,
}

impl Script {
    /// From this frame on the world is left alone.
    pub fn end(&self) -> u32 {
        self.actions.last().map_or(0, |(frame, _)| frame + 20)
    }

    pub fn has_moving_goals(&self) -> bool {
        let is_moving = |order: &Order| matches!(order.goal, Goal::Entity(_) | Goal::Patrol(_));
        self.actions
            .iter()
            .any(|(_, action)| matches!(action, Action::Order(_, order) if is_moving(order)))
    }

    pub fn has_roamers(&self) -> bool {
        self.enemies.iter().any(|enemy| enemy.roams.is_some())
            || self
                .actions
                .iter()
                .any(|(_, action)| matches!(action, Action::StartRoaming(_)))
    }
}

/// What the game does for an agent that waits at a gate.
#[derive(Clone, Copy, Debug)]
pub struct Doorman {
    pub delay: u32,
    /// For how many frames it opens the gate to all. With `None` it lets that agent through.
    pub opens_for: Option<u32>,
}

/// One authored scenario.
#[derive(Clone, Debug)]
pub struct Guess {
    pub weight: f64,
    /// Which place each suspect is at.
    pub places: Vec<usize>,
    pub hazards: Vec<(Tile, f64)>,
}

pub fn scenario_name(number: usize) -> String {
    format!("s{number}")
}

#[derive(Clone, Debug)]
pub struct Agent {
    pub start: Tile,
    pub side: usize,
    pub body: Body,
    pub is_on_tile_centres: bool,
    pub capacity: CapacitySpec,
    pub disutility: Disutility,
    pub vision: Option<f64>,
    /// In tiles a second.
    pub speed: f32,
    pub is_follower: bool,
    pub is_unit: bool,
    pub holds_ground: bool,
}

#[derive(Clone, Debug)]
pub struct Enemy {
    pub start: Tile,
    pub threat: Option<Threat>,
    pub hidden_from: usize,
    pub also_hidden_from: Option<usize>,
    pub roams: Option<Roams>,
    pub announces_death: bool,
}

impl Enemy {
    pub fn is_hidden_from(&self, side: usize) -> bool {
        [0, side].contains(&self.hidden_from) || self.also_hidden_from == Some(side)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    Agent(usize),
    Enemy(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Goal {
    Tile(Tile),
    /// This far from the tile's centre.
    Position(Tile, Vec2),
    Entity(Target),
    Any(Vec<Tile>),
    FallBack(f64),
    Through(Vec<Tile>),
    Patrol(Vec<Tile>),
    /// A script gives the end alone. The way there is drawn when the order is given.
    Along(Vec<Tile>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Builder {
    Within(f64),
    WithinSight(f64),
    Queued,
    Quick,
    StartingEarly,
    /// At the tile that the agent is on.
    StartingAt,
    Priority(i8),
    AllowingPartial,
    Smoothed,
    SharingWork,
    WithoutReplanning,
    Tolerance(f64),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Order {
    pub goal: Goal,
    pub builders: Vec<Builder>,
}

impl Order {
    pub fn has(&self, builder: Builder) -> bool {
        self.builders.contains(&builder)
    }

    /// The range, and whether it needs a line of sight.
    pub fn range(&self) -> Option<(f64, bool)> {
        self.builders.iter().find_map(|builder| match *builder {
            Builder::Within(range) => Some((range, false)),
            Builder::WithinSight(range) => Some((range, true)),
            _ => None,
        })
    }

    pub fn has_choice_of_ends(&self) -> bool {
        self.range().is_some() || matches!(self.goal, Goal::Any(_) | Goal::FallBack(_))
    }

    pub fn is_replanned(&self) -> bool {
        !self.has(Builder::WithoutReplanning) && !matches!(self.goal, Goal::Along(_))
    }

    pub fn waypoints(&self) -> &[Tile] {
        match &self.goal {
            Goal::Through(tiles) | Goal::Patrol(tiles) => tiles,
            _ => &[],
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Order(usize, Order),
    Cancel(usize),
    Disable(usize),
    Enable(usize),
    Despawn(usize),
    SetTerrain(Tile, char),
    /// Puts a numbered round obstacle of some radius and terrain on a tile, or moves it there.
    Build(usize, Tile, f32, char),
    /// The same, wherever an agent is by then.
    BuildOver(usize, usize, f32),
    Demolish(usize),
    Open(usize),
    Shut(usize),
    Lock(usize),
    Unlock(usize),
    /// An agent, at a link.
    LetThrough(usize, usize),
    MoveEnemy(usize, Tile),
    Kill(usize),
    /// Removes `HiddenFrom`, and makes its threat a known one.
    Reveal(usize),
    StartRoaming(usize),
    /// A side, and an enemy.
    Forget(usize, usize),
    Hear(usize, usize),
    /// A side, and a scenario.
    RuleOut(usize, usize),
    Reload,
}
