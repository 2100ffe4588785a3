//! Turns a profile and a believer's beliefs into a criterion, once for all agents that share them.

use std::sync::Arc;

use bevy::asset::AssetId;
use bevy::log::error;
use bevy::platform::collections::HashMap;
use bevy_ecs::prelude::*;

use crate::decision::{Beliefs, Criterion};
use crate::format::{FormatError, Profile};
use crate::plugin::jobs::{Budget, Frame};

/// How long an entry is kept after its last use.
const FRAMES_KEPT: i64 = 3_600;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Asset(AssetId<Profile>),
    /// The address of a profile that the entry keeps alive.
    Inline(usize),
}

type Outcome = Result<(Arc<Profile>, Criterion), FormatError>;

struct Entry {
    offered: Arc<Profile>,
    beliefs: Arc<Beliefs>,
    outcome: Outcome,
    last_used: Frame,
}

#[derive(Resource, Default)]
pub(crate) struct Criteria(HashMap<(Key, Entity), Entry>);

pub(super) fn forget_unused(budget: Res<Budget>, mut criteria: ResMut<Criteria>) {
    if budget.frame.0 % 256 == 0 {
        let oldest = budget.frame.later(-FRAMES_KEPT);
        criteria.0.retain(|_, entry| entry.last_used > oldest);
    }
}

impl Criteria {
    /// The profile in force and its criterion. If a reloaded asset does not fit the beliefs, its
    /// last capacity that did stays in use.
    pub(super) fn of(
        &mut self,
        (offered, asset): (&Arc<Profile>, Option<AssetId<Profile>>),
        (believer, beliefs): (Entity, &Arc<Beliefs>),
        now: Frame,
    ) -> &Outcome {
        let key = asset.map_or(Key::Inline(Arc::as_ptr(offered).addr()), Key::Asset);
        let judge = |profile: Arc<Profile>| Ok((profile.clone(), profile.criterion(beliefs)?));
        let entry = self.0.entry((key, believer)).or_insert_with(|| Entry {
            offered: offered.clone(),
            beliefs: beliefs.clone(),
            outcome: judge(offered.clone()),
            last_used: now,
        });
        if !(Arc::ptr_eq(&entry.offered, offered) && Arc::ptr_eq(&entry.beliefs, beliefs)) {
            entry.outcome = judge(offered.clone()).or_else(|cause: FormatError| {
                let Ok((good, _)) = &entry.outcome else {
                    return Err(cause);
                };
                let mixed = Profile {
                    mobility: offered.mobility.clone(),
                    sight: offered.sight,
                    ..Profile::clone(good)
                };
                let kept = judge(Arc::new(mixed)).map_err(|_| cause.clone())?;
                error!("{cause}; the last good capacity stays in use");
                Ok(kept)
            });
            entry.offered = offered.clone();
            entry.beliefs = beliefs.clone();
        }
        entry.last_used = now;
        &entry.outcome
    }
}
