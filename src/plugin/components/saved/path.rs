use std::sync::Arc;

use bevy_ecs::entity::Entity;
use serde::{Deserialize, Serialize};

use super::plan::SavedBranching;
use super::{Restored, SavedTile, on_some_map, saved};
use crate::decision::MAX_SCENARIOS;
use crate::format::Profile;
use crate::grid::following::{Change, Need, Phase, Reversals};
use crate::grid::map::Point;
use crate::grid::routes::{Cursor, GoalRegion, Nearness};
use crate::grid::{Route, Tile};
use crate::plugin::components::{Accepted, Assignment, ChoquetPath, Order, checked_sight};

saved_as!(ChoquetPath, SavedPath, "path");

#[derive(Serialize, Deserialize)]
struct SavedPath {
    grid: u64,
    accepted: Accepted,
    leg: usize,
    targets: Vec<SavedTile>,
    /// Where a retreat may end. Only older saves have it; `targets` holds that now.
    ends: Option<Vec<SavedTile>>,
    /// The range, and whether it passes walls.
    sight: Option<(f64, bool)>,
    plan: Option<SavedBranching>,
    plans_blind: bool,
    need: Need,
    profile: Arc<Profile>,
    route: SavedRoute,
    here: SavedTile,
    lead_in: Vec<SavedTile>,
    next: usize,
    is_stepping_out: bool,
    exact_end: Option<Point>,
    is_offset: bool,
    is_provisional: bool,
    is_blocked: bool,
    has_announced_arrival: bool,
    set_off_from: Point,
    reversals: Reversals,
    current_costs: Vec<f64>,
    current_value: f64,
    #[serde(default)]
    is_last_leg: bool,
    /// The sizes of the agent and of the one that it follows.
    #[serde(default)]
    touching: Option<(u32, u32)>,
    /// Whether it must end on a target, whatever range the request has.
    #[serde(default)]
    is_exact: bool,
    #[serde(default)]
    is_lost: bool,
    #[serde(default)]
    is_crossing: bool,
    #[serde(default)]
    is_arrival_partial: bool,
}

#[derive(Serialize, Deserialize)]
struct SavedRoute {
    tiles: Vec<SavedTile>,
    corners: Option<Vec<usize>>,
    is_partial: bool,
    costs: Vec<f64>,
    value: f64,
    bound: f64,
}

fn check_costs(costs: &[f64], value: f64) -> Restored<()> {
    if !(1..=MAX_SCENARIOS).contains(&costs.len()) {
        return Err(format!("it has {} costs, not 1 to {MAX_SCENARIOS}", costs.len()).into());
    }
    let mut all = costs.iter().copied().chain([value]);
    match all.find(|&cost| cost.is_nan() || cost < 0.0) {
        Some(cost) => Err(format!("it has the cost {cost}").into()),
        None => Ok(()),
    }
}

impl From<&Route> for SavedRoute {
    fn from(route: &Route) -> Self {
        Self {
            tiles: saved(route.tiles()),
            corners: route.corners.clone(),
            is_partial: route.is_partial(),
            costs: route.costs().into(),
            value: route.value(),
            bound: route.answer.bound,
        }
    }
}

impl SavedRoute {
    fn restore(self) -> Restored<Route> {
        let last = self.tiles.len().checked_sub(1).ok_or("it has no tiles")?;
        let is_in_order = |corners: &Vec<usize>| {
            corners.first() == Some(&0)
                && corners.last() == Some(&last)
                && corners.is_sorted_by(|a, b| a < b)
        };
        if !self.corners.as_ref().is_none_or(is_in_order) {
            return Err("its corners do not run from its first tile to its last".into());
        }
        check_costs(&self.costs, self.value)?;
        check_costs(&self.costs, self.bound)?;
        let tiles = on_some_map(self.tiles)?;
        let mut route = Route::restored(tiles, &self.costs, self.value, self.bound);
        (route.corners, route.is_partial) = (self.corners, self.is_partial);
        Ok(route)
    }
}

