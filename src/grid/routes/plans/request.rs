//! From a request to a plan: the fixed path first, then the search, then the finishing.

use super::cues::always_look_alike;
use super::distances::Distances;
use super::solver::Solver;
use super::tree::Leg;
use super::views::Views;
use super::weighted::WeightedSearch;
use super::{Plan, Stretch};
use crate::decision::{Beliefs, CapacitySpec, Criterion, Disutility, PerScenario, ScenarioSet};
use crate::grid::routes::{Planner, Route, RouteError, RouteRequest, Snapshot};
use crate::grid::scenarios::Sight;
use crate::search::{Answer, Effort, Meter, Options, Search, Work};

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

/// What the search leaves.
struct Found {
    legs: Vec<Leg>,
    bound: f64,
    effort: Effort,
}

impl Snapshot {
    pub(crate) async fn plan(
        &self,
        request: &RouteRequest,
        sight: Sight,
        meter: &Meter,
    ) -> Result<Plan, RouteError> {
        let spent_before = meter.spent();
        let unsmoothed = RouteRequest {
            wants_smoothing: false,
            ..request.clone()
        };
        let fixed = unsmoothed.answer(self, meter).await?;
        let limit = request.options.work_limit(self.shape().node_count());
        let left = Work(limit.0.saturating_sub(meter.spent() - spent_before));
        let found = if self.can_look_different(request.criterion.possible()) {
            self.branch(&fixed, sight, &request.options, left, meter)
                .await
        } else {
            Found {
                legs: vec![Leg::fixed(&fixed)],
                bound: fixed.answer.bound,
                effort: fixed.effort(),
            }
        };

        let mut stretches: Vec<Stretch> = Vec::new();
        for leg in without_idle_forks(found.legs) {
            if let Some(parent) = leg.parent {
                let place = stretches.len();
                stretches[parent].branches.push(place);
            }
            stretches.push(self.stretch_of(leg, request.wants_smoothing, meter).await);
        }
        let mut ends = Vec::new();
        for scenario in 0..request.criterion.scenario_count() {
            ends.push(self.end_of(&stretches, scenario, sight, meter).await);
        }
        let mut plan = Plan {
            stretches,
            ends,
            costs: PerScenario::new(),
            value: 0.0,
            bound: 0.0,
            is_partial: fixed.is_partial,
            effort: found.effort,
        };
        plan.costs = plan.total_costs();
        plan.value = value_of(&request.criterion, &plan.costs);
        plan.bound = found.bound.min(plan.value);
        plan.effort.work = Work(meter.spent() - spent_before);
        Ok(plan)
    }

    fn can_look_different(&self, counted: ScenarioSet) -> bool {
        let mut scenarios = counted.iter().map(|index| &self.layers.scenarios()[index]);
        let first = scenarios.next();
        first.is_some_and(|first| !scenarios.all(|other| always_look_alike(first, other)))
    }

    async fn branch(
        &self,
        fixed: &Route,
        sight: Sight,
        options: &Options,
        limit: Work,
        meter: &Meter,
    ) -> Found {
        let (criterion, start) = (&fixed.answer.criterion, fixed.answer.nodes()[0]);
        let mut goals = fixed.goals.clone();
        goals.sort_unstable();
        let distances = Distances::new(self, start, &goals, options.memory);
        let views = Views::new(self, sight, criterion.possible());
        let search = WeightedSearch::new(self, distances, views, options.memory, meter);
        let mut solver = Solver::new(self, search, fixed, options, meter);
        // Whatever ends it, the best plan and the bound stand.
        meter.within(limit, solver.run()).await;

        let mut effort = fixed.effort();
        effort.scalar_searches += solver.search.searches;
        effort.labels += solver.search.states_stored;
        let pairs = solver.best.costs.iter().zip(&solver.search.unavoidable);
        let costs: PerScenario = pairs
            .map(|(cost, unavoidable)| cost + unavoidable)
            .collect();
        // This can be so only where a scenario has no way, and the search ranked by other costs.
        let is_worse = value_of(criterion, &costs) > fixed.value() * (1.0 + 1e-6);
        Found {
            bound: solver.lower_bound(),
            legs: if is_worse {
                vec![Leg::fixed(fixed)]
            } else {
                solver.best.legs.clone()
            },
            effort,
        }
    }

