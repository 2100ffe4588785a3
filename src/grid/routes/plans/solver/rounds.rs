//! Column generation in one family, and the choice of the family.

use std::sync::Arc;

use super::{Solver, Subproblem};
use crate::decision::Tangent;
use crate::grid::routes::Snapshot;
use crate::grid::routes::plans::distances::OutOfMemory;
use crate::grid::routes::plans::rules::Rule;
use crate::grid::routes::plans::weighted::{Haste, Round};
use crate::search::Blend;

/// The share of the tolerance that goes to inflating the estimate, which breaks ties.
const INFLATION_SHARE: f64 = 0.05;
/// The share of the tolerance that goes to giving every scenario some weight.
const EVEN_SHARE: f64 = 0.02;
/// How near its blend a family's bound must come before it is split, as a multiple of what the
/// blend lacks of the target.
const PATIENCE: f64 = 1.0;

impl Subproblem {
    /// Two that part the heaviest plans of the blend, if there are two that differ.
    fn split(&self, snapshot: &Snapshot) -> Option<[Self; 2]> {
        let mut plans = self.family.hull.paths.iter().map(|(tree, _)| tree);
        let heaviest = plans.next()?;
        let rule = plans.find_map(|other| Rule::between(snapshot, heaviest, other))?;
        Some([rule, rule.opposite()].map(|rule| Self {
            rules: [&self.rules[..], &[rule]].concat(),
            family: self.family.part(|tree| rule.allows(snapshot, tree)),
        }))
    }
}

impl Solver<'_> {
    /// Gives the family of least bound one round, or else splits it. False once none is left.
    pub(super) async fn advance(&mut self) -> Result<bool, OutOfMemory> {
        let (target, open) = (self.target(), &mut self.open);
        let bound = |place: usize| open[place].family.bound;
        let Some(lowest) = (0..open.len()).min_by(|&a, &b| bound(a).total_cmp(&bound(b))) else {
            return Ok(false);
        };
        let last = open.len() - 1;
        open.swap(lowest, last);
        let family = &open[last].family;
        let bytes = open.len() * (1024 + 4 * family.hull.paths.len() * self.best.node_count());
        if family.bound >= target || bytes > self.options.memory {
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
        let stuck = self.open.swap_remove(last);
        match stuck.split(self.snapshot) {
            Some(parts) => self.open.extend(parts),
            None => self.closed = self.closed.min(stuck.family.bound),
        }
        self.meter.spend(self.best.node_count() as u64).await;
        Ok(true)
    }

    /// Searches the current family once more. False if more rounds would be wasted on it.
    pub(super) async fn round(&mut self, haste: Haste) -> Result<bool, OutOfMemory> {
        let Some((tangent, blend)) = self.next_tangent().await else {
            return Ok(false);
        };
        let is_first = self.search.searches == 0;
        // The first round looks for any gain, as the score may not show what the branches waste.
        let enough = if is_first {
            self.best_score
        } else {
            self.target()
        };
        let rules = self.open.last().map(|current| current.rules.clone());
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
            match found {
                Some(tree) => family.add(tree, blend),
                None => family.was_idle = true,
            }
        }
        Ok(true)
    }

    pub(super) fn record_round(&mut self) {
        let proved = self.search.proved;
        if let Some((tangent, family)) = self.searching.take().zip(self.current()) {
            family.raise(tangent.score_for(proved), tangent);
        }
    }

    /// The tangent to search under, and the blend that asks for it.
    async fn next_tangent(&mut self) -> Option<(Tangent, Option<Blend>)> {
        let (criterion, meter, target) = (self.criterion, self.meter, self.target());
        let is_first = self.search.searches == 0;
        let family = &mut self.open.last_mut()?.family;
        if family.bound >= target {
            return None;
        } else if is_first {
            return Some((family.tangent.clone(), None));
        }
        let Some(blend) = family.blend(criterion, meter).await else {
            return (family.rounds == 0).then(|| (family.tangent.clone(), None));
        };
        let (bound, rounds) = (family.bound, family.rounds);
        let tangent = family.next_tangent(Some(&blend));
        let has_converged =
            bound >= criterion.shrunk(blend.score, 2.0 * INFLATION_SHARE * self.tolerance);
        let is_hopeless = blend.score - bound <= PATIENCE * (target - blend.score);
        if has_converged || is_hopeless || rounds >= 30 + 4 * criterion.scenario_count() {
            return None;
        }
        // With no weight a scenario's branch would be nonsense.
        let even =
            criterion.tangent_along(criterion.max_entropy(), criterion.value_of_score(bound));
        let share = (EVEN_SHARE * self.tolerance).min(0.01);
        let mixed = Tangent::mix([(1.0 - share, &tangent), (share, &even)]);
        Some((mixed, Some(blend)))
    }
}
