use std::sync::Arc;

use bevy::math::Vec3;
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize};
use bevy_ecs::entity::MapEntities;
use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use super::position::position;
use super::{
    Accepted, AgentState, GridView, NavPlacement, PathChange, PathChanged, PathFailure,
    PendingRequest, Request, RequestId, announce,
};
use crate::format::Profile;
use crate::grid::costs::{Marks, Revision};
use crate::grid::following::{Appraisal, Branching, Progress, Reversals};
use crate::grid::map::{Point, Step};
use crate::grid::{Grid, Link, Plan, Route, Sight, Stretch, Tile, Topology};

/// What a search was run for.
#[derive(Clone, Debug)]
pub(crate) struct Assignment {
    pub accepted: Accepted,
    /// Which of the request's waypoints it leads to, or 0.
    pub leg: usize,
    /// Where the request's goals were.
    pub targets: Vec<Tile>,
    /// The tiles on which it may end, if they are not the targets themselves.
    pub ends: Option<Vec<Tile>>,
    pub profile: Arc<Profile>,
    pub sight: Option<Sight>,
}

impl Assignment {
    pub fn goals(&self) -> &[Tile] {
        self.ends.as_deref().unwrap_or(&self.targets)
    }
}

impl MapEntities for Assignment {
    fn map_entities<M: EntityMapper>(&mut self, mapper: &mut M) {
        self.accepted.map_entities(mapper);
    }
}

/// The search that an open path calls for, from the least pressing to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Need {
    Nothing,
    /// A better one may have opened.
    Improvement,
    /// It has got clearly dearer.
    Evasion,
    /// It no longer answers the question: the goal has moved, or the plan was surprised.
    Replacement,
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
    pub(crate) progress: Progress,
    #[entities]
    pub(crate) grid: Entity,
    #[entities]
    pub(crate) assignment: Assignment,
    pub(crate) branching: Option<Box<Branching>>,
    /// Whether a look has failed to tell the branches of a plan apart, so that none is made again.
    pub(crate) plans_blind: bool,
    /// How often its end has been moved after a target since the last search.
    pub(crate) ends_moved: u8,
    /// Where in the last tile it ends, if the goal was a position.
    pub(crate) exact_end: Option<Point>,
    /// As in `GridView`.
    pub(crate) is_offset: bool,
    pub(crate) is_provisional: bool,
    pub(crate) is_blocked: bool,
    pub(crate) has_announced_arrival: bool,
    /// The place in the route of the next fork whose branch is not known yet.
    pub(crate) fork: Option<usize>,
    /// Where the agent was when it set off, or last turned back.
    pub(crate) set_off_from: Point,
    pub(crate) reversals: Reversals,
    pub(crate) appraisal: Appraisal,
    pub(crate) need: Need,
    /// The world in which no way round was found.
    pub(crate) no_detour_in: Option<Marks>,
    /// The state of the world that it is known to suit, and for which agent.
    pub(crate) reviewed: Option<(Revision, Entity)>,
}

