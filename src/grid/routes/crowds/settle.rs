//! Where a unit comes to rest when others want the same tiles.
//!
//! The best places are the free tiles of its goal region, and then those nearest to that by
//! walking. A group takes as many as it has units, and the first to come take the farthest.

use super::claims::Space;
use super::member::Member;
use super::nearby::{MOST_RISK, Nearby, Price, TileBudget, Visit};
use super::state::HORIZON;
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
/// In steps: each tile by which a place lies to the side of a unit, as its group comes on.
const CROSSING: f64 = 2.0;
/// A unit leaves places for those who are up to this many steps behind it.
const CLOSE_BEHIND: usize = 16;

/// How often a unit is sent on to another place, if it does not get there.
const MOST_TRADES: u8 = 3;
/// How many free tiles are looked at for one in the goal region.
const MOST_FREE: usize = 300;

impl Crowd {
    pub(super) fn bound_for(&self, goal: Option<Tile>) -> impl ExactSizeIterator<Item = &Member> {
        let claims = goal.map_or(&[][..], |goal| self.claims.on(Space::Goal(goal)));
        claims.iter().map(|claim| self.member(claim.unit))
    }

    /// Whether a unit with no place yet is at the edge of the ground that its group will fill, or
    /// about to take a tile that is kept for another.
    pub(super) fn is_nearing_group(&self, id: UnitId) -> bool {
        let member = self.member(id);
        let steps = member.state.way.steps_left().saturating_sub(1);
        let count = self.bound_for(member.state.goal).len();
        let is_kept = || !self.claims.on(Space::Place(member.end().tile)).is_empty();
        let is_near = 2 * steps * steps <= count && (count > 1 || is_kept());
        // In a queue the one ahead chooses first.
        let is_ahead = |other: &Member| {
            other.state.goal == member.state.goal && other.is_choosing_within(steps)
        };
        let is_behind = || {
            self.blockers(id)
                .iter()
                .any(|&other| is_ahead(self.member(other)))
        };
        is_near && member.state.place.is_none() && !member.is_exact() && !is_behind()
    }

    /// Whether a unit that can find no way is so near its group, or its taken end, that it should make
    /// do with a place that it can walk to.
    pub(super) fn is_shut_out(&self, id: UnitId) -> bool {
        let member = self.member(id);
        let (way, place) = (&member.state.way, member.state.place);
        let is_open = way.steps().all(|(from, to)| member.can_step(from, to));
        let is_grouped = |&other: &UnitId| member.is_grouped_with(self.member(other));
        let is_taken = (place.is_some()
            && (place != member.state.goal || self.blockers(id).iter().any(is_grouped)))
            || !self.is_place_free(id, member.end().tile);
        let is_near = way.steps_left() <= 6 + self.bound_for(member.state.goal).len() / 4;
        is_near && is_open && is_taken && !member.is_exact()
    }

    /// Notes that `asker` is about to move `id`, if that is on its place or on its way back to it.
    pub(super) fn count_push(&mut self, asker: UnitId, id: UnitId) {
        let row = self.member(asker).state.attempts.pushes.saturating_add(1);
        let member = self.member_mut(id);
        if member.is_done() || member.state.attempts.pushes > 0 {
            member.state.attempts.pushes = member.state.attempts.pushes.max(row);
        }
    }

    /// Whether a unit that has stepped aside should stay there, as more are about to cross its place.
    pub(super) fn lets_traffic_by(&self, id: UnitId) -> bool {
        let member = self.member(id);
        let (attempts, place) = (member.state.attempts, member.end());
        let crosses = |&other: &UnitId| {
            let other = self.member(other);
            let mut lane = other.state.way.remaining().take(CLOSE_BEHIND / 2);
            let is_under_way =
                other.state.attempts.pushes == 0 && other.state.attempts.searches < 2;
            is_under_way
                && !member.is_grouped_with(other)
                && lane.any(|tile| other.planned.at(tile).overlaps(place))
        };
        let around = (0..81).map(|n| place.tile.offset(n % 9 - 4, n / 9 - 4));
        attempts.pushes > 0
            && attempts.is_displaced
            && !member.is_done()
            && attempts.waited < CLOSE_BEHIND as f32 * member.unit.step_time()
            && self.known_occupants(around, id).iter().any(crosses)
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
        self.blockers(id).iter().any(takes_end)
    }

    fn is_place_free(&self, id: UnitId, tile: Tile) -> bool {
        let member = self.member(id);
        let tiles = || member.planned.at(tile).tiles();
        let mut reserved = tiles().flat_map(|tile| self.claims.on(Space::Place(tile)));
        let stays = |&other: &UnitId| member.cannot_wait_for(self.member(other));
        reserved.all(|claim| claim.unit == id || !member.knows_of(self.member(claim.unit)))
            && !self.known_occupants(tiles(), id).iter().any(stays)
    }

