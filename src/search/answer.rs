use super::{NodeId, Path, RESOLUTION, Work};
use crate::decision::{Criterion, Tangent};

/// A path, what it costs, and how far from the optimum it can be.
#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    pub(crate) path: Path,
    pub(crate) value: f64,
    /// As proved. Later bounds build on this one, so that rounding up cannot pile up.
    pub(crate) bound: f64,
    pub(crate) effort: Effort,
    pub(crate) criterion: Criterion,
    /// The weights that gave the best bound of any one search, and that bound as a score.
    pub(crate) tangent: Option<(Tangent, f64)>,
}

/// What a search spent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effort {
    /// All the work.
    pub work: Work,
    /// Scalar shortest-path searches run.
    pub scalar_searches: u64,
    /// Labels (partial paths with a cost vector) stored.
    pub labels: u64,
}

impl Answer {
    /// For a path that no search has just found.
    pub(crate) fn given(path: Path, criterion: Criterion, value: f64, bound: f64) -> Self {
        Self {
            path,
            value,
            bound,
            effort: Effort::default(),
            criterion,
            tangent: None,
        }
    }

    /// The path, with both ends.
    pub fn nodes(&self) -> &[NodeId] {
        &self.path.nodes
    }

    /// Its total cost in each scenario.
    pub fn costs(&self) -> &[f64] {
        &self.path.costs
    }

    /// The sure cost that the agent finds as bad as this path.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// No path has a lower value than this, up to [`RESOLUTION`].
    pub fn lower_bound(&self) -> f64 {
        reported_bound(self.value, self.bound)
    }

    /// `value / lower_bound - 1`. It is above the tolerance only in quick mode, or if a budget ran out.
    pub fn gap(&self) -> f64 {
        gap_between(self.value, self.bound)
    }

    /// What the search spent.
    pub fn effort(&self) -> Effort {
        self.effort
    }
}

/// A bound that is within rounding of the value counts as equal to it.
pub(crate) fn reported_bound(value: f64, bound: f64) -> f64 {
    if bound * (1.0 + RESOLUTION) >= value {
        value
    } else {
        bound
    }
}

pub(crate) fn gap_between(value: f64, bound: f64) -> f64 {
    if value <= reported_bound(value, bound) {
        0.0
    } else {
        value / bound - 1.0
    }
}
