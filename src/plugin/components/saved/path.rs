use std::sync::Arc;

use bevy_ecs::entity::Entity;
use serde::{Deserialize, Serialize};

use super::plan::SavedBranching;
use super::{Restored, SavedTile};
use crate::decision::MAX_SCENARIOS;
use crate::format::Profile;
use crate::grid::following::{Progress, Reversals};
use crate::grid::map::Point;
use crate::grid::{Route, Sight, Tile};
use crate::plugin::components::{Accepted, Assignment, ChoquetPath, Need};

saved_as!(ChoquetPath, SavedPath, "path");

/// No map reaches this far, and sums of such coordinates cannot overflow.
const FARTHEST: u32 = 1_050_000_000;

#[derive(Serialize, Deserialize)]
struct SavedPath {
    grid: u64,
    accepted: Accepted,
    leg: usize,
    targets: Vec<SavedTile>,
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

pub(super) fn saved<'a>(tiles: impl IntoIterator<Item = &'a Tile>) -> Vec<SavedTile> {
    tiles.into_iter().map(|&tile| tile.into()).collect()
}

pub(super) fn on_some_map(tiles: Vec<SavedTile>) -> Restored<Vec<Tile>> {
    let tiles: Vec<Tile> = tiles.into_iter().map(Tile::from).collect();
    match tiles
        .iter()
        .find(|tile| tile.x.unsigned_abs().max(tile.y.unsigned_abs()) > FARTHEST)
    {
        Some(tile) => Err(format!("tile {tile} is off every map").into()),
        None => Ok(tiles),
    }
}

fn check_costs(costs: &[f64], value: f64) -> Restored<()> {
    if !(1..=MAX_SCENARIOS).contains(&costs.len()) {
        return Err(format!("it has {} costs, not 1 to {MAX_SCENARIOS}", costs.len()).into());
    }
    match costs
        .iter()
        .chain([&value])
        .find(|cost| cost.is_nan() || **cost < 0.0)
    {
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
        Ok(Route::restored(
            tiles,
            self.corners,
            self.is_partial,
            self.costs,
            self.value,
            self.bound,
        ))
    }
}

impl From<&ChoquetPath> for SavedPath {
    fn from(path: &ChoquetPath) -> Self {
        Self {
            grid: path.grid.to_bits(),
            accepted: path.assignment.accepted.clone(),
            leg: path.assignment.leg,
            targets: saved(&path.assignment.targets),
            ends: path.assignment.ends.as_ref().map(saved),
            sight: path
                .assignment
                .sight
                .map(|sight| (sight.range(), sight.is_through_walls())),
            plan: path.branching.as_deref().map(SavedBranching::from),
            plans_blind: path.plans_blind,
            need: path.need,
            profile: path.assignment.profile.clone(),
            route: SavedRoute::from(&path.route),
            here: path.progress.here.into(),
            lead_in: saved(&path.progress.lead_in),
            next: path.progress.next,
            is_stepping_out: path.progress.is_stepping_out,
            exact_end: path.exact_end,
            is_offset: path.is_offset,
            is_provisional: path.is_provisional,
            is_blocked: path.is_blocked,
            has_announced_arrival: path.has_announced_arrival,
            set_off_from: path.set_off_from,
            reversals: path.reversals,
            current_costs: path.current_costs().into(),
            current_value: path.current_value(),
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
        if self
            .exact_end
            .is_some_and(|end| !end.iter().all(|axis| axis.is_finite()))
        {
            return Err("its end is not a finite position".into());
        }
        check_costs(&self.current_costs, self.current_value)?;
        if self.leg >= self.accepted.request.goals.len().max(1) {
            return Err(
                format!("it leads to waypoint {}, which its request lacks", self.leg).into(),
            );
        }
        let sight = |(range, through_walls): (f64, bool)| {
            Sight::new(range).map(|sight| {
                if through_walls {
                    sight.through_walls()
                } else {
                    sight
                }
            })
        };
        let assignment = Assignment {
            accepted: self.accepted,
            leg: self.leg,
            targets: self.targets.into_iter().map(Tile::from).collect(),
            ends: self.ends.map(on_some_map).transpose()?,
            profile: self.profile,
            sight: self.sight.map(sight).transpose()?,
        };
        let mut path = ChoquetPath {
            progress: Progress {
                here: self.here.into(),
                lead_in: on_some_map(self.lead_in)?.into(),
                next: self.next,
                is_stepping_out: self.is_stepping_out,
            },
            exact_end: self.exact_end,
            is_offset: self.is_offset,
            is_provisional: self.is_provisional,
            is_blocked: self.is_blocked,
            set_off_from: self.set_off_from,
            plans_blind: self.plans_blind,
            need: self.need,
            reversals: self.reversals,
            ..ChoquetPath::new(route, grid, assignment)
        };
        if let Some(branching) = self.plan.map(SavedBranching::restore).transpose()? {
            if branching.plan.walk(branching.scenario) != path.route.tiles() {
                return Err("its route is no walk of its plan".into());
            }
            path.fork = branching.fork();
            path.branching = Some(Box::new(branching));
        }
        path.has_announced_arrival = self.has_announced_arrival && path.has_ended();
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
