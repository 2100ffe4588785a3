//! Where a unit comes to rest when others want the same tiles.
//!
//! The best places are the free tiles of its goal region, and then those nearest to that by
//! walking. A group takes as many as it has units, and the first to come take the farthest.

use super::claims::Space;
use super::member::Member;
use super::nearby::{MOST_RISK, Nearby, Price, TileBudget, Visit};
use super::{Crowd, UnitId};
use crate::grid::map::{FastMap, Tile};
use crate::grid::routes::STAY;

/// In steps: what a place is worse by outside the goal region, beyond a doorway, and in or before one.
const OUTSIDE: f32 = 1_000.0;
const DOORWAY: f32 = 2.0;
/// In steps: passing a unit that has settled.
const SETTLED_TOLL: f32 = 4.0;
/// The share of a unit's own walk that counts against a place.
const WALK_SHARE: f32 = 0.05;
/// A unit leaves places for those who are up to this many steps behind it.
const CLOSE_BEHIND: usize = 16;
/// How many free tiles are looked at for one in the goal region.
const MOST_FREE: usize = 300;

impl Crowd {
    fn bound_for(&self, goal: Option<Tile>) -> impl ExactSizeIterator<Item = &Member> {
        let claims = goal.map_or(&[][..], |goal| self.claims.on(Space::Goal(goal)));
        claims.iter().map(|claim| self.member(claim.unit))
    }

    /// Whether a unit with no place yet is at the edge of the ground that its group will fill.
    pub(super) fn is_nearing_group(&self, id: UnitId) -> bool {
        let member = self.member(id);
        let count = self.bound_for(member.state.goal).len();
        let steps = member.state.way.steps_left().saturating_sub(1);
        member.state.place.is_none()
            && count > 1
            && 2 * steps * steps <= count
            && !member.is_exact()
    }

    /// Whether a unit has come up against one who stays on its end, or one of its group who has settled.
    pub(super) fn is_end_taken(&self, id: UnitId) -> bool {
        let member = self.member(id);
        let takes_end = |&other: &UnitId| {
            let other = self.member(other);
            let is_of_group = member.state.place.is_none() && other.state.goal == member.state.goal;
            (other.planned.overlaps(member.end()) && member.cannot_wait_for(other))
                || (is_of_group && other.is_done() && other.state.goal.is_some())
        };
        !member.is_exact() && self.blockers(id).iter().any(takes_end)
    }

    fn is_place_free(&self, id: UnitId, tile: Tile) -> bool {
        let member = self.member(id);
        let tiles = || member.planned.at(tile).tiles();
        let mut reserved = tiles().flat_map(|tile| self.claims.on(Space::Place(tile)));
        let stays = |&other: &UnitId| member.cannot_wait_for(self.member(other));
        reserved.all(|claim| claim.unit == id || !member.knows_of(self.member(claim.unit)))
            && !self.known_occupants(tiles(), id).iter().any(stays)
    }

    /// About `count` of the best free places, each with how far it falls short, in steps.
    fn free_places(&self, id: UnitId, count: usize, budget: &TileBudget) -> FastMap<Tile, f32> {
        let member = self.member(id);
        let (unit, centre) = (&member.unit, member.state.goal.unwrap_or(member.end().tile));
        let has_choice = (member.goal.as_ref()).is_some_and(|goal| !goal.region.is_one_tile());
        let doorway = |is_one: bool| DOORWAY * f32::from(is_one);
        let price = |tile, _| {
            Some(Price {
                toll: doorway(unit.is_narrow(tile)),
                estimate: 0.0,
            })
        };
        let mut search = Nearby::new(unit, centre, budget);
        let (mut places, mut good) = (FastMap::default(), 0);
        while good < count
            && places.len() < count.max(MOST_FREE)
            && let Some(visit) = search.next(price)
        {
            if self.is_place_free(id, visit.tile) {
                let is_inside = member.may_end_on(visit.tile);
                let is_in_the_way =
                    unit.is_narrow(visit.tile) || unit.is_narrow(search.before(&visit));
                let (outside, risk) = if is_inside {
                    (0.0, visit.risk)
                } else {
                    (OUTSIDE, visit.risk.max(0.0))
                };
                let shortfall = outside + visit.cost + STAY as f32 * risk + doorway(is_in_the_way);
                places.insert(visit.tile, shortfall);
                good += usize::from((is_inside || !has_choice) && visit.risk <= 0.0);
            }
        }
        places
    }

