//! The one place that reads hidden things. It passes on only what is seen, or what the game tells.

use std::collections::{BTreeMap, BTreeSet};

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use crate::grid::{
    Enemy, EnemyId, Grid, GridError, Placement, ScenarioSpec, Tile, check_link_cost,
};
use crate::plugin::components::{
    AlsoHiddenFrom, EnemyLost, EnemySighted, FogOfWar, HiddenFrom, KnownEnemy, Positions, Roams,
    ScenarioCosts, Threat, announce_later, refuse,
};

/// The hidden entities whose data is invalid, so that each is reported once.
#[derive(Resource, Default)]
pub(super) struct Refused {
    before: BTreeSet<Entity>,
    now: BTreeSet<Entity>,
}

type Hider = (Entity, &'static HiddenFrom, Option<&'static AlsoHiddenFrom>);

#[derive(SystemParam)]
pub(super) struct Hidden<'w, 's> {
    enemies: Query<'w, 's, (Hider, &'static Threat, Option<&'static Roams>)>,
    costs: Query<'w, 's, (Hider, &'static ScenarioCosts)>,
    positions: Positions<'w, 's>,
    refused: ResMut<'w, Refused>,
    commands: Commands<'w, 's>,
}

/// A real enemy, with its tile only if that is visible.
struct Glimpse<'a> {
    threat: Threat,
    roams: Option<&'a Roams>,
    seen_at: Option<Tile>,
}

impl Glimpse<'_> {
    /// What a tracker is told about one that roams.
    fn tracked(&self) -> Result<Option<Enemy>, GridError> {
        let threat = self.threat.at(Tile::default());
        threat.check()?;
        let Some(roams) = self.roams else {
            return Ok(None);
        };
        let enemy = Enemy::new(threat, roams.speed).with_mobility(roams.mobility.checked()?);
        enemy.check()?;
        Ok(Some(enemy))
    }
}

impl Refused {
    fn report(&mut self, entity: Entity, cause: GridError, commands: &mut Commands) {
        if self.now.insert(entity) && !self.before.contains(&entity) {
            refuse(commands, entity, cause.to_string());
        }
    }
}

impl Hidden<'_, '_> {
    pub fn begin_frame(&mut self) {
        self.refused.before = std::mem::take(&mut self.refused.now);
    }

    /// The true costs of tiles and links.
    pub fn costs(&mut self, believer: Entity) -> ScenarioSpec {
        let mut truth = ScenarioSpec::certain();
        for ((entity, hidden, also), costs) in &self.costs {
            if hidden.includes(also, believer) {
                truth.tile_costs = costs.tiles.plus(&truth.tile_costs).0;
                for (name, &cost) in &costs.links {
                    match check_link_cost(cost) {
                        Ok(()) => {
                            let dearest = truth.link_costs.entry(name.clone()).or_default();
                            *dearest = dearest.max(cost);
                        }
                        Err(cause) => self.refused.report(entity, cause, &mut self.commands),
                    }
                }
            }
        }
        truth
    }

    /// Brings the list of known enemies up to date. Returns the tracked ones that are in view.
    pub fn spot(
        &mut self,
        believer: Entity,
        (grid, placement): (&Grid, &Placement),
        war: &mut FogOfWar,
    ) -> Vec<(EnemyId, Tile)> {
        let mut glimpses = BTreeMap::new();
        for ((entity, hidden, also), &threat, roams) in &self.enemies {
            if hidden.includes(also, believer) {
                let tile = self.positions.tile_of(entity, placement, grid);
                let seen_at = tile.filter(|&tile| war.fog.is_visible(tile));
                glimpses.insert(
                    entity,
                    Glimpse {
                        threat,
                        roams,
                        seen_at,
                    },
                );
            }
        }
        let commands = &mut self.commands;
        let mut known = std::mem::take(&mut war.enemies);
        known.retain_mut(|known| {
            let glimpse = glimpses.remove(&known.entity);
            let outcome = war.renew(believer, known, glimpse, commands);
            let is_kept = outcome.unwrap_or_else(|cause| {
                self.refused.report(known.entity, cause, commands);
                true
            });
            if let Some(track) = known.track.filter(|_| !is_kept) {
                war.tracker.remove(track);
            }
            is_kept
        });
        war.enemies = known;
        let mut new: Vec<_> = glimpses.into_iter().collect();
        new.sort_by_key(|(entity, glimpse)| (glimpse.seen_at, entity.index_u32()));
        for (entity, glimpse) in new {
            if let Err(cause) = war.meet(believer, entity, glimpse, commands) {
                self.refused.report(entity, cause, commands);
            }
        }
        let in_view = war.enemies.iter().filter(|known| known.is_in_view);
        in_view
            .filter_map(|known| known.track.zip(known.last_seen_at))
            .collect()
    }
}

