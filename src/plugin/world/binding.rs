//! Resolves each agent's profile and grid, so that a change applies on the frame that it is made.

use std::sync::Arc;

use bevy::asset::{AssetId, AssetServer, Assets};
use bevy::platform::collections::HashMap;
use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_ecs::query::{Allow, QueryItem};

use super::changes::Fingerprint;
use super::{GridCaches, Side};
use crate::format::Profile;
use crate::grid::costs::Revision;
use crate::grid::{GridError, Sight};
use crate::plugin::components::{ChoquetAgent, ChoquetPath, Faction, ProfileSource, Vision};
use crate::plugin::jobs::{Budget, FULL_CHECK_INTERVAL};
use crate::plugin::loading::failure_of;

/// How many profiles built in code are compared by value before another counts as new.
const RECENT: usize = 32;

/// A checked profile, or what is wrong with it.
type Checked = Result<Arc<Profile>, Arc<GridError>>;

#[derive(Component, Default, PartialEq)]
pub(crate) struct AgentBinding {
    /// `None` for an asset that is not there.
    pub(super) profile: Option<Checked>,
    pub(super) asset: Option<AssetId<Profile>>,
    pub believer: Option<Entity>,
    /// The grid of `believer`.
    pub grid: Option<Entity>,
    pub is_on_tile_centres: bool,
    /// That of its `Vision`, or else of its profile.
    pub sight: Option<Sight>,
}

impl AgentBinding {
    /// Its faction, or else `grid`.
    pub fn side_on(&self, grid: Entity) -> Side {
        let believer = self.believer.unwrap_or(grid);
        Side { believer, grid }
    }

    pub fn profile(&self) -> Option<&Arc<Profile>> {
        self.profile.as_ref()?.as_ref().ok()
    }
}

/// One `Arc` for each profile in use, so that agents with equal profiles share work.
#[derive(Resource, Default)]
pub(crate) struct Profiles {
    assets: HashMap<AssetId<Profile>, (Profile, Checked)>,
    recent: Vec<Arc<Profile>>,
    /// The assets that agents are waiting for, each with why it will not come, if that is so.
    pub(super) missing: HashMap<AssetId<Profile>, Option<String>>,
}

/// An inspector can write anything. The capacity and disutility are checked with the beliefs.
fn checked(profile: &Profile) -> Checked {
    if let Some(sight) = profile.sight() {
        _ = Sight::new(sight.range())?;
    }
    let mobility = profile.mobility().checked()?;
    Ok(Arc::new(profile.clone().with_mobility(mobility)))
}

impl Profiles {
    /// `None` for an asset that is not there, which is noted as missing.
    fn asset(&mut self, id: AssetId<Profile>) -> Option<Checked> {
        let loaded = self.assets.get(&id).map(|(_, checked)| checked.clone());
        if loaded.is_none() {
            self.missing.insert(id, None);
        }
        loaded
    }

    /// Reuses the agent's `current` profile, or a recent one, if that is equal.
    fn inline(&mut self, profile: &Profile, current: Option<&Arc<Profile>>) -> Checked {
        let mut known = current.into_iter().chain(&self.recent);
        if let Some(twin) = known.find(|known| ***known == *profile) {
            return Ok(twin.clone());
        }
        let new = checked(profile)?;
        self.recent.truncate(RECENT - 1);
        self.recent.insert(0, new.clone());
        Ok(new)
    }
}

pub(super) fn notice_profiles(
    assets: Option<Res<Assets<Profile>>>,
    mut profiles: ResMut<Profiles>,
    mut caches: ResMut<GridCaches>,
) {
    let Some(assets) = assets.filter(|assets| assets.is_changed() || profiles.assets.is_empty())
    else {
        return;
    };
    let count = profiles.assets.len();
    profiles
        .assets
        .retain(|&id, (known, _)| assets.get(id) == Some(known));
    let mut has_changed = profiles.assets.len() != count;
    for (id, profile) in assets.iter() {
        profiles.assets.entry(id).or_insert_with(|| {
            has_changed = true;
            (profile.clone(), checked(profile))
        });
    }
    if has_changed {
        caches.change_structure();
    }
}

type Agent = (
    &'static ChoquetAgent,
    &'static mut AgentBinding,
    Has<ChoquetPath>,
    Option<&'static Vision>,
);

type Agents<'w, 's, Filter> = Query<'w, 's, Agent, (Filter, Allow<Disabled>)>;
type HasChanged = Or<(
    Changed<ChoquetAgent>,
    Changed<Vision>,
    Changed<AgentBinding>,
)>;

pub(super) fn bind(
    mut agents: ParamSet<(Agents<()>, Agents<HasChanged>)>,
    sighted: Query<Entity, (With<Vision>, Allow<Disabled>)>,
    factions: Query<&Faction>,
    (budget, server): (Res<Budget>, Option<Res<AssetServer>>),
    mut profiles: ResMut<Profiles>,
    mut caches: ResMut<GridCaches>,
    mut last: Local<(Revision, Fingerprint)>,
) {
    // No filter shows a `Vision` that was removed, so the sighted are summed up.
    let mut with_vision = Fingerprint::default();
    sighted.iter().for_each(|agent| with_vision.add(agent, []));
    let has_sight_changed = with_vision.replaces(&mut last.1);
    let is_all_due = std::mem::replace(&mut last.0, caches.structure) != caches.structure
        || has_sight_changed
        || budget.frame.0 % FULL_CHECK_INTERVAL == FULL_CHECK_INTERVAL / 2;
    if is_all_due {
        profiles.missing.clear();
    }
    let mut is_review_due = false;
    let mut rebind = |(agent, mut binding, has_path, vision): QueryItem<Agent>| {
        let profile = match &agent.profile {
            ProfileSource::Inline(profile) => Some(profiles.inline(profile, binding.profile())),
            ProfileSource::Asset(handle) => profiles.asset(handle.id()),
        };
        let believer = agent.grid_or_faction();
        let of_profile = profile.iter().flatten().find_map(|valid| valid.sight());
        let new = AgentBinding {
            sight: vision.map_or(of_profile, |vision| vision.sight().ok()),
            profile,
            asset: agent.profile_handle().map(|handle| handle.id()),
            believer,
            grid: believer.map(|believer| factions.get(believer).map_or(believer, Faction::grid)),
            is_on_tile_centres: agent.is_on_tile_centres(),
        };
        is_review_due |= binding.set_if_neq(new) && has_path;
    };
    if is_all_due {
        agents.p0().iter_mut().for_each(&mut rebind);
    } else {
        agents.p1().iter_mut().for_each(&mut rebind);
    }
    // Failures are read here, where the server and `Assets` agree. Between frames it is ahead.
    let profiles = &mut *profiles;
    profiles.missing.retain(|&id, failure| {
        *failure = failure_of(server.as_deref(), id);
        !profiles.assets.contains_key(&id)
    });
    if is_review_due {
        caches.epoch = Revision::next();
    }
}
