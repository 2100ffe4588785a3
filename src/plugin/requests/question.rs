//! Puts a task into the terms of the engine-free planner, and its answer into those of the agent.

use bevy_ecs::change_detection::Tick;
use bevy_ecs::prelude::*;

use super::queue::{Purpose, Task};
use super::start::Starts;
use crate::grid::costs::Marks;
use crate::grid::{Route, RouteError, RouteRequest, Tile};
use crate::plugin::components::{
    Assignment, ChoquetPath, ChoquetSettings, Destination, GridView, PathFailure, Spot,
};
use crate::plugin::jobs::Claim;
use crate::plugin::world::{Context, Contexts};
use crate::search::Algorithm;

/// What comes back for one task.
pub(super) struct SearchResult {
    pub agent: Entity,
    pub claim: Claim,
    /// `None` if the task failed before there was anything to search.
    pub basis: Option<Basis>,
    pub outcome: Result<ChoquetPath, PathFailure>,
}

/// What a search rested on.
#[derive(Clone, Copy)]
pub(super) struct Basis {
    pub grid: Entity,
    /// When the entity got its `NavGrid`. Another level gives it another.
    pub grid_added: Tick,
    pub marks: Marks,
    pub start: Tile,
}

/// One agent's part of a job, apart from the request to the planner.
pub(super) struct Question {
    pub agent: Entity,
    basis: Basis,
    assignment: Assignment,
    /// The goals that are to be reached exactly.
    exact_goals: Vec<Spot>,
}

fn spot_of(destination: &Destination, view: GridView) -> Option<Spot> {
    match *destination {
        Destination::Tile(tile) => Some(Spot {
            tile,
            point: view.topology().centre(tile),
        }),
        Destination::World(position) => view.locate(position, None),
    }
}

impl Question {
    /// `None` if an end has no tile.
    pub fn new(
        (agent, task, path): (Entity, &Task, Option<&ChoquetPath>),
        context: &Context,
        (contexts, starts): (&Contexts, &Starts),
    ) -> Option<Self> {
        let view = contexts.view(agent, context.grid, &context.profile)?;
        let request = &task.accepted.request;
        let (mut goals, mut exact_goals) = (Vec::new(), Vec::new());
        for goal in &request.goals {
            let spot = spot_of(goal, view)?;
            goals.push(spot.tile);
            if matches!(goal, Destination::World(_)) && view.fits_exactly(spot) {
                exact_goals.push(spot);
            }
        }
        let path = path.filter(|path| path.grid() == context.grid);
        let is_under_way = path.is_some_and(|path| path.assignment.accepted.is(&task.accepted));
        let start = match request.start.as_ref().filter(|_| !is_under_way) {
            Some(given) => spot_of(given, view)?.tile,
            None => starts.planning_tile(agent, &task.accepted, path, view)?,
        };
        Some(Self {
            agent,
            basis: Basis {
                grid: context.grid,
                grid_added: contexts.grids.get(context.grid).ok()?.0.added(),
                marks: context.snapshot.marks(),
                start,
            },
            assignment: Assignment {
                accepted: task.accepted.clone(),
                goals,
                profile: context.profile.clone(),
            },
            exact_goals,
        })
    }

    /// Whether `path` was found for these goals, on this grid, under this profile.
    fn is_about(&self, path: &ChoquetPath) -> bool {
        path.grid() == self.basis.grid
            && path.assignment.goals == self.assignment.goals
            && path.assignment.profile == self.assignment.profile
    }

    pub fn to_planner(
        &self,
        purpose: Purpose,
        path: Option<&ChoquetPath>,
        context: &Context,
        settings: &ChoquetSettings,
    ) -> RouteRequest {
        let asked = &self.assignment.accepted.request;
        let mut options = settings.options_for(asked).clone();
        if purpose == Purpose::First {
            options = options.quick().with_algorithm(Algorithm::Adaptive);
        }
        let goals = self.assignment.goals.iter().copied();
        let mut request = RouteRequest::to_any(self.basis.start, goals, context.criterion.clone())
            .with_options(options);
        request.allows_partial = asked.allows_partial;
        request.wants_smoothing = asked.wants_smoothing;
        let is_own = |path: &&ChoquetPath| {
            path.grid() == context.grid && path.request().asks_the_same_as(asked)
        };
        request.earlier = path.filter(is_own).map(|path| path.route().clone());
        request
    }

    /// The rest of `path`, if that still answers this question.
    pub fn answered_by(&self, path: &ChoquetPath, context: &Context) -> Option<Route> {
        let route = path.route();
        if !self.is_about(path) || route.is_restored() || *route.criterion() != context.criterion {
            return None;
        }
        let place = route
            .tiles()
            .iter()
            .position(|&tile| tile == self.basis.start)?;
        context
            .snapshot
            .rest_of(route, place, &self.assignment.goals)
    }

    pub fn into_result(self, claim: Claim, outcome: Result<Route, RouteError>) -> SearchResult {
        let path = |route: Route| {
            let exact = self
                .exact_goals
                .iter()
                .find(|goal| goal.tile == route.end());
            ChoquetPath {
                exact_end: exact.map(|goal| goal.point),
                ..ChoquetPath::new(route, self.basis.grid, self.assignment)
            }
        };
        SearchResult {
            agent: self.agent,
            claim,
            basis: Some(self.basis),
            outcome: outcome.map(path).map_err(Into::into),
        }
    }
}
