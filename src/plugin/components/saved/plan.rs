use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Restored, SavedTile, on_some_map, saved};
use crate::decision::Beliefs;
use crate::grid::following::Branching;
use crate::grid::routes::{SavedPlan, SavedStretch};

#[derive(Serialize, Deserialize)]
pub(super) struct SavedBranching {
    /// With no tiles: those follow.
    tree: SavedPlan,
    tiles: Vec<Vec<SavedTile>>,
    beliefs: Vec<(String, f64)>,
    stretch: usize,
    scenario: usize,
    priced: Vec<f64>,
}

impl From<&Branching> for SavedBranching {
    fn from(branching: &Branching) -> Self {
        let mut tree = branching.plan.saved();
        let take_tiles = |stretch: &mut SavedStretch| saved(&std::mem::take(&mut stretch.tiles));
        let names = branching.beliefs.names().iter().cloned();
        Self {
            tiles: tree.stretches.iter_mut().map(take_tiles).collect(),
            tree,
            beliefs: names.zip(branching.beliefs.probabilities()).collect(),
            stretch: branching.stretch,
            scenario: branching.scenario,
            priced: branching.priced.to_vec(),
        }
    }
}

impl SavedBranching {
    pub fn restore(mut self) -> Restored<Branching> {
        for (stretch, tiles) in self.tree.stretches.iter_mut().zip(self.tiles) {
            stretch.tiles = on_some_map(tiles)?;
        }
        let (plan, beliefs) = (self.tree.restore()?, Beliefs::new(self.beliefs)?);
        if [beliefs.names().len(), self.priced.len()] != [plan.costs().len(); 2] {
            return Err("its plan and its beliefs have different scenarios".into());
        }
        let stretch = plan.stretches().get(self.stretch);
        if self.scenario >= plan.costs().len()
            || !stretch.is_some_and(|stretch| stretch.scenarios().contains(self.scenario))
        {
            return Err("it is on no stretch of its plan".into());
        }
        Ok(Branching {
            plan: Arc::new(plan),
            beliefs: Arc::new(beliefs),
            stretch: self.stretch,
            scenario: self.scenario,
            priced: self.priced.into(),
        })
    }
}
