use std::sync::Arc;

use bevy::math::Vec3;
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize};
use bevy_ecs::entity::MapEntities;
use bevy_ecs::prelude::*;

use super::position::position;
use super::{
    Accepted, AgentState, NavPlacement, PathChange, PathChanged, PathFailure, PendingRequest,
    Request, RequestId, announce, fail_queued,
};
use crate::format::Profile;
use crate::grid::costs::Revision;
use crate::grid::following::{Appraisal, Branching, Change, Need, Phase, Reversals, Status};
use crate::grid::map::{Point, StepRule};
use crate::grid::routes::{Cursor, GoalRegion, Nearness};
use crate::grid::{Grid, Link, Plan, Route, Sight, Stretch, Tile, Topology};

/// What a search was run for.
#[derive(Clone, Debug, MapEntities)]
pub(crate) struct Assignment {
    #[entities]
    pub accepted: Accepted,
    /// Which of the request's waypoints it leads to, or 0.
    pub leg: usize,
    /// Whether a patrol ends with this leg, since another order is waiting.
    pub is_last_leg: bool,
    pub region: Arc<GoalRegion>,
    /// Where in the last tile it ends, if the goal was a position.
    pub exact_end: Option<Point>,
    pub profile: Arc<Profile>,
    pub sight: Option<Sight>,
    /// Whether a look has failed to tell the branches of a plan apart, so that none is made again.
    pub is_done_with_plans: bool,
}

/// An agent's path, and how far along it the agent is. The plugin keeps it up to date.
///
/// A game with its own movement steers for [`next_position`](Self::next_position); the path
/// advances as the agent's `Transform` enters its tiles. Without a `Transform`, call
/// [`advance`](Self::advance).
#[derive(Component, Clone, Debug, Reflect)]
#[reflect(Component, opaque, Clone, Debug, Serialize, Deserialize)]
#[type_path = "bevy_choquet::plugin::path"]
pub struct ChoquetPath {
    pub(crate) route: Route,
    pub(crate) cursor: Cursor,
    #[entities]
    pub(crate) grid: Entity,
    #[entities]
    pub(crate) assignment: Assignment,
    pub(crate) branching: Option<Box<Branching>>,
    /// Written by [`note`](Self::note) alone.
    status: Status,
    pub(crate) appraisal: Appraisal,
    pub(crate) reversals: Reversals,
    /// Where the agent was when it set off, or last turned back.
    pub(crate) set_off_from: Point,
    /// As in `GridView`.
    pub(crate) is_offset: bool,
    pub(crate) is_provisional: bool,
    /// The state of the world in which nothing was left to do for it, and for which agent.
    pub(crate) reviewed: Option<(Revision, Entity)>,
}

impl ChoquetPath {
    pub(crate) fn new(route: Route, grid: Entity, assignment: Assignment) -> Self {
        Self {
            cursor: Cursor::new(route.tiles[0], route.tiles.clone(), 1),
            appraisal: Appraisal::of(&route),
            route,
            grid,
            assignment,
            branching: None,
            status: Status::default(),
            reversals: Reversals::default(),
            set_off_from: [0.0; 2],
            is_offset: false,
            is_provisional: false,
            reviewed: None,
        }
    }

    /// The route as it was planned: its tiles, cost in each scenario, value and gap.
    pub fn route(&self) -> &Route {
        &self.route
    }

    /// The tree that an agent with sight keeps to. Its [`route`](Self::route) is then the walk of
    /// the likeliest scenario that stands, with the costs, value and gap of the whole plan.
    pub fn plan(&self) -> Option<&Plan> {
        Some(&self.branching.as_ref()?.plan)
    }

    /// The last stretch of the plan that the agent is known to take, by its place in
    /// [`Plan::stretches`]. Its branches are still open.
    pub fn decided_stretch(&self) -> Option<usize> {
        Some(self.branching.as_ref()?.stretch)
    }

    /// The stretches of the plan that the agent may yet take in place of its route.
    pub fn other_branches(&self) -> impl Iterator<Item = &Stretch> {
        self.branching.iter().flat_map(|branching| {
            let is_other = |stretch: &&Stretch| {
                let scenarios = stretch.scenarios();
                scenarios.without(branching.scenarios()).is_empty()
                    && !scenarios.contains(branching.scenario)
            };
            branching.plan.stretches().iter().filter(is_other)
        })
    }

    /// The number of the waypoint that it leads to, or 0.
    pub fn waypoint(&self) -> usize {
        self.assignment.leg
    }

    /// The profile that it was planned with.
    pub fn profile(&self) -> &Profile {
        &self.assignment.profile
    }

    /// The entity of the grid that it lies on.
    pub fn grid(&self) -> Entity {
        self.grid
    }

    /// The request that it was found for.
    pub fn request_id(&self) -> RequestId {
        self.request().id
    }

    /// Whether a better path is still being searched for the same request.
    pub fn is_provisional(&self) -> bool {
        self.is_provisional
    }

    /// Whether a step ahead is known to be closed.
    pub fn is_blocked(&self) -> bool {
        self.status.phase() == Phase::Blocked
    }

    /// The tile reached last.
    pub fn current_tile(&self) -> Tile {
        self.cursor.here
    }

    /// The tiles still to reach, in order. They begin with a way back to the route if the agent
    /// has left it.
    pub fn remaining(&self) -> impl Iterator<Item = Tile> + Clone {
        self.cursor.remaining()
    }

