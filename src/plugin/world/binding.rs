//! Resolves each agent's profile and grid, so that a change applies on the frame that it is made.

use std::sync::Arc;

use bevy::asset::{AssetId, AssetServer, Assets};
use bevy::platform::collections::HashMap;

use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_ecs::query::{Allow, QueryItem};

use super::{GridCaches, Side};
use crate::format::Profile;
use crate::grid::costs::Revision;
use crate::grid::{GridError, Sight};
use crate::plugin::components::{ChoquetAgent, ChoquetPath, Faction, ProfileSource, Vision};
use crate::plugin::jobs::{Budget, FULL_CHECK_INTERVAL};
use crate::plugin::loading::failure_of;
use crate::split_mix::SplitMix;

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
    sight: Option<Sight>,
}

impl AgentBinding {
    /// Its faction, or else `grid`.
    pub fn side_on(&self, grid: Entity) -> Side {
        let believer = self.believer.unwrap_or(grid);
        Side { believer, grid }
    }

    /// That of its `Vision`, or else of its profile.
    pub fn sight(&self) -> Option<Sight> {
        self.sight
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
    profile
        .sight()
        .map(|sight| Sight::new(sight.range()))
        .transpose()?;
    let mobility = profile.mobility().checked()?;
    Ok(Arc::new(profile.clone().with_mobility(mobility)))
}

impl Profiles {
    fn inline(&mut self, profile: &Profile) -> Checked {
        if let Some(twin) = self.recent.iter().find(|known| ***known == *profile) {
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
    mut last: Local<(Revision, u64)>,
) {
    // No filter shows a `Vision` that was removed, so the sighted are summed up.
    let sum = sighted.iter().fold(0, |sum: u64, agent| {
        sum.wrapping_add(SplitMix(agent.to_bits()).next())
    });
    let is_all_due = std::mem::replace(&mut *last, (caches.structure, sum))
        != (caches.structure, sum)
        || budget.frame.0 % FULL_CHECK_INTERVAL == FULL_CHECK_INTERVAL / 2;
    let mut is_review_due = false;
    let mut rebind = |(agent, mut binding, has_path, vision): QueryItem<Agent>| {
        let (profile, asset) = match &agent.profile {
            ProfileSource::Inline(profile) => {
                let known = binding
                    .profile()
                    .filter(|known| ***known == *profile)
                    .cloned();
                (
                    Some(known.map_or_else(|| profiles.inline(profile), Ok)),
                    None,
                )
            }
            ProfileSource::Asset(handle) => {
                let loaded = profiles
                    .assets
                    .get(&handle.id())
                    .map(|(_, checked)| checked.clone());
                if loaded.is_none() {
                    profiles.missing.insert(handle.id(), None);
                }
                (loaded, Some(handle.id()))
            }
        };
        let believer = agent.grid_or_faction();
        let of_profile = profile
            .as_ref()
            .and_then(|checked| checked.as_ref().ok()?.sight());
        let new = AgentBinding {
            sight: vision.map_or(of_profile, |vision| vision.sight().ok()),
            profile,
            asset,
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
    // Judged here, where the server and the assets agree. Between frames the server is ahead.
    let Profiles {
        missing, assets, ..
    } = &mut *profiles;
    missing.retain(|id, _| !assets.contains_key(id));
    missing
        .iter_mut()
        .for_each(|(&id, failure)| *failure = failure_of(server.as_deref(), id));
    if is_review_due {
        caches.epoch = Revision::next();
    }
}
