//! Puts a task into the terms of the engine-free planner, and its answer into those of the agent.

use std::sync::Arc;

use bevy_ecs::change_detection::Tick;
use bevy_ecs::prelude::*;

use super::queue::{Purpose, Task};
use super::search::{Found, Method, Search, Way};
use super::start::Starts;
use super::targets::Targets;
use crate::decision::{Beliefs, Criterion};
use crate::grid::costs::Marks;
use crate::grid::following::Branching;
use crate::grid::{RouteRequest, Tile};
use crate::plugin::components::{
    Assignment, ChoquetPath, ChoquetSettings, Need, Order, PathFailure, Spot,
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
    /// Whether the agent's own path was found to answer the request as it stands.
    pub is_kept: bool,
}

/// One agent's part of a job, apart from the search itself.
pub(super) struct Question {
    pub agent: Entity,
    basis: Basis,
    assignment: Assignment,
    beliefs: Arc<Beliefs>,
    criterion: Criterion,
    /// The goals that are to be reached exactly.
    exact_goals: Vec<Spot>,
}

impl Question {
    pub fn new(
        (agent, task, path): (Entity, &Task, Option<&ChoquetPath>),
        context: &Context,
        (contexts, starts, targets): (&Contexts, &Starts, &Targets),
    ) -> Result<Self, PathFailure> {
        let view = contexts
            .view(agent, context.grid, &context.profile)
            .ok_or(PathFailure::NoGrid)?;
        let (grid, _) = contexts
            .grids
            .get(context.grid)
            .map_err(|_| PathFailure::NoGrid)?;
        let (request, believer) = (
            &task.accepted.request,
            contexts.believer_of(agent, context.grid),
        );
        let leg = match path.filter(|path| path.request().asks_the_same_as(request)) {
            Some(path) if !path.has_ended() => path.assignment.leg,
            Some(path) if path.assignment.accepted.is(&task.accepted) => {
                path.next_leg().unwrap_or(path.assignment.leg)
            }
            Some(path) => path.next_leg().unwrap_or(0),
            None => 0,
        };
        let spots = targets.spots_of(request.goals_of(leg), believer, view)?;
        let is_exact = |&&(spot, is_position): &&(Spot, bool)| {
            is_position && request.range.is_none() && view.fits_exactly(spot)
        };

        let path = path.filter(|path| path.grid() == context.grid);
        let own = path.filter(|path| path.assignment.accepted.is(&task.accepted));
        let start = match request.start.as_ref().filter(|_| own.is_none()) {
            Some(given) => targets.spot_of(given, believer, view)?.tile,
            None => starts
                .planning_tile(agent, &task.accepted, path, view)
                .ok_or(PathFailure::NoPosition)?,
        };
        // An agent that falls back keeps to the place that it chose.
        let chosen =
            own.filter(|path| matches!(request.order, Order::FallBack(_)) && !path.is_blocked);
        Ok(Self {
            agent,
            basis: Basis {
                grid: context.grid,
                grid_added: grid.added(),
                marks: context.snapshot.marks(),
                start,
                is_kept: false,
            },
            assignment: Assignment {
                accepted: task.accepted.clone(),
                leg,
                targets: spots.iter().map(|(spot, _)| spot.tile).collect(),
                ends: chosen.and_then(|path| path.assignment.ends.clone()),
                profile: context.profile.clone(),
                sight: context.sight,
            },
            beliefs: context.beliefs.clone(),
            criterion: context.criterion.clone(),
            exact_goals: spots
                .iter()
                .filter(is_exact)
                .map(|&(spot, _)| spot)
                .collect(),
        })
    }

