//! Finds everything that a search or a review needs for one agent.

use std::sync::Arc;

use bevy_ecs::entity::Entities;
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::binding::Profiles;
use super::criteria::Criteria;
use super::{AgentBinding, GridCaches, Outlooks, Side};
use crate::decision::{Beliefs, Criterion};
use crate::format::Profile;
use crate::grid::map::StepRule;
use crate::grid::routes::Snapshot;
use crate::grid::{Mobility, Sight};
use crate::plugin::components::{
    AwaitedGrid, ChoquetAgent, ChoquetPath, GridView, NavGrid, NavPlacement, PathFailure,
};
use crate::plugin::jobs::Frame;

pub(crate) struct Context {
    pub side: Side,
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

impl Unready {
    /// Waits for an asset, unless that has failed to load.
    fn awaiting(failure: Option<PathFailure>) -> Self {
        failure.map_or(Self::Assets, Self::Failed)
    }
}

impl From<PathFailure> for Unready {
    fn from(failure: PathFailure) -> Self {
        Self::Failed(failure)
    }
}

/// The grids as they are now, which may be ahead of every snapshot.
#[derive(SystemParam)]
pub(crate) struct Views<'w, 's> {
    grids: Query<'w, 's, (Ref<'static, NavGrid>, Ref<'static, NavPlacement>)>,
    pub outlooks: Res<'w, Outlooks>,
}

impl Views<'_, '_> {
    pub fn of<'a>(
        &'a self,
        binding: &AgentBinding,
        grid: Entity,
        mobility: &'a Mobility,
    ) -> Option<GridView<'a>> {
        let outlook = self.outlooks.get(binding.side_on(grid).believer);
        let (grid, placement) = self.grids.get(grid).ok()?;
        let mut rule = StepRule::new(grid.into_inner(), mobility);
        rule.impassable = outlook.map_or(rule.impassable, |outlook| &outlook.impassable);
        let placement = placement.into_inner();
        Some(GridView::new(rule, placement, binding.is_on_tile_centres))
    }

    /// Whether a grid or a placement has changed since the system last ran.
    pub fn is_edited(&self) -> bool {
        (self.grids.iter()).any(|(grid, placement)| grid.is_changed() || placement.is_changed())
    }
}

type Host = (Entity, Has<NavGrid>, Option<&'static AwaitedGrid>);
type IsHost = Or<(With<NavGrid>, With<AwaitedGrid>)>;

#[derive(SystemParam)]
pub(crate) struct Contexts<'w, 's> {
    pub caches: ResMut<'w, GridCaches>,
    pub views: Views<'w, 's>,
    pub bindings: Query<'w, 's, &'static AgentBinding, With<ChoquetAgent>>,
    hosts: Query<'w, 's, Host, IsHost>,
    entities: &'w Entities,
    visible: Query<'w, 's, ()>,
    criteria: ResMut<'w, Criteria>,
    profiles: Res<'w, Profiles>,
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

    /// A path's grid, for its agent as that is now.
    pub fn view<'a>(&'a self, agent: Entity, path: &'a ChoquetPath) -> Option<GridView<'a>> {
        let binding = self.bindings.get(agent).ok()?;
        let profile = binding.profile().unwrap_or(&path.assignment.profile);
        self.views.of(binding, path.grid(), profile.mobility())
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
        let believer = binding.side_on(grid).believer;
        let (_, has_grid, awaited) = self.hosts.get(grid).map_err(|_| PathFailure::NoGrid)?;
        if !has_grid {
            let failure = awaited.and_then(|awaited| awaited.failure.clone());
            return Err(Unready::awaiting(failure.map(PathFailure::LevelFailed)));
        }
        let offered = match &binding.profile {
            Some(Ok(profile)) => profile,
            Some(Err(cause)) => return Err(PathFailure::ProfileFailed(cause.to_string()).into()),
            None => {
                let missing = binding.asset.and_then(|id| self.profiles.missing.get(&id));
                let failure = missing.cloned().flatten();
                return Err(Unready::awaiting(failure.map(PathFailure::ProfileFailed)));
            }
        };
        let cache = self.caches.by_grid.get_mut(&grid).ok_or(Unready::Refresh)?;
        let fresh_as_of = cache.fresh_as_of;
        let outlook = self.views.outlooks.by_believer.get(&believer);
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
        // Sight cannot tell apart the variants that tracked enemies add, so no plan branches on them.
        let can_branch = outlook.danger.is_none() && outlook.beliefs.names().len() > 1;
        Ok(Context {
            beliefs: outlook.beliefs.clone(),
            sight: binding.sight.filter(|_| can_branch),
            is_under_fog: outlook.danger.is_some(),
            side: Side { believer, grid },
            profile,
            criterion,
            snapshot,
            fresh_as_of,
        })
    }
}
