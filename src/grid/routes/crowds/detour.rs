//! Going round other units, and finding a place beside a goal that is taken.

use super::member::Member;
use super::nearby::{Allowance, Nearby, Price, Visit};
use super::way::HORIZON;
use super::{Crowd, UnitId};
use crate::grid::map::Tile;

/// How far along its way a unit aims when it goes round something, and how much farther after
/// each search in vain.
const WINDOW: usize = 16;
const WIDENING: usize = 6;
/// A detour that is longer than this is itself treated as the route.
const LONG_DETOUR: usize = 32;
/// How many tiles are tried where the unit could as well wait.
const SHORT_SEARCH: usize = 128;
/// How many tiles are tried for a place nearer to a goal that is taken.
const SETTLING_SEARCH: usize = 200;
/// Units that are on the move will be gone before one gets farther than this.
const FORESIGHT: f32 = 3.0;

/// Tiles to walk in the place of the first `replaced` of a way.
pub(super) struct Detour {
    pub replaced: usize,
    pub tiles: Vec<Tile>,
}

impl Crowd {
    /// The place in its way that a detour aims for, and whether something there is in the way
    /// that no waiting or asking will remove.
    pub(super) fn window(&self, id: UnitId) -> (usize, bool) {
        let member = self.member(id);
        let (way, end) = (&member.state.way, member.end());
        let window = WINDOW + WIDENING * usize::from(member.state.effort.searches.min(4));
        // Aiming for the route keeps one detour after another from leading away.
        let least = match way.detour.len() {
            length @ ..LONG_DETOUR => length.max(window),
            _ => window,
        };
        let (mut from, mut count, mut is_walled) = (member.planned.tile, 0, false);
        let topology = member.unit.terrain.shape().topology();
        for tile in way.tiles().take(HORIZON) {
            let is_link = from.floor != tile.floor || topology.walk_length(from, tile) > 1.5;
            if is_link && count > 0 && !is_walled {
                break;
            }
            is_walled |= count == 0 && !member.unit.can_step(from, tile);
            let mut is_taken = false;
            for other in self.known_occupants(member.planned.entered(tile), id) {
                let other = self.member(other);
                let is_fixed = !other.yields_to(member.unit.team);
                is_walled |= is_fixed && !other.planned.overlaps(end);
                is_taken |= is_fixed || other.is_done() || other.state.effort.is_stuck;
            }
            from = tile;
            count += 1;
            if count >= least && !is_taken {
                break;
            }
        }
        (count, is_walled)
    }

    /// The cheapest way to a tile further on, with a toll for each unit on it. `shunned` has a
    /// toll of its own.
    pub(super) fn detour(
        &self,
        id: UnitId,
        shunned: Option<(UnitId, f32)>,
        allowance: &Allowance,
    ) -> Option<Detour> {
        let member = self.member(id);
        let (replaced, is_walled) = self.window(id);
        let start = member.planned;
        let target = member.state.way.tiles().take(replaced).last()?;
        let topology = member.unit.terrain.shape().topology();
        let price = |tile: Tile, _| {
            let mut toll = self.delay_on(tile, member).min(4.0);
            for other in self.known_occupants(start.entered(tile), id) {
                toll += match shunned {
                    _ if tile == target => 0.0,
                    Some((shunned, toll)) if shunned == other => toll,
                    _ => member.toll_for(self.member(other)),
                };
            }
            // A little too high, so that of many equal ways only one is tried.
            let estimate = 1.02 * topology.walk_length(tile, target);
            toll.is_finite().then_some(Price { toll, estimate })
        };
        let limit = if is_walled || shunned.is_some() {
            usize::MAX
        } else {
            SHORT_SEARCH << member.state.effort.searches.min(2)
        };
        let mut search = Nearby::new(&member.unit, start.tile, allowance);
        let found = std::iter::from_fn(|| search.next(price))
            .take(limit)
            .find(|visit| visit.tile == target)?;
        Some(Detour {
            replaced,
            tiles: search.tiles_to(&found),
        })
    }

