//! Decides, with no search, whether a change in the world calls for one.

use super::{Branching, Progress};
use crate::decision::{Criterion, PerScenario};
use crate::grid::costs::Marks;
use crate::grid::map::{CHUNK_SIDE, Tile};
use crate::grid::routes::{Route, Snapshot};

/// What the rest of a route was worth when it was last priced.
#[derive(Clone, Debug)]
pub(crate) struct Appraisal {
    pub marks: Marks,
    /// `None` for a route from a saved game.
    pub criterion: Option<Criterion>,
    /// The place in the route from which `costs` are summed.
    from: usize,
    pub costs: PerScenario,
    pub value: f64,
    /// The world when a search last confirmed the route.
    searched: Marks,
    /// How much dearer the route has got since.
    rise: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Finding {
    Sound,
    Blocked,
    /// A cost has fallen, or the beliefs have changed.
    MayImprove,
    /// The route has got clearly dearer.
    HasRisen,
}

impl Appraisal {
    pub fn of(route: &Route) -> Self {
        Self {
            marks: route.marks,
            criterion: (!route.is_restored()).then(|| route.criterion().clone()),
            from: 0,
            costs: route.costs().into(),
            value: route.value(),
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

    /// Prices the rest of the route anew. A search is worth it if it may divide the value by `factor`.
    pub fn renew(
        &mut self,
        (route, progress): (&Route, &Progress),
        goals: &[Tile],
        (snapshot, criterion): (&Snapshot, &Criterion),
        factor: f64,
    ) -> Finding {
        let value_of = |costs: &[f64]| criterion.value(costs).unwrap_or(f64::INFINITY);
        let is_same_criterion = self.criterion.as_ref() == Some(criterion);
        self.marks = snapshot.marks();
        self.criterion = Some(criterion.clone());
        let Some(costs) = snapshot.price_onward(criterion, route, progress) else {
            return Finding::Blocked;
        };
        let value = value_of(&costs);

        // The stretch walked since the last time is added back, to compare like with like.
        let place = progress.place();
        let walked = route.tiles()[self.from.min(place)..=place].iter().copied();
        let mut whole = snapshot.price(criterion, walked).unwrap_or_default();
        whole.resize(costs.len(), 0.0);
        for (whole, rest) in whole.iter_mut().zip(&costs) {
            *whole += rest;
        }
        self.rise += value_of(&whole) - self.value;
        self.from = place;
        self.costs = costs;
        self.value = value;

        let here = progress.here();
        let worth_taking = value / factor;
        let is_other_question = route.costs().len() != self.costs.len()
            || (route.is_partial() && snapshot.has_terrain_changed(self.searched));
        let has_room = snapshot.least_value(here, goals) < worth_taking;
        if has_room && self.rise > value - worth_taking {
            return Finding::HasRisen;
        }
        let may_have_opened = || snapshot.may_have_opened(self.searched, here, goals, worth_taking);
        if is_other_question || (has_room && (!is_same_criterion || may_have_opened())) {
            Finding::MayImprove
        } else {
            Finding::Sound
        }
    }

    /// The same for a plan. Scenarios that are ruled out are no reason to search: it foresaw that.
    pub fn renew_plan(
        &mut self,
        (route, progress, branching): (&Route, &Progress, &mut Branching),
        goals: &[Tile],
        (snapshot, criterion): (&Snapshot, &Criterion),
        factor: f64,
    ) -> Finding {
        let is_from_save = self.criterion.replace(criterion.clone()).is_none();
        self.marks = snapshot.marks();
        if snapshot.price_onward(criterion, route, progress).is_none() {
            return Finding::Blocked;
        }
        let Some(rest) = branching.price(snapshot, criterion, progress.place()) else {
            return Finding::HasRisen;
        };
        self.value = criterion.value(&rest).unwrap_or(f64::INFINITY);
        self.costs = rest;
        // What has been built over behind the agent is no concern of its plan.
        if let Some(whole) = branching.price(snapshot, criterion, 0) {
            let rises = branching
                .scenarios()
                .iter()
                .filter_map(|at| Some(whole.get(at)? - branching.priced.get(at)?));
            self.rise += rises.reduce(f64::max).unwrap_or(0.0);
            branching.priced = whole;
        }
        if is_from_save {
            self.searched = self.marks;
        }
        let worth_taking = self.value / factor;
        if self.searched == self.marks && !is_from_save {
            Finding::Sound
        } else if self.rise > (self.value - worth_taking).max(1e-3) {
            Finding::HasRisen
        } else if snapshot.may_have_opened(self.searched, progress.here(), goals, worth_taking)
            || (route.is_partial() && snapshot.has_terrain_changed(self.searched))
        {
            Finding::MayImprove
        } else {
            Finding::Sound
        }
    }
}

impl Snapshot {
    /// What the rest of a route costs now, or `None` if it is blocked. An agent can walk off a tile
    /// that has been built over.
    pub fn price_onward(
        &self,
        criterion: &Criterion,
        route: &Route,
        progress: &Progress,
    ) -> Option<PerScenario> {
        let here = self.shape().node(progress.here());
        let is_built_over = !here.is_some_and(|node| self.terrain.is_open(node));
        let skipped = usize::from(is_built_over && !progress.has_ended(route));
        self.price(criterion, progress.onward(route).skip(skipped))
    }

    /// A value that no route from `from` to a goal undercuts.
    pub fn least_value(&self, from: Tile, goals: &[Tile]) -> f64 {
        let length = |&goal| self.shape().topology().walk_length(from, goal);
        f64::from(
            self.terrain.cheapest_pace * goals.iter().map(length).fold(f32::INFINITY, f32::min),
        )
    }

    /// Whether costs have fallen since `marks` anywhere that a route below `value` could pass.
    pub fn may_have_opened(&self, marks: Marks, from: Tile, goals: &[Tile], value: f64) -> bool {
        // No tile of a chunk is farther than this from its middle, on any topology.
        let reach = f64::from(self.terrain.cheapest_pace) * f64::from(CHUNK_SIDE);
        self.costs().eased_since(marks).is_none_or(|mut chunks| {
            chunks.any(|chunk| {
                let middle = self
                    .shape()
                    .corner(chunk)
                    .offset(CHUNK_SIDE / 2, CHUNK_SIDE / 2);
                self.least_value(from, &[middle]) + self.least_value(middle, goals) - 2.0 * reach
                    < value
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
