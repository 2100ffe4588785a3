//! The data derived from each grid entity.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::gather::Refusal;
use super::outlook::{Outlook, Outlooks};
use crate::grid::Mobility;
use crate::grid::costs::TerrainCosts;
use crate::grid::heuristics::{TerrainLandmarks, ThreatLandmarks};
use crate::grid::routes::Snapshot;
use crate::plugin::jobs::budget::Frame;
use crate::plugin::jobs::queue::{Done, JobQueue, Lane};
use crate::search::Search;

/// How long the data for a kind of agent is kept after its last use.
const FRAMES_KEPT: i64 = 3_600;

#[derive(Resource, Default)]
pub(crate) struct GridCaches {
    pub by_grid: BTreeMap<Entity, GridCache>,
    /// Counts the changes that can matter to a path.
    pub epoch: u64,
}

pub(crate) struct GridCache {
    pub footings: Vec<MobilityCache>,
    /// The last frame whose components the derived data reflects.
    pub fresh_as_of: Frame,
    pub is_stale: bool,
    /// The last frame on which a cost changed.
    pub changed_at: Frame,
    /// A refresh under way, and the frame whose components it read.
    pub refresh: Option<(Frame, Search<'static, Refreshed>)>,
    pub refusals: Vec<Refusal>,
}

/// The grid for one kind of agent.
pub(crate) struct MobilityCache {
    pub mobility: Mobility,
    pub ground: Option<Arc<TerrainCosts>>,
    /// It may be out of date; `holds` says whether it is safe for `ground`.
    atlas: Option<TerrainLandmarks>,
    holds: bool,
    /// By believer. They may be out of date.
    guides: BTreeMap<Entity, Arc<ThreatLandmarks>>,
    is_surveying: bool,
    last_used: Frame,
}

pub(crate) enum Landmarks {
    TerrainLandmarks(TerrainLandmarks),
    ThreatLandmarks(Entity, Option<ThreatLandmarks>),
}

pub(crate) struct Refreshed {
    pub grounds: Vec<Arc<TerrainCosts>>,
    pub outlooks: Vec<(Entity, Result<Outlook, String>)>,
}

impl Refreshed {
    /// False if nothing came of the change, as when a threat moves within its tile.
    pub fn is_news(&self, grid: Entity, world: &GridCache, old: &Outlooks) -> bool {
        let is_in_use = |new| {
            world
                .footings
                .iter()
                .flat_map(|footing| &footing.ground)
                .any(|old| Arc::ptr_eq(old, new))
        };
        let is_known = |(believer, new): &(Entity, Result<Outlook, String>)| {
            new.as_ref()
                .ok()
                .zip(old.get(*believer))
                .is_some_and(|(new, old)| new.is_same(old))
        };
        let known = old
            .by_believer
            .values()
            .filter(|(of, _)| *of == grid)
            .count();
        !(self.grounds.iter().all(is_in_use)
            && self.outlooks.iter().all(is_known)
            && known == self.outlooks.len()
            && old.on(grid).count() == known)
    }
}

impl GridCache {
    pub fn new() -> Self {
        let footings = vec![MobilityCache::new(Mobility::default(), Frame::default())];
        Self {
            footings,
            fresh_as_of: Frame::default(),
            is_stale: true,
            changed_at: Frame::default(),
            refresh: None,
            refusals: Vec::new(),
        }
    }

    /// `None` until the ground for `mobility` has been derived; asking starts that.
    pub fn snapshot(
        &mut self,
        mobility: &Mobility,
        believer: Entity,
        outlook: &Outlook,
        now: Frame,
    ) -> Option<Snapshot> {
        let Some(footing) = self.footing(mobility) else {
            self.footings
                .push(MobilityCache::new(mobility.clone(), now));
            self.is_stale = true;
            return None;
        };
        footing.last_used = now;
        footing.snapshot(believer, outlook)
    }

    pub fn footing(&mut self, mobility: &Mobility) -> Option<&mut MobilityCache> {
        self.footings
            .iter_mut()
            .find(|footing| footing.mobility == *mobility)
    }

