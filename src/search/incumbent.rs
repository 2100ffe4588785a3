use super::{Answer, Effort, Hull, Meter, NodeId, Options, Path, Trip};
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
    /// Paths for the next search to start its blend from.
    pub hull: Hull,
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
            tolerance: options.target_gap(),
            effort: Effort::default(),
            tangent: None,
            is_tangent_spent: false,
            hull: Hull::default(),
            best: None,
            best_score: f64::INFINITY,
            bound: 0.0,
            target: f64::INFINITY,
        }
    }

    /// One for the same agent that has found nothing yet.
    pub fn blank(&self, tolerance: f64) -> Self {
        let options = Options::default().with_tolerance(tolerance);
        let options = options.with_memory_limit(self.memory_limit);
        Self::new(self.criterion.clone(), &options, &self.meter)
    }

    /// Takes the paths and the weights of a search whose bounds do not hold here.
    pub fn adopt(&mut self, draft: Self) {
        self.effort = draft.effort;
        self.tangent = draft.tangent.map(|(tangent, _)| (tangent, 0.0));
        self.hull = draft.hull;
        if let Some(path) = draft.best {
            self.offer(&path);
        }
    }

    /// Readies it for a graph with more paths.
    pub fn forget_bounds(&mut self) {
        self.bound = 0.0;
        self.is_tangent_spent = false;
    }

    /// Readies it for a graph round the best path, with weights that lean towards that path's own.
    pub fn centre_on_best(&mut self) {
        self.forget_bounds();
        self.hull = Hull::default();
        if let (Some(best), Some((tangent, _))) = (&self.best, &mut self.tangent) {
            let own = self.criterion.tangent_at(&best.costs);
            *tangent = Tangent::mix([(0.5, &own), (0.5, &*tangent)]);
        }
    }

    /// Keeps a path if it beats the best one.
    pub fn offer(&mut self, path: &Path) {
        self.offer_with(&path.costs, || path.nodes.clone());
    }

    /// The same for a path in the numbering of `trip`.
    pub fn offer_on<G>(&mut self, trip: Trip<'_, G>, path: &Path) {
        let originals = path.nodes.iter().map(|&node| trip.original(node));
        self.offer_with(&path.costs, || originals.collect());
    }

    /// The same for a path whose nodes are only listed if it is kept.
    pub fn offer_with(&mut self, costs: &[f64], nodes: impl FnOnce() -> Vec<NodeId>) {
        let score = self.criterion.score(costs);
        if score < self.best_score * (1.0 - 1e-12) {
            let (nodes, costs) = (nodes(), costs.into());
            (self.best, self.best_score) = (Some(Path { nodes, costs }), score);
            self.target = self.criterion.shrunk(score, self.tolerance);
        }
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