    /// Whether a unit has come up against those who rest on and round its goal.
    pub(super) fn is_goal_taken(&self, id: UnitId) -> bool {
        let member = self.member(id);
        self.blockers(id).iter().any(|&other| {
            let other = self.member(other);
            let is_on_goal = other.planned.overlaps(member.end());
            let is_settling = || {
                let has_yielded_goal = other.state.goal != Some(other.end().tile);
                has_yielded_goal && other.state.bookings.is_empty()
            };
            (is_on_goal && (other.is_done() || other.is_halted()))
                || (member.shares_goal(other) && (other.is_done() || is_settling()))
        })
    }

    /// The way to the free tile that is nearest to a unit's goal, and safe, among those near the
    /// unit. It is empty if the unit is best where it is.
    pub(super) fn resting_place(&self, id: UnitId, allowance: &Allowance) -> Option<Vec<Tile>> {
        let member = self.member(id);
        let (start, grid) = (member.planned, &member.unit.terrain.grid);
        let goal = member.state.goal.unwrap_or(member.end().tile);
        let distance = |tile: Tile| grid.shape().topology().distance(tile, goal) as f32;
        let stays = |&other: &UnitId| {
            let other = self.member(other);
            other.is_done() || !other.yields_to(member.unit.team)
        };
        let price = |tile, _| {
            // Those who are farther off will have moved on.
            let is_next = || grid.shape().topology().walk_length(start.tile, tile) < 1.5;
            let occupants = self.known_occupants(start.entered(tile), id);
            let is_taken = occupants.iter().any(|other| stays(other) || is_next());
            let estimate = 2.0 * distance(tile);
            (!is_taken).then_some(Price {
                toll: 0.0,
                estimate,
            })
        };
        let mut search = Nearby::new(&member.unit, start.tile, allowance);
        let mut best: Option<(f32, Visit)> = None;
        for visit in std::iter::from_fn(|| search.next(price)).take(SETTLING_SEARCH) {
            let score = distance(visit.tile) + 4.0 * visit.risk.max(0.0) + 0.05 * visit.cost;
            if best.is_none_or(|(least, _)| score < least && grid.is_in_sight(goal, visit.tile)) {
                best = Some((score, visit));
            }
        }
        Some(search.tiles_to(&best?.1))
    }

    /// The way to the nearest tile that a unit would have to itself.
    pub(super) fn free_place(&self, id: UnitId, allowance: &Allowance) -> Option<Vec<Tile>> {
        let member = self.member(id);
        let start = member.planned;
        let price = |tile, risk: f32| {
            let occupants = self.known_occupants(start.entered(tile), id);
            let yields = |&other: &UnitId| self.member(other).yields_to(member.unit.team);
            occupants.iter().all(yields).then_some(Price {
                toll: 4.0 * risk.max(0.0),
                estimate: 0.0,
            })
        };
        let mut search = Nearby::new(&member.unit, start.tile, allowance);
        let found = std::iter::from_fn(|| search.next(price)).find(|visit| {
            self.known_occupants(start.at(visit.tile).tiles(), id)
                .is_empty()
        })?;
        Some(search.tiles_to(&found))
    }
}

impl Member {
    /// How many steps it would go out of its way not to meet `other`.
    fn toll_for(&self, other: &Self) -> f32 {
        let topology = self.unit.terrain.shape().topology();
        let distance = |tile| topology.walk_length(self.planned.tile, tile);
        let away = distance(other.planned.tile);
        let toll = match other.state.way.first() {
            _ if !other.yields_to(self.unit.team) => return f32::INFINITY,
            _ if other.state.effort.is_stuck => 8.0,
            None => 4.0,
            Some(next) if distance(next) < away => 3.5,
            Some(_) if away > FORESIGHT => 0.0,
            Some(_) => (1.2 * other.unit.step_time() / self.unit.step_time()).min(6.0),
        };
        // One that has been turned away too often stops going round, and asks.
        if self.state.effort.right_of_way.is_some() {
            0.01
        } else {
            toll
        }
    }
}
