//! Landmarks that count the threats too. They are far sharper than those of the terrain, but
//! hold only until some cost falls.

use super::{Landmarks, Regions};
use crate::grid::costs::{Costs, Marks};
use crate::search::{Meter, Weights};

pub(crate) struct ThreatLandmarks {
    marks: Marks,
    probabilities: Vec<f64>,
    tables: Vec<(Weights, Landmarks)>,
}

impl ThreatLandmarks {
    /// One table under `probabilities`, which a neutral agent searches with, and one under even
    /// weights, near which averse agents start. `None` until the terrain has its landmarks.
    pub async fn new(
        costs: Costs<'_>,
        regions: Option<&Regions>,
        probabilities: Vec<f64>,
        meter: &Meter,
    ) -> Option<Self> {
        let possible = probabilities.iter().filter(|&&p| p > 0.0).count() as f64;
        let even_share = |&p: &f64| f64::from(p > 0.0) / possible;
        let even: Vec<f64> = probabilities.iter().map(even_share).collect();
        let mut all_weights = vec![Weights::new(&probabilities), Weights::new(&even)];
        all_weights.dedup();
        let mut tables = Vec::new();
        for weights in all_weights.into_iter().filter(|_| costs.layers.adds_cost()) {
            let added = |node| weights.dot_padded(costs.layers.padded_row(node));
            let landmarks = Landmarks::new(costs.terrain, regions?, added, meter).await;
            tables.push((weights, landmarks));
        }
        Some(Self {
            marks: costs.marks(),
            probabilities,
            tables,
        })
    }

    pub fn holds_for(&self, costs: Costs<'_>) -> bool {
        costs.has_only_risen_since(self.marks)
    }

    pub fn is_current(&self, costs: Costs<'_>, probabilities: &[f64]) -> bool {
        self.marks == costs.marks() && self.probabilities == probabilities
    }

    pub(crate) fn landmarks(&self) -> impl Iterator<Item = &Landmarks> {
        self.tables.iter().map(|(_, landmarks)| landmarks)
    }

    /// The table whose weights make up the largest share of `weights`, and that share.
    pub(crate) fn nearest(&self, weights: &Weights) -> Option<(&Landmarks, f32)> {
        let tables = self.tables.iter();
        let shares = tables.map(|(own, landmarks)| (landmarks, weights.share_made_of(own)));
        shares.max_by(|a, b| a.1.total_cmp(&b.1))
    }
}
