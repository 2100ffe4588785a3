//! The referee's records, and what it does in each frame. The checks are in files of their own.

use std::collections::BTreeMap;

use bevy_choquet::prelude::*;

use crate::board::*;
use crate::game::Game;
use crate::knowledge::Side;
use crate::orders::Given;
use crate::reading::{Said, Seen};
use crate::script::*;
use crate::steps::Footing;
use crate::truth::Truth;
use crate::violation::{Kind, Violation};

/// The frames by which the plugin may lag behind a change.
pub const LAG: u32 = 10;
/// The same, and the slowest step that may have begun meanwhile.
pub const STEP: u32 = 24;

pub struct Watched {
    /// `None` while it is disabled or despawned.
    pub seen: Option<Seen>,
    /// For each frame, the tiles that could be called its own.
    pub trail: Vec<Vec<Tile>>,
    pub moved_at: u32,
    pub enabled_at: Option<u32>,
    pub footing: Footing,
    /// Its last order that was not queued, and those queued since.
    pub line: Vec<usize>,
    pub stuck_at: Option<u32>,
    /// The link of its last `GateReached` and the frame, until another is due.
    pub announced_gate: Option<(usize, u32)>,
}

pub struct Referee<'a> {
    pub script: &'a Script,
    pub frame: u32,
    pub truth: Truth,
    pub sides: Vec<Side>,
    pub agents: Vec<Watched>,
    pub orders: Vec<Given>,
    /// The orders that have no outcome yet.
    pub open: Vec<usize>,
    /// The frames of the edits that could turn an agent.
    pub edits: Vec<u32>,
    /// When a unit last began an order, lost one, came or went.
    pub units_stirred_at: u32,
    /// When an order last got anywhere, or the game acted.
    pub progress_at: u32,
    /// The first of each kind.
    pub violations: Vec<Violation>,
    /// The first and the latest frame of each thing that is wrong only if it lasts.
    suspicions: BTreeMap<(Kind, usize), (u32, u32)>,
}

impl<'a> Referee<'a> {
    pub fn new(game: &Game<'a>) -> Self {
        let (script, truth) = (game.script, Truth::new(game.script));
        let watched = |(number, agent): (usize, &Agent)| Watched {
            seen: game.read_agent(number),
            trail: Vec::new(),
            moved_at: 0,
            enabled_at: None,
            footing: Footing::on(agent.start),
            line: Vec::new(),
            stuck_at: None,
            announced_gate: None,
        };
        Self {
            script,
            frame: 0,
            sides: (0..script.sides)
                .map(|_| Side::new(script, &truth.board))
                .collect(),
            truth,
            agents: script.agents.iter().enumerate().map(watched).collect(),
            orders: Vec::new(),
            open: Vec::new(),
            edits: Vec::new(),
            units_stirred_at: 0,
            progress_at: 0,
            violations: Vec::new(),
            suspicions: BTreeMap::new(),
        }
    }

    /// Takes note of anything but an order.
    pub fn note(&mut self, action: &Action) {
        self.truth.apply(self.script, action);
        self.note_for_sides(action);
        match *action {
            Action::Cancel(agent) | Action::Disable(agent) | Action::Despawn(agent) => {
                self.end_orders(agent, action)
            }
            Action::Enable(agent) => {
                self.agents[agent].enabled_at = Some(self.frame);
                self.units_stirred_at = self.frame;
            }
            Action::LetThrough(agent, link) => {
                return self.agents[agent].footing.leave = Some(link);
            }
            Action::Reload | Action::Open(_) | Action::Shut(_) => {}
            _ => self.edits.push(self.frame),
        }
        self.progress_at = self.frame;
    }