    /// The way to the place that a unit should take. It is empty if the unit is best where it is.
    pub(super) fn way_to_place(&self, id: UnitId, budget: &TileBudget) -> Option<Vec<Tile>> {
        let member = self.member(id);
        let (start, goal) = (member.planned, member.state.goal);
        let is_passing = member.goal.as_ref().is_none_or(|goal| goal.is_passing);
        let behind = member.state.way.steps_left() + CLOSE_BEHIND;
        let is_coming = |other: &&Member| {
            other.is_choosing_within(behind) && other.unit.team == member.unit.team
        };
        let others = self.bound_for(goal.filter(|_| !is_passing && !member.is_done()));
        let coming = others
            .filter(|other| other.state.rank != member.state.rank)
            .filter(is_coming);
        let distance = |a, b| member.unit.terrain.shape().topology().distance(a, b);
        let (mut all, mut on_this_side) = (1, 1);
        for other in coming.map(|other| other.planned.tile) {
            all += 1;
            let to_goal = distance(other, member.end().tile);
            on_this_side += usize::from(distance(other, start.tile) <= to_goal + 2.0);
        }

        let places = self.free_places(id, all + 8 + all / 4, budget);
        let price = |tile, _| {
            let mut toll = 0.0;
            for other in self.known_occupants(start.entered(tile), id) {
                let other = self.member(other);
                // One who has the goal in a corridor could let nobody by and keep it.
                let has_goal = || {
                    other.state.goal == goal
                        && goal == Some(tile)
                        && other.unit.is_narrow(tile)
                        && (other.goal.as_ref()).is_some_and(|goal| goal.region.is_one_tile())
                };
                if !other.yields_to(member.unit.team)
                    || (other.is_done() && (member.is_done() || has_goal()))
                {
                    return None;
                }
                toll += SETTLED_TOLL * f32::from(other.is_done());
            }
            Some(Price {
                toll,
                estimate: 0.0,
            })
        };
        let shortfall = |visit: &Visit| places[&visit.tile] + WALK_SHARE * visit.cost;
        let mut search = Nearby::new(&member.unit, start.tile, budget);
        let visits = std::iter::from_fn(|| search.next(price))
            .filter(|visit| places.contains_key(&visit.tile));
        let mut reached: Vec<Visit> = visits.take(places.len()).collect();
        reached.sort_by(|a, b| shortfall(a).total_cmp(&shortfall(b)));

        // The first to come leaves no better kind of place to the others, unless it would bar their way.
        let best = *reached.first()?;
        let is_as_good = |visit: &Visit| {
            member.may_end_on(visit.tile) == member.may_end_on(best.tile)
                && visit.risk <= best.risk + 0.1
        };
        reached.retain(|visit| {
            is_as_good(visit)
                || (member.unit.is_narrow(best.tile)
                    && visit.risk <= best.risk + 0.1
                    && Some(best.tile) == goal)
        });
        reached.truncate(all);
        reached.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let is_cut_off =
            !member.may_end_on(best.tile) && goal.is_some_and(|goal| places.contains_key(&goal));
        let place = &reached[on_this_side.min(reached.len()) - 1];
        (!is_cut_off).then(|| search.tiles_to(place))
    }

    /// Whether a unit that rests short of its goal region should look for a place in it. Those who
    /// are still coming go first.
    pub(super) fn may_go_on(&self, id: UnitId) -> bool {
        let member = self.member(id);
        let (Some(goal), Some(end), Some(place)) =
            (&member.goal, member.state.goal, member.state.place)
        else {
            return false;
        };
        let is_coming = |other: &Member| other.is_choosing_within(2 * CLOSE_BEHIND);
        !member.may_end_on(place)
            && member.may_end_on(end)
            && (!goal.region.is_one_tile() || self.is_place_free(id, end))
            && !self.bound_for(Some(end)).any(is_coming)
    }

    /// Ends a unit's way with `tiles`, and keeps the last for it.
    pub(super) fn settle(&mut self, id: UnitId, tiles: &[Tile]) {
        self.reclaim(id, |Member { state, .. }| {
            state.way.replace(state.way.steps_left(), tiles);
            state.way.stop = None;
            state.place = Some(state.way.end());
            state.attempts.nearest = None;
        });
    }

    /// A settled unit that cannot be passed moves on to the asker's place, and leaves it its own.
    pub(super) fn trade_places(&mut self, id: UnitId, settled: UnitId) -> bool {
        let (member, other) = (self.member(id), self.member(settled));
        let way: Vec<Tile> = member.state.way.remaining().collect();
        let (near, far) = (other.planned.tile, member.state.way.end());
        let is_no_worse = |who: &Member, new, old| {
            who.may_end_on(new) || (member.state.goal == other.state.goal && !who.may_end_on(old))
        };
        let is_fair = other.is_done()
            && other.yields_to(member.unit.team)
            && !(member.is_exact() || other.is_exact())
            && other.goal.is_some()
            && member.goal.as_ref().is_some_and(|goal| !goal.is_passing)
            && member.unit.terrain.mobility == other.unit.terrain.mobility
            && (way.len() > 1 && way[0] == near)
            && is_no_worse(other, far, near)
            && is_no_worse(member, near, far);
        if is_fair {
            self.settle(settled, &way[1..]);
            self.settle(id, &way[..1]);
        }
        is_fair
    }

    /// The way to the nearest tile that a unit would have to itself.
    pub(super) fn way_apart(&self, id: UnitId, budget: &TileBudget) -> Option<Vec<Tile>> {
        let member = self.member(id);
        let start = member.planned;
        let price = |tile, risk: f32| {
            let occupants = self.known_occupants(start.entered(tile), id);
            let yields = |&other: &UnitId| self.member(other).yields_to(member.unit.team);
            let toll = risk.max(0.0) * MOST_RISK;
            occupants.iter().all(yields).then_some(Price {
                toll,
                estimate: 0.0,
            })
        };
        let mut search = Nearby::new(&member.unit, start.tile, budget);
        let is_free = |visit: &Visit| {
            self.known_occupants(start.at(visit.tile).tiles(), id)
                .is_empty()
        };
        let found = std::iter::from_fn(|| search.next(price)).find(is_free)?;
        Some(search.tiles_to(&found))
    }
}

impl Member {
    /// Whether it has no place yet, and at most so many steps to go.
    fn is_choosing_within(&self, steps: usize) -> bool {
        self.state.place.is_none()
            && !self.state.attempts.is_stuck
            && (1..=steps).contains(&self.state.way.steps_left())
    }

    /// Whether `other` will stay where it is, for all that this unit can do.
    fn cannot_wait_for(&self, other: &Self) -> bool {
        let is_standing_off = !other.yields_to(self.unit.team)
            && other.state.bookings.is_empty()
            && self.state.attempts.searches > 1;
        other.is_done() || other.is_halted() || is_standing_off
    }
}
