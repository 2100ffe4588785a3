//! Puts a task into the terms of the engine-free planner, and its answer into those of the agent.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::Watched;
use super::queue::Task;
use super::search::{Answer, Method, Search, Way};
use super::start::Starts;
use super::targets::Targets;
use crate::decision::{Beliefs, Criterion};
use crate::grid::costs::{Marks, Revision};
use crate::grid::following::{Branching, Need, Purpose};
use crate::grid::routes::Nearness;
use crate::grid::{Movement, RouteRequest, Tile};
use crate::plugin::components::{
    Assignment, ChoquetPath, ChoquetSettings, Destination, Order, PathFailure, Spot,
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
    /// Whether it was put off, and is to be searched as a long one.
    pub is_deferred: bool,
}

impl SearchResult {
    pub fn failed(agent: Entity, claim: Claim, reason: PathFailure) -> Self {
        Self {
            agent,
            claim,
            basis: None,
            outcome: Err(reason),
            is_deferred: false,
        }
    }
}

/// What a search rested on.
#[derive(Clone, Copy)]
pub(super) struct Basis {
    pub grid: Entity,
    /// Another level on the same entity has another.
    pub grid_id: Option<Revision>,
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
        (contexts, starts, targets, watched): (&Contexts, &Starts, &Targets, &Watched),
    ) -> Result<Self, PathFailure> {
        let (request, side) = (&task.accepted.request, context.side);
        let binding = contexts.bindings.get(agent).or(Err(PathFailure::NoAgent))?;
        let view = (contexts.views).of(binding, side.grid, context.profile.mobility());
        let view = view.ok_or(PathFailure::NoGrid)?;
        let same = path.filter(|path| path.request().asks_the_same_as(request));
        let leg = match same {
            Some(path) if !path.has_ended() => path.assignment.leg,
            Some(path) if path.assignment.accepted.is(&task.accepted) => {
                path.next_leg().unwrap_or(path.assignment.leg)
            }
            Some(path) => path.next_leg().unwrap_or(0),
            None => 0,
        };
        let path = path.filter(|path| path.grid() == side.grid);
        let own = path.filter(|path| path.assignment.accepted.is(&task.accepted));
        let is_retreat = matches!(request.order, Order::FallBack(_));
        let region = match own.filter(|path| is_retreat && !path.is_blocked()) {
            // A retreat keeps to what it could reach when it began.
            Some(path) => path.assignment.region.clone(),
            None => Arc::new(targets.region((agent, request, leg), same, (side, view), watched)?),
        };
        let start = match request.start.as_ref().filter(|_| own.is_none()) {
            Some(given) => targets.spot_of(given, side, view)?.tile,
            None => starts
                .planning_tile((agent, &task.accepted, path), view)
                .ok_or(PathFailure::NoPosition)?,
        };
        let positions = request.goals_of(leg).iter().filter(|goal| {
            matches!(goal, Destination::World(_)) && region.nearness == Nearness::On
        });
        let spots = positions.flat_map(|goal| targets.spot_of(goal, side, view));
        Ok(Self {
            agent,
            basis: Basis {
                grid: side.grid,
                grid_id: contexts.caches.id_of(side.grid),
                marks: context.snapshot.marks(),
                start,
                is_kept: false,
            },
            exact_goals: spots.filter(|&spot| view.fits_exactly(spot)).collect(),
            assignment: Assignment {
                accepted: task.accepted.clone(),
                leg,
                is_last_leg: own.is_some_and(|path| path.assignment.is_last_leg),
                region,
                exact_end: None,
                profile: context.profile.clone(),
                sight: context.sight,
                is_done_with_plans: own.is_some_and(|path| path.assignment.is_done_with_plans),
            },
            beliefs: context.beliefs.clone(),
            criterion: context.criterion.clone(),
        })
    }

    pub fn to_search(
        &self,
        purpose: Purpose,
        path: Option<&ChoquetPath>,
        (context, targets): (&Context, &Targets),
        settings: &ChoquetSettings,
    ) -> Search {
        let asked = &self.assignment.accepted.request;
        let mut options = settings.options_for(asked).clone();
        if purpose == Purpose::First
            || settings.is_quick(asked)
            || (context.is_under_fog && !purpose.owes_outcome())
        {
            options = options.quick().with_algorithm(Algorithm::Adaptive);
        }
        let goals = self.assignment.region.targets.iter().copied();
        let mut request = RouteRequest::to_any(self.basis.start, goals, context.criterion.clone())
            .with_options(options);
        request.allows_partial = asked.allows_partial;
        request.wants_smoothing = asked.wants_smoothing;
        let own = path.filter(|path| {
            path.grid() == self.basis.grid && path.request().asks_the_same_as(asked)
        });
        request.earlier = own.map(|path| path.route().clone());

        let is_blind = self.assignment.is_done_with_plans
            || asked.follows_entity(self.assignment.leg)
            || (purpose == Purpose::First && !settings.is_quick(asked));
        let tile_of = |goal: &Destination| match *goal {
            Destination::Tile(tile) => Some(tile),
            _ => None,
        };
        let method = match (asked.order, context.sight) {
            (Order::FallBack(allowance), _) => Method::Retreat {
                movement: Movement::new(allowance)
                    .blocked_by(targets.known.fixed_tiles(self.agent, context)),
                is_hunted: context.is_under_fog,
            },
            (Order::Along, _) => Method::Along(asked.goals.iter().filter_map(tile_of).collect()),
            (_, Some(sight)) if !is_blind => Method::Plan(sight),
            _ => Method::Route,
        };
        let region = self.assignment.region.clone();
        Search {
            request,
            region,
            method,
        }
    }

    /// What is left of `path`, if that still answers this question. A plan, a pursuit and a
    /// path that the agent has turned off are kept whole.
    pub fn answered_by(
        &mut self,
        path: &ChoquetPath,
        context: &Context,
        settings: &ChoquetSettings,
    ) -> Option<Answer> {
        let route = path.route();
        let is_about_the_same = path.grid() == self.basis.grid
            && path.is_for_agent(context)
            && path.assignment.leg == self.assignment.leg;
        if !is_about_the_same {
            return None;
        }
        let (cursor, region) = (&path.cursor, &self.assignment.region);
        let has_same_goal = path.is_pursuit() || path.assignment.region == *region;
        let is_aside = cursor.detour.iter().any(|&tile| tile != cursor.here)
            || cursor.end() != route.end()
            || cursor.is_stepping_out
            || cursor.is_crossing;
        let rest = if path.branching.is_some()
            || path.is_pursuit()
            || is_aside
            || path.request().order == Order::Along
        {
            let mut path = path.clone();
            let is_open = path.is_appraised_in(context) || path.appraise(context, settings);
            let is_on_it = cursor.onward().take(2).any(|tile| tile == self.basis.start);
            self.basis.is_kept =
                is_open && is_on_it && has_same_goal && path.status().need() == Need::Nothing;
            self.basis.is_kept.then_some(path.route)?
        } else if has_same_goal && !route.is_restored() && *route.criterion() == context.criterion {
            let start = self.basis.start;
            let place = route.tiles().iter().position(|&tile| tile == start)?;
            context.snapshot.rest_of(route, place, region)?
        } else {
            return None;
        };
        let way = Way::Route(rest);
        Some(Answer::new(way, region.clone(), &context.snapshot))
    }

    pub fn is_kept(&self) -> bool {
        self.basis.is_kept
    }

    pub fn into_result(self, claim: Claim, outcome: Result<Answer, PathFailure>) -> SearchResult {
        SearchResult {
            agent: self.agent,
            claim,
            basis: Some(self.basis),
            outcome: outcome.map(|found| self.into_path(found)),
            is_deferred: false,
        }
    }

    fn into_path(mut self, found: Answer) -> ChoquetPath {
        self.assignment.region = found.region;
        let mut path = match found.way {
            Way::Route(route) => ChoquetPath::new(route, self.basis.grid, self.assignment),
            Way::Plan(plan) => {
                let branching = Branching::new(plan, self.beliefs);
                let mut path =
                    ChoquetPath::new(branching.route(), self.basis.grid, self.assignment);
                path.cursor.stop = branching.stop();
                path.branching = Some(Box::new(branching));
                path.appraisal.marks = self.basis.marks;
                path.appraisal.criterion = Some(self.criterion);
                path.appraisal.confirm(self.basis.marks);
                path
            }
        };
        let exact = (self.exact_goals.iter()).find(|goal| goal.tile == path.route.end());
        // The walks of a plan may end on different goals.
        let has_one_end = path.branching.is_none() || path.assignment.region.is_one_tile();
        path.appraisal.end_price = found.end_price;
        path.assignment.exact_end = exact.filter(|_| has_one_end).map(|goal| goal.point);
        path
    }
}
