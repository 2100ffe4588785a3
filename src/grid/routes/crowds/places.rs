//! Which place a unit takes when others want the same tiles.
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
/// The share of a unit's own walk that counts against a place. One that is alone, or held up,
/// takes the nearest tile that will do.
const WALK_SHARE: f32 = 0.05;
const LONE_SHARE: f32 = 1.5;
/// In steps: each tile by which a place lies to the side of a unit, as its group comes on.
const CROSSING: f64 = 2.0;
/// A unit leaves places for those who are up to this many steps behind it.
pub(super) const CLOSE_BEHIND: usize = 16;
/// It leaves no more than this many, or it would walk round a large group.
const MOST_LEFT: usize = 40;
/// In steps: how far beyond the nearest place it looks, if none is in its goal region. Many are
/// shut in by the group, so a search for them all would not end.
const FARTHER: f32 = 32.0;
const A_LITTLE_FARTHER: f32 = 4.0;
/// How many free tiles are looked at for one in the goal region.
const MOST_FREE: usize = 300;

impl Crowd {
    pub(super) fn is_place_free(&self, id: UnitId, tile: Tile) -> bool {
        let member = self.member(id);
        let tiles = || member.planned.at(tile).tiles();
        let mut reserved = tiles().flat_map(|tile| self.claims.on(Space::Place(tile)));
        let counts = |other| member.knows_of(other) && !member.may_oust(other, tile);
        let stays = |&other: &UnitId| member.cannot_wait_for(self.member(other), tile);
        reserved.all(|claim| claim.unit == id || !counts(self.member(claim.unit)))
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
        // One that waits for room looks farther each time, as the next goal may be far off.
        let most = MOST_FREE.max(usize::from(member.is_done()) * budget.left() as usize / 3);
        while good < count
            && places.len() < count.max(if good == 0 { most } else { MOST_FREE })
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
        let (is_stuck, is_held_up) = (member.state.attempts.is_stuck, member.is_held_up());
        let makes_do = member.is_done() || is_stuck || is_held_up;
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
                let is_final = || makes_do && !goal.is_some_and(|end| member.may_oust(other, end));
                if !yields || is_stuck || (other.is_done() && (is_final() || has_goal())) {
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
        let has_room = !is_held_up && places.keys().any(|&tile| member.may_end_on(tile));
        let farther = if makes_do { A_LITTLE_FARTHER } else { FARTHER };
        let mut reached: Vec<Visit> = Vec::new();
        while reached.len() < places.len()
            && let Some(visit) = search.next(price)
            && (has_room
                || (reached.first()).is_none_or(|first| visit.cost <= first.cost + farther))
        {
            reached.extend(places.contains_key(&visit.tile).then_some(visit));
        }
        let outside = |tile| OUTSIDE * f32::from(!member.may_end_on(tile));
        let is_alone = |tile| is_held_up || (coming.len() == 1 && member.may_end_on(tile));
        let share = |at| if is_alone(at) { LONE_SHARE } else { WALK_SHARE };
        let walk = |visit: &Visit| visit.cost * share(visit.tile);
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
        // From a doorway it can only go on, as the others are behind it.
        let is_beyond = |at: &Visit| best.index == 0 || search.tiles_to(at).contains(&best.tile);
        reached.retain(|visit| !would_bar || is_beyond(visit));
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
        (places.iter().take(count.min(MOST_LEFT))).max_by(|a, b| merit(a).total_cmp(&merit(b)))
    }
}