impl FogOfWar {
    /// Learns of an enemy, if it is seen or announced.
    fn meet(
        &mut self,
        believer: Entity,
        entity: Entity,
        glimpse: Glimpse,
        commands: &mut Commands,
    ) -> Result<(), GridError> {
        let tracked = glimpse.tracked()?;
        let prior = glimpse.roams.and_then(|roams| roams.prior.as_ref());
        if prior.is_none() && glimpse.seen_at.is_none() {
            return Ok(());
        }
        let track =
            tracked.map(|enemy| self.tracker.add(enemy, prior.cloned().unwrap_or_default()));
        self.enemies.push(KnownEnemy {
            entity,
            track: track.transpose()?,
            threat: glimpse.threat,
            last_seen_at: glimpse.seen_at,
            is_in_view: glimpse.seen_at.is_some(),
            is_death_announced: glimpse.roams.is_some_and(|roams| roams.is_death_announced),
        });
        if let Some(tile) = glimpse.seen_at {
            announce_later(
                commands,
                EnemySighted {
                    entity: believer,
                    enemy: entity,
                    tile,
                },
            );
        }
        Ok(())
    }

    /// Whether the enemy is still believed in. `glimpse` is `None` if it is gone.
    fn renew(
        &mut self,
        believer: Entity,
        known: &mut KnownEnemy,
        glimpse: Option<Glimpse>,
        commands: &mut Commands,
    ) -> Result<bool, GridError> {
        let (entity, enemy) = (believer, known.entity);
        let seen_at = glimpse.as_ref().and_then(|glimpse| glimpse.seen_at);
        let was_in_view = std::mem::replace(&mut known.is_in_view, seen_at.is_some());
        let Some((tile, glimpse)) = seen_at.zip(glimpse.as_ref()) else {
            if let Some(tile) = known.last_seen_at.filter(|_| was_in_view) {
                announce_later(
                    commands,
                    EnemyLost {
                        entity,
                        enemy,
                        tile,
                    },
                );
            }
            let is_place_empty = known.last_seen_at.is_some_and(|at| self.fog.is_visible(at));
            let is_known_dead = known.is_death_announced || (was_in_view && is_place_empty);
            return Ok(match known.track {
                Some(_) => glimpse.is_some() || !is_known_dead,
                None => !is_place_empty,
            });
        };
        if !was_in_view {
            announce_later(
                commands,
                EnemySighted {
                    entity,
                    enemy,
                    tile,
                },
            );
        }
        known.last_seen_at = Some(tile);
        match (glimpse.tracked()?, known.track) {
            (Some(tracked), Some(track)) => self.tracker.set_enemy(track, tracked)?,
            (Some(tracked), None) => {
                known.track = Some(self.tracker.add(tracked, Default::default())?)
            }
            (None, Some(track)) => {
                self.tracker.remove(track);
                known.track = None;
            }
            (None, None) => {}
        }
        known.threat = glimpse.threat;
        known.is_death_announced = glimpse.roams.is_some_and(|roams| roams.is_death_announced);
        Ok(true)
    }
}
