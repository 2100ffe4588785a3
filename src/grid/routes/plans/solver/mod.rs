//! Branch and price over plans: rounds of weighted searches bound a family, and rules split it.
//!
//! Bounds and targets are scores (see `Criterion::score`).

mod family;
mod rounds;

use std::sync::Arc;

use self::family::Family;
use super::distances::OutOfMemory;
use super::rules::Rule;
use super::tree::{Leg, Tree};
use super::weighted::{Haste, Round, WeightedSearch};
use crate::decision::{Criterion, PerScenario, ScenarioSet, Tangent, dot};
use crate::grid::map::IMPASSABLE;
use crate::grid::routes::{Route, Snapshot};
use crate::search::{Effort, Meter, NodeId, Options, RESOLUTION, Work};

/// The least weight of a scenario that counts.
const LEAST_WEIGHT: f64 = 1e-30;
/// If the first round needs more work than this, hasty ones go first.
const TRIAL: Work = Work(2_000_000);
/// The inflations of the hasty rounds, and how many rounds each gets.
const HASTY_INFLATIONS: [f64; 3] = [0.3, 0.08, 0.02];
const HASTY_ROUNDS: usize = 4;
/// The inflation of a round that is the only one.
const QUICK_INFLATION: f64 = 0.08;

/// What the search leaves. Its bounds are values.
pub(super) struct Found {
    pub legs: Vec<Leg>,
    pub value: f64,
    /// Holds for the plans that fork.
    pub forking_bound: f64,
    /// Holds for all plans.
    pub clairvoyant_bound: f64,
    pub effort: Effort,
}

impl Found {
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
    /// The last is the one being worked on. `None` until the first is made.
    open: Option<Vec<Family>>,
    /// The least bound of the families that no rule could split.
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
            // The margin keeps a reported gap from rounding to just above the tolerance.
            tolerance: options.tolerance.max(RESOLUTION) * (1.0 - 1e-7),
            search,
            best_score: criterion.score(&best.costs),
            best: Arc::new(best),
            clairvoyant: 0.0,
            open: None,
            closed: f64::INFINITY,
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

    /// The score whose value is that of `score` over `1 + share`.
    fn shrunk(&self, score: f64, share: f64) -> f64 {
        let value = self.criterion.value_of_score(score);
        self.criterion.score_of_value(value / (1.0 + share))
    }

    /// Plans that score this much or more need not be looked at.
    fn target(&self) -> f64 {
        self.shrunk(self.best_score, self.tolerance)
    }

    /// The search may have been cut off anywhere.
    pub fn into_found(mut self) -> Found {
        self.record_round();
        let open = self.open.as_ref().filter(|_| !self.is_shifted());
        let least = open.map_or(0.0, |open| {
            let bounds = open.iter().map(|family| family.bound);
            bounds.fold(self.closed, f64::min)
        });
        let pairs = self.best.costs.iter().zip(&self.search.unavoidable);
        let costs: PerScenario = pairs.map(|(cost, more)| cost + more).collect();
        let mut effort = self.fixed.effort();
        effort.scalar_searches += self.search.searches;
        effort.labels += self.search.states_stored;
        Found {
            legs: self.best.legs.clone(),
            value: self.criterion.value_of_score(self.criterion.score(&costs)),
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

    /// Along the fixed path, scenarios that the score ignores would keep to a detour that they
    /// have no need of.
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
        let untried = along
            .legs
            .iter()
            .skip(usize::from(self.search.searches > 0));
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
        let mut known = PerScenario::from_elem(0.0, even.len());
        for scenario in counted.iter() {
            known[scenario] = distances.get(scenario, start);
        }
        self.clairvoyant = self.criterion.score(&known);
        for (known, unavoidable) in known.iter_mut().zip(&mut self.search.unavoidable) {
            // As an `f32` it is a little less.
            if *known >= 0.99 * IMPASSABLE {
                *unavoidable = std::mem::take(known);
            }
        }
        self.best = Arc::new(Tree::new(self.best.legs.clone(), &self.search.unavoidable));
        self.best_score = self.criterion.score(&self.best.costs);

        let mean = dot(self.criterion.max_entropy(), &known);
        let tangent = self
            .criterion
            .tangent_along(self.criterion.max_entropy(), mean);
        let mut root = Family::new(self.criterion.score(&known), tangent);
        // The fixed path is the best plan with no fork, unless it was chosen by swamped costs.
        if !self.is_shifted() {
            root.rules.push(Rule::must_fork(counted));
        }
        let along = self
            .search
            .plan_along(self.fixed.answer.nodes(), counted, &even);
        if let Some(tree) = along.await?.map(Arc::new) {
            self.offer(&tree);
            if root
                .rules
                .iter()
                .all(|rule| rule.allows(self.snapshot, &tree))
            {
                root.hull.add(tree);
            }
        }
        self.open = Some(vec![root]);
        Ok(())
    }

    fn weights_of(&self, shares: &[f64]) -> PerScenario {
        let mut weights = PerScenario::from_elem(0.0, shares.len());
        for scenario in self.counted().iter() {
            weights[scenario] = shares[scenario].max(LEAST_WEIGHT);
        }
        weights
    }

    fn current(&mut self) -> Option<&mut Family> {
        self.open.as_mut()?.last_mut()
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
