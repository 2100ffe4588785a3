//! The data derived from each grid entity.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::Outlook;
use super::board::{Board, Done, Lane};
use super::budget::Frame;
use super::gather::Refusal;
use crate::grid::Mobility;
use crate::grid::parts::{Atlas, Ground, Snapshot};
use crate::search::Search;

/// How long the data for a kind of agent is kept after its last use.
const FRAMES_KEPT: i64 = 3_600;

#[derive(Resource, Default)]
pub(super) struct Worlds {
    pub by_grid: BTreeMap<Entity, GridWorld>,
    /// Counts the changes that can matter to a path.
    pub epoch: u64,
}

pub(super) struct GridWorld {
    pub footings: Vec<Footing>,
    /// The last frame whose components the derived data reflects.
    pub fresh_as_of: Frame,
    pub is_stale: bool,
    /// A refresh under way, and the frame whose components it read.
    pub refresh: Option<(Frame, Search<'static, Refreshed>)>,
    pub refusals: Vec<Refusal>,
}

/// The grid for one kind of agent.
pub(super) struct Footing {
    pub mobility: Mobility,
    pub ground: Option<Arc<Ground>>,
    /// It may be out of date; `holds` says whether it is safe for `ground`.
    atlas: Option<Atlas>,
    holds: bool,
    is_surveying: bool,
    last_used: Frame,
}

pub(super) struct Refreshed {
    pub grounds: Vec<Arc<Ground>>,
    pub outlooks: Vec<(Entity, Result<Outlook, String>)>,
}

impl GridWorld {
    pub fn new() -> Self {
        let footings = vec![Footing::new(Mobility::default(), Frame::default())];
        Self {
            footings,
            fresh_as_of: Frame::default(),
            is_stale: true,
            refresh: None,
            refusals: Vec::new(),
        }
    }

    /// `None` until the ground for `mobility` has been derived; asking starts that.
    pub fn snapshot(
        &mut self,
        mobility: &Mobility,
        outlook: &Outlook,
        now: Frame,
    ) -> Option<Snapshot> {
        let Some(footing) = self.footing(mobility) else {
            self.footings.push(Footing::new(mobility.clone(), now));
            self.is_stale = true;
            return None;
        };
        footing.last_used = now;
        let atlas = footing.atlas.clone().filter(|_| footing.holds);
        Some(Snapshot {
            ground: footing.ground.clone()?,
            layers: outlook.layers.clone(),
            atlas,
        })
    }

    pub fn footing(&mut self, mobility: &Mobility) -> Option<&mut Footing> {
        self.footings
            .iter_mut()
            .find(|footing| footing.mobility == *mobility)
    }

    /// The plain footing stays: any agent may come.
    pub fn drop_unused_footings(&mut self, now: Frame) {
        let is_wanted =
            |footing: &Footing| footing.is_surveying || now < footing.last_used.later(FRAMES_KEPT);
        self.footings
            .retain(|footing| is_wanted(footing) || footing.mobility == Mobility::default());
    }
}

impl Footing {
    fn new(mobility: Mobility, now: Frame) -> Self {
        Self {
            mobility,
            ground: None,
            atlas: None,
            holds: false,
            is_surveying: false,
            last_used: now,
        }
    }

    pub fn set_ground(&mut self, ground: Arc<Ground>) {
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

    pub fn set_atlas(&mut self, atlas: Atlas) {
        self.holds = self
            .ground
            .as_ref()
            .is_some_and(|ground| atlas.holds_for(ground));
        (self.atlas, self.is_surveying) = (Some(atlas), false);
    }

    /// Starts the next stage of the atlas, unless it is complete or under way.
    pub fn survey(&mut self, grid: Entity, board: &Board) {
        let Some(ground) = &self.ground else { return };
        if self.is_surveying
            || self
                .atlas
                .as_ref()
                .is_some_and(|atlas| atlas.is_complete_for(ground))
        {
            return;
        }
        self.is_surveying = true;
        let (old, ground, mobility) = (self.atlas.clone(), ground.clone(), self.mobility.clone());
        board.post(Lane::Survey, Default::default(), move |meter| async move {
            Done::Survey {
                grid,
                mobility,
                atlas: Atlas::improve(old, ground, &meter).await,
            }
        });
    }
}
