//! Turns a profile and a believer's beliefs into a criterion, once for all agents that share them.

use std::sync::Arc;

use bevy::asset::{AssetId, Assets};
use bevy::log::error;
use bevy::platform::collections::HashMap;
use bevy_ecs::prelude::*;

use super::caches::GridCaches;
use crate::decision::{Beliefs, Criterion};
use crate::format::{FormatError, Profile};
use crate::plugin::components::agent::{ChoquetAgent, ProfileSource};
use crate::plugin::jobs::budget::{Budget, Frame};

/// How long an entry is kept after its last use.
const FRAMES_KEPT: i64 = 3_600;
/// How many profiles built in code are compared by value before an entry is made for another.
const RECENT: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Asset(AssetId<Profile>),
    /// The address of a profile that the entry keeps alive.
    Inline(usize),
}

#[derive(Clone)]
pub(crate) struct Preferences {
    pub profile: Arc<Profile>,
    pub criterion: Criterion,
}

struct Entry {
    offered: Arc<Profile>,
    beliefs: Arc<Beliefs>,
    outcome: Result<Preferences, FormatError>,
    last_used: Frame,
}

#[derive(Resource, Default)]
pub(crate) struct Criteria {
    loaded: HashMap<AssetId<Profile>, Arc<Profile>>,
    recent: Vec<Arc<Profile>>,
    entries: HashMap<(Key, Entity), Entry>,
}

pub(crate) fn notice_changes(
    profiles: Option<Res<Assets<Profile>>>,
    changed_agents: Query<(), Changed<ChoquetAgent>>,
    budget: Res<Budget>,
    mut attitudes: ResMut<Criteria>,
    mut worlds: ResMut<GridCaches>,
) {
    worlds.epoch += u64::from(!changed_agents.is_empty());
    if let Some(profiles) = profiles.filter(|profiles| profiles.is_changed()) {
        attitudes.loaded.retain(|&id, _| profiles.contains(id));
        for (id, profile) in profiles.iter() {
            if attitudes
                .loaded
                .get(&id)
                .is_none_or(|known| **known != *profile)
            {
                attitudes.loaded.insert(id, Arc::new(profile.clone()));
                worlds.epoch += 1;
            }
        }
    }
    if budget.frame.0 % 256 == 0 {
        attitudes
            .entries
            .retain(|_, entry| budget.frame < entry.last_used.later(FRAMES_KEPT));
    }
}

impl Criteria {
    /// `None` if the profile is an asset that is not there.
    pub fn of(
        &mut self,
        source: &ProfileSource,
        believer: Entity,
        beliefs: &Arc<Beliefs>,
        now: Frame,
    ) -> Option<&Result<Preferences, FormatError>> {
        let (key, offered) = match source {
            ProfileSource::Asset(handle) => {
                (Key::Asset(handle.id()), self.loaded.get(&handle.id())?)
            }
            ProfileSource::Inline(profile) => {
                let twin = intern(&mut self.recent, profile);
                (Key::Inline(Arc::as_ptr(twin).addr()), twin)
            }
        };
        let build = |outcome| Entry {
            offered: offered.clone(),
            beliefs: beliefs.clone(),
            outcome,
            last_used: now,
        };
        let entry = self
            .entries
            .entry((key, believer))
            .or_insert_with(|| build(attitude(offered, beliefs)));
        if !(Arc::ptr_eq(&entry.offered, offered) && Arc::ptr_eq(&entry.beliefs, beliefs)) {
            let outcome = attitude(offered, beliefs).or_else(|cause| {
                let kept = entry
                    .outcome
                    .as_ref()
                    .ok()
                    .and_then(|good| attitude(&good.profile, beliefs).ok());
                kept.inspect(|_| error!("{cause}; the last good profile stays in use"))
                    .ok_or(cause)
            });
            *entry = build(outcome);
        }
        entry.last_used = now;
        Some(&entry.outcome)
    }
}

fn attitude(profile: &Arc<Profile>, beliefs: &Beliefs) -> Result<Preferences, FormatError> {
    Ok(Preferences {
        profile: profile.clone(),
        criterion: profile.criterion(beliefs)?,
    })
}

/// A crowd spawned with clones of one profile should share one entry.
fn intern<'a>(recent: &'a mut Vec<Arc<Profile>>, profile: &'a Arc<Profile>) -> &'a Arc<Profile> {
    if let Some(place) = recent
        .iter()
        .position(|known| Arc::ptr_eq(known, profile) || known == profile)
    {
        return &recent[place];
    }
    if recent.len() < RECENT {
        recent.push(profile.clone());
    }
    profile
}