    /// About `count` of the best free places, each with how far and how dangerous it is, in steps.
    fn free_places(&self, id: UnitId, count: usize, budget: &TileBudget) -> FastMap<Tile, f32> {
        let member = self.member(id);
        let (unit, centre) = (&member.unit, member.state.goal.unwrap_or(member.end().tile));

        let doorway = |is_one: bool| DOORWAY * f32::from(is_one);
        let price = |tile, _| Some(Price::toll(doorway(unit.is_narrow(tile))));
        let mut search = Nearby::new(unit, centre, budget);
        let (mut places, mut good) = (FastMap::default(), 0);
        while good < count
            && places.len() < count.max(MOST_FREE)
            && let Some(visit) = search.next(price)
        {
            let is_own = visit.tile == member.planned.tile;
            // One that is stuck keeps its tile, even from another who had chosen it.
            if (is_own && member.state.attempts.is_stuck)
                || ((is_own || visit.risk <= MOST_RISK) && self.is_place_free(id, visit.tile))
            {
                let is_inside = member.may_end_on(visit.tile);
                let is_in_the_way =
                    unit.is_narrow(visit.tile) || unit.is_narrow(search.before(&visit));
                let risk = visit.risk.max(if is_inside { f32::MIN } else { 0.0 });
                let shortfall = visit.cost + STAY as f32 * risk + doorway(is_in_the_way);
                places.insert(visit.tile, shortfall);
                good += usize::from((is_inside || !member.has_choice()) && visit.risk <= 0.0);
            }
        }
        places
    }

    /// The way to the place that a unit should take. It is empty if the unit is best where it is.
    pub(super) fn way_to_place(&self, id: UnitId, budget: &TileBudget) -> Option<Vec<Tile>> {
        let member = self.member(id);
        if member.is_exact() && !member.is_done() {
            return Some(Vec::new());
        }
        let (start, goal) = (member.planned, member.state.goal);
        let is_stuck = member.state.attempts.is_stuck;
        let makes_do = member.is_done() || is_stuck;
        let coming = self.coming(member).filter(|_| !makes_do);
        let coming = Vec::from_iter(coming.chain([start.tile]));
        let enough = 8 + coming.len() + coming.len() / 4;
        let places = self.free_places(id, if makes_do { MOST_FREE / 4 } else { enough }, budget);
        let price = |tile, risk| {
            let mut toll = 0.0;
            for other in self.known_occupants(start.entered(tile), id) {
                let other = self.member(other);
                let yields = other.yields_to(member.unit.team);

                // One who has the goal in a corridor could let nobody by and keep it.
                let has_goal =
                    || goal == Some(tile) && !other.has_choice() && other.unit.is_narrow(tile);
                if !yields || is_stuck || (other.is_done() && (makes_do || has_goal())) {
                    return None;
                }
                toll += SETTLED_TOLL * f32::from(other.is_done());
            }
            let mut lane = member.state.way.remaining().take(HORIZON);
            let is_safe =
                risk <= MOST_RISK || places.contains_key(&tile) || lane.any(|on| on == tile);
            is_safe.then_some(Price::toll(toll))
        };
        let mut search = Nearby::new(&member.unit, start.tile, budget);
        let visits = std::iter::from_fn(|| search.next(price));
        let visits = visits.filter(|visit| places.contains_key(&visit.tile));
        let mut reached: Vec<Visit> = visits.take(places.len()).collect();
        let outside = |tile| OUTSIDE * f32::from(!member.may_end_on(tile));
        // On its own, it has no reason to go farther than the nearest tile that will do.
        let is_alone = |tile| coming.len() == 1 && member.may_end_on(tile);
        let walk = |visit: &Visit| {
            visit.cost
                * if is_alone(visit.tile) {
                    1.5
                } else {
                    WALK_SHARE
                }
        };
        let shortfall = |visit: &Visit| outside(visit.tile) + places[&visit.tile] + walk(visit);
        reached.sort_by_cached_key(|visit| (shortfall(visit) * 1024.0) as i64);
        let best = *reached.first()?;
        // It is stuck, and not there, if one who never yields keeps it from much better places.
        let is_better = |(&tile, &other): (&Tile, &f32)| {
            Some(tile) == goal && tile != best.tile || other + SETTLED_TOLL < places[&best.tile]
        };
        if !member.may_end_on(best.tile) && places.iter().any(is_better) && self.window(id).1 {
            return None;
        }

        // The first to come leaves no better kind of place to the others, unless it would bar their way.
        let would_bar = Some(best.tile) == goal && member.unit.is_narrow(best.tile);
        let is_alike =
            |visit: &Visit| member.may_end_on(visit.tile) == member.may_end_on(best.tile);
        reached.retain(|visit| visit.risk <= best.risk + 0.1 && (would_bar || is_alike(visit)));
        reached.truncate(coming.len());
        reached.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        Some(search.tiles_to(member.pick_place(&reached, &coming)?))
    }

