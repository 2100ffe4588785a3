//! Branch and price over plans: rounds of weighted searches bound a family, and rules split it.
//!
//! Bounds and targets are scores (see `Criterion::score`).

use std::sync::Arc;

use super::distances::OutOfMemory;
use super::rules::Rule;
use super::tree::{Leg, Tree};
use super::weighted::{Haste, Round, WeightedSearch};
use crate::decision::{Criterion, PerScenario, ScenarioSet, Tangent, dot};
use crate::grid::map::IMPASSABLE;
use crate::grid::routes::{Route, Snapshot};
use crate::search::{Hull, Meter, NodeId, Options, RESOLUTION, Work};

/// The share of the tolerance that goes to inflating the estimate, which breaks ties.
const INFLATION_SHARE: f64 = 0.05;
/// The share of the tolerance that goes to giving every scenario some weight.
const EVEN_SHARE: f64 = 0.02;
/// The least weight of a scenario that counts.
const LEAST_WEIGHT: f64 = 1e-30;
/// How near its blend a family's bound must come before it is split, as a multiple of what the
/// blend lacks of the target.
const PATIENCE: f64 = 1.0;
/// If the first round needs more work than this, hasty ones go first.
const TRIAL: Work = Work(2_000_000);
/// The inflations of the hasty rounds, and how many rounds each gets.
const HASTY_INFLATIONS: [f64; 3] = [0.3, 0.08, 0.02];
const HASTY_ROUNDS: usize = 4;

/// The plans that obey some rules, with a bound on all of them and some of them in hand.
#[derive(Clone)]
struct Family {
    rules: Vec<Rule>,
    bound: f64,
    /// The tangent that proves the bound.
    tangent: Tangent,
    hull: Hull<Tree>,
    rounds: usize,
    /// Whether the last round taught the hull nothing.
    was_idle: bool,
}