    pub fn to_search(
        &self,
        purpose: Purpose,
        path: Option<&ChoquetPath>,
        context: &Context,
        settings: &ChoquetSettings,
    ) -> Result<Search, PathFailure> {
        let asked = &self.assignment.accepted.request;
        let mut options = settings.options_for(asked).clone();
        if purpose == Purpose::First
            || settings.is_quick(asked)
            || (context.is_under_fog && !purpose.owes_outcome())
        {
            options = options.quick().with_algorithm(Algorithm::Adaptive);
        }
        let goals = self.assignment.goals().iter().copied();
        let mut request = RouteRequest::to_any(self.basis.start, goals, context.criterion.clone())
            .with_options(options);
        request.allows_partial = asked.allows_partial;
        request.wants_smoothing = asked.wants_smoothing;
        let own = path
            .filter(|path| path.grid() == context.grid && path.request().asks_the_same_as(asked));
        request.earlier = own.map(|path| path.route().clone());

        let is_blind = own.is_some_and(|path| {
            path.plans_blind && path.assignment.accepted.is(&self.assignment.accepted)
        }) || asked.follows_entity(self.assignment.leg)
            || (purpose == Purpose::First && !settings.is_quick(asked));
        let method = match (asked.order, context.sight) {
            (Order::FallBack(allowance), _) if self.assignment.ends.is_none() => {
                Method::FallBack(allowance)
            }
            (_, Some(sight)) if !is_blind => Method::Plan(sight),
            _ => Method::Route,
        };
        let range = asked
            .range
            .filter(|_| !matches!(asked.order, Order::FallBack(_)));
        Ok(Search {
            request,
            range: range.map(|range| range.as_sight()).transpose()?,
            method,
        })
    }

    /// What is left of `path`, if that still answers this question. A plan or a pursuit is kept whole.
    pub fn answered_by(
        &mut self,
        path: &ChoquetPath,
        context: &Context,
        settings: &ChoquetSettings,
    ) -> Option<Found> {
        let route = path.route();
        let is_about_the_same = path.grid() == self.basis.grid
            && path.is_for_agent(context)
            && path.assignment.leg == self.assignment.leg;
        if !is_about_the_same {
            return None;
        }
        if path.branching.is_some() || path.is_pursuit() {
            let mut path = path.clone();
            let is_open = path.is_appraised_in(context) || path.appraise(context, settings);
            let is_on_it = path.onward().take(2).any(|tile| tile == self.basis.start);
            let has_same_goal =
                path.is_pursuit() || path.assignment.targets == self.assignment.targets;
            self.basis.is_kept = is_open && is_on_it && has_same_goal && path.need == Need::Nothing;
            return self.basis.is_kept.then(|| path.route.into());
        }
        let goals = self.assignment.goals();
        if route.is_restored()
            || *route.criterion() != context.criterion
            || path.assignment.goals() != goals
        {
            return None;
        }
        let place = route
            .tiles()
            .iter()
            .position(|&tile| tile == self.basis.start)?;
        context
            .snapshot
            .rest_of(route, place, goals)
            .map(Found::from)
    }

    pub fn is_kept(&self) -> bool {
        self.basis.is_kept
    }

    pub fn into_result(self, claim: Claim, outcome: Result<Found, PathFailure>) -> SearchResult {
        SearchResult {
            agent: self.agent,
            claim,
            basis: Some(self.basis),
            outcome: outcome.map(|found| self.into_path(found)),
        }
    }

    fn into_path(mut self, found: Found) -> ChoquetPath {
        self.assignment.ends = found.ends.or(self.assignment.ends);
        let mut path = match found.way {
            Way::Route(route) => ChoquetPath::new(route, self.basis.grid, self.assignment),
            Way::Plan(plan) => {
                let branching = Branching::new(plan, self.beliefs);
                let mut path =
                    ChoquetPath::new(branching.route(), self.basis.grid, self.assignment);
                path.fork = branching.fork();
                path.branching = Some(Box::new(branching));
                path.appraisal.marks = self.basis.marks;
                path.appraisal.criterion = Some(self.criterion);
                path.appraisal.confirm(self.basis.marks);
                path
            }
        };
        let exact = self
            .exact_goals
            .iter()
            .find(|goal| goal.tile == path.route.end());
        // The walks of a plan may end on different goals.
        let has_one_end = path.branching.is_none() || path.assignment.targets.len() == 1;
        path.exact_end = exact.filter(|_| has_one_end).map(|goal| goal.point);
        path
    }
}
