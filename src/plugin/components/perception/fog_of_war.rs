use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize, impl_reflect_opaque};
use bevy_ecs::entity::MapEntities;
use bevy_ecs::prelude::*;

use crate::grid::costs::Revision;
use crate::grid::scenarios::{Corrections, Evidence, Forecasts, StillEnemy};
use crate::grid::{
    Enemy, EnemyId, Falloff, Fog, Grid, GridError, Prior, ScenarioSpec, ThreatSpec, Tile, Tracker,
};
use crate::plugin::components::Threat;

impl_reflect_opaque!((in bevy_choquet::grid) Fog(Default, Clone, Debug, PartialEq, Serialize, Deserialize));
impl_reflect_opaque!((in bevy_choquet::grid) Tracker(Default, Clone, Debug, PartialEq, Serialize, Deserialize));
impl_reflect_opaque!((in bevy_choquet::grid) Evidence(Default, Clone, Debug, PartialEq, Serialize, Deserialize));
impl_reflect_opaque!((in bevy_choquet::grid) EnemyId(Clone, Debug, PartialEq, Serialize, Deserialize));

/// What a grid or faction sees, and what it believes about hidden enemies.
///
/// The plugin adds it to a believer that has a member with sight, or is told of an enemy that
/// [roams](super::Roams). Insert one first to choose the tracker's seed or settings.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default, Clone, Debug, PartialEq)]
#[type_path = "bevy_choquet::plugin::vision"]
pub struct FogOfWar {
    pub(crate) fog: Fog,
    pub(crate) tracker: Tracker,
    pub(crate) evidence: Evidence,
    /// In the order in which they became known.
    #[entities]
    pub(crate) enemies: Vec<KnownEnemy>,
    /// The places and radii of noises that no tracked enemy explains, until the next look.
    #[reflect(default)]
    pub(crate) noises: Vec<(Tile, f64)>,
}

/// All that one believer knows of one hidden entity. Its costs are derived from these.
#[derive(Clone, Debug, PartialEq, Reflect, MapEntities)]
#[type_path = "bevy_choquet::plugin::vision"]
pub(crate) struct KnownEnemy {
    #[entities]
    pub entity: Entity,
    /// `None` for one that is believed to stand where it was last seen.
    pub track: Option<EnemyId>,
    pub threat: Threat,
    pub last_seen_at: Option<Tile>,
    pub is_in_view: bool,
    pub is_death_announced: bool,
    /// Where it was first seen to stand near a scenario's place, which it explains from then on.
    #[reflect(default)]
    pub found_at: Option<Tile>,
    /// Whether it is believed to be dead or gone, until it is seen or heard again.
    #[reflect(default)]
    pub is_gone: bool,
    /// Whether the game has told of it, and its threat and speed have yet to be read.
    #[reflect(default)]
    pub is_rumour: bool,
    /// The far end of the link by which it was seen to leave.
    #[reflect(default)]
    pub left_for: Option<Tile>,
}

impl KnownEnemy {
    /// The threat of an entity that has none.
    pub const HARMLESS: Threat = Threat {
        radius: 0.0,
        peak: 0.0,
        falloff: Falloff::Linear,
        line_of_sight: false,
    };

    /// One that is not believed in yet.
    pub fn new(entity: Entity) -> Self {
        Self {
            entity,
            track: None,
            threat: Self::HARMLESS,
            last_seen_at: None,
            is_in_view: false,
            is_death_announced: false,
            found_at: None,
            is_gone: true,
            is_rumour: false,
            left_for: None,
        }
    }

    /// Where it is believed to stand, unless it is gone or tracked.
    pub fn standing_at(&self) -> Option<Tile> {
        self.last_seen_at
            .filter(|_| !self.is_gone && self.track.is_none())
    }

    pub fn give_up(&mut self, tracker: &mut Tracker) {
        if let Some(track) = self.track.take() {
            tracker.remove(track);
        }
        self.is_gone = true;
        self.is_in_view = false;
    }
}

impl FogOfWar {
    /// Takes the seed and the settings of `tracker`.
    pub fn new(tracker: Tracker) -> Self {
        Self {
            tracker,
            ..Self::default()
        }
    }

    /// The visible and the explored tiles.
    pub fn fog(&self) -> &Fog {
        &self.fog
    }

    /// The hidden enemies that it knows of. Some may have been despawned out of its sight.
    pub fn enemies(&self) -> impl Iterator<Item = Entity> {
        self.believed().map(|known| known.entity)
    }

    /// Whether a hidden enemy is in view.
    pub fn sees(&self, enemy: Entity) -> bool {
        self.known(enemy).is_some_and(|known| known.is_in_view)
    }

    /// Where a hidden enemy was last in view.
    pub fn last_seen_at(&self, enemy: Entity) -> Option<Tile> {
        self.known(enemy)?.last_seen_at
    }

