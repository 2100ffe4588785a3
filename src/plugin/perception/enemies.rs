//! The one place that reads hidden things. It passes on only what is seen, or what the game tells.

use std::collections::{BTreeMap, BTreeSet};

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use crate::grid::map::{Footprint, StepRule};
use crate::grid::{
    Enemy, EnemyId, Fog, Grid, GridError, Mobility, Placement, Prior, ScenarioSpec, ThreatSpec,
    Tile, Tracker, check_link_cost,
};
use crate::plugin::components::{
    AnnouncesDeath, EnemyLost, EnemySighted, FogOfWar, KnownEnemy, Occupancy, Positions, Roams,
    ScenarioCosts, SpawnOrder, Threat, announce_later, refuse,
};
use crate::plugin::world::{AgentBinding, Hiding, Side};

/// The hidden entities whose data is invalid, so that each is reported once.
#[derive(Resource, Default)]
pub(super) struct Refused {
    before: BTreeSet<Entity>,
    now: BTreeSet<Entity>,
}

type HiddenEntity = (
    Entity,
    Hiding,
    &'static SpawnOrder,
    Option<&'static Threat>,
    Option<&'static Roams>,
    Has<AnnouncesDeath>,
);

#[derive(SystemParam)]
pub(super) struct Hidden<'w, 's> {
    entities: Query<'w, 's, HiddenEntity>,
    costs: Query<'w, 's, (Entity, Hiding, &'static SpawnOrder, &'static ScenarioCosts)>,
    enabled: Query<'w, 's, ()>,
    units: Query<'w, 's, (&'static Occupancy, &'static AgentBinding)>,
    positions: Positions<'w, 's>,
    refused: ResMut<'w, Refused>,
    commands: Commands<'w, 's>,
}

/// A hidden entity as it really is.
struct TrueEnemy<'a> {
    order: SpawnOrder,
    threat: Threat,
    roams: Option<&'a Roams>,
    announces_death: bool,
    tile: Option<Tile>,
    /// Its tile, if any of it is visible.
    seen_at: Option<Tile>,
}