    /// The plain footing stays: any agent may come.
    pub fn drop_unused_footings(&mut self, now: Frame) {
        let is_wanted = |footing: &MobilityCache| {
            footing.is_surveying || now < footing.last_used.later(FRAMES_KEPT)
        };
        self.footings
            .retain(|footing| is_wanted(footing) || footing.mobility == Mobility::default());
    }
}

impl MobilityCache {
    fn new(mobility: Mobility, now: Frame) -> Self {
        Self {
            mobility,
            ground: None,
            atlas: None,
            holds: false,
            guides: BTreeMap::new(),
            is_surveying: false,
            last_used: now,
        }
    }

    pub fn set_ground(&mut self, ground: Arc<TerrainCosts>) {
        if self
            .ground
            .as_ref()
            .is_none_or(|old| !Arc::ptr_eq(old, &ground))
        {
            self.holds = self
                .atlas
                .as_ref()
                .is_some_and(|atlas| atlas.holds_for(&ground));
            self.ground = Some(ground);
        }
    }

    fn snapshot(&self, believer: Entity, outlook: &Outlook) -> Option<Snapshot> {
        let (ground, atlas) = (
            self.ground.clone()?,
            self.atlas.clone().filter(|_| self.holds),
        );
        let mut snapshot = Snapshot {
            terrain: ground,
            layers: outlook.layers.clone(),
            terrain_landmarks: atlas,
            threat_landmarks: None,
        };
        snapshot.threat_landmarks = self
            .guides
            .get(&believer)
            .filter(|guide| guide.holds_for(snapshot.costs()))
            .cloned();
        Some(snapshot)
    }

    pub fn adopt(&mut self, survey: Landmarks) {
        self.is_surveying = false;
        match survey {
            Landmarks::TerrainLandmarks(atlas) => {
                self.holds = self
                    .ground
                    .as_ref()
                    .is_some_and(|ground| atlas.holds_for(ground));
                self.atlas = Some(atlas);
            }
            Landmarks::ThreatLandmarks(believer, guide) => self
                .guides
                .extend(guide.map(|guide| (believer, Arc::new(guide)))),
        }
    }

    /// Starts the next missing heuristic, one at a time: the atlas, then each believer's guide.
    /// `settled` is `None` while costs keep changing, since a guide would not last.
    pub fn survey(&mut self, grid: Entity, settled: Option<&Outlooks>, board: &JobQueue) {
        let Some(ground) = self.ground.clone().filter(|_| !self.is_surveying) else {
            return;
        };
        if !self
            .atlas
            .as_ref()
            .is_some_and(|atlas| atlas.is_complete_for(&ground))
        {
            let (old, mobility) = (self.atlas.clone(), self.mobility.clone());
            board.post(
                Lane::Landmarks,
                Default::default(),
                move |meter| async move {
                    Done::Landmarks {
                        grid,
                        mobility,
                        survey: Landmarks::TerrainLandmarks(
                            TerrainLandmarks::improve(old, ground, &meter).await,
                        ),
                    }
                },
            );
            self.is_surveying = true;
        } else if let Some(outlooks) = settled {
            self.guides
                .retain(|&believer, _| outlooks.get(believer).is_some());
            let unguided = outlooks.on(grid).find_map(|(believer, outlook)| {
                let (snapshot, probabilities) =
                    (self.snapshot(believer, outlook)?, &outlook.probabilities);
                let is_current = snapshot
                    .threat_landmarks
                    .as_ref()
                    .is_some_and(|guide| guide.is_current(snapshot.costs(), probabilities));
                (!is_current).then(|| {
                    (
                        believer,
                        snapshot,
                        probabilities.clone(),
                        self.mobility.clone(),
                    )
                })
            });
            let Some((believer, snapshot, probabilities, mobility)) = unguided else {
                return;
            };
            board.post(
                Lane::Landmarks,
                Default::default(),
                move |meter| async move {
                    Done::Landmarks {
                        grid,
                        mobility,
                        survey: Landmarks::ThreatLandmarks(
                            believer,
                            snapshot.build_threat_landmarks(probabilities, &meter).await,
                        ),
                    }
                },
            );
            self.is_surveying = true;
        }
    }
}