    /// The tiles where an enemy may be now, with chances that add up to 1. Empty if it is unknown.
    pub fn belief(&self, enemy: Entity) -> Vec<(Tile, f64)> {
        match self.track_of(enemy) {
            Some(track) => self.tracker.belief(track),
            None => Vec::from_iter(self.last_seen_at(enemy).map(|tile| (tile, 1.0))),
        }
    }

    /// Tells that a hidden enemy was heard at most `radius` tiles from `near`. That makes it known.
    pub fn hear(
        &mut self,
        enemy: Entity,
        near: impl Into<Tile>,
        radius: f64,
    ) -> Result<(), GridError> {
        match self.track_of(enemy) {
            Some(track) => self.tracker.hear(track, near, radius),
            None => self.set_prior(enemy, Prior::Near(near.into(), radius)),
        }
    }

    /// Tells of a noise of unknown cause. It is put down to the enemy that explains it best, which
    /// may be one that roams there unannounced.
    pub fn hear_something(
        &mut self,
        grid: &Grid,
        near: impl Into<Tile>,
        radius: f64,
    ) -> Result<(), GridError> {
        let near = near.into();
        let is_near =
            |&(tile, _): &(Tile, f64)| grid.shape().topology().distance(tile, near) <= radius;
        let track = self.tracker.likeliest_near(grid, near, radius);
        match track.filter(|&track| self.tracker.belief(track).iter().any(is_near)) {
            Some(track) => self.tracker.hear(track, near, radius),
            None => Prior::Near(near, radius)
                .check()
                .map(|()| self.noises.push((near, radius))),
        }
    }

    /// Replaces the belief about a hidden enemy, as when it is known to have respawned. That makes it known.
    pub fn set_prior(&mut self, enemy: Entity, prior: Prior) -> Result<(), GridError> {
        if let Some(track) = self.track_of(enemy) {
            return self.tracker.set_prior(track, prior);
        }
        let stand_in = Enemy::new(KnownEnemy::HARMLESS.at(Tile::default()), 0.0);
        let track = Some(self.tracker.add(stand_in, prior)?);
        let (known, _) = self.record(enemy);
        *known = KnownEnemy {
            track,
            is_gone: false,
            is_rumour: true,
            ..*known
        };
        Ok(())
    }

    /// Forgets an enemy, as when its body is found, until it is seen or heard again.
    pub fn forget(&mut self, enemy: Entity) {
        let (known, tracker) = self.record(enemy);
        known.give_up(tracker);
    }

    /// The record of an entity, which is made if there is none.
    pub(crate) fn record(&mut self, enemy: Entity) -> (&mut KnownEnemy, &mut Tracker) {
        let place = self.enemies.iter().position(|known| known.entity == enemy);
        let place = place.unwrap_or_else(|| {
            self.enemies.push(KnownEnemy::new(enemy));
            self.enemies.len() - 1
        });
        (&mut self.enemies[place], &mut self.tracker)
    }

    pub(crate) fn believed(&self) -> impl Iterator<Item = &KnownEnemy> {
        self.enemies.iter().filter(|known| !known.is_gone)
    }

    pub(crate) fn known(&self, enemy: Entity) -> Option<&KnownEnemy> {
        self.believed().find(|known| known.entity == enemy)
    }

    fn track_of(&self, enemy: Entity) -> Option<EnemyId> {
        self.known(enemy)?.track
    }
}

/// What a [`FogOfWar`] adds to its believer's scenarios. It counts as changed only when they do.
#[derive(Component, Default)]
pub(crate) struct Perceived {
    pub corrections: Corrections,
    /// `None` while no enemy is tracked.
    pub forecasts: Option<Forecasts>,
    /// What the scenarios were last judged by: the world's epoch, and the enemies that stay put.
    pub judged: Option<(Revision, Vec<StillEnemy>)>,
    /// The true costs at that time.
    pub truth: Option<ScenarioSpec>,
    /// The unseen still enemies whose deaths are announced, as they were in the last frame.
    pub announcers: Vec<(Entity, ThreatSpec)>,
}

/// A hidden enemy came into a believer's view.
#[derive(EntityEvent, Message, Clone, Debug)]
#[non_exhaustive]
pub struct EnemySighted {
    /// The grid or faction.
    pub entity: Entity,
    /// The enemy.
    pub enemy: Entity,
    /// Where it stands.
    pub tile: Tile,
}

/// A hidden enemy left a believer's view, or was despawned in it.
#[derive(EntityEvent, Message, Clone, Debug)]
#[non_exhaustive]
pub struct EnemyLost {
    /// The grid or faction.
    pub entity: Entity,
    /// The enemy.
    pub enemy: Entity,
    /// Where it was last seen.
    pub tile: Tile,
}
