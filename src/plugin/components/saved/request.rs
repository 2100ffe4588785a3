use std::collections::VecDeque;
use std::sync::Arc;

use bevy_ecs::entity::Entity;
use serde::{Deserialize, Serialize};

use super::{Restored, SavedTile};
use crate::format::Profile;
use crate::plugin::components::{Accepted, Destination, PendingRequest, Request};
use crate::search::{Algorithm, Options, Probabilities, Work};

saved_as!(Destination, SavedDestination, "destination");
saved_as!(Options, SavedOptions, "set of options");
saved_as!(PendingRequest, SavedPending, "request");

#[derive(Serialize, Deserialize)]
#[serde(rename = "PendingRequest")]
struct SavedPending(Option<SavedRequests>);

/// The first request, and the rest.
#[derive(Serialize, Deserialize)]
struct SavedRequests {
    request: Arc<Request>,
    serial: u64,
    #[serde(default)]
    is_queued: bool,
    #[serde(default)]
    then: VecDeque<Accepted>,
}

impl From<&PendingRequest> for SavedPending {
    fn from(pending: &PendingRequest) -> Self {
        let mut then: VecDeque<Accepted> = pending.all().cloned().collect();
        let saved = then.pop_front().map(|first| SavedRequests {
            request: first.request,
            serial: first.serial,
            is_queued: pending.open.is_none(),
            then,
        });
        Self(saved)
    }
}

impl SavedPending {
    fn restore(self) -> Restored<PendingRequest> {
        let mut pending = PendingRequest::default();
        if let Some(saved) = self.0 {
            let (request, serial) = (saved.request, saved.serial);
            pending.add(Accepted { request, serial }, saved.is_queued);
            pending.queued.extend(saved.then);
        }
        Ok(pending)
    }
}

#[derive(Serialize, Deserialize)]
enum SavedDestination {
    Tile(SavedTile),
    World([f32; 3]),
    Entity(u64),
}

impl From<&Destination> for SavedDestination {
    fn from(destination: &Destination) -> Self {
        match *destination {
            Destination::Tile(tile) => Self::Tile(tile.into()),
            Destination::World(position) => Self::World(position.into()),
            Destination::Entity(entity) => Self::Entity(entity.to_bits()),
        }
    }
}

impl SavedDestination {
    fn restore(self) -> Restored<Destination> {
        Ok(match self {
            Self::Tile(tile) => Destination::Tile(tile.into()),
            Self::World(position) => Destination::World(position.into()),
            Self::Entity(bits) => {
                Destination::Entity(Entity::try_from_bits(bits).ok_or("it is no entity")?)
            }
        })
    }
}

#[derive(Serialize, Deserialize)]
struct SavedOptions {
    tolerance: f64,
    work: Option<Work>,
    memory: u64,
    #[serde(with = "SavedAlgorithm")]
    algorithm: Algorithm,
    is_quick: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Algorithm")]
enum SavedAlgorithm {
    Adaptive,
    Multiobjective(#[serde(with = "SavedProbabilities")] Probabilities),
    Ranking(#[serde(with = "SavedProbabilities")] Probabilities),
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Probabilities")]
enum SavedProbabilities {
    MaxEntropy,
    Shapley,
    Given(Vec<f64>),
}

impl From<&Options> for SavedOptions {
    fn from(options: &Options) -> Self {
        Self {
            tolerance: options.tolerance,
            work: options.work,
            memory: options.memory as u64,
            algorithm: options.algorithm.clone(),
            is_quick: options.is_quick,
        }
    }
}

impl SavedOptions {
    fn restore(self) -> Restored<Options> {
        Ok(Options {
            tolerance: self.tolerance,
            work: self.work,
            memory: self.memory.try_into().unwrap_or(usize::MAX),
            algorithm: self.algorithm,
            is_quick: self.is_quick,
        })
    }
}

/// A profile is saved as the text of its file, which has a version and checks of its own.
impl Serialize for Profile {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let text = self.to_ron().map_err(serde::ser::Error::custom)?;
        text.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Profile {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        Self::from_ron("a saved profile", text).map_err(serde::de::Error::custom)
    }
}