impl ChoquetPath {
    pub(crate) fn new(route: Route, grid: Entity, assignment: Assignment) -> Self {
        Self {
            progress: Progress::at_start(&route),
            appraisal: Appraisal::of(&route),
            route,
            grid,
            assignment,
            exact_end: None,
            is_offset: false,
            is_provisional: false,
            is_blocked: false,
            has_announced_arrival: false,
            reversals: Reversals::default(),
            fork: None,
            branching: None,
            plans_blind: false,
            ends_moved: 0,
            set_off_from: [0.0; 2],
            need: Need::Nothing,
            no_detour_in: None,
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
        self.is_blocked
    }

    /// The tile reached last.
    pub fn current_tile(&self) -> Tile {
        self.progress.here()
    }

    /// The tiles still to reach, in order. They begin with a way back to the route if the agent
    /// has left it.
    pub fn remaining(&self) -> impl Iterator<Item = Tile> + Clone {
        self.progress.remaining(&self.route)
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
        let step = self
            .progress
            .next_step(&self.route, grid, self.profile().mobility());
        let next = self
            .remaining()
            .next()
            .filter(|_| step == Some(Step::Jump))?;
        let links = grid
            .links()
            .iter()
            .filter(|link| link.leads(self.current_tile(), next));
        links.min_by(|a, b| a.cost.total_cmp(&b.cost))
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
        self.progress.advance(&self.route)
    }

    pub(crate) fn request(&self) -> &Request {
        &self.assignment.accepted.request
    }

    pub(crate) fn remaining_points(
        &self,
        topology: Topology,
    ) -> impl Iterator<Item = (Point, Tile)> {
        let tiles = self.route.tiles();
        let lead_in = self
            .progress
            .lead_in
            .iter()
            .map(move |&tile| (topology.centre(tile), tile));
        let rest = (self.progress.next..tiles.len()).map(move |place| {
            let exact = self.exact_end.filter(|_| place + 1 == tiles.len());
            (
                exact.unwrap_or_else(|| self.route.point(topology, place)),
                tiles[place],
            )
        });
        lead_in.chain(rest)
    }

    /// The current tile and all the remaining ones.
    pub(crate) fn onward(&self) -> impl Iterator<Item = Tile> + Clone {
        self.progress.onward(&self.route)
    }

    /// How the next tile is reached, or `None` if that step is closed or there is none.
    pub(crate) fn next_step(&self, view: GridView) -> Option<Step> {
        self.progress
            .next_step(&self.route, view.grid, view.mobility)
    }

    pub(crate) fn steps_left(&self) -> usize {
        self.progress.steps_left(&self.route)
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.steps_left() == 0
    }

    /// Whether the agent stands on a fork of its plan, and has yet to look.
    pub(crate) fn is_held(&self) -> bool {
        self.steps_to_fork() == Some(0)
    }

    /// Whether what the agent sees next may pick a branch.
    pub(crate) fn is_near_fork(&self) -> bool {
        self.steps_to_fork().is_some_and(|steps| steps <= 1)
    }

    fn steps_to_fork(&self) -> Option<usize> {
        Some((self.fork? + 1).saturating_sub(self.progress.next) + self.progress.lead_in.len())
    }

    pub(crate) fn state_at_end(&self) -> AgentState {
        match (self.next_leg(), self.no_detour_in) {
            (None, _) => AgentState::Arrived,
            (Some(_), None) => AgentState::Searching,
            (Some(_), Some(_)) => AgentState::Blocked,
        }
    }

    pub(crate) fn next_leg(&self) -> Option<usize> {
        self.request().leg_after(self.assignment.leg)
    }

    /// Whether its end has to be watched: the goal can move, or go out of sight.
    pub(crate) fn is_pursuit(&self) -> bool {
        let request = self.request();
        request.replans && (request.range.is_some() || request.follows_entity(self.assignment.leg))
    }

    /// Takes up a plan, or the walk that it now heads along.
    pub(crate) fn follow(&mut self, branching: Box<Branching>) {
        self.fork = branching.fork();
        self.route = branching.route();
        self.branching = Some(branching);
    }

    /// Whether nothing that happens in the world can set the agent walking again.
    pub(crate) fn is_finished(&self) -> bool {
        self.has_ended()
            && !(self.route.is_partial() && self.request().replans)
            && self.next_leg().is_none()
            && !self.is_pursuit()
    }
}

/// Removes a path whose cause is gone, and says so.
pub(crate) fn drop_path(world: &mut World, entity: Entity, reason: PathFailure) {
    let Ok(mut agent) = world.get_entity_mut(entity) else {
        return;
    };
    if !agent.contains::<ChoquetPath>() {
        return;
    }
    let is_waiting = agent
        .get::<PendingRequest>()
        .is_some_and(|pending| pending.0.is_some());
    if let Some(mut state) = agent.get_mut::<AgentState>() {
        state.set_if_neq(if is_waiting {
            AgentState::Searching
        } else {
            AgentState::Idle
        });
    }
    agent.remove::<ChoquetPath>();
    let change = PathChange::Dropped(reason);
    announce(world, PathChanged { entity, change });
}
