use super::{PerScenario, dot};

/// An affine lower bound on a criterion's score: `score(x) >= offset + scale * weights · x`.
///
/// The weights add up to 1, so a shortest path under them stays in cost units.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tangent {
    pub weights: PerScenario,
    scale: f64,
    offset: f64,
}

impl Tangent {
    pub(super) fn new(slopes: PerScenario, offset: f64) -> Self {
        let scale: f64 = slopes.iter().sum();
        Self {
            weights: slopes.iter().map(|slope| slope / scale).collect(),
            scale,
            offset,
        }
    }

    /// A weighted mean of bounds is a bound. At least one share must be above 0.
    pub fn mix<'a>(parts: impl IntoIterator<Item = (f64, &'a Self)> + Clone) -> Self {
        let total: f64 = parts.clone().into_iter().map(|(share, _)| share).sum();
        let (mut slopes, mut offset) = (PerScenario::new(), 0.0);
        for (share, tangent) in parts {
            slopes.resize(tangent.weights.len(), 0.0);
            for (slope, weight) in slopes.iter_mut().zip(&tangent.weights) {
                *slope += share / total * tangent.scale * weight;
            }
            offset += share / total * tangent.offset;
        }
        Self::new(slopes, offset)
    }

    pub fn at(&self, costs: &[f64]) -> f64 {
        self.score_for(dot(&self.weights, costs))
    }

    /// The least score of a path whose weighted cost is `distance`.
    pub fn score_for(&self, distance: f64) -> f64 {
        self.offset + self.scale * distance
    }

    /// The weighted cost from which no path scores below `score`.
    pub fn distance_for(&self, score: f64) -> f64 {
        (score - self.offset) / self.scale
    }
}
