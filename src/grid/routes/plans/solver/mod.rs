//! Branch and price over plans: rounds of weighted searches bound a family, and rules split it.
//!
//! Bounds and targets are scores (see `Criterion::score`).

mod rounds;

use std::sync::Arc;

use super::distances::OutOfMemory;
use super::rules::Rule;
use super::tree::{Leg, Tree};
use super::weighted::{Haste, Round, WeightedSearch};
use crate::decision::{Criterion, PerScenario, ScenarioSet, Tangent, dot};
use crate::grid::map::IMPASSABLE;
use crate::grid::routes::{Route, Snapshot};
use crate::search::{Effort, Family, Hull, Meter, NodeId, Options, Work};

/// The least weight of a scenario that counts.
const LEAST_WEIGHT: f64 = 1e-30;
/// If the first round needs more work than this, hasty ones go first.
const TRIAL: Work = Work(2_000_000);
/// The inflations of the hasty rounds, and how many rounds each gets.
const HASTY_INFLATIONS: [f64; 3] = [0.3, 0.08, 0.02];
const HASTY_ROUNDS: usize = 4;
/// The inflation of a round that is the only one.
const QUICK_INFLATION: f64 = 0.08;

/// The best plan that the search has found, and its bounds as values, not scores.
pub(super) struct BestPlan {
    pub legs: Vec<Leg>,
    pub value: f64,
    /// Holds for the plans that fork.
    pub forking_bound: f64,
    /// Holds for all plans.
    pub clairvoyant_bound: f64,
    pub effort: Effort,
}

impl BestPlan {
    /// For scenarios among which no plan can fork.
    pub fn fixed(route: &Route) -> Self {
        Self {
            legs: vec![Leg::fixed(route)],
            value: route.value(),
            forking_bound: f64::INFINITY,
            clairvoyant_bound: 0.0,
            effort: route.effort(),
        }
    }
}

/// The plans that obey some rules.
struct Subproblem {
    rules: Vec<Rule>,
    family: Family<Tree>,
}

pub(super) struct Solver<'a> {
    snapshot: &'a Snapshot,
    meter: &'a Meter,
    fixed: &'a Route,
    criterion: &'a Criterion,
    options: &'a Options,
    tolerance: f64,
    search: WeightedSearch<'a>,
    best: Arc<Tree>,
    best_score: f64,
    /// The score of an agent that knows its scenario from the start.
    clairvoyant: f64,
    /// The last is the one being worked on.
    open: Vec<Subproblem>,
    /// A bound on the plans in no open subproblem: at first all, later those that no rule could split.
    closed: f64,
    /// The tangent of a round that is under way.
    searching: Option<Tangent>,
}

impl<'a> Solver<'a> {
    pub fn new(
        snapshot: &'a Snapshot,
        search: WeightedSearch<'a>,
        fixed: &'a Route,
        options: &'a Options,
        meter: &'a Meter,
    ) -> Self {
        let criterion = &fixed.answer.criterion;
        let best = Tree::new(vec![Leg::fixed(fixed)], &search.unavoidable);
        Self {
            snapshot,
            meter,
            fixed,
            criterion,
            options,
            tolerance: options.target_gap(),
            search,
            best_score: criterion.score(&best.costs),
            best: Arc::new(best),
            clairvoyant: 0.0,
            open: Vec::new(),
            closed: 0.0,
            searching: None,
        }
    }

    fn start(&self) -> NodeId {
        self.fixed.answer.nodes()[0]
    }

    fn counted(&self) -> ScenarioSet {
        self.criterion.possible()
    }

    /// Whether some scenario has no way, so that costs are not those of the criterion.
    fn is_shifted(&self) -> bool {
        self.search.unavoidable.iter().any(|&cost| cost > 0.0)
    }

    /// Plans that score this much or more need not be looked at.
    fn target(&self) -> f64 {
        self.criterion.shrunk(self.best_score, self.tolerance)
    }

    /// The search may have been cut off anywhere.
    pub fn into_best_plan(mut self) -> BestPlan {
        self.record_round();
        let bounds = self.open.iter().map(|open| open.family.bound);
        let least = bounds.fold(self.closed, f64::min);
        let least = if self.is_shifted() { 0.0 } else { least };
        let pairs = self.best.costs.iter().zip(&self.search.unavoidable);
        let costs: PerScenario = pairs.map(|(cost, more)| cost + more).collect();
        let mut effort = self.fixed.effort();
        effort.scalar_searches += self.search.searches;
        effort.labels += self.search.states_stored;
        BestPlan {
            legs: self.best.legs.clone(),
            value: self.criterion.value_of(&costs),
            forking_bound: self.criterion.value_of_score(least),
            clairvoyant_bound: self.criterion.value_of_score(self.clairvoyant),
            effort,
        }
    }

