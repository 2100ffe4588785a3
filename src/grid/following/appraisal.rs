//! Decides, with no search, whether a change in the world calls for one.

use super::{Branching, Need};
use crate::decision::{Criterion, PerScenario};
use crate::grid::costs::Marks;
use crate::grid::map::{CHUNK_SIDE, Tile};
use crate::grid::routes::{Cursor, GoalRegion, Route, Snapshot};

/// What the rest of a route was worth when it was last priced.
#[derive(Clone, Debug)]
pub(crate) struct Appraisal {
    pub marks: Marks,
    /// `None` for a route from a saved game.
    pub criterion: Option<Criterion>,
    pub costs: PerScenario,
    pub value: f64,
    /// The price of ending where it does.
    pub end_price: f64,
    /// A place in the route, and the route's own value from there.
    from: (usize, f64),
    /// The danger on the agent's detour.
    aside: f64,
    /// The world when a search last confirmed the route.
    searched: Marks,
    /// How much dearer the route has got since.
    rise: f64,
}

impl Appraisal {
    pub fn of(route: &Route) -> Self {
        Self {
            marks: route.marks,
            criterion: (!route.is_restored()).then(|| route.criterion().clone()),
            costs: route.costs().into(),
            value: route.value(),
            end_price: 0.0,
            from: (0, route.value()),
            aside: 0.0,
            searched: route.marks,
            rise: 0.0,
        }
    }

    pub fn is_current(&self, snapshot: &Snapshot, criterion: &Criterion) -> bool {
        self.marks == snapshot.marks() && self.criterion.as_ref() == Some(criterion)
    }

    /// Records that a search in the world of `marks` found nothing clearly better.
    pub fn confirm(&mut self, marks: Marks) {
        self.searched = marks;
        self.rise = 0.0;
    }

    /// Prices the rest of the route anew, and returns the search that may divide its value by
    /// `factor`. `None` if it is blocked.
    pub fn renew(
        &mut self,
        (route, cursor): (&Route, &Cursor),
        goals: &GoalRegion,
        (snapshot, criterion): (&Snapshot, &Criterion),
        factor: f64,
    ) -> Option<Need> {
        let value_of = |costs: &[f64]| criterion.value(costs).unwrap_or(f64::INFINITY);
        let is_same_criterion =
            self.criterion.replace(criterion.clone()).as_ref() == Some(criterion);
        self.marks = snapshot.marks();
        self.costs = snapshot.price_onward(criterion, cursor)?;
        self.value = value_of(&self.costs);

        // To compare like with like, the stretch walked since is added back, and the length of a
        // detour is left out.
        let price = |tiles: &[Tile]| snapshot.price(criterion, tiles.iter().copied());
        let place = cursor.place();
        let is_on_route = cursor.detour.is_empty() && cursor.here == route.tiles[place];
        let rest = if is_on_route {
            Some(self.costs.clone())
        } else {
            price(&route.tiles[place..])
        };
        if let Some(rest) = rest {
            let mut whole = price(&route.tiles[self.from.0.min(place)..=place]).unwrap_or_default();
            whole.resize(rest.len(), 0.0);
            std::iter::zip(&mut whole, &rest).for_each(|(sum, rest)| *sum += rest);
            self.rise += value_of(&whole) - self.from.1;
            self.from = (place, value_of(&rest));
        }
        let danger =
            |&tile| Some(criterion.exposure(snapshot.layers.row(snapshot.shape().node(tile)?)));
        let aside: f64 = cursor.detour.iter().filter_map(danger).sum();
        self.rise += (aside - std::mem::replace(&mut self.aside, aside)).max(0.0);
        // One that has arrived stays.
        let end_price = if cursor.has_ended() {
            0.0
        } else {
            snapshot.end_price(goals, criterion, route.end())
        };
        self.rise += end_price - std::mem::replace(&mut self.end_price, end_price);

        let total = self.value + end_price;
        let worth_taking = total / factor;
        let is_other_question = (route.costs().len() != self.costs.len() && !cursor.has_ended())
            || (route.is_partial() && snapshot.has_terrain_changed(self.searched));
        let has_room = snapshot.least_value(cursor.here, goals) < worth_taking;
        let may_have_opened =
            || snapshot.may_have_opened(self.searched, cursor.here, goals, worth_taking);
        Some(if has_room && self.rise > total - worth_taking {
            Need::Evasion
        } else if is_other_question || (has_room && (!is_same_criterion || may_have_opened())) {
            Need::Improvement
        } else {
            Need::Nothing
        })
    }

