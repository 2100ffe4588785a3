//! From a request to a plan. The search for a path covers the plans that never fork, and the
//! solver covers those that do.

use super::Plan;
use super::cues::always_look_alike;
use super::distances::Distances;
use super::solver::{BestPlan, Solver};
use super::tree::Leg;
use super::views::Views;
use super::weighted::WeightedSearch;
use crate::decision::ScenarioSet;
use crate::grid::routes::{Planner, Route, RouteError, RouteRequest, Snapshot};
use crate::grid::scenarios::Sight;
use crate::search::{Graph, Meter, Options, Search, Work};

/// The work that the fixed path gets at first, and how much more for each node. Where it is hard
/// to prove, a plan mostly beats its bound, and the proof is never needed.
const FIRST_TURN: u64 = 200_000;
const FIRST_TURN_PER_NODE: u64 = 2;

impl Planner {
    /// Searches to the end for a plan that branches on what the agent will see.
    ///
    /// The plan is never worse than the route that [`plan`](Self::plan) gives for the request.
    /// Smoothing straightens each stretch, and leaves the forks where they are.
    pub fn plan_with_sight(&self, request: RouteRequest, sight: Sight) -> Result<Plan, RouteError> {
        self.start_with_sight(request, sight).run()
    }

    /// The same as a search that can pause. It has an answer as soon as it has a first route.
    pub fn start_with_sight(
        &self,
        request: RouteRequest,
        sight: Sight,
    ) -> Search<'static, Result<Plan, RouteError>> {
        let snapshot = self.snapshot.clone();
        Search::new(|meter| async move { snapshot.plan(&request, sight, &meter).await })
    }
}

impl Snapshot {
    pub(crate) async fn plan(
        &self,
        request: &RouteRequest,
        sight: Sight,
        meter: &Meter,
    ) -> Result<Plan, RouteError> {
        let (options, node_count) = (&request.options, self.shape().node_count());
        let (limit, spent_before) = (options.work_limit(node_count).0, meter.spent());
        let spent = || meter.spent() - spent_before;
        let left = || limit.saturating_sub(spent());

        let can_fork = self.can_look_different(request.criterion.possible());
        let mut turn = limit;
        if can_fork && !options.is_quick {
            turn = turn.min(FIRST_TURN + FIRST_TURN_PER_NODE * node_count as u64);
        }
        let mut fixed = match self.fixed_route(request, turn, meter).await {
            Err(RouteError::OutOfBudget) if turn < limit => {
                turn = limit;
                self.fixed_route(request, left(), meter).await?
            }
            other => other?,
        };
        let is_unfinished = turn < limit && fixed.gap() > options.tolerance;
        let mut best = if can_fork {
            let kept = if is_unfinished { left() / 4 } else { 0 };
            self.forking_plan(&fixed, sight, options, Work(left() - kept), meter)
                .await
        } else {
            BestPlan::fixed(&fixed)
        };
        if is_unfinished
            && best.value > fixed.lower_bound()
            && let Ok(better) = self.fixed_route(request, left(), meter).await
        {
            best.effort.scalar_searches += better.effort().scalar_searches;
            best.effort.labels += better.effort().labels;
            let bound = fixed.answer.bound.max(better.answer.bound);
            if better.value() < fixed.value() {
                fixed = better;
            }
            fixed.answer.bound = bound;
        }
        if fixed.value() < best.value * (1.0 - 1e-6) {
            best.legs = vec![Leg::fixed(&fixed)];
        }

        let mut plan = self.finish_plan(best.legs, request, sight, meter).await;
        let bound = best.forking_bound.min(fixed.answer.bound);
        plan.bound = bound.max(best.clairvoyant_bound).min(plan.value);
        plan.is_partial = fixed.is_partial;
        plan.effort = best.effort;
        plan.effort.work = Work(spent());
        Ok(plan)
    }

    fn can_look_different(&self, counted: ScenarioSet) -> bool {
        let all = self.layers.scenarios();
        let mut scenarios = counted.iter().filter_map(|index| all.get(index));
        let first = scenarios.next();
        first.is_some_and(|first| !scenarios.all(|other| always_look_alike(first, other)))
    }

    async fn fixed_route(
        &self,
        request: &RouteRequest,
        limit: u64,
        meter: &Meter,
    ) -> Result<Route, RouteError> {
        let mut request = request.clone();
        request.wants_smoothing = false;
        request.options.work = Some(Work(limit));
        request.answer(self, meter).await
    }

    async fn forking_plan(
        &self,
        fixed: &Route,
        sight: Sight,
        options: &Options,
        limit: Work,
        meter: &Meter,
    ) -> BestPlan {
        let (criterion, start) = (&fixed.answer.criterion, fixed.answer.nodes()[0]);
        let mut goals = fixed.goals.clone();
        goals.sort_unstable();
        let memory = options.memory.saturating_add(32 * self.node_count());
        let distances = Distances::new(self, start, &goals, memory);
        let views = Views::new(self, sight, criterion.possible());
        let search = WeightedSearch::new(self, distances, views, memory, meter);
        let mut solver = Solver::new(self, search, fixed, options, meter);
        // Whatever ends it, the best plan and the bounds stand.
        meter.within(limit, solver.run()).await;
        let mut best = solver.into_best_plan();

        // The distances may not have been filled. Estimates in `f32` are rounded down.
        let estimates = goals.iter().map(|&goal| self.estimate(start, goal));
        let least = f64::from(estimates.fold(f32::INFINITY, f32::min)) * (1.0 - 1e-5);
        meter.spend(2 * goals.len() as u64).await;
        best.clairvoyant_bound = best.clairvoyant_bound.max(least);
        best
    }
}
