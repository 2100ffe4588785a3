use super::{RESOLUTION, Work};
use crate::decision::{Criterion, DecisionError};

/// Which search to run. All give the same kind of answer.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Algorithm {
    /// Adaptive ranking: the only one that is fast on grids.
    #[default]
    Adaptive,
    /// Algorithm 2 of Galand and Perny: multiobjective search with two pruning rules.
    Multiobjective(Probabilities),
    /// Algorithm 3 of Galand and Perny: lists paths by increasing mean cost.
    Ranking(Probabilities),
}

/// The probabilities behind the linear bound of the published algorithms.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Probabilities {
    /// The most even ones in the core.
    #[default]
    MaxEntropy,
    /// The Shapley values of the capacity.
    Shapley,
    /// One for each scenario. The search refuses them if they are outside the core.
    Given(Vec<f64>),
}

impl Probabilities {
    pub(super) fn resolve(&self, criterion: &Criterion) -> Result<Vec<f64>, DecisionError> {
        match self {
            Self::MaxEntropy => Ok(criterion.max_entropy().to_vec()),
            Self::Shapley => Ok(criterion.capacity().shapley()),
            Self::Given(given) => {
                criterion.capacity().check_in_core(given)?;
                let total: f64 = given.iter().sum();
                Ok(given.iter().map(|p| p / total).collect())
            }
        }
    }
}

/// How hard to search.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Options {
    pub(crate) tolerance: f64,
    pub(crate) work: Option<Work>,
    pub(crate) memory: usize,
    pub(crate) algorithm: Algorithm,
    pub(crate) is_quick: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: 0.01,
            work: None,
            memory: 128 << 20,
            algorithm: Algorithm::Adaptive,
            is_quick: false,
        }
    }
}

impl Options {
    /// Stops once the gap is proved to be this small. The default is 0.01; 0 asks for the optimum.
    pub fn with_tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// Stops after this much work. The default is 100 million, plus 32 for each node.
    pub fn with_work_limit(mut self, work: Work) -> Self {
        self.work = Some(work);
        self
    }

    /// Stops when the search holds about this many bytes, beside 32 for each node of the graph.
    /// The default is 128 MiB.
    pub fn with_memory_limit(mut self, bytes: usize) -> Self {
        self.memory = bytes;
        self
    }

    /// Runs another algorithm than adaptive ranking.
    pub fn with_algorithm(mut self, algorithm: Algorithm) -> Self {
        self.algorithm = algorithm;
        self
    }

    /// Stops at the first robust path, without proving it. The bound is still true, however weak.
    /// The algorithm does not matter then.
    pub fn quick(mut self) -> Self {
        self.is_quick = true;
        self
    }

    /// The gap to aim for. The margin keeps a reported gap from rounding to just above the tolerance.
    pub(crate) fn target_gap(&self) -> f64 {
        self.tolerance.max(RESOLUTION) * (1.0 - 1e-7)
    }

    /// The part for each node leaves room for a first path on a graph of any size.
    pub(crate) fn work_limit(&self, node_count: usize) -> Work {
        self.work
            .unwrap_or(Work(100_000_000 + 32 * node_count as u64))
    }
}
