use std::collections::VecDeque;
use std::sync::Arc;

use bevy::math::Vec3;
use bevy::reflect::Reflect;
use bevy_ecs::prelude::*;

use super::grid::NavPlacement;
use super::request::ChoquetPathRequest;
use crate::decision::{Criterion, PerScenario};
use crate::format::Profile;
use crate::grid::costs::Marks;
use crate::grid::map::Step;
use crate::grid::{Grid, Route, Tile};
use crate::plugin::requests::queue::Rank;

/// What a search was run for.
#[derive(Clone, Debug)]
pub(crate) struct Assignment {
    pub request: Arc<ChoquetPathRequest>,
    pub grid: Entity,
    pub goals: Vec<Tile>,
    pub profile: Arc<Profile>,
}

/// An agent's path, and how far along it the agent is. The plugin keeps it up to date.
///
/// A game with its own movement steers for [`next_position`](Self::next_position); the path
/// advances as the agent's `Transform` enters its tiles. Without a `Transform`, call
/// [`advance`](Self::advance).
#[derive(Component, Clone, Debug, Reflect)]
#[reflect(Component, opaque, Clone, Debug)]
#[type_path = "bevy_choquet::plugin::path"]
pub struct ChoquetPath {
    route: Route,
    pub(crate) assignment: Assignment,
    pub(crate) ticket: Rank,
    pub(crate) is_provisional: bool,
    /// The tile reached last.
    here: Tile,
    /// Tiles to walk before the route is joined.
    lead_in: VecDeque<Tile>,
    /// The place in the route of the first tile still to reach.
    next: usize,
    pub(crate) is_blocked: bool,
    pub(crate) has_announced_arrival: bool,
    /// The pending step, once it has been checked on the grid as it is.
    pub(crate) checked_step: Option<Step>,
    /// Where a follower left the agent, which shows if the game has moved it since.
    pub(crate) left_at: Option<Vec3>,
    pub(crate) appraisal: Appraisal,
}

/// What the rest of a path was worth at its last review.
#[derive(Clone, Debug)]
pub(crate) struct Appraisal {
    pub marks: Marks,
    pub criterion: Criterion,
    /// The place in the route from which `costs` are summed.
    pub from: usize,
    pub costs: PerScenario,
    pub value: f64,
    /// The world when a search last confirmed the path, and how much dearer it has got since.
    pub searched: Marks,
    pub rise: f64,
}

impl ChoquetPath {
    pub(crate) fn new(route: Route, assignment: Assignment, ticket: Rank) -> Self {
        let appraisal = Appraisal {
            marks: route.marks,
            criterion: route.criterion().clone(),
            from: 0,
            costs: route.costs().into(),
            value: route.value(),
            searched: route.marks,
            rise: 0.0,
        };
        Self {
            here: route.tiles()[0],
            route,
            assignment,
            ticket,
            is_provisional: false,
            lead_in: VecDeque::new(),
            next: 1,
            is_blocked: false,
            has_announced_arrival: false,
            checked_step: None,
            left_at: None,
            appraisal,
        }
    }

    /// The route as it was planned: its tiles, cost in each scenario, value and gap.
    pub fn route(&self) -> &Route {
        &self.route
    }

    /// The profile that it was planned with.
    pub fn profile(&self) -> &Profile {
        &self.assignment.profile
    }

    /// The entity of the grid that it lies on.
    pub fn grid(&self) -> Entity {
        self.assignment.grid
    }

    /// Whether a better path is still being searched for the same request.
    pub fn is_provisional(&self) -> bool {
        self.is_provisional
    }

    /// Whether a step ahead is known to be closed.
    pub fn is_blocked(&self) -> bool {
        self.is_blocked
    }

    /// The tile reached last.
    pub fn current_tile(&self) -> Tile {
        self.here
    }

    /// The tiles still to reach, in order. They begin with a way back to the route if the agent
    /// walked on while it was being planned.
    pub fn remaining(&self) -> impl Iterator<Item = Tile> + Clone {
        self.lead_in
            .iter()
            .chain(&self.route.tiles()[self.next..])
            .copied()
    }

    /// Where to steer for in the next tile, or `None` at the end.
    pub fn next_position(&self, grid: &Grid, placement: &NavPlacement) -> Option<Vec3> {
        self.remaining_positions(grid, placement).next()
    }

    /// The point in each remaining tile: its centre, unless the path was smoothed.
    pub fn remaining_positions(
        &self,
        grid: &Grid,
        placement: &NavPlacement,
    ) -> impl Iterator<Item = Vec3> {
        let (topology, tiles) = (grid.shape().topology(), self.route.tiles());
        let lead_in = self
            .lead_in
            .iter()
            .map(move |&tile| placement.centre(topology, tile));
        let rest = (self.next..tiles.len())
            .map(move |at| placement.world(self.route.point(topology, at), tiles[at].floor));
        lead_in.chain(rest).map(Vec3::from)
    }

    /// What the rest of the path cost in each scenario when the world last changed.
    pub fn current_costs(&self) -> &[f64] {
        &self.appraisal.costs
    }

    /// The value of [`current_costs`](Self::current_costs).
    pub fn current_value(&self) -> f64 {
        self.appraisal.value
    }

    /// Records that the agent has reached the next tile, and returns that tile.
    pub fn advance(&mut self) -> Option<Tile> {
        let reached = self.remaining().next()?;
        self.next += usize::from(self.lead_in.pop_front().is_none());
        (self.here, self.checked_step) = (reached, None);
        Some(reached)
    }

    pub(crate) fn request(&self) -> &Arc<ChoquetPathRequest> {
        &self.assignment.request
    }

    /// The place in the route of the tile reached last, or of where the lead-in joins it.
    pub(crate) fn place(&self) -> usize {
        self.next - 1
    }

    /// The current tile and all the remaining ones.
    pub(crate) fn onward(&self) -> impl Iterator<Item = Tile> + Clone {
        [self.here].into_iter().chain(self.remaining())
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.lead_in.is_empty() && self.next == self.route.tiles().len()
    }

    /// Goes on from `tile`: along the route if that has it, else straight for the next tile.
    pub(crate) fn resume_from(&mut self, tile: Tile) {
        self.lead_in.clear();
        self.next = self
            .route
            .tiles()
            .iter()
            .position(|&other| other == tile)
            .map_or(self.next, |place| place + 1);
        (self.here, self.checked_step) = (tile, None);
    }

    /// From now on the agent goes from centre to centre, starting from wherever it is.
    pub(crate) fn drop_smoothing(&mut self) {
        self.route.drop_smoothing();
        self.left_at = None;
    }

    /// Makes the agent go to the centre of its tile before the next step.
    pub(crate) fn centre_first(&mut self) {
        self.lead_in.push_front(self.here);
        self.checked_step = None;
    }

    /// Sets off from `tile`, where an agent on `old` has got to while this route was planned.
    pub(crate) fn join(&mut self, tile: Tile, old: Option<&Self>) {
        let place_of = |tile: Tile| self.route.tiles().iter().position(|&other| other == tile);
        if place_of(tile).is_some() {
            return self.resume_from(tile);
        }
        let Some(old) = old else { return };
        let trodden = old.route.tiles()[..old.next].iter().rev().copied();
        let mut way_back = Vec::new();
        for back in [old.here]
            .into_iter()
            .chain(trodden)
            .filter(|&back| back != tile)
        {
            if way_back.last() != Some(&back) {
                way_back.push(back);
            }
            if let Some(place) = place_of(back) {
                (self.here, self.lead_in, self.next) = (tile, way_back.into(), place + 1);
                return;
            }
        }
    }
}
