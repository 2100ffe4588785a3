//! Finds everything that a search or a review needs for one agent.

use std::sync::Arc;

use bevy::asset::AssetServer;
use bevy_ecs::entity::Entities;
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::criteria::Criteria;
use super::{AgentBinding, GridCaches, Outlooks};
use crate::decision::{Beliefs, Criterion};
use crate::format::Profile;
use crate::grid::Sight;
use crate::grid::routes::Snapshot;
use crate::plugin::components::{
    AwaitedGrid, ChoquetAgent, GridView, NavGrid, NavPlacement, PathFailure,
};
use crate::plugin::jobs::Frame;
use crate::plugin::loading::failure_of;

pub(crate) struct Context {
    pub grid: Entity,
    pub profile: Arc<Profile>,
    pub criterion: Criterion,
    pub beliefs: Arc<Beliefs>,
    /// What the agent will see, if a plan can make use of that.
    pub sight: Option<Sight>,
    /// Whether the scenarios follow tracked enemies, and so change all the time.
    pub is_under_fog: bool,
    pub snapshot: Snapshot,
    /// The last frame whose components the snapshot reflects.
    pub fresh_as_of: Frame,
}

/// Why there is no context, for now or for good.
pub(crate) enum Unready {
    Assets,
    Refresh,
    Failed(PathFailure),
}

impl From<PathFailure> for Unready {
    fn from(failure: PathFailure) -> Self {
        Self::Failed(failure)
    }
}

type Host = (Entity, Has<NavGrid>, Option<&'static AwaitedGrid>);
type IsHost = Or<(With<NavGrid>, With<AwaitedGrid>)>;

#[derive(SystemParam)]
pub(crate) struct Contexts<'w, 's> {
    pub caches: ResMut<'w, GridCaches>,
    pub grids: Query<'w, 's, (Ref<'static, NavGrid>, &'static NavPlacement)>,
    pub bindings: Query<'w, 's, &'static AgentBinding, With<ChoquetAgent>>,
    hosts: Query<'w, 's, Host, IsHost>,
    entities: &'w Entities,
    visible: Query<'w, 's, ()>,
    outlooks: Res<'w, Outlooks>,
    criteria: ResMut<'w, Criteria>,
    server: Option<Res<'w, AssetServer>>,
}

impl Contexts<'_, '_> {
    /// Whether an entity has been despawned, and not just disabled.
    pub fn is_despawned(&self, entity: Entity) -> bool {
        !self.entities.contains_spawned(entity)
    }

    /// Whether an entity has stopped being a grid.
    pub fn is_grid_gone(&self, grid: Entity) -> bool {
        self.is_despawned(grid) || (self.visible.contains(grid) && !self.hosts.contains(grid))
    }

    /// The agent's faction, or else `grid`.
    pub fn believer_of(&self, agent: Entity, grid: Entity) -> Entity {
        self.bindings
            .get(agent)
            .ok()
            .and_then(|binding| binding.believer)
            .unwrap_or(grid)
    }

    /// `grid` as it is now, which may be ahead of every snapshot.
    pub fn view<'a>(
        &'a self,
        agent: Entity,
        grid: Entity,
        profile: &'a Profile,
    ) -> Option<GridView<'a>> {
        let (grid, placement) = self.grids.get(grid).ok()?;
        let is_on_tile_centres = self.bindings.get(agent).ok()?.is_on_tile_centres;
        Some(GridView::new(
            grid.into_inner(),
            placement,
            profile.mobility(),
            is_on_tile_centres,
        ))
    }

    /// An agent that names no grid is on `own_grid`, or else on the only one. A failure that
    /// rests on derived data counts only if that is as new as frame `since`.
    pub fn of(
        &mut self,
        agent: Entity,
        own_grid: Option<Entity>,
        since: Frame,
        now: Frame,
    ) -> Result<Context, Unready> {
        let binding = self.bindings.get(agent).map_err(|_| PathFailure::NoAgent)?;
        if now < since {
            return Err(Unready::Refresh);
        }
        let grid = match binding.grid.or(own_grid) {
            Some(grid) => grid,
            None if self.hosts.iter().nth(1).is_some() => {
                return Err(PathFailure::SeveralGrids.into());
            }
            None => self.hosts.iter().next().ok_or(PathFailure::NoGrid)?.0,
        };
        let believer = binding.believer.unwrap_or(grid);
        let (_, has_grid, awaited) = self.hosts.get(grid).map_err(|_| PathFailure::NoGrid)?;
        if !has_grid {
            let failure = awaited.and_then(|awaited| awaited.failure.clone());
            return Err(failure.map_or(Unready::Assets, |cause| {
                PathFailure::LevelFailed(cause).into()
            }));
        }
        let offered = match &binding.profile {
            Some(Ok(profile)) => profile,
            Some(Err(cause)) => return Err(PathFailure::ProfileFailed(cause.to_string()).into()),
            None => {
                let failure = binding
                    .asset
                    .and_then(|id| failure_of(self.server.as_deref(), id));
                return Err(failure.map_or(Unready::Assets, |cause| {
                    PathFailure::ProfileFailed(cause).into()
                }));
            }
        };
        let cache = self.caches.by_grid.get_mut(&grid).ok_or(Unready::Refresh)?;
        let fresh_as_of = cache.fresh_as_of;
        let outlook = self.outlooks.by_believer.get(&believer);
        let outlook = match outlook.filter(|(of, _)| *of == grid && fresh_as_of >= since) {
            Some((_, Ok(outlook))) => outlook,
            Some((_, Err(cause))) => return Err(PathFailure::BadScenarios(cause.clone()).into()),
            None => return Err(Unready::Refresh),
        };
        let outcome = self
            .criteria
            .of((offered, binding.asset), (believer, &outlook.beliefs), now);
        let (profile, criterion) = outcome
            .clone()
            .map_err(|cause| PathFailure::ProfileFailed(cause.to_string()))?;
        let snapshot = cache
            .snapshot(profile.mobility(), believer, outlook, now)
            .ok_or(Unready::Refresh)?;
        let can_branch = outlook.allows_plans && outlook.beliefs.names().len() > 1;
        Ok(Context {
            beliefs: outlook.beliefs.clone(),
            sight: binding.sight().filter(|_| can_branch),
            is_under_fog: !outlook.allows_plans,
            grid,
            profile,
            criterion,
            snapshot,
            fresh_as_of,
        })
    }
}