    /// The same for a plan. Scenarios that are ruled out are a reason to search only if no branch
    /// was taken for that.
    pub fn renew_plan(
        &mut self,
        (branching, cursor): (&mut Branching, &Cursor),
        goals: &GoalRegion,
        (snapshot, criterion): (&Snapshot, &Criterion),
        factor: f64,
    ) -> Option<Need> {
        let before = self.criterion.replace(criterion.clone());
        let is_from_save = before.is_none();
        self.marks = snapshot.marks();
        snapshot.price_onward(criterion, cursor)?;
        let Some(rest) = branching.price(snapshot, criterion, cursor.place()) else {
            return Some(Need::Evasion);
        };
        self.value = criterion.value(&rest).unwrap_or(f64::INFINITY);
        self.costs = rest;
        // What has been built over behind the agent is no concern of its plan.
        if let Some(whole) = branching.price(snapshot, criterion, 0) {
            let scenarios = branching.scenarios().iter();
            let rises = scenarios.filter_map(|at| Some(whole.get(at)? - branching.priced.get(at)?));
            self.rise += rises.reduce(f64::max).unwrap_or(0.0);
            branching.priced = whole;
        }
        if is_from_save {
            self.searched = self.marks;
        }
        let worth_taking = self.value / factor;
        let knows_more = before.as_ref() != Some(criterion)
            && !branching.scenarios().is_subset(criterion.possible());
        Some(
            if self.searched == self.marks && !is_from_save && !knows_more {
                Need::Nothing
            } else if self.rise > (self.value - worth_taking).max(1e-3) {
                Need::Evasion
            } else if knows_more
                || snapshot.may_have_opened(self.searched, cursor.here, goals, worth_taking)
                || (branching.plan.is_partial() && snapshot.has_terrain_changed(self.searched))
            {
                Need::Improvement
            } else {
                Need::Nothing
            },
        )
    }
}

impl Snapshot {
    /// What the rest of a way costs now, or `None` if it is blocked. An agent can walk off a tile
    /// that has been built over, and finishes a crossing.
    pub fn price_onward(&self, criterion: &Criterion, cursor: &Cursor) -> Option<PerScenario> {
        let is_closed = |tile: &Tile| self.terrain.open_node(*tile).is_none();
        let inside = cursor.onward().take_while(is_closed).count();
        let skipped = if cursor.is_stepping_out {
            inside
        } else {
            usize::from(inside > 0 || cursor.is_crossing)
        };
        let tiles = cursor.onward().skip(skipped.min(cursor.steps_left()));
        self.price(criterion, tiles)
    }

    /// A value that no route from `from` to the region undercuts.
    pub fn least_value(&self, from: Tile, goals: &GoalRegion) -> f64 {
        let length = |&goal| self.shape().topology().walk_length(from, goal);
        let lengths = goals.targets.iter().map(length);
        let nearest = lengths.fold(f32::INFINITY, f32::min);
        // No walk over open ground is more than this much longer than the straight line.
        let length = (f64::from(nearest) - std::f64::consts::SQRT_2 * goals.radius()).max(0.0);
        f64::from(self.terrain.cheapest_pace) * length * (1.0 - 1e-6)
    }

    /// Whether costs have fallen since `marks` anywhere that a route below `value` could pass.
    pub fn may_have_opened(
        &self,
        marks: Marks,
        from: Tile,
        goals: &GoalRegion,
        value: f64,
    ) -> bool {
        // No tile of a chunk is farther than half of this from its middle, on any topology.
        let (pace, reach) = (self.terrain.cheapest_pace, 2.0 * CHUNK_SIDE as f32);
        self.costs().eased_since(marks).is_none_or(|mut chunks| {
            chunks.any(|chunk| {
                let corner = self.shape().corner(chunk);
                let middle = corner.offset(CHUNK_SIDE / 2, CHUNK_SIDE / 2);
                let there = pace * (self.shape().topology().walk_length(from, middle) - reach);
                f64::from(there) + self.least_value(middle, goals) < value
            })
        })
    }

    pub fn has_terrain_changed(&self, marks: Marks) -> bool {
        self.marks()[0] != marks[0]
    }

    /// The work of looking at every chunk's revision.
    pub fn scan_work(&self) -> u64 {
        self.shape().chunk_count() as u64 / 4
    }
}