pub(super) struct Solver<'a> {
    snapshot: &'a Snapshot,
    meter: &'a Meter,
    fixed: &'a Route,
    criterion: &'a Criterion,
    options: &'a Options,
    tolerance: f64,
    pub search: WeightedSearch<'a>,
    pub best: Arc<Tree>,
    best_score: f64,
    /// The score of an agent that knows its scenario from the start.
    clairvoyant: f64,
    /// The last is the one being worked on. `None` until they cover all plans.
    open: Option<Vec<Family>>,
    /// The least bound of the plans that are in no open family.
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

    /// A value that no plan undercuts. The search may have been cut off anywhere.
    pub fn lower_bound(&mut self) -> f64 {
        self.record_round();
        let open = self.open.as_ref().filter(|_| !self.is_shifted());
        let least = open.map_or(0.0, |open| {
            let bounds = open.iter().map(|family| family.bound);
            bounds.fold(self.closed, f64::min)
        });
        self.criterion.value_of_score(least.max(self.clairvoyant))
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
        if self.options.is_quick {
            return self.hasty_rounds(HASTY_INFLATIONS[1], 1).await;
        }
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
        let mut root = Family {
            rules: Vec::new(),
            bound: self.criterion.score(&known),
            tangent: self
                .criterion
                .tangent_along(self.criterion.max_entropy(), mean),
            hull: Hull::default(),
            rounds: 0,
            was_idle: false,
        };
        // The plans that never fork are the fixed paths, which have their bound.
        if !self.is_shifted() && self.fixed.gap() <= self.options.tolerance {
            root.rules.push(Rule::must_fork(counted));
            self.closed = self.criterion.score_of_value(self.fixed.answer.bound);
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
        let haste = Haste {
            inflation,
            trusts_side_branches: true,
        };
        for _ in 0..count {
            if !self.round(haste).await? || self.current().is_some_and(|root| root.was_idle) {
                break;
            }
        }
        Ok(())
    }

    /// Gives the family of least bound one round, or else splits it. False once none is left.
    async fn advance(&mut self) -> Result<bool, OutOfMemory> {
        let (target, snapshot) = (self.target(), self.snapshot);
        let Some(open) = self.open.as_mut().filter(|open| !open.is_empty()) else {
            return Ok(false);
        };
        let last = open.len() - 1;
        let lowest = (0..open.len()).min_by(|&a, &b| open[a].bound.total_cmp(&open[b].bound));
        open.swap(lowest.unwrap_or(last), last);
        let bytes = open.len() * (1024 + 4 * open[last].hull.paths.len() * self.best.node_count());
        if open[last].bound >= target || bytes > self.options.memory {
            return Ok(false);
        }
        self.meter.spend(20 + open.len() as u64 / 2).await;
        let haste = Haste {
            inflation: INFLATION_SHARE * self.tolerance,
            trusts_side_branches: false,
        };
        if self.round(haste).await? {
            return Ok(true);
        }
        let Some(open) = self.open.as_mut() else {
            return Ok(false);
        };
        let family = open.swap_remove(last);
        let mut plans = family.hull.paths.iter().map(|(tree, _)| tree);
        let rule = plans
            .next()
            .and_then(|heaviest| plans.find_map(|other| Rule::between(snapshot, heaviest, other)));
        match rule {
            Some(rule) => {
                open.extend([rule, rule.opposite()].map(|rule| family.part(snapshot, rule)));
            }
            None => self.closed = self.closed.min(family.bound),
        }
        self.meter.spend(self.best.node_count() as u64).await;
        Ok(true)
    }

    /// Searches the current family once more. False if more rounds would be wasted on it.
    async fn round(&mut self, haste: Haste) -> Result<bool, OutOfMemory> {
        let Some((tangent, floor)) = self.next_tangent().await else {
            return Ok(false);
        };
        let is_first = self.search.searches == 0;
        // The first round looks for any gain, as the score may not show what the branches waste.
        let enough = if is_first {
            self.best_score
        } else {
            self.target()
        };
        let rules = self.current().map(|family| family.rules.clone());
        let round = Round {
            weights: &self.weights_of(&tangent.weights),
            rules: &rules.unwrap_or_default(),
            haste,
            cutoff: tangent.distance_for(enough) * (1.0 + 1e-12),
        };
        self.search.proved = 0.0;
        self.searching = Some(tangent);
        let (counted, start) = (self.counted(), self.start());
        let found = self.search.best_plan(&round, counted, start).await?;
        self.record_round();
        let found = found.map(Arc::new);
        found.iter().for_each(|tree| self.offer(tree));
        if let Some(family) = self.current() {
            family.rounds += 1;
            family.was_idle = found.as_ref().is_none_or(|tree| {
                floor.is_some_and(|(row, floor)| row.at(&tree.costs) >= floor - floor.abs() * 1e-7)
            });
            found.into_iter().for_each(|tree| family.hull.add(tree));
        }
        Ok(true)
    }

    fn record_round(&mut self) {
        let proved = self.search.proved;
        if let Some((tangent, family)) = self.searching.take().zip(self.current()) {
            let bound = tangent.score_for(proved);
            if bound > family.bound {
                family.bound = bound;
                family.tangent = tangent;
            }
        }
    }

    /// The tangent to search under, and one under which no plan in hand is below some score.
    async fn next_tangent(&mut self) -> Option<(Tangent, Option<(Tangent, f64)>)> {
        let (criterion, meter, target) = (self.criterion, self.meter, self.target());
        let is_first = self.search.searches == 0;
        let family = self.open.as_mut()?.last_mut()?;
        if family.bound >= target {
            return None;
        } else if is_first {
            return Some((family.tangent.clone(), None));
        }
        let blend = family
            .hull
            .blend(criterion, &family.tangent, family.bound, meter);
        let Some(blend) = blend.await else {
            return (family.rounds == 0).then(|| (family.tangent.clone(), None));
        };
        let (bound, rounds, was_idle) = (family.bound, family.rounds, family.was_idle);
        let tangent = if was_idle {
            blend.tangent.clone()
        } else {
            blend.damped(&family.tangent)
        };
        let has_converged =
            bound >= self.shrunk(blend.score, 2.0 * INFLATION_SHARE * self.tolerance);
        let is_hopeless = blend.score - bound <= PATIENCE * (target - blend.score);
        if has_converged || is_hopeless || rounds >= 30 + 4 * criterion.scenario_count() {
            return None;
        }
        // With no weight a scenario's branch would be nonsense.
        let even =
            criterion.tangent_along(criterion.max_entropy(), criterion.value_of_score(bound));
        let share = (EVEN_SHARE * self.tolerance).min(0.01);
        let mixed = Tangent::mix([(1.0 - share, &tangent), (share, &even)].into_iter());
        Some((mixed, Some((blend.tangent, blend.floor))))
    }
}

impl Family {
    fn part(&self, snapshot: &Snapshot, rule: Rule) -> Self {
        let mut part = Self {
            rounds: 0,
            was_idle: false,
            ..self.clone()
        };
        part.rules.push(rule);
        let plans = &mut part.hull.paths;
        plans.retain(|(tree, _)| rule.allows(snapshot, tree));
        part
    }
}
