//! Landmarks that count the threats too. They are far sharper than those of the terrain, but
//! hold only until some cost falls.

use super::changes::Marks;
use super::landmarks::Landmarks;
use super::snapshot::Snapshot;
use crate::search::{Meter, Weights};

pub(crate) struct Guide {
    marks: Marks,
    probabilities: Vec<f64>,
    tables: Vec<(Weights, Landmarks)>,
}

impl Guide {
    /// One table under `probabilities`, which a neutral agent searches with, and one under even
    /// weights, near which averse agents start. `None` until the snapshot has an atlas.
    pub async fn new(snapshot: &Snapshot, probabilities: Vec<f64>, meter: &Meter) -> Option<Self> {
        let possible = probabilities.iter().filter(|&&p| p > 0.0).count() as f64;
        let even: Vec<f64> = probabilities
            .iter()
            .map(|&p| f64::from(p > 0.0) / possible)
            .collect();
        let mut all_weights = vec![Weights::new(&probabilities), Weights::new(&even)];
        all_weights.dedup();
        let mut tables = Vec::new();
        for weights in all_weights
            .into_iter()
            .filter(|_| snapshot.layers.adds_cost())
        {
            let added = |node| weights.dot_padded(snapshot.layers.row(node));
            let landmarks = Landmarks::new(
                &snapshot.ground,
                &snapshot.atlas.as_ref()?.regions,
                added,
                meter,
            )
            .await;
            tables.push((weights, landmarks));
        }
        Some(Self {
            marks: snapshot.marks(),
            probabilities,
            tables,
        })
    }

    pub fn holds_for(&self, snapshot: &Snapshot) -> bool {
        snapshot.has_only_risen_since(self.marks)
    }

    pub fn is_current(&self, snapshot: &Snapshot, probabilities: &[f64]) -> bool {
        self.marks == snapshot.marks() && self.probabilities == probabilities
    }

    pub(super) fn landmarks(&self) -> impl Iterator<Item = &Landmarks> {
        self.tables.iter().map(|(_, landmarks)| landmarks)
    }

    /// The table whose weights make up the largest share of `weights`, and that share.
    pub(super) fn nearest(&self, weights: &Weights) -> Option<(&Landmarks, f32)> {
        let shares = self
            .tables
            .iter()
            .map(|(own, landmarks)| (landmarks, weights.share_made_of(own)));
        shares.max_by(|a, b| a.1.total_cmp(&b.1))
    }
}
