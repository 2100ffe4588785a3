use std::sync::Arc;

use super::{Landmarks, Regions};
use crate::grid::costs::TerrainCosts;
use crate::search::Meter;

/// What is worked out once for the terrain, to guide every search on it.
///
/// Its bounds still hold after walls go up or terrain gets dearer. After any other edit it is
/// set aside, and searches use plain distance until the next one is ready.
#[derive(Clone)]
pub(crate) struct TerrainLandmarks {
    terrain: Arc<TerrainCosts>,
    pub(crate) regions: Arc<Regions>,
    pub(crate) landmarks: Option<Arc<Landmarks>>,
}

impl TerrainLandmarks {
    /// The next stage on the way to a complete set of `terrain`. Regions come first, being quick.
    pub async fn improve(old: Option<Self>, terrain: Arc<TerrainCosts>, meter: &Meter) -> Self {
        match old.filter(|old| old.landmarks.is_none() && old.holds_for(&terrain)) {
            Some(old) => {
                let landmarks = Landmarks::new(&old.terrain, &old.regions, |_| 0.0, meter).await;
                Self {
                    landmarks: Some(Arc::new(landmarks)),
                    ..old
                }
            }
            None => Self {
                regions: Arc::new(Regions::new(&terrain, meter).await),
                landmarks: None,
                terrain,
            },
        }
    }

    pub fn is_complete_for(&self, terrain: &TerrainCosts) -> bool {
        self.landmarks.is_some() && self.is_exact_for(terrain)
    }

    pub(crate) fn is_exact_for(&self, terrain: &TerrainCosts) -> bool {
        self.terrain.log.latest() == terrain.log.latest()
    }

    /// Whether no path on `terrain` is cheaper than it was when these were made.
    pub fn holds_for(&self, terrain: &TerrainCosts) -> bool {
        let old = &self.terrain;
        let undercuts = |chunk: usize| terrain.chunks[chunk].undercuts(&old.chunks[chunk]);
        terrain.log.continues(&old.log)
            && terrain.links.all().iter().all(|new| {
                old.links_from(new.tail)
                    .any(|old| old.head == new.head && old.cost <= new.cost)
            })
            && !terrain.log.eased_since(old.log.latest()).any(undercuts)
    }
}