    /// Where to steer for in the next tile, or `None` at the end.
    pub fn next_position(&self, grid: &Grid, placement: &NavPlacement) -> Option<Vec3> {
        self.remaining_positions(grid, placement).next()
    }

    /// The point in each remaining tile: its centre, unless the path was smoothed or ends at a
    /// position. For an agent of even size it is the middle of its footprint.
    pub fn remaining_positions(
        &self,
        grid: &Grid,
        placement: &NavPlacement,
    ) -> impl Iterator<Item = Vec3> {
        self.remaining_points(grid.shape().topology())
            .map(move |(point, tile)| position(placement, self.is_offset, point, tile.floor))
    }

    /// The link that leads to the next tile, if that is not a plain step.
    pub fn next_link<'a>(&self, grid: &'a Grid) -> Option<&'a Link> {
        let rule = StepRule::new(grid, self.profile().mobility());
        let (from, to) = self.cursor.steps().next()?;
        let (_, link) = rule.link_between(from, to)?;
        (from != to && !rule.can_walk(from, to)).then(|| &grid.links()[link])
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
        self.cursor.advance()
    }

    pub(crate) fn request(&self) -> &Request {
        &self.assignment.accepted.request
    }

    pub(crate) fn status(&self) -> &Status {
        &self.status
    }

    /// Returns whether the game has yet to hear of the change.
    pub(crate) fn note(&mut self, change: Change) -> bool {
        self.reviewed = None;
        self.status.note(change)
    }

    pub(crate) fn remaining_points(
        &self,
        topology: Topology,
    ) -> impl Iterator<Item = (Point, Tile)> {
        let (cursor, left) = (&self.cursor, self.cursor.steps_left());
        cursor.remaining().enumerate().map(move |(step, tile)| {
            let place = step
                .checked_sub(cursor.detour.len())
                .map(|steps| cursor.next + steps);
            let exact = self.exact_end_in(tile).filter(|_| step + 1 == left);
            let on_route = || Some(self.route.point(topology, place?));
            let point = exact.or_else(on_route).unwrap_or(topology.centre(tile));
            (point, tile)
        })
    }

    pub(crate) fn exact_end_in(&self, tile: Tile) -> Option<Point> {
        (self.assignment.exact_end).filter(|_| tile == self.route.end())
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.cursor.has_ended()
    }

    /// Whether the game has been told that the agent is at its end.
    pub(crate) fn has_arrived(&self) -> bool {
        matches!(self.status.phase(), Phase::Arrived { .. })
    }

    /// How far it is to a fork of its plan whose branch is not known yet.
    pub(crate) fn steps_to_fork(&self) -> Option<usize> {
        Some(self.cursor.stop?.saturating_sub(self.cursor.next) + self.cursor.detour.len())
    }

    pub(crate) fn state_at_end(&self) -> AgentState {
        match self.next_leg() {
            _ if self.is_left_behind() => AgentState::Searching,
            None => AgentState::Arrived,
            Some(_) if self.status.has_no_way() => AgentState::Blocked,
            Some(_) => AgentState::Searching,
        }
    }

    pub(crate) fn next_leg(&self) -> Option<usize> {
        let next = self.request().leg_after(self.assignment.leg);
        next.filter(|_| !self.assignment.is_last_leg)
    }

    /// Whether its end has to be watched: the goal can move, or go out of sight.
    pub(crate) fn is_pursuit(&self) -> bool {
        let request = self.request();
        request.replans
            && (matches!(self.assignment.region.nearness, Nearness::Within(_))
                || request.follows_entity(self.assignment.leg))
    }

    /// Whether its goal has moved off, and a new path is being sought.
    pub(crate) fn is_left_behind(&self) -> bool {
        self.status.need() == Need::Replacement && self.is_pursuit() && !self.has_arrived()
    }

    /// Takes up a plan, or the walk that it now heads along.
    pub(crate) fn follow(&mut self, branching: Box<Branching>) {
        self.route = branching.route();
        self.cursor.route = self.route.tiles.clone();
        self.cursor.stop = branching.stop();
        self.branching = Some(branching);
    }

    /// Whether no search can set the agent walking again.
    pub(crate) fn is_finished(&self) -> bool {
        self.has_ended()
            && !(self.route.is_partial() && self.request().replans)
            && self.next_leg().is_none()
            && !self.is_pursuit()
    }
}

/// Removes a path whose cause is gone, and says so.
pub(crate) fn drop_path(world: &mut World, entity: Entity, reason: PathFailure) {
    let agent = world.get_entity_mut(entity).ok();
    let Some(mut agent) = agent.filter(|agent| agent.contains::<ChoquetPath>()) else {
        return;
    };
    let pending = agent.get::<PendingRequest>();
    let is_waiting = pending.is_some_and(|pending| pending.open.is_some());
    if let Some(mut state) = agent.get_mut::<AgentState>() {
        state.set_if_neq(match is_waiting {
            true => AgentState::Searching,
            false => AgentState::Idle,
        });
    }
    agent.remove::<ChoquetPath>();
    let change = PathChange::Dropped(reason.clone());
    announce(world, PathChanged { entity, change });
    if reason != PathFailure::NoTarget {
        fail_queued(world, entity, &reason);
    }
}
