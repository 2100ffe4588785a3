//! What a side has seen is in its costs, at its true place and strength. What it has seen gone is not.
//!
//! Where the manual leaves room, as in which place a sighting explains, costs must lie between bounds.

use std::rc::Rc;

use bevy_choquet::grid::IMPASSABLE;
use bevy_choquet::prelude::*;

use crate::board::*;
use crate::game::Game;
use crate::referee::*;
use crate::script::*;
use crate::value::{Costs, stamp};
use crate::violation::Kind;

/// A sighting at most this far from a suspected place explains it.
const EXPLAINS: f64 = 2.0;
/// One that is further than this has nothing to do with it.
const CONCERNS: f64 = 3.0;

#[derive(Clone, Default)]
pub struct Record {
    /// For each frame, where the side would send an agent after this enemy.
    pub known_at: Vec<Option<Tile>>,
    pub was_forgotten: bool,
    is_in_view: bool,
    /// Where it was first seen standing still.
    found_at: Option<Tile>,
    /// Where its threat counts as a still one.
    stands_at: Option<Tile>,
    /// Whether the side tracks it; `None` if the manual does not say.
    is_tracked: Option<bool>,
}

pub struct Side {
    /// Each with the frame from which it held.
    boards: Vec<(u32, Board)>,
    pub costs: Costs,
    /// When its board or its costs last changed.
    pub changed_at: u32,
    pub enemies: Vec<Record>,
    explored: Vec<bool>,
    stamps: Vec<(ThreatSpec, Rc<[f64]>)>,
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
            enemies: script.enemies.iter().map(record).collect(),
            explored: vec![false; board.letters.len()],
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
        let first = self
            .boards
            .iter()
            .rposition(|&(from, _)| from < frame.max(1));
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

    fn add_threat(&mut self, threat: ThreatSpec, costs: &mut [f64]) {
        if self.stamps.iter().all(|(known, _)| *known != threat) {
            self.stamps
                .push((threat, stamp(self.board(), &threat).into()));
        }
        let (_, added) = self
            .stamps
            .iter()
            .find(|(known, _)| *known == threat)
            .unwrap();
        costs
            .iter_mut()
            .zip(added.iter())
            .for_each(|(cost, added)| *cost += added);
    }
}

