//! What each side has seen, and whether it sees and tracks the enemies that it should.

use bevy_choquet::grid::IMPASSABLE;
use bevy_choquet::prelude::*;

use crate::board::*;
use crate::game::Game;
use crate::referee::*;
use crate::script::*;
use crate::value::{Costs, stamp};
use crate::violation::Kind;

#[derive(Clone, Default)]
pub struct Record {
    /// For each frame, where the side would send an agent after this enemy.
    pub known_at: Vec<Option<Tile>>,
    pub was_forgotten: bool,
    pub is_in_view: bool,
    /// The last frame in which it may have been tracked out of view.
    pub lost_until: Option<u32>,
    /// Where it was first seen standing still.
    pub found_at: Option<Tile>,
    /// Where its threat counts as a still one.
    pub stands_at: Option<Tile>,
    /// Whether the side tracks it; `None` if the manual does not say.
    pub is_tracked: Option<bool>,
}

pub struct Side {
    /// Each with the frame from which it held.
    boards: Vec<(u32, Board)>,
    pub costs: Costs,
    /// When its board or its costs last changed.
    pub changed_at: u32,
    /// When its costs were last read.
    pub read_at: u32,
    pub enemies: Vec<Record>,
    pub explored: Vec<bool>,
    pub ruled_out: Option<usize>,
    stamps: Vec<(ThreatSpec, [Vec<f64>; 2])>,
}

impl Side {
    pub fn new(script: &Script, board: &Board) -> Self {
        let record = |enemy: &Enemy| {
            let is_announced = enemy
                .roams
                .as_ref()
                .is_some_and(|roams| roams.prior.is_some());
            Record {
                is_tracked: Some(is_announced),
                ..Record::default()
            }
        };
        Self {
            boards: vec![(0, board.clone())],
            costs: Costs::none(board.shape),
            changed_at: 0,
            read_at: 0,
            enemies: script.enemies.iter().map(record).collect(),
            explored: vec![false; board.letters.len()],
            ruled_out: None,
            stamps: Vec::new(),
        }
    }

    pub fn board(&self) -> &Board {
        &self.boards.last().unwrap().1
    }

    pub fn board_changed_at(&self) -> u32 {
        self.boards.last().unwrap().0
    }

    pub fn boards_since(&self, frame: u32) -> impl Iterator<Item = &Board> {
        let first = self.boards.iter().rposition(|&(from, _)| from < frame);
        self.boards[first.unwrap_or(0)..]
            .iter()
            .map(|(_, board)| board)
    }

    fn renew_board(&mut self, truth: &Board, frame: u32) {
        let impassable: Vec<bool> = truth
            .shape
            .tiles()
            .map(|tile| self.costs.least(tile) >= IMPASSABLE / 2.0)
            .collect();
        let old = self.board();
        if (&old.impassable, &old.letters, &old.terrain, &old.links)
            != (&impassable, &truth.letters, &truth.terrain, &truth.links)
            || old.sight_through_obstacles != truth.sight_through_obstacles
        {
            self.boards.push((
                frame,
                Board {
                    impassable,
                    ..truth.clone()
                },
            ));
            self.stamps.clear();
            self.changed_at = frame;
        }
    }

    /// Adds to the least and to the most that each tile may cost, as far as it `counts` for them.
    pub fn add_threat(
        &mut self,
        threat: ThreatSpec,
        counts: [bool; 2],
        bounds: &mut [Vec<f64>; 2],
    ) {
        let place = self.stamps.iter().position(|(known, _)| *known == threat);
        let place = place.unwrap_or_else(|| {
            let both = [false, true].map(|is_most| stamp(self.board(), &threat, is_most));
            self.stamps.push((threat, both));
            self.stamps.len() - 1
        });
        for bound in (0..2).filter(|&bound| counts[bound]) {
            for (cost, added) in bounds[bound].iter_mut().zip(&self.stamps[place].1[bound]) {
                *cost += added;
            }
        }
    }
}

