use std::sync::Arc;

use super::ground::Ground;
use super::landmarks::Landmarks;
use super::regions::Regions;
use crate::search::Meter;

/// What is worked out once for a ground, to guide every search on it.
///
/// Its bounds still hold after walls go up or terrain gets dearer. After any other edit it is
/// set aside, and searches use plain distance until the next one is ready.
#[derive(Clone)]
pub(crate) struct Atlas {
    ground: Arc<Ground>,
    pub(super) regions: Arc<Regions>,
    pub(super) landmarks: Option<Arc<Landmarks>>,
}

impl Atlas {
    /// The next stage on the way to a complete atlas of `ground`. Regions come first, being quick.
    pub async fn improve(old: Option<Self>, ground: Arc<Ground>, meter: &Meter) -> Self {
        match old.filter(|old| old.landmarks.is_none() && old.holds_for(&ground)) {
            Some(old) => {
                let landmarks = Landmarks::new(&old.ground, &old.regions, |_| 0.0, meter).await;
                Self {
                    landmarks: Some(Arc::new(landmarks)),
                    ..old
                }
            }
            None => Self {
                regions: Arc::new(Regions::new(&ground, meter).await),
                landmarks: None,
                ground,
            },
        }
    }

    pub fn is_complete_for(&self, ground: &Ground) -> bool {
        self.landmarks.is_some() && self.is_exact_for(ground)
    }

    pub(super) fn is_exact_for(&self, ground: &Ground) -> bool {
        self.ground.log.latest() == ground.log.latest()
    }

    /// Whether no path on `ground` is cheaper than it was when the atlas was made.
    pub fn holds_for(&self, ground: &Ground) -> bool {
        let old = &self.ground;
        let undercuts = |chunk: usize| ground.chunks[chunk].undercuts(&old.chunks[chunk]);
        ground.log.continues(&old.log)
            && ground.by_tail.iter().all(|new| {
                old.passages_from(new.tail)
                    .any(|old| old.head == new.head && old.cost <= new.cost)
            })
            && !ground.log.eased_since(old.log.latest()).any(undercuts)
    }
}