impl From<&ChoquetPath> for SavedPath {
    fn from(path: &ChoquetPath) -> Self {
        let (assignment, cursor) = (&path.assignment, &path.cursor);
        Self {
            grid: path.grid.to_bits(),
            accepted: assignment.accepted.clone(),
            leg: assignment.leg,
            targets: saved(&assignment.region.targets),
            ends: None,
            sight: (assignment.sight).map(|sight| (sight.range(), sight.is_through_walls())),
            plan: path.branching.as_deref().map(SavedBranching::from),
            plans_blind: assignment.is_done_with_plans,
            need: path.status().need(),
            profile: assignment.profile.clone(),
            route: SavedRoute::from(&path.route),
            here: cursor.here.into(),
            lead_in: saved(cursor.detour.iter().rev()),
            next: cursor.next,
            is_stepping_out: cursor.is_stepping_out,
            exact_end: assignment.exact_end,
            is_offset: path.is_offset,
            is_provisional: path.is_provisional,
            is_blocked: path.is_blocked(),
            has_announced_arrival: path.has_arrived(),
            set_off_from: path.set_off_from,
            reversals: path.reversals.clone(),
            current_costs: path.current_costs().into(),
            current_value: path.current_value(),
            is_last_leg: assignment.is_last_leg,
            touching: match assignment.region.nearness {
                Nearness::Touching(own, theirs) => Some((own, theirs)),
                _ => None,
            },
            is_exact: assignment.region.nearness == Nearness::On,
            is_lost: assignment.region.is_lost,
            is_crossing: cursor.is_crossing,
            is_arrival_partial: path.status().phase() == Phase::Arrived { is_partial: true },
        }
    }
}

impl SavedPath {
    fn restore(self) -> Restored<ChoquetPath> {
        let grid = Entity::try_from_bits(self.grid).ok_or("its grid is no entity")?;
        let route = self.route.restore()?;
        if self.next > route.tiles().len() {
            return Err(format!("it is at tile {} of {}", self.next, route.tiles().len()).into());
        }
        if !self.exact_end.into_iter().flatten().all(f64::is_finite) {
            return Err("its end is not a finite position".into());
        }
        check_costs(&self.current_costs, self.current_value)?;
        let (request, leg) = (&self.accepted.request, self.leg);
        if leg >= request.goals.len().max(1) {
            return Err(format!("it leads to waypoint {leg}, which its request lacks").into());
        }
        let sight = |(range, through_walls)| checked_sight(range, through_walls);
        let nearness = match self.touching {
            Some((own @ 1..=16, theirs @ 1..=16)) => Nearness::Touching(own, theirs),
            _ if self.is_exact => Nearness::On,
            _ => request.nearness()?,
        };
        let targets = match self.ends {
            Some(ends) if matches!(request.order, Order::FallBack(_)) => ends,
            _ => self.targets,
        };
        let mut region = GoalRegion::new(targets.into_iter().map(Tile::from).collect(), nearness);
        region.is_lost = self.is_lost;
        let assignment = Assignment {
            accepted: self.accepted,
            leg,
            is_last_leg: self.is_last_leg,
            region: Arc::new(region),
            exact_end: self.exact_end,
            profile: self.profile,
            sight: self.sight.map(sight).transpose()?,
            is_done_with_plans: self.plans_blind,
        };
        let mut path = ChoquetPath::new(route, grid, assignment);
        let (here, mut detour) = (self.here.on_some_map()?, on_some_map(self.lead_in)?);
        detour.reverse();
        path.cursor = Cursor {
            here,
            detour,
            next: self.next,
            is_stepping_out: self.is_stepping_out,
            is_crossing: self.is_crossing,
            ..path.cursor
        };
        path.is_offset = self.is_offset;
        path.is_provisional = self.is_provisional;
        path.set_off_from = self.set_off_from;
        path.reversals = self.reversals;
        if let Some(branching) = self.plan.map(SavedBranching::restore).transpose()? {
            if branching.plan.walk(branching.scenario) != path.route.tiles() {
                return Err("its route is no walk of its plan".into());
            }
            path.cursor.stop = branching.stop();
            path.branching = Some(Box::new(branching));
        }
        let is_partial = self.is_arrival_partial || path.route.is_partial();
        path.note(Change::Needs(self.need));
        if self.has_announced_arrival && path.has_ended() {
            path.note(Change::Entered(Phase::Arrived { is_partial }));
        } else if self.is_blocked {
            path.note(Change::Entered(Phase::Blocked));
        }
        path.appraisal.costs = self.current_costs.into();
        path.appraisal.value = self.current_value;
        Ok(path)
    }
}

impl ChoquetPath {
    /// Leaves only what a save holds.
    pub(crate) fn forget_derived(&mut self) {
        if let Ok(restored) = SavedPath::from(&*self).restore() {
            *self = restored;
        }
    }
}
