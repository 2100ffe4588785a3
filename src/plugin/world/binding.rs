//! Resolves each agent's profile and grid, so that a change applies on the frame that it is made.

use std::sync::Arc;

use bevy::asset::{AssetId, Assets};
use bevy::platform::collections::HashMap;
use bevy_ecs::change_detection::Tick;
use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_ecs::query::{Allow, QueryItem};

use super::GridCaches;
use crate::format::Profile;
use crate::grid::costs::Revision;
use crate::grid::{GridError, Sight};
use crate::plugin::components::{ChoquetAgent, ChoquetPath, Faction, ProfileSource, Vision};
use crate::plugin::jobs::{Budget, FULL_CHECK_INTERVAL};
use crate::split_mix::SplitMix;

/// How many profiles built in code are compared by value before another counts as new.
const RECENT: usize = 32;

/// A checked profile, or what is wrong with it.
type Checked = Result<Arc<Profile>, Arc<GridError>>;

#[derive(Component, Default)]
pub(crate) struct AgentBinding {
    seen: Option<(Tick, Option<Tick>, Revision)>,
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
pub(super) struct Profiles {
    assets: HashMap<AssetId<Profile>, (Profile, Checked)>,
    recent: Vec<Arc<Profile>>,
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
    Ref<'static, ChoquetAgent>,
    &'static mut AgentBinding,
    Has<ChoquetPath>,
    Option<Ref<'static, Vision>>,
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
    budget: Res<Budget>,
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
        let seen = Some((
            agent.last_changed(),
            vision.as_ref().map(|vision| vision.last_changed()),
            caches.structure,
        ));
        if binding.seen == seen {
            return;
        }
        let (profile, asset) = match &agent.profile {
            ProfileSource::Inline(profile) => (Some(profiles.inline(profile)), None),
            ProfileSource::Asset(handle) => {
                let loaded = profiles.assets.get(&handle.id());
                (
                    loaded.map(|(_, checked)| checked.clone()),
                    Some(handle.id()),
                )
            }
        };
        let believer = agent.grid_or_faction();
        let of_profile = profile
            .as_ref()
            .and_then(|checked| checked.as_ref().ok()?.sight());
        *binding = AgentBinding {
            sight: vision.map_or(of_profile, |vision| vision.sight().ok()),
            seen,
            profile,
            asset,
            believer,
            grid: believer.map(|believer| factions.get(believer).map_or(believer, Faction::grid)),
            is_on_tile_centres: agent.is_on_tile_centres(),
        };
        is_review_due |= has_path;
    };
    if is_all_due {
        agents.p0().iter_mut().for_each(&mut rebind);
    } else {
        agents.p1().iter_mut().for_each(&mut rebind);
    }
    if is_review_due {
        caches.epoch = Revision::next();
    }
}
