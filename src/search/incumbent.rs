use super::{Answer, Effort, Meter, Options, Path, RESOLUTION};
use crate::decision::{Criterion, Tangent};

/// What a search has established so far. It outlives the search, which may be cut off anywhere.
///
/// Bounds and targets are scores (see `Criterion::score`).
#[derive(Clone)]
pub(crate) struct Incumbent {
    pub criterion: Criterion,
    pub meter: Meter,
    pub memory_limit: usize,
    pub tolerance: f64,
    pub effort: Effort,
    /// The best tangent for the family of all paths, with the bound that it gave.
    pub tangent: Option<(Tangent, f64)>,
    /// Whether a search under that tangent would only repeat what is known.
    pub is_tangent_spent: bool,
    best: Option<Path>,
    best_score: f64,
    bound: f64,
    target: f64,
}

impl Incumbent {
    pub fn new(criterion: Criterion, options: &Options, meter: &Meter) -> Self {
        Self {
            criterion,
            meter: meter.clone(),
            memory_limit: options.memory,
            // The margin keeps a reported gap from rounding to just above the tolerance.
            tolerance: options.tolerance.max(RESOLUTION) * (1.0 - 1e-7),
            effort: Effort::default(),
            tangent: None,
            is_tangent_spent: false,
            best: None,
            best_score: f64::INFINITY,
            bound: 0.0,
            target: f64::INFINITY,
        }
    }

    /// Keeps a path if it beats the best one; `path` is only called then.
    pub fn offer(&mut self, costs: &[f64], path: impl FnOnce() -> Path) {
        let score = self.criterion.score(costs);
        if score < self.best_score * (1.0 - 1e-12) {
            (self.best, self.best_score) = (Some(path()), score);
            self.target = self.shrunk(score, self.tolerance);
        }
    }

    /// The score whose value is that of `score` over `1 + share`.
    pub fn shrunk(&self, score: f64, share: f64) -> f64 {
        self.criterion
            .score_of_value(self.criterion.value_of_score(score) / (1.0 + share))
    }

    pub fn best(&self) -> Option<&Path> {
        self.best.as_ref()
    }

    /// Paths that score this much or more need not be looked at. It only ever falls.
    pub fn target(&self) -> f64 {
        self.target
    }

    /// Records that no path scores below `bound`.
    pub fn prove(&mut self, bound: f64) {
        self.bound = self.bound.max(bound);
    }

    /// Records the `distance` that a search of all paths found under `tangent`.
    pub fn learn(&mut self, tangent: &Tangent, distance: f64) {
        let bound = tangent.score_for(distance);
        self.prove(bound);
        if self.tangent.as_ref().is_none_or(|(_, best)| bound > *best) {
            self.tangent = Some((tangent.clone(), bound));
        }
    }

    /// Records a bound on the paths that remain after those at or above the target were dropped.
    pub fn prove_remaining(&mut self, bound: f64) {
        self.prove(bound.min(self.target));
    }

    /// Takes over from a copy that searched only the paths that may score below `level`.
    pub fn absorb(&mut self, trial: Self, level: f64) {
        *self = Self {
            bound: self.bound.max(trial.bound.min(level)),
            tangent: self.tangent.take(),
            ..trial
        };
    }

    pub fn bound(&self) -> f64 {
        self.bound
    }

    pub fn best_score(&self) -> f64 {
        self.best_score
    }

    pub fn is_settled(&self) -> bool {
        self.best.is_some() && self.bound >= self.target
    }

    pub fn into_answer(self) -> Option<Answer> {
        let value = self.criterion.value_of_score(self.best_score);
        let bound = self.criterion.value_of_score(self.bound);
        Some(Answer {
            path: self.best?,
            value,
            bound: bound.min(value),
            effort: self.effort,
            criterion: self.criterion,
            tangent: self.tangent,
        })
    }
}