impl Referee<'_> {
    pub fn note_for_sides(&mut self, action: &Action) {
        if let Action::Lock(_) = action {
            // Once it is unlocked, those who come to it ask anew.
            self.agents
                .iter_mut()
                .for_each(|agent| agent.announced_gate = None);
        }
        for (number, side) in self.sides.iter_mut().enumerate() {
            match *action {
                Action::Kill(enemy) => {
                    let (spec, record) = (&self.script.enemies[enemy], &mut side.enemies[enemy]);
                    // News of a death also tells where a still enemy stood.
                    let state = &self.truth.enemies[enemy];
                    if spec.announces_death
                        && spec.is_hidden_from(number)
                        && state.is_hidden
                        && !state.roams
                    {
                        record.found_at.get_or_insert(state.tile);
                    }
                    if spec.announces_death
                        || spec
                            .roams
                            .as_ref()
                            .is_some_and(|roams| roams.is_death_announced)
                    {
                        (record.stands_at, record.is_tracked) = (None, Some(false));
                    } else if record.is_in_view && record.is_tracked != Some(false) {
                        record.is_tracked = None;
                    }
                }
                Action::Reveal(enemy) => {
                    (
                        side.enemies[enemy].stands_at,
                        side.enemies[enemy].is_tracked,
                    ) = (None, Some(false))
                }
                Action::Forget(told, enemy) if told == number => {
                    (
                        side.enemies[enemy].is_tracked,
                        side.enemies[enemy].was_forgotten,
                    ) = (Some(false), true);
                }
                Action::RuleOut(told, scenario) if told == number => {
                    side.ruled_out = Some(scenario)
                }
                Action::Hear(told, enemy) if told == number => {
                    side.enemies[enemy].is_tracked = Some(true)
                }
                _ => {}
            }
        }
    }

    /// Costs are read in every fourth frame, and whenever an event may rest on them.
    pub fn watch_sides(&mut self, game: &Game, has_news: bool) {
        let frame = self.frame;
        let is_due = frame.is_multiple_of(4);
        for number in 0..self.sides.len() {
            (0..self.script.enemies.len()).for_each(|enemy| self.watch_enemy(game, number, enemy));
            if self.script.agents.iter().all(|agent| agent.side != number) {
                continue;
            }
            let side = &mut self.sides[number];
            let is_edited = self.edits.last() == Some(&frame);
            if !(is_due || has_news || is_edited) {
                continue;
            }
            if let Some(costs) = game.read_costs(number).filter(|costs| *costs != side.costs) {
                (side.costs, side.changed_at) = (costs, frame);
            }
            side.read_at = frame;
            side.renew_board(&self.truth.board, frame);
            if let Some(war) = game.war(number) {
                for tile in war.fog().explored() {
                    side.explored[index(&self.script.map.shape, tile).unwrap()] = true;
                }
            }
            if is_due && !self.script.map.is_large() {
                self.check_costs(number);
            }
        }
        if self.edits.contains(&self.ago(2)) && self.edits.last() < Some(&self.ago(1)) {
            let board = &self.truth.board;
            let mut tiles = board.shape.tiles().zip(&board.letters);
            if let Some((tile, _)) = tiles.find(|&(tile, &letter)| {
                tile != self.script.map.vault && game.grid().terrain(tile) != Some(terrain(letter))
            }) {
                self.blame(
                    Kind::WrongTerrain,
                    None,
                    format!("{tile} is {:?}", game.grid().terrain(tile)),
                );
            }
        }
    }

    fn watch_enemy(&mut self, game: &Game, side: usize, enemy: usize) {
        let (state, entity, war) = (
            &self.truth.enemies[enemy],
            game.enemies[enemy],
            game.war(side),
        );
        let (spec, record) = (
            &self.script.enemies[enemy],
            &mut self.sides[side].enemies[enemy],
        );
        let is_hidden = state.is_hidden && spec.is_hidden_from(side);
        let is_visible = |tile| war.is_some_and(|war| war.fog().is_visible(tile));
        let was_in_view = record.is_in_view;
        record.is_in_view = is_hidden && state.is_alive && is_visible(state.tile);
        if record.is_in_view && state.roams {
            (record.stands_at, record.is_tracked) = (None, Some(true));
        } else if record.is_in_view {
            record.stands_at = Some(state.tile);
            record.found_at.get_or_insert(state.tile);
        } else if record.stands_at.is_some_and(is_visible) {
            record.stands_at = None;
        }
        if is_hidden && !record.is_in_view && record.is_tracked != Some(false) {
            record.lost_until = Some(self.frame);
        }
        let mut before = record.known_at.last().copied().flatten();
        if let Some(at) = before.filter(|&at| was_in_view && state.roams && is_visible(at)) {
            // With no cover beside it, it can only have left by a link.
            let ground = self.truth.board.ground(Body::PLAIN, Impassable::Ignored);
            let unseen = || ground.steps(at).filter(|step| !is_visible(step.to));
            if unseen().all(|step| step.link.is_some()) {
                before = unseen().next().map(|step| step.to).or(before);
            }
        }
        record.known_at.push(if record.is_in_view || !is_hidden {
            Some(state.tile)
        } else {
            before
        });
        if !spec.is_hidden_from(side) {
            record.is_tracked = Some(false);
        }
        if !state.is_alive {
            return;
        }
        let (is_in_view, is_tracked, key) =
            (record.is_in_view, record.is_tracked, side * 100 + enemy);
        let is_believed = self
            .frame
            .is_multiple_of(4)
            .then(|| war.is_some_and(|war| !war.belief(entity).is_empty()));
        let is_about_roaming =
            state.roams && (record.found_at.is_none() || is_tracked == Some(true)) || !is_hidden;
        let kind = match is_believed {
            _ if war.is_some_and(|war| war.sees(entity)) != is_in_view => Kind::WrongSight,
            Some(true) if is_about_roaming && is_tracked == Some(false) => Kind::PhantomBelief,
            Some(false) if is_about_roaming && is_tracked == Some(true) => Kind::MissingBelief,
            _ => return,
        };
        if self.lasts(kind, key, LAG) {
            self.blame(
                kind,
                None,
                format!("side {side}, of enemy {enemy} (in view: {is_in_view})"),
            );
        }
    }
}
