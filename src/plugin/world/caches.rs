//! The data derived from each grid entity.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;

use super::Outlook;
use super::changes::Fingerprint;
use super::derive::Derived;
use super::gather::Refusal;
use super::heuristics::MobilityCache;
use crate::grid::Mobility;
use crate::grid::costs::Revision;
use crate::grid::routes::Snapshot;
use crate::plugin::jobs::Frame;
use crate::search::Search;

/// How long the data for a kind of agent is kept after its last use.
const FRAMES_KEPT: i64 = 3_600;

#[derive(Resource, Default)]
pub(crate) struct GridCaches {
    pub(super) by_grid: BTreeMap<Entity, GridCache>,
    /// Changes with everything that can matter to a path.
    pub epoch: Revision,
    /// Changes only when grids, factions or profile assets come, go or are replaced.
    pub structure: Revision,
    /// Changes when some side finds other steps possible.
    pub steps: Revision,
    pub(super) believers_seen: Fingerprint,
    pub(super) costs_seen: Fingerprint,
}

impl GridCaches {
    /// What tells a grid from another that its entity had before.
    pub fn id_of(&self, grid: Entity) -> Option<Revision> {
        Some(self.by_grid.get(&grid)?.id)
    }

    pub(super) fn change_structure(&mut self) {
        self.structure = Revision::next();
        self.epoch = self.structure;
        self.steps = self.structure;
    }
}

#[derive(Default)]
pub(super) struct GridCache {
    pub id: Revision,
    /// One for each kind of agent, and a copy for each believer that knows of something impassable.
    pub mobilities: Vec<MobilityCache>,
    /// The grid itself, then its factions in the order in which they were spawned.
    pub believers: Vec<Entity>,
    /// The last frame whose components the derived data reflects.
    pub fresh_as_of: Frame,
    pub is_stale: bool,
    /// The last frame on which a cost changed.
    pub changed_at: Frame,
    /// A refresh under way, and the frame whose components it read.
    pub refresh: Option<(Frame, Search<'static, Derived>)>,
    pub refusals: Vec<Refusal>,
}

impl GridCache {
    pub fn unbuilt() -> Self {
        Self {
            id: Revision::next(),
            mobilities: vec![MobilityCache::default()],
            is_stale: true,
            ..Self::default()
        }
    }

    /// `None` until the costs for `mobility` have been derived; asking starts that.
    pub fn snapshot(
        &mut self,
        mobility: &Mobility,
        believer: Entity,
        outlook: &Outlook,
        now: Frame,
    ) -> Option<Snapshot> {
        let Some(shared) = self.for_mobility(mobility, None) else {
            // Peers ask in different orders, and must do the same work in each frame.
            let comes_first = |other: &MobilityCache| {
                other.owner.is_none()
                    && (other.mobility.size(), other.mobility.overrides())
                        < (mobility.size(), mobility.overrides())
            };
            let place = self.mobilities.partition_point(comes_first);
            self.mobilities
                .insert(place, MobilityCache::new(mobility, now));
            self.is_stale = true;
            return None;
        };
        shared.last_used = now;
        let cache = self.for_mobility(mobility, outlook.terrain_owner(believer))?;
        cache.snapshot(believer, outlook)
    }

    pub fn for_mobility(
        &mut self,
        mobility: &Mobility,
        owner: Option<Entity>,
    ) -> Option<&mut MobilityCache> {
        (self.mobilities.iter_mut())
            .find(|cache| cache.owner == owner && cache.mobility == *mobility)
    }

    /// The default mobility is always kept, since a new agent is likely to need it.
    pub fn drop_unused_mobilities(&mut self, now: Frame) {
        self.mobilities.retain(|cache| {
            now < cache.last_used.later(FRAMES_KEPT)
                || cache.mobility == Mobility::default()
                || cache.owner.is_some()
        });
    }
}
