//! Algorithm 2 of Galand and Perny.
//!
//! The paper makes a label for each heuristic vector of a node. They share one path and have the
//! same successors, so one label with the least of their keys stands for them all.

use super::label_search::{LabelBound, LabelSearch, LabelStatus};
use super::{Graph, Heuristics, Incumbent, NodeId, SearchError, Trip};
use crate::decision::{Criterion, PerScenario, dot};

pub(super) async fn search<G: Graph>(
    trip: Trip<'_, G>,
    probabilities: &[f64],
    heuristics: &dyn Heuristics,
    incumbent: &mut Incumbent,
) -> Result<(), SearchError> {
    let bound = RuleTwo {
        criterion: incumbent.criterion.clone(),
        probabilities,
        heuristics,
    };
    let mut labels = LabelSearch::new(trip, incumbent.criterion.possible());
    let status = labels.advance(trip, &bound, u64::MAX, incumbent).await?;
    if status == LabelStatus::Exhausted && incumbent.best().is_none() {
        return Err(SearchError::Unreachable);
    }
    Ok(())
}

/// `max(ψ(g + h), w(c_p(g) + h̄))`, for the most hopeful `h`.
struct RuleTwo<'a> {
    criterion: Criterion,
    probabilities: &'a [f64],
    heuristics: &'a dyn Heuristics,
}

impl LabelBound for RuleTwo<'_> {
    const IS_EAGER: bool = false;

    fn of(&self, node: NodeId, costs: &[f64], enough: f64) -> f64 {
        let mean = dot(self.probabilities, costs) + self.heuristics.mean(node).max(0.0);
        let linear = self.criterion.score_of_value(mean);
        if linear >= enough {
            return linear;
        }
        let mut least: Option<f64> = None;
        self.heuristics.vectors(node, &mut |ahead| {
            let mut total = PerScenario::from_slice(costs);
            for (total, ahead) in total.iter_mut().zip(ahead) {
                *total += ahead.max(0.0);
            }
            let score = self.criterion.score(&total);
            least = Some(score.min(least.unwrap_or(f64::INFINITY)));
        });
        linear.max(least.unwrap_or_else(|| self.criterion.score(costs)))
    }
}