    /// Of two plans that score the same, the one of lower mean is better in what the score ignores.
    fn offer(&mut self, tree: &Arc<Tree>) {
        let score = self.criterion.score(&tree.costs);
        let mean = |tree: &Tree| dot(self.criterion.max_entropy(), &tree.costs);
        let is_tied = (score - self.best_score).abs() <= self.best_score * 1e-9;
        if (is_tied && mean(tree) < mean(&self.best)) || (!is_tied && score < self.best_score) {
            self.best = tree.clone();
            self.best_score = score.min(self.best_score);
        }
    }

    pub async fn run(&mut self) -> Result<(), OutOfMemory> {
        self.open_root().await?;
        let along = self.best.clone();
        if self.options.is_quick {
            self.hasty_rounds(QUICK_INFLATION, 1).await?;
        } else {
            self.prove().await?;
        }
        if Arc::ptr_eq(&along, &self.best) {
            self.mend_ignored_branches().await?;
        }
        Ok(())
    }

    /// Searches again for each branch of the plan along the fixed path. Scenarios that the score
    /// ignores would otherwise keep to a detour that they do not need.
    async fn mend_ignored_branches(&mut self) -> Result<(), OutOfMemory> {
        let along = self.best.clone();
        let even = self.weights_of(self.criterion.max_entropy());
        let round = Round {
            weights: &even,
            rules: &[],
            haste: Haste::with_inflation(QUICK_INFLATION),
            cutoff: f64::INFINITY,
        };
        // A first round has tried these weights from the start.
        let tried = usize::from(self.search.searches > 0);
        let untried = along.legs.iter().skip(tried);
        for leg in untried.filter(|leg| leg.scenarios.len() > 1) {
            let (scenarios, entry) = (leg.scenarios, leg.path.nodes[0]);
            let current = self.best.leg_of(scenarios);
            if current.is_none_or(|current| current.path != leg.path) {
                continue;
            }
            let distances = &mut self.search.distances;
            let least = distances.fill(scenarios, &even, entry, self.meter).await?;
            if self.best.branch_cost(scenarios, &even) > least * (1.0 + self.tolerance)
                && let Some(branch) = self.search.best_plan(&round, scenarios, entry).await?
            {
                let mended = self.best.with_branch(branch, &self.search.unavoidable);
                self.offer(&Arc::new(mended));
            }
        }
        Ok(())
    }

    async fn prove(&mut self) -> Result<(), OutOfMemory> {
        let meter = self.meter;
        if !matches!(meter.within(TRIAL, self.advance()).await, Some(Ok(_))) {
            self.record_round();
            for inflation in HASTY_INFLATIONS {
                self.hasty_rounds(inflation, HASTY_ROUNDS).await?;
            }
        }
        while self.advance().await? {}
        Ok(())
    }

    async fn open_root(&mut self) -> Result<(), OutOfMemory> {
        let (start, counted) = (self.start(), self.counted());
        let even = self.weights_of(self.criterion.max_entropy());
        let distances = &mut self.search.distances;
        distances.fill(counted, &even, start, self.meter).await?;
        let mut known = counted.values(even.len(), |scenario| distances.get(scenario, start));
        self.clairvoyant = self.criterion.score(&known);
        for (known, unavoidable) in known.iter_mut().zip(&mut self.search.unavoidable) {
            // As an `f32` it is a little less.
            if *known >= 0.99 * IMPASSABLE {
                *unavoidable = std::mem::take(known);
            }
        }
        self.best = Arc::new(Tree::new(self.best.legs.clone(), &self.search.unavoidable));
        self.best_score = self.criterion.score(&self.best.costs);

        let shares = self.criterion.max_entropy();
        let tangent = self.criterion.tangent_along(shares, dot(shares, &known));
        let mut family = Family::new(self.criterion.score(&known), tangent, Hull::default());
        // The fixed path is the best plan with no fork, unless it was chosen by swamped costs.
        let rule = (!self.is_shifted()).then(|| Rule::must_fork(counted));
        let path = self.fixed.answer.nodes();
        if let Some(tree) = self.search.plan_along(path, counted, &even).await? {
            let tree = Arc::new(tree);
            self.offer(&tree);
            if rule.is_none_or(|rule| rule.allows(self.snapshot, &tree)) {
                family.hull.add(tree);
            }
        }
        let rules = Vec::from_iter(rule);
        self.open.push(Subproblem { rules, family });
        self.closed = f64::INFINITY;
        Ok(())
    }

    fn weights_of(&self, shares: &[f64]) -> PerScenario {
        let weight = |scenario: usize| shares[scenario].max(LEAST_WEIGHT);
        self.counted().values(shares.len(), weight)
    }

    fn current(&mut self) -> Option<&mut Family<Tree>> {
        Some(&mut self.open.last_mut()?.family)
    }

    async fn hasty_rounds(&mut self, inflation: f64, count: usize) -> Result<(), OutOfMemory> {
        let haste = Haste::with_inflation(inflation);
        for _ in 0..count {
            if !self.round(haste).await? || self.current().is_some_and(|root| root.was_idle) {
                break;
            }
        }
        Ok(())
    }
}