    /// Any walk between two forks is sound, as each fork goes by the view from its own tile.
    async fn stretch_of(&self, leg: Leg, wants_smoothing: bool, meter: &Meter) -> Stretch {
        let mut path = leg.path;
        let mut corners = None;
        let criterion = wants_smoothing.then(|| counting_only(leg.scenarios, path.costs.len()));
        if let Some(criterion) = criterion.flatten() {
            let answer = Answer {
                path,
                value: 0.0,
                bound: 0.0,
                effort: Effort::default(),
                criterion,
                tangent: None,
            };
            let mut route = self.route(answer, Vec::new());
            self.smooth(&mut route, meter).await;
            path = route.answer.path;
            corners = route.corners;
        }
        meter.spend(path.nodes.len() as u64).await;
        let nodes = path.nodes.iter();
        Stretch {
            tiles: nodes.map(|&node| self.shape().tile(node)).collect(),
            corners,
            scenarios: leg.scenarios,
            costs: path.costs,
            parent: leg.parent,
            branches: Vec::new(),
        }
    }

    /// The stretch on which a scenario's walk ends, whether it counts or not.
    async fn end_of(
        &self,
        stretches: &[Stretch],
        scenario: usize,
        sight: Sight,
        meter: &Meter,
    ) -> usize {
        let has_it = |stretch: &Stretch| stretch.scenarios.contains(scenario);
        if let Some(end) = stretches.iter().rposition(has_it) {
            return end;
        }
        let (grid, scenarios) = (&self.terrain.grid, self.layers.scenarios());
        let mut place = 0;
        while let Some(&first) = stretches[place].branches.first() {
            let fork = &stretches[place];
            let cues_of = |scenario: usize| sight.cues(grid, &scenarios[scenario], fork.end());
            let own = cues_of(scenario);
            place = first;
            for &branch in &fork.branches {
                meter.spend(50 + 20 * own.len() as u64).await;
                let member = stretches[branch].scenarios.iter().next();
                if member.is_some_and(|member| cues_of(member) == own) {
                    place = branch;
                    break;
                }
            }
        }
        place
    }
}

fn value_of(criterion: &Criterion, costs: &[f64]) -> f64 {
    criterion.value_of_score(criterion.score(costs))
}

/// A criterion for which just these scenarios are possible.
fn counting_only(scenarios: ScenarioSet, count: usize) -> Option<Criterion> {
    let weight = |scenario| f64::from(scenarios.contains(scenario));
    let beliefs = Beliefs::numbered(&(0..count).map(weight).collect::<Vec<_>>()).ok()?;
    let capacity = CapacitySpec::Expected.build(&beliefs).ok()?;
    Criterion::new(capacity, Disutility::Linear).ok()
}

/// Joins a leg to its branches where they all end by the same steps.
fn without_idle_forks(mut legs: Vec<Leg>) -> Vec<Leg> {
    for place in (0..legs.len()).rev() {
        let is_branch = |leg: &Leg| leg.parent == Some(place);
        let branches: Vec<usize> = (0..legs.len()).filter(|&at| is_branch(&legs[at])).collect();
        let is_leaf = |at: usize| legs.iter().all(|leg| leg.parent != Some(at));
        let is_idle = |&at: &usize| is_leaf(at) && legs[at].path == legs[branches[0]].path;
        if branches.is_empty() || !branches.iter().all(is_idle) {
            continue;
        }
        let rest = legs[branches[0]].path.clone();
        let path = &mut legs[place].path;
        path.nodes.extend(&rest.nodes[1..]);
        for (total, cost) in path.costs.iter_mut().zip(rest.costs) {
            *total += cost;
        }
        legs.retain(|leg| !is_branch(leg));
        for parent in legs.iter_mut().filter_map(|leg| leg.parent.as_mut()) {
            *parent -= branches.partition_point(|&removed| removed < *parent);
        }
    }
    legs
}