impl Referee<'_> {
    pub fn note_for_sides(&mut self, action: &Action) {
        for (number, side) in self.sides.iter_mut().enumerate() {
            match *action {
                Action::Kill(enemy) => {
                    let (spec, record) = (&self.script.enemies[enemy], &mut side.enemies[enemy]);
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
            side.renew_board(&self.truth.board, frame);
            if let Some(war) = game.war(number) {
                for tile in war.fog().explored() {
                    side.explored[index(&self.script.map.shape, tile).unwrap()] = true;
                }
            }
            if is_due && self.script.map.letters.len() < 1_000 {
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
        record.is_in_view = is_hidden && state.is_alive && is_visible(state.tile);
        if record.is_in_view && state.roams {
            (record.stands_at, record.is_tracked) = (None, Some(true));
        } else if record.is_in_view {
            record.stands_at = Some(state.tile);
            record.found_at.get_or_insert(state.tile);
        } else if record.stands_at.is_some_and(is_visible) {
            record.stands_at = None;
        }
        let before = record.known_at.last().copied().flatten();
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

    /// Whether a suspected threat must count, and whether it may.
    fn suspicion(&self, side: usize, suspect: usize, place: usize) -> (bool, bool) {
        let (side, places, shape) = (
            &self.sides[side],
            &self.script.suspects[suspect],
            &self.script.map.shape,
        );
        let at = places[place].at;
        let surroundings = || {
            (0..49)
                .map(|n| at.offset(n % 7 - 3, n / 7 - 3))
                .filter(|&tile| self.distance(tile, at) <= CONCERNS)
        };
        let is_explored = |tile| index(shape, tile).map(|at| side.explored[at]);
        let was_visited = |at: Tile| {
            let mut sightings = side
                .enemies
                .iter()
                .flat_map(|record| record.known_at.iter().flatten());
            sightings.any(|&tile| self.distance(tile, at) <= CONCERNS)
        };
        // An enemy that the game has revealed no longer explains anything for certain.
        let finds = side
            .enemies
            .iter()
            .zip(&self.truth.enemies)
            .zip(&self.script.enemies);
        let finds = finds.filter(|((_, state), spec)| state.is_hidden && spec.threat.is_some());
        let finds: Vec<Tile> = finds
            .filter_map(|((record, _), _)| record.found_at)
            .collect();
        let is_explained = finds
            .iter()
            .any(|&tile| self.distance(tile, at) <= EXPLAINS);
        let is_empty =
            surroundings().all(|tile| is_explored(tile) != Some(false)) && !was_visited(at);
        let is_elsewhere = places
            .iter()
            .any(|other| other.at != at && finds.contains(&other.at))
            && !was_visited(at);
        let is_unseen = surroundings().all(|tile| is_explored(tile) != Some(true));
        (
            is_unseen && !is_elsewhere,
            !(is_explained || is_empty || is_elsewhere),
        )
    }

    /// The least and the most that an authored scenario may add to each tile, roamers aside.
    fn bounds(
        &mut self,
        number: usize,
        authored: usize,
        suspicions: &[Vec<(bool, bool)>],
    ) -> [Vec<f64>; 2] {
        let (script, side) = (self.script, &mut self.sides[number]);
        let guess = script.scenarios.get(authored);
        let mut least = vec![0.0; side.explored.len()];
        let guessed = guess
            .into_iter()
            .flat_map(|guess| &guess.hazards)
            .map(|hazard| (hazard, false));
        for (&(tile, cost), is_true) in
            guessed.chain(script.hazards.iter().map(|hazard| (hazard, true)))
        {
            let at = index(&script.map.shape, tile).unwrap();
            if side.explored[at] == is_true {
                least[at] = cost;
            }
        }
        script
            .known_threats
            .iter()
            .for_each(|&threat| side.add_threat(threat, &mut least));
        for (enemy, state) in self.truth.enemies.iter().enumerate() {
            let place = if state.is_hidden {
                side.enemies[enemy].stands_at
            } else {
                Some(state.tile)
            };
            if let (Some(threat), Some(place)) = (script.enemies[enemy].threat, place) {
                side.add_threat(threat.at(place), &mut least);
            }
        }
        let mut most = least.clone();
        for (suspect, &place) in guess
            .into_iter()
            .flat_map(|guess| &guess.places)
            .enumerate()
        {
            let (must, may) = suspicions[suspect][place];
            for (counts, costs) in [(must, &mut least), (may, &mut most)] {
                if counts {
                    side.add_threat(script.suspects[suspect][place], costs);
                }
            }
        }
        [least, most]
    }

    fn check_costs(&mut self, number: usize) {
        let suspicions: Vec<Vec<(bool, bool)>> = (self.script.suspects.iter().enumerate())
            .map(|(suspect, places)| {
                (0..places.len())
                    .map(|place| self.suspicion(number, suspect, place))
                    .collect()
            })
            .collect();
        let costs = self.sides[number].costs.clone();
        let is_above = |a: f64, b: f64| a > b * 1.002 + 0.05;
        let tiles: Vec<Tile> = costs.shape.tiles().collect();
        let (mut wrongs, mut mean_most) = (Vec::new(), vec![0.0; tiles.len()]);
        for scenario in &costs.scenarios {
            let [least, most] = self.bounds(number, scenario.authored, &suspicions);
            for (at, &added) in scenario.added.iter().enumerate() {
                mean_most[at] += scenario.probability * most[at];
                if is_above(least[at], added) {
                    wrongs.push((Kind::MissingCost, at, added, least[at]));
                } else if is_above(added, most[at]) && costs.tracked[at] == 0.0 {
                    wrongs.push((Kind::PhantomCost, at, added, most[at]));
                }
            }
        }
        let records = &self.sides[number].enemies;
        let may_track = records
            .iter()
            .any(|record| record.is_tracked != Some(false));
        for (at, &tracked) in costs
            .tracked
            .iter()
            .enumerate()
            .filter(|(_, tracked)| **tracked > 0.0)
        {
            let most = mean_most[at] + if may_track { tracked } else { 0.0 };
            if is_above(costs.mean(tiles[at]), most) {
                wrongs.push((Kind::PhantomCost, at, costs.mean(tiles[at]), most));
            }
        }
        // A roamer in view is expected to move on, so only some of its threat need be on its tile.
        for (record, state) in records.iter().zip(&self.truth.enemies) {
            let at = index(&costs.shape, state.tile).unwrap();
            let is_on_open_ground =
                self.truth
                    .board
                    .fits(Body::PLAIN, state.tile, Impassable::Ignored);
            if record.is_in_view && state.roams && is_on_open_ground && costs.tracked[at] == 0.0 {
                wrongs.push((Kind::MissingCost, at, 0.0, f64::MIN_POSITIVE));
            }
        }
        wrongs.sort_by(|a, b| (b.2 - b.3).abs().total_cmp(&(a.2 - a.3).abs()));
        for (kind, at, added, bound) in wrongs {
            if self.lasts(kind, number * tiles.len() + at, 2 * LAG) {
                let what = format!(
                    "side {number} adds {added:.2} at {}, where the bound is {bound:.2}",
                    tiles[at]
                );
                return self.blame(kind, None, what);
            }
        }
    }
}
