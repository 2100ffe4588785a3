//! Follows a plan: what is seen picks a branch, and nothing is searched.

use std::sync::Arc;

use crate::decision::{Beliefs, Criterion, PerScenario, ScenarioSet};
use crate::grid::routes::{Plan, Route, Snapshot};

/// A plan, and how much of it has been decided.
#[derive(Clone, Debug)]
pub(crate) struct Branching {
    pub plan: Arc<Plan>,
    /// What was believed when it was made.
    pub beliefs: Arc<Beliefs>,
    /// The last stretch that the agent is known to take.
    pub stretch: usize,
    /// The scenario whose walk it heads along: the likeliest of that stretch.
    pub scenario: usize,
    /// What each whole walk cost when it was last priced.
    pub priced: PerScenario,
}

/// What the scenarios that still stand mean for a plan.
#[derive(Debug, PartialEq)]
pub(crate) enum Narrowing {
    Undecided,
    Branch(usize),
    /// None of the stretch's scenarios stands, or one stands that was left behind.
    Surprise,
}

impl Branching {
    pub fn new(plan: Plan, beliefs: Arc<Beliefs>) -> Self {
        let mut branching = Self {
            priced: plan.costs().into(),
            plan: Arc::new(plan),
            beliefs,
            stretch: 0,
            scenario: 0,
        };
        branching.head_for_likeliest(branching.scenarios());
        branching
    }

    /// Those that the decided stretch was planned for.
    pub fn scenarios(&self) -> ScenarioSet {
        self.plan.stretches()[self.stretch].scenarios()
    }

    /// The scenarios that the plan counts, less those for which `is_ruled_out` is true.
    pub fn standing(&self, is_ruled_out: impl Fn(&str) -> bool) -> ScenarioSet {
        let counted = self.plan.stretches()[0].scenarios().iter();
        counted
            .filter(|&scenario| !is_ruled_out(&self.beliefs.names()[scenario]))
            .collect()
    }

    pub fn narrowing(&self, standing: ScenarioSet) -> Narrowing {
        let stretches = self.plan.stretches();
        let holds_all = |place: usize| standing.without(stretches[place].scenarios()).is_empty();
        if standing.is_empty() || !holds_all(self.stretch) {
            return Narrowing::Surprise;
        }
        let mut branches = stretches[self.stretch].branches().iter().copied();
        branches
            .find(|&branch| holds_all(branch))
            .map_or(Narrowing::Undecided, Narrowing::Branch)
    }

    pub fn head_for_likeliest(&mut self, among: ScenarioSet) {
        let probabilities = self.beliefs.probabilities();
        let likeliest = among
            .iter()
            .min_by(|&a, &b| probabilities[b].total_cmp(&probabilities[a]));
        self.scenario = likeliest.unwrap_or(self.scenario);
    }

    /// The place in the walk of the tile after the first fork that is still open.
    pub fn stop(&self) -> Option<usize> {
        let stretches = self.plan.stretches();
        let decided = std::iter::successors(Some(self.stretch), |&place| stretches[place].parent());
        let steps = decided
            .map(|place| stretches[place].tiles().len() - 1)
            .sum::<usize>();
        (!stretches[self.stretch].branches().is_empty()).then_some(steps + 1)
    }

    /// The walk that the agent heads along, with the costs, value and bound of the whole plan.
    pub fn route(&self) -> Route {
        let (plan, stretches) = (&self.plan, self.plan.stretches());
        let mut corners = vec![0];
        for place in plan.stretches_of(self.scenario) {
            let (stretch, joint) = (&stretches[place], corners[corners.len() - 1]);
            match &stretch.corners {
                Some(own) => corners.extend(own[1..].iter().map(|place| joint + place)),
                None => corners.extend(joint + 1..joint + stretch.tiles().len()),
            }
        }
        let is_smoothed = stretches.iter().any(|stretch| stretch.corners.is_some());
        let tiles = plan.walk(self.scenario);
        let mut route = Route::restored(tiles, plan.costs(), plan.value(), plan.lower_bound());
        route.corners = is_smoothed.then_some(corners);
        route.is_partial = plan.is_partial();
        route.answer.effort = plan.effort();
        route
    }

    /// Whether `now` differs from what was believed in nothing but scenarios ruled out.
    pub fn was_made_for(&self, now: &Beliefs) -> bool {
        let (before, after) = (self.beliefs.probabilities(), now.probabilities());
        let standing = || before.iter().zip(&after).filter(|&(_, &after)| after > 0.0);
        let total: f64 = standing().map(|(before, _)| before).sum();
        self.beliefs.names() == now.names()
            && standing()
                .all(|(before, after)| (before - after * total).abs() < 1e-9 && *before > 0.0)
    }

    /// What each scenario's walk costs in it from `place` on, or `None` if one is blocked or the
    /// scenarios are others.
    /// Those that were left behind get the cost of the walk that the agent heads along.
    pub fn price(
        &self,
        snapshot: &Snapshot,
        criterion: &Criterion,
        place: usize,
    ) -> Option<PerScenario> {
        let price = |scenario: usize| {
            let walk = self.plan.walk(scenario);
            snapshot.price(criterion, walk[place.min(walk.len() - 1)..].iter().copied())
        };
        let mut costs = price(self.scenario).filter(|costs| costs.len() == self.priced.len())?;
        let scenarios = self.scenarios().iter();
        for other in scenarios.filter(|&other| other != self.scenario) {
            costs[other] = price(other)?[other];
        }
        Some(costs)
    }
}