    /// Where the others of its group are that are about to take places.
    fn coming<'a>(&'a self, member: &'a Member) -> impl Iterator<Item = Tile> {
        let stays = member.goal.as_ref().is_some_and(|goal| !goal.is_passing);
        let steps = member.state.way.steps_left() + CLOSE_BEHIND;
        let is_coming = move |other: &&Member| {
            other.is_choosing_within(steps)
                && other.unit.team == member.unit.team
                && other.state.rank != member.state.rank
        };
        let group = self.bound_for(member.state.goal.filter(|_| stays));
        group.filter(is_coming).map(|other| other.planned.tile)
    }

    /// Whether a unit that rests short of its goal region should look for a place in it. Those who
    /// are still coming go first.
    pub(super) fn may_go_on(&self, id: UnitId) -> bool {
        let member = self.member(id);
        let Some((end, place)) = member.state.goal.zip(member.state.place) else {
            return false;
        };
        let is_coming = |other: &Member| other.is_choosing_within(2 * CLOSE_BEHIND);
        !member.may_end_on(place)
            && member.may_end_on(end)
            && (member.has_choice() || self.is_place_free(id, end))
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
            who.may_end_on(new) || (member.is_grouped_with(other) && !who.may_end_on(old))
        };
        let is_fair = other.is_done()
            && other.yields_to(member.unit.team)
            && !(member.is_exact() || other.is_exact())
            && other.goal.is_some()
            && other.state.attempts.pushes < MOST_TRADES
            && member.goal.as_ref().is_some_and(|goal| !goal.is_passing)
            && member.unit.terrain.mobility == other.unit.terrain.mobility
            && (way.len() > 1 && way[0] == near)
            && is_no_worse(other, far, near)
            && is_no_worse(member, near, far);
        if is_fair {
            self.member_mut(settled).state.attempts.pushes += 1;
            self.count_push(id, settled);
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
            occupants.iter().all(yields).then_some(Price::toll(toll))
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
    /// Of `places`, nearest first, the farthest that those who are `coming` from its side will need.
    /// In the open it also keeps to its own file, so that their ways do not cross.
    fn pick_place<'a>(&self, places: &'a [Visit], coming: &[Tile]) -> Option<&'a Visit> {
        let (here, end) = (self.planned.tile, self.end().tile);
        let topology = self.unit.terrain.shape().topology();
        let is_on_this_side =
            |&&other: &&Tile| topology.distance(other, here) <= topology.distance(other, end) + 2.0;
        let count = coming.iter().filter(is_on_this_side).count();

        let offset =
            |tile| [0, 1].map(|axis| topology.centre(end)[axis] - topology.centre(tile)[axis]);
        let [x, y] = [0, 1].map(|axis| coming.iter().map(|&tile| offset(tile)[axis]).sum::<f64>());
        let across =
            |tile| (offset(tile)[0] * y - offset(tile)[1] * x) / (x * x + y * y).sqrt().max(0.01);
        let is_open =
            |tile| self.unit.exits(tile) >= self.unit.exits(end) && !self.unit.is_narrow(tile);
        let toll = CROSSING * f64::from(self.state.way.remaining().all(is_open));
        let merit = |place: &Visit| {
            f64::from(place.cost) - toll * (across(place.tile) - across(here)).abs()
        };
        (places.iter().take(count)).max_by(|a, b| merit(a).total_cmp(&merit(b)))
    }

    fn has_choice(&self) -> bool {
        (self.goal.as_ref()).is_some_and(|goal| !goal.region.is_one_tile())
    }

    /// Whether both look for places at the same goal.
    fn is_grouped_with(&self, other: &Self) -> bool {
        let (Some(own), Some(theirs)) = (&self.goal, &other.goal) else {
            return false;
        };
        let has_same_region = !own.region.targets.is_empty() && own.region == theirs.region;
        !(own.is_passing || own.is_exact)
            && (self.state.goal == other.state.goal || has_same_region)
    }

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
        let are_stuck = self.state.attempts.is_stuck && other.state.attempts.is_stuck;
        other.is_standing() || is_standing_off || are_stuck || other.gate_ahead().is_some()
    }
}