impl KnownEnemy {
    /// Takes in what `enemy` is like. One that roams, or has only been heard, is tracked.
    fn read(&mut self, enemy: &TrueEnemy, tracker: &mut Tracker) -> Result<(), GridError> {
        let threat = enemy.threat.at(Tile::default());
        threat.check()?;
        let mut tracked = Enemy::new(threat, enemy.roams.map_or(0.0, |roams| roams.speed));
        if let Some(roams) = enemy.roams {
            tracked = tracked.with_mobility(roams.mobility.checked()?);
        }
        match (self.track, enemy.roams) {
            (Some(track), None) if enemy.seen_at.is_some() => {
                tracker.remove(track);
                self.track = None;
            }
            (Some(track), _) => tracker.set_enemy(track, tracked)?,
            (None, Some(roams)) => {
                let prior = roams.prior.clone().unwrap_or(Prior::Anywhere);
                self.track = Some(tracker.add(tracked, prior)?);
            }
            (None, None) => {}
        }
        self.threat = enemy.threat;
        self.is_death_announced = enemy.announces_death;
        self.is_gone = false;
        self.is_rumour = false;
        Ok(())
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
    pub fn costs(&mut self, side: Side) -> ScenarioSpec {
        let mut truth = ScenarioSpec::certain();
        for (entity, hiding, _, costs) in self.costs.iter().sort::<&SpawnOrder>() {
            if hiding.hides_from(side) {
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

    /// Brings a believer's records up to date. Returns the tracked enemies that are in view.
    pub fn spot(
        &mut self,
        side: Side,
        (grid, placement): (&Grid, &Placement),
        war: &mut FogOfWar,
        announcers: &mut Vec<(Entity, ThreatSpec)>,
    ) -> Vec<(EnemyId, Tile)> {
        let mut unknown = BTreeMap::new();
        for (entity, hiding, &order, threat, roams, announces) in &self.entities {
            if hiding.hides_from(side) {
                let tile = self.positions.tile_of(entity, placement, grid);
                let body = self.units.get(entity).ok().and_then(|(held, binding)| {
                    let size =
                        Some(binding.profile()?.mobility().size()).filter(|&size| size > 1)?;
                    Some(Footprint::new(held.tile()?, size, grid.shape().topology()))
                });
                let shows = body.is_some_and(|body| body.tiles().any(|on| war.fog.is_visible(on)));
                let enemy = TrueEnemy {
                    order,
                    threat: threat.copied().unwrap_or(KnownEnemy::HARMLESS),
                    roams,
                    announces_death: announces
                        || roams.is_some_and(|roams| roams.is_death_announced),
                    tile,
                    seen_at: tile.filter(|&tile| shows || war.fog.is_visible(tile)),
                };
                unknown.insert(entity, enemy);
            }
        }
        explain_noises(war, grid, &unknown);
        // News of a death also tells where the enemy stood.
        for (entity, threat) in announcers.drain(..) {
            if !self.enabled.contains(entity) {
                let (known, _) = war.record(entity);
                known.threat = Threat::from(&threat);
                known.found_at = Some(threat.at);
            }
        }

        // The truth about each of `war.enemies`; `None` if it is gone or no longer hidden.
        let take_truth = |known: &KnownEnemy| unknown.remove(&known.entity);
        let mut enemies: Vec<_> = war.enemies.iter().map(take_truth).collect();
        let mut new = Vec::from_iter(unknown);
        new.sort_by_key(|(_, enemy)| (enemy.seen_at, enemy.order));
        let first_new = enemies.len();
        for (entity, enemy) in new {
            if enemy.seen_at.is_some() || enemy.roams.is_some_and(|roams| roams.prior.is_some()) {
                war.enemies.push(KnownEnemy::new(entity));
                enemies.push(Some(enemy));
            } else if enemy.announces_death
                && enemy.roams.is_none()
                && let Some(tile) = enemy.tile
            {
                announcers.push((entity, enemy.threat.at(tile)));
            }
        }

        let mut dropped = Vec::new();
        for (place, (known, enemy)) in war.enemies.iter_mut().zip(enemies).enumerate() {
            let (entity, was_in_view) = (known.entity, known.is_in_view);
            let seen_at = enemy.as_ref().and_then(|enemy| enemy.seen_at);
            let is_due = seen_at.is_some() || known.is_rumour || place >= first_new;
            if let Some(enemy) = enemy.as_ref().filter(|_| is_due)
                && let Err(cause) = known.read(enemy, &mut war.tracker)
            {
                self.refused.report(entity, cause, &mut self.commands);
                dropped.extend(known.is_gone.then_some(entity));
            }
            known.is_in_view = seen_at.is_some() && !known.is_gone;
            known.last_seen_at = seen_at.or(known.last_seen_at);
            if was_in_view != known.is_in_view {
                announce_view_change(&mut self.commands, side.believer, known);
            }
            let is_place_empty =
                seen_at.is_none() && known.last_seen_at.is_some_and(|at| war.fog.is_visible(at));
            if was_in_view || seen_at.is_some() {
                let vanished_at = known.last_seen_at.filter(|_| is_place_empty);
                known.left_for = known
                    .track
                    .and(vanished_at)
                    .and_then(|at| exit(at, grid, &war.fog));
            }
            let is_revealed = enemy.is_none() && self.enabled.contains(entity);
            let is_known_dead = enemy.is_none()
                && (known.is_death_announced || known.is_rumour || (was_in_view && is_place_empty));
            if is_revealed || is_known_dead || (is_place_empty && known.track.is_none()) {
                known.give_up(&mut war.tracker);
            }
            // Its record goes, so that it counts as a new enemy if it comes back.
            dropped.extend((known.is_gone && enemy.is_none()).then_some(entity));
        }
        war.enemies
            .retain(|known| !dropped.contains(&known.entity) || known.found_at.is_some());
        let in_view = war.enemies.iter().filter(|known| known.is_in_view);
        let tracked = in_view.filter_map(|known| known.track.zip(known.last_seen_at));
        tracked.collect()
    }
}

/// The far end of the link that one who has vanished from `tile` must have taken, or was inside.
fn exit(tile: Tile, grid: &Grid, fog: &Fog) -> Option<Tile> {
    let mobility = Mobility::default();
    let rule = StepRule::new(grid, &mobility);
    let has_cover = rule.is_open(tile) && rule.neighbours(tile).any(|near| !fog.is_visible(near));
    let mut ends = grid.links().iter().flat_map(|link| [link.from, link.to]);
    ends.find(|&end| !has_cover && !fog.is_visible(end) && rule.step(tile, end).is_some())
}

/// Puts each noise down to an unknown enemy that roams there, or else to the nearest tracked one.
fn explain_noises(war: &mut FogOfWar, grid: &Grid, all: &BTreeMap<Entity, TrueEnemy>) {
    for (near, radius) in std::mem::take(&mut war.noises) {
        let is_near = |tile: Tile| {
            tile.floor == near.floor && grid.shape().topology().distance(tile, near) <= radius
        };
        let strangers = all.iter().filter(|&(&entity, enemy)| {
            enemy.roams.is_some() && enemy.tile.is_some_and(is_near) && war.known(entity).is_none()
        });
        // The noise was checked when it was told.
        if let Some((&stranger, _)) = strangers.min_by_key(|(_, enemy)| enemy.order) {
            _ = war.hear(stranger, near, radius);
        } else if let Some(track) = war.tracker.likeliest_near(grid, near, radius) {
            _ = war.tracker.hear(track, near, radius);
        }
    }
}

/// Tells the believer `entity` that an enemy has come into its view, or left it.
fn announce_view_change(commands: &mut Commands, entity: Entity, known: &KnownEnemy) {
    let Some(tile) = known.last_seen_at else {
        return;
    };
    let enemy = known.entity;
    if known.is_in_view {
        let sighted = EnemySighted {
            entity,
            enemy,
            tile,
        };
        announce_later(commands, sighted);
    } else {
        let lost = EnemyLost {
            entity,
            enemy,
            tile,
        };
        announce_later(commands, lost);
    }
}
