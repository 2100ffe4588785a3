//! Finds who looks for each grid and faction, and from where.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;

use crate::grid::map::StepRule;
use crate::grid::{Mobility, Sight, Tile};
use crate::plugin::components::{
    AnnouncesDeath, ChoquetAgent, ChoquetPath, FogOfWar, GridView, Knowledge, LookoutFor,
    Positions, Roams, Vision, refuse,
};
use crate::plugin::world::{AgentBinding, Hiding, Sources};

#[derive(Default)]
pub(super) struct Members {
    pub all: Vec<(Tile, Sight)>,
    /// Those whose plan is about to branch on what they see.
    pub urgent: Vec<(Tile, Sight)>,
}

/// This frame's watchers, by believer.
#[derive(Resource, Default)]
pub(super) struct Watchers(pub BTreeMap<Entity, Members>);

type Agent = (Entity, &'static AgentBinding, Option<&'static ChoquetPath>);
type Lookout = (Entity, &'static Vision, Option<&'static LookoutFor>);

pub(super) fn gather(
    agents: Query<Agent, With<ChoquetAgent>>,
    lookouts: Query<Lookout, Without<ChoquetAgent>>,
    changed: Query<(Entity, &Vision), Changed<Vision>>,
    sources: Sources,
    positions: Positions,
    mut watchers: ResMut<Watchers>,
    mut commands: Commands,
) {
    for (entity, vision) in &changed {
        if let Err(cause) = vision.sight() {
            refuse(&mut commands, entity, cause.to_string());
        }
    }
    watchers.0.clear();
    let only_grid = sources.grids.single().ok().map(|(grid, ..)| grid);
    let plain = Mobility::default();
    for (entity, binding, path) in &agents {
        let Some(sight) = binding.sight else {
            continue;
        };
        let believer = binding.believer.or(path.map(ChoquetPath::grid));
        let Some(believer) = believer.or(only_grid) else {
            continue;
        };
        let Some((grid, placement)) = sources.map_of(believer) else {
            continue;
        };
        let mobility = binding.profile().map_or(&plain, |one| one.mobility());
        let rule = StepRule::new(grid, mobility);
        let view = GridView::new(rule, placement, binding.is_on_tile_centres);
        let tile = match positions.of(entity) {
            Some((position, floor)) => view.locate(position, floor).map(|spot| spot.tile),
            None => path.map(ChoquetPath::current_tile),
        };
        let members = watchers.0.entry(believer).or_default();
        members.all.extend(tile.map(|tile| (tile, sight)));
        if matches!(path.and_then(ChoquetPath::steps_to_fork), Some(0 | 1)) {
            members.urgent.extend(tile.map(|tile| (tile, sight)));
        }
    }
    for (entity, vision, serves) in &lookouts {
        if let Some(believer) = serves.map(|serves| serves.0).or(only_grid)
            && let Some((grid, placement)) = sources.map_of(believer)
        {
            let watcher = (positions.tile_of(entity, placement, grid)).zip(vision.sight().ok());
            watchers.0.entry(believer).or_default().all.extend(watcher);
        }
    }
}

type Announcing = Or<(With<Roams>, With<AnnouncesDeath>)>;

/// Gives a [`FogOfWar`] to each believer that can see, or is to be told of an enemy. Any other hidden
/// thing must not give itself away like this.
pub(super) fn equip_believers(
    believers: Query<Entity, (With<Knowledge>, Without<FogOfWar>)>,
    hidden: Query<(Hiding, Option<&Roams>, Has<AnnouncesDeath>), Announcing>,
    sources: Sources,
    watchers: Res<Watchers>,
    mut commands: Commands,
) {
    for believer in &believers {
        let side = sources.side_of(believer);
        let mut announced = hidden.iter().filter(|(_, roams, announces_death)| {
            roams.map_or(*announces_death, |roams| roams.prior.is_some())
        });
        if watchers.0.contains_key(&believer) || announced.any(|(one, ..)| one.hides_from(side)) {
            commands.entity(believer).try_insert(FogOfWar::default());
        }
    }
}
