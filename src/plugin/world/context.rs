//! Finds everything that a search or a review needs for one agent.

use bevy::asset::AssetServer;
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::caches::GridCaches;
use super::criteria::{Criteria, Preferences};
use super::outlook::Outlooks;
use crate::grid::routes::Snapshot;
use crate::plugin::components::agent::{ChoquetAgent, ProfileSource};
use crate::plugin::components::events::PathFailure;
use crate::plugin::components::grid::{AwaitsGrid, Faction, GridFailure, NavGrid, NavPlacement};
use crate::plugin::jobs::budget::Frame;
use crate::plugin::loading::assets::failure_of;

pub(crate) struct Context {
    pub grid: Entity,
    pub attitude: Preferences,
    pub snapshot: Snapshot,
    pub fresh_as_of: Frame,
}

/// Why there is no situation, for now or for good.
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

type Host = (Entity, Has<NavGrid>, Option<&'static GridFailure>);

#[derive(SystemParam)]
pub(crate) struct Contexts<'w, 's> {
    pub worlds: ResMut<'w, GridCaches>,
    pub grids: Query<'w, 's, (&'static NavGrid, &'static NavPlacement)>,
    agents: Query<'w, 's, &'static ChoquetAgent>,
    hosts: Query<'w, 's, Host, Or<(With<NavGrid>, AwaitsGrid)>>,
    factions: Query<'w, 's, &'static Faction>,
    outlooks: Res<'w, Outlooks>,
    attitudes: ResMut<'w, Criteria>,
    server: Option<Res<'w, AssetServer>>,
}

impl Contexts<'_, '_> {
    /// Whether a failure rests on derived data from before frame `made`.
    pub fn may_mend(&self, agent: Entity, failure: &PathFailure, made: Frame) -> bool {
        let believer = self.agents.get(agent).ok().and_then(|agent| agent.believer);
        let grid =
            believer.map(|believer| self.factions.get(believer).map_or(believer, Faction::grid));
        let mut worlds = self
            .worlds
            .by_grid
            .iter()
            .filter(|&(&other, _)| grid.is_none_or(|grid| grid == other));
        matches!(
            failure,
            PathFailure::BadScenarios(_) | PathFailure::ProfileFailed(_)
        ) && worlds.any(|(_, world)| world.fresh_as_of < made)
    }

    pub fn of(&mut self, agent: Entity, now: Frame) -> Result<Context, Unready> {
        let agent = self.agents.get(agent).map_err(|_| PathFailure::NoAgent)?;
        let only_grid = || match self.hosts.iter().count() {
            0 | 1 => self
                .hosts
                .iter()
                .next()
                .map(|(grid, ..)| grid)
                .ok_or(PathFailure::NoGrid),
            _ => Err(PathFailure::SeveralGrids),
        };
        let believer = agent.believer.map_or_else(only_grid, Ok)?;
        let grid = self.factions.get(believer).map_or(believer, Faction::grid);
        let (_, has_grid, failure) = self.hosts.get(grid).map_err(|_| PathFailure::NoGrid)?;
        if !has_grid {
            let failure = failure.and_then(|failure| failure.0.clone());
            return Err(failure.map_or(Unready::Assets, |cause| {
                PathFailure::LevelFailed(cause).into()
            }));
        }
        let world = self.worlds.by_grid.get_mut(&grid).ok_or(Unready::Refresh)?;
        let outlook = match self
            .outlooks
            .by_believer
            .get(&believer)
            .filter(|(of, _)| *of == grid)
        {
            Some((_, Ok(outlook))) => outlook,
            Some((_, Err(cause))) => return Err(PathFailure::BadScenarios(cause.clone()).into()),
            None => return Err(Unready::Refresh),
        };
        let attitude = match (
            self.attitudes
                .of(&agent.profile, believer, &outlook.beliefs, now),
            &agent.profile,
        ) {
            (Some(outcome), _) => outcome
                .clone()
                .map_err(|cause| PathFailure::ProfileFailed(cause.to_string()))?,
            (None, ProfileSource::Inline(_)) => return Err(Unready::Assets),
            (None, ProfileSource::Asset(handle)) => {
                let failure = failure_of(self.server.as_deref(), handle.id());
                return Err(failure.map_or(Unready::Assets, |cause| {
                    PathFailure::ProfileFailed(cause).into()
                }));
            }
        };
        let snapshot = world
            .snapshot(attitude.profile.mobility(), believer, outlook, now)
            .ok_or(Unready::Refresh)?;
        Ok(Context {
            grid,
            attitude,
            snapshot,
            fresh_as_of: world.fresh_as_of,
        })
    }
}
