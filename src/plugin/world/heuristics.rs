//! A grid for one kind of agent: its terrain costs, and the landmarks that jobs build for them.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::{Outlook, Outlooks};
use crate::grid::Mobility;
use crate::grid::costs::TerrainCosts;
use crate::grid::heuristics::{TerrainLandmarks, ThreatLandmarks};
use crate::grid::routes::Snapshot;
use crate::plugin::jobs::{Frame, Interest, JobOrder, JobQueue, Lane, Mailbox, Rank};
use crate::search::Meter;

#[derive(Default)]
pub(super) struct MobilityCache {
    pub mobility: Mobility,
    /// The one believer that it serves, if it does not serve all.
    pub owner: Option<Entity>,
    pub terrain: Option<Arc<TerrainCosts>>,
    pub last_used: Frame,
    /// They may be out of date; `landmarks_hold` says whether they are safe for `terrain`.
    terrain_landmarks: Option<TerrainLandmarks>,
    landmarks_hold: bool,
    /// By believer. They may be out of date.
    threat_landmarks: BTreeMap<Entity, Arc<ThreatLandmarks>>,
    job: Option<(Interest, Mailbox<Built>)>,
}

enum Built {
    Terrain(TerrainLandmarks),
    Threats(Entity, Option<ThreatLandmarks>),
}

impl MobilityCache {
    pub fn new(mobility: &Mobility, now: Frame) -> Self {
        Self {
            mobility: mobility.clone(),
            last_used: now,
            ..Self::default()
        }
    }

    /// A copy for one believer, whose terrain goes its own way from here.
    pub fn copy_for(&self, owner: Entity) -> Self {
        Self {
            mobility: self.mobility.clone(),
            owner: Some(owner),
            terrain: self.terrain.clone(),
            terrain_landmarks: self.terrain_landmarks.clone(),
            threat_landmarks: self.threat_landmarks.clone(),
            job: None,
            ..*self
        }
    }

    pub fn has_terrain(&self, terrain: &Arc<TerrainCosts>) -> bool {
        self.terrain.as_ref().map(Arc::as_ptr) == Some(Arc::as_ptr(terrain))
    }

    pub fn set_terrain(&mut self, terrain: Arc<TerrainCosts>) {
        if !self.has_terrain(&terrain) {
            self.terrain = Some(terrain);
            self.check_landmarks();
        }
    }

    fn check_landmarks(&mut self) {
        let both = self.terrain_landmarks.as_ref().zip(self.terrain.as_ref());
        self.landmarks_hold = both.is_some_and(|(landmarks, terrain)| landmarks.holds_for(terrain));
    }

    pub fn snapshot(&self, believer: Entity, outlook: &Outlook) -> Option<Snapshot> {
        let terrain_landmarks = self.terrain_landmarks.clone();
        let mut snapshot = Snapshot {
            terrain: self.terrain.clone()?,
            layers: outlook.layers.clone(),
            terrain_landmarks: terrain_landmarks.filter(|_| self.landmarks_hold),
            threat_landmarks: None,
        };
        snapshot.reuse_threat_landmarks(self.threat_landmarks.get(&believer));
        Some(snapshot)
    }

    /// Takes in a finished job and starts the next, one at a time: the terrain's landmarks, then
    /// those of each of `settled`, the believers whose costs have stopped changing.
    pub fn keep_up(&mut self, settled: &[Entity], outlooks: &Outlooks, jobs: &JobQueue) {
        match self.job.as_ref().map(|(_, mailbox)| mailbox.take()) {
            Some(None) => return,
            Some(Some(Built::Terrain(landmarks))) => {
                self.terrain_landmarks = Some(landmarks);
                self.check_landmarks();
            }
            Some(Some(Built::Threats(believer, Some(landmarks)))) => {
                self.threat_landmarks.insert(believer, Arc::new(landmarks));
            }
            _ => {}
        }
        self.job = None;
        let Some(terrain) = self.terrain.clone() else {
            return;
        };
        let old = self.terrain_landmarks.as_ref();
        if !old.is_some_and(|old| old.is_complete_for(&terrain)) {
            let old = old.cloned();
            self.post(jobs, |meter| async move {
                let landmarks = TerrainLandmarks::improve(old, terrain, &meter).await;
                vec![Built::Terrain(landmarks)]
            });
            return;
        }
        self.threat_landmarks
            .retain(|&believer, _| outlooks.get(believer).is_some());
        let lacking = settled.iter().find_map(|&believer| {
            let outlook = outlooks.get(believer)?;
            if self.owner != outlook.terrain_owner(believer) {
                return None;
            }
            let snapshot = self.snapshot(believer, outlook)?;
            let is_sharp = snapshot.has_current_threat_landmarks(&outlook.probabilities);
            (!is_sharp).then(|| (believer, snapshot, outlook.probabilities.clone()))
        });
        if let Some((believer, snapshot, probabilities)) = lacking {
            self.post(jobs, |meter| async move {
                let landmarks = snapshot.build_threat_landmarks(probabilities, &meter).await;
                vec![Built::Threats(believer, landmarks)]
            });
        }
    }

    fn post<F>(&mut self, jobs: &JobQueue, body: impl FnOnce(Meter) -> F)
    where
        F: Future<Output = Vec<Built>> + Send + 'static,
    {
        let (interest, mailbox) = self.job.insert(Default::default());
        let order = JobOrder {
            lane: Lane::Heuristics,
            rank: Rank::default(),
            claims: vec![interest.claim()],
            tiles: 0,
        };
        // A job that has panicked would do so again, so it is left unanswered.
        jobs.post(order, mailbox, body, |_| Vec::new());
    }
}