    pub fn watch(&mut self, game: &mut Game) {
        let events = game.take_events();
        self.truth.record(self.frame);
        for (number, agent) in self.agents.iter_mut().enumerate() {
            let seen = game.read_agent(number);
            if let (Some(before), Some(now)) = (&agent.seen, &seen)
                && before.at.distance(now.at) > 0.002
            {
                agent.moved_at = self.frame;
            }
            let tiles = seen.iter().flat_map(|seen| {
                [seen.tile, seen.under]
                    .into_iter()
                    .chain(seen.holds.clone())
            });
            let mut tiles: Vec<Tile> = tiles.collect();
            tiles.sort();
            tiles.dedup();
            agent.trail.push(tiles);
            agent.seen = seen;
        }
        let has_news = events.iter().any(|(_, said)| {
            matches!(
                said,
                Said::Found(_) | Said::Failed(..) | Said::Changed(_) | Said::Arrived { .. }
            )
        });
        self.watch_sides(game, has_news);
        (0..self.agents.len()).for_each(|agent| self.watch_steps(agent));
        self.watch_room();
        self.watch_orders(&events);
        (0..self.agents.len()).for_each(|agent| self.watch_path(agent));
    }

    pub fn blame(&mut self, kind: Kind, agent: Option<usize>, what: String) {
        if self
            .violations
            .iter()
            .all(|violation| violation.kind != kind)
        {
            let account = format!("{what}\n{}", self.picture(agent));
            self.violations.push(Violation {
                kind,
                frame: self.frame,
                account,
            });
        }
    }

    /// Whether the thing numbered `key` has now been wrong for `frames` on end.
    pub fn lasts(&mut self, kind: Kind, key: usize, frames: u32) -> bool {
        let frame = self.frame;
        let (first, latest) = self.suspicions.entry((kind, key)).or_insert((frame, frame));
        // Some things are only looked at in every fourth frame.
        if *latest + 4 < frame {
            *first = frame;
        }
        *latest = frame;
        frame - *first >= frames
    }

    /// Whether something is suspect that a worker may be about to mend.
    pub fn has_young_suspicion(&self) -> bool {
        let is_young = |&(first, latest): &(u32, u32)| {
            latest + 4 >= self.frame && (4..STEP).contains(&(latest - first))
        };
        self.suspicions.values().any(is_young)
    }

    pub fn ago(&self, frames: u32) -> u32 {
        self.frame.saturating_sub(frames)
    }

    pub fn distance(&self, a: Tile, b: Tile) -> f64 {
        distance(&self.script.map.shape, a, b)
    }

    pub fn side_of(&self, agent: usize) -> &Side {
        &self.sides[self.script.agents[agent].side]
    }

    pub fn tiles_since(&self, agent: usize, frame: u32) -> Vec<Tile> {
        let mut tiles = self.agents[agent].trail[frame as usize..].concat();
        tiles.sort();
        tiles.dedup();
        tiles
    }

    /// The units on the map, but for `agent`.
    pub fn other_units(&self, agent: usize) -> impl Iterator<Item = (usize, &Seen)> {
        let others = (0..self.agents.len())
            .filter(move |&other| other != agent && self.script.agents[other].is_unit);
        others.filter_map(|other| Some((other, self.agents[other].seen.as_ref()?)))
    }

    /// The tiles that some units have covered since a frame.
    pub fn covered(&self, units: impl Iterator<Item = usize>, since: u32) -> Vec<Tile> {
        let under = |unit: usize| {
            let tiles = self.tiles_since(unit, since).into_iter();
            tiles.flat_map(move |tile| {
                self.script.agents[unit]
                    .body
                    .footprint(&self.script.map.shape, tile)
            })
        };
        units.flat_map(under).collect()
    }

    pub fn is_clear_of(&self, agent: usize, tile: Tile, taken: &[Tile]) -> bool {
        let mut under = self.script.agents[agent]
            .body
            .footprint(&self.script.map.shape, tile);
        under.all(|tile| !taken.contains(&tile))
    }

    pub fn is_shut(&self, link: &Link) -> bool {
        let number = self
            .script
            .map
            .links
            .iter()
            .position(|known| known.name == link.name);
        self.truth.gates[number.unwrap()].is_shut
    }
}
