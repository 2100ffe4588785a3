//! Column generation in one family, and the choice of the family.

use std::sync::Arc;

use super::Solver;
use crate::decision::Tangent;
use crate::grid::routes::plans::distances::OutOfMemory;
use crate::grid::routes::plans::weighted::{Haste, Round};

/// The share of the tolerance that goes to inflating the estimate, which breaks ties.
const INFLATION_SHARE: f64 = 0.05;
/// The share of the tolerance that goes to giving every scenario some weight.
const EVEN_SHARE: f64 = 0.02;
/// How near its blend a family's bound must come before it is split, as a multiple of what the
/// blend lacks of the target.
const PATIENCE: f64 = 1.0;

impl Solver<'_> {
    /// Gives the family of least bound one round, or else splits it. False once none is left.
    pub(super) async fn advance(&mut self) -> Result<bool, OutOfMemory> {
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
        match family.split(snapshot) {
            Some(parts) => open.extend(parts),
            None => self.closed = self.closed.min(family.bound),
        }
        self.meter.spend(self.best.node_count() as u64).await;
        Ok(true)
    }

    /// Searches the current family once more. False if more rounds would be wasted on it.
    pub(super) async fn round(&mut self, haste: Haste) -> Result<bool, OutOfMemory> {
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

    pub(super) fn record_round(&mut self) {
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
