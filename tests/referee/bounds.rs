//! What a side has seen is in its costs, where and as strong as it is. What it saw gone is not.
//!
//! The manual leaves room, as in which place a sighting explains, so costs must lie between bounds.

use bevy_choquet::prelude::*;

use crate::board::*;
use crate::referee::*;
use crate::violation::Kind;

/// A sighting at most this far from a suspected place explains it.
const EXPLAINS: f64 = 2.0;
/// One that is further than this has nothing to do with it.
const CONCERNS: f64 = 3.0;

impl Referee<'_> {
    pub fn check_costs(&mut self, number: usize) {
        let suspicions: Vec<Vec<(bool, bool)>> = (self.script.suspects.iter().enumerate())
            .map(|(suspect, places)| {
                (0..places.len())
                    .map(|place| self.suspicion(number, suspect, place))
                    .collect()
            })
            .collect();
        let costs = self.sides[number].costs.clone();
        let ruled_out = self.sides[number].ruled_out;
        if costs
            .scenarios
            .iter()
            .any(|scenario| Some(scenario.authored) == ruled_out)
            && self.lasts(Kind::FalseScenario, number, LAG)
        {
            self.blame(Kind::FalseScenario, None, format!("for side {number}"));
        }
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
        let mut bounds = [least.clone(), least];
        for &threat in &script.known_threats {
            side.add_threat(threat, [true; 2], &mut bounds);
        }
        for (enemy, state) in self.truth.enemies.iter().enumerate() {
            let place = if state.is_hidden {
                side.enemies[enemy].stands_at
            } else {
                Some(state.tile)
            };
            if let (Some(threat), Some(place)) = (script.enemies[enemy].threat, place) {
                side.add_threat(threat.at(place), [true; 2], &mut bounds);
            }
        }

        for (suspect, &place) in guess
            .into_iter()
            .flat_map(|guess| &guess.places)
            .enumerate()
        {
            let (must, may) = suspicions[suspect][place];
            side.add_threat(script.suspects[suspect][place], [must, may], &mut bounds);
        }
        bounds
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
                .flat_map(|record| record.known_at.iter().chain([&record.found_at]).flatten());
            sightings.any(|&tile| self.distance(tile, at) <= CONCERNS)
        };
        // An enemy that the game has revealed no longer explains anything for certain.
        let finds = side
            .enemies
            .iter()
            .zip(&self.truth.enemies)
            .zip(&self.script.enemies);
        let finds = finds.filter(|((_, state), spec)| state.is_hidden && spec.threat.is_some());
        let finds: Vec<(Tile, bool)> = finds
            .filter_map(|((record, _), spec)| {
                Some((record.found_at?, spec.threat?.at(at) == places[place]))
            })
            .collect();
        // An enemy of another strength says nothing of a place that is out of sight.
        let is_explained = finds.iter().any(|&(tile, is_alike)| {
            self.distance(tile, at) <= EXPLAINS && (is_alike || is_explored(at) == Some(true))
        });
        let is_surely_elsewhere = side.ruled_out.is_none()
            && places.iter().any(|other| {
                let mut enemies = side.enemies.iter().zip(&self.script.enemies);
                other.at != at
                    && enemies.any(|(record, spec)| {
                        record.found_at == Some(other.at)
                            && spec.threat.map(|threat| threat.at(other.at)) == Some(*other)
                    })
            });
        let finds: Vec<Tile> = finds.into_iter().map(|(tile, _)| tile).collect();
        let is_empty =
            surroundings().all(|tile| is_explored(tile) != Some(false)) && !was_visited(at);
        let is_elsewhere = places
            .iter()
            .any(|other| other.at != at && finds.contains(&other.at))
            && !was_visited(at);
        let is_unseen = surroundings().all(|tile| is_explored(tile) != Some(true));
        (
            is_unseen && !is_elsewhere && !was_visited(at),
            !(is_explained || is_empty || (is_elsewhere && is_surely_elsewhere)),
        )
    }
}
