//! Going round other units.

use super::member::Member;
use super::nearby::{MOST_RISK, Nearby, Price, TileBudget};
use super::state::HORIZON;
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

/// Units that are on the move will be gone before one gets farther than this.
const FORESIGHT: f32 = 3.0;

/// Tiles to walk in the place of the first `replaced` of a way.
pub(super) struct Detour {
    pub replaced: usize,
    pub tiles: Vec<Tile>,
}

impl Crowd {
    /// The first place in its way, short of the end, where a unit stands that never yields.
    pub(super) fn held_at(&self, id: UnitId) -> Option<usize> {
        let mut lane = self.member(id).state.way.ahead().take(HORIZON - WINDOW);
        lane.position(|tile| self.is_held(id, tile))
    }

    pub(super) fn is_held(&self, id: UnitId, tile: Tile) -> bool {
        let member = self.member(id);
        let others = self.known_occupants(member.planned.entered(tile), id);
        others.iter().map(|&other| self.member(other)).any(|other| {
            !other.yields_to(member.unit.team)
                && other.is_standing()
                && !other.planned.overlaps(member.end())
        })
    }

    /// The place in its way that a detour aims for, and whether something there is in the way
    /// that no waiting or asking will remove.
    pub(super) fn window(&self, id: UnitId) -> (usize, bool) {
        let member = self.member(id);
        let (way, end) = (&member.state.way, member.end());
        let widening = WIDENING * usize::from(member.state.attempts.searches.min(4));
        let held_at = self.held_at(id).unwrap_or(0);
        let window = held_at + WINDOW + widening;
        let is_going_round = member.state.attempts.held_tile.is_some();
        // Aiming for the route keeps one detour after another from leading away.
        let least = match way.detour.len() {
            length if length < LONG_DETOUR || is_going_round => length.max(window),
            _ => window,
        };
        let (mut count, mut is_walled, mut is_held) = (0, false, false);
        let topology = member.unit.terrain.shape().topology();
        for ((from, _), tile) in way.steps().zip(way.ahead()).take(HORIZON) {
            let is_link = from.floor != tile.floor || topology.walk_length(from, tile) > 1.5;
            if is_link && count > held_at && !is_held && !is_going_round {
                break;
            }
            is_walled |= count == 0 && !member.can_step(from, tile);
            let mut is_taken = false;
            is_held = false;
            for other in self.known_occupants(member.planned.entered(tile), id) {
                let other = self.member(other);
                let is_fixed = !other.yields_to(member.unit.team);
                is_held |= is_fixed && !other.planned.overlaps(end);
                is_taken |= is_fixed || other.is_done() || other.state.attempts.is_stuck;
            }
            is_walled |= is_held;
            count += 1;
            if count >= least && !is_taken {
                break;
            }
        }
        (count, is_walled)
    }

    /// The cheapest way to a tile further on, with a toll for each unit on it. `shunned` has a
    /// toll of its own. `None` if it is more dangerous than waiting is worth.
    pub(super) fn detour(
        &self,
        id: UnitId,
        shunned: Option<(UnitId, f32)>,
        budget: &TileBudget,
    ) -> Option<Detour> {
        let member = Some(self.member(id)).filter(|member| member.may_detour())?;
        let (replaced, is_walled) = self.window(id);
        let start = member.planned;
        let target = member.state.way.ahead().take(replaced).last()?;
        let topology = member.unit.terrain.shape().topology();
        let heading = self.against_traffic(id);
        let price = |tile: Tile, toll: f32| {
            let mut toll = toll + self.delay_on(tile, member).min(4.0);
            toll += heading.map_or(0.0, |heading| heading.toll(&member.unit, tile));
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
        let is_far = heading.is_some() || member.state.attempts.held_tile.is_some();
        let limit = if is_walled || shunned.is_some() || is_far {
            usize::MAX
        } else {
            SHORT_SEARCH << member.state.attempts.searches.min(2)
        };
        let terrain = &member.unit.terrain;
        let node = |tile| terrain.shape().node(tile);
        let danger = |tile| node(tile).map_or(0.0, |node| member.unit.danger(node));
        let ground = terrain.open_node(start.tile);
        let step = ground.map_or(terrain.cheapest, |node| terrain.cost(node));
        let planned: f32 = member.state.way.ahead().take(replaced).map(danger).sum();
        let most = planned + MOST_RISK * (step + danger(start.tile));
        // If the best way is too dangerous, a longer one may not be.
        for wariness in [0.0, MOST_RISK] {
            let mut search = Nearby::new(&member.unit, start.tile, budget);
            let found = std::iter::from_fn(|| {
                search.next(|tile, risk| price(tile, wariness * risk.max(0.0)))
            })
            .take(limit)
            .find(|visit| visit.tile == target)?;
            let tiles = search.tiles_to(&found);
            if tiles.iter().copied().map(danger).sum::<f32>() <= most {
                return Some(Detour { replaced, tiles });
            }
        }
        None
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
            _ if other.state.attempts.is_stuck => 8.0,
            None => 4.0,
            Some(next) if distance(next) < away => 3.5,
            Some(_) if away > FORESIGHT => 0.0,
            Some(_) => (1.2 * other.unit.step_time() / self.unit.step_time()).min(6.0),
        };
        // One that has been turned away too often stops going round, and asks.
        self.state.attempts.right_of_way.map_or(toll, |_| 0.01)
    }
}
