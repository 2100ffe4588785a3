use std::collections::BTreeSet;

use bevy_ecs::entity::EntityHashMap;
use bevy_ecs::prelude::*;

use crate::plugin::components::ChoquetPath;

/// An agent, after the serial of its request.
pub(super) type Watch = (u64, Entity);

/// The agents whose paths need a look in every frame, so that the rest cost nothing. Deliveries and
/// reviews add them; whoever looks drops those that no longer belong.
#[derive(Resource, Default)]
pub(crate) struct Watched {
    pub(super) plans: BTreeSet<Watch>,
    pub(super) pursuits: BTreeSet<Watch>,
    /// The pursuit that was looked at last.
    pub(super) last_pursuit: Option<Watch>,
    /// Whom each pursuer follows.
    pub(super) follows: EntityHashMap<Entity>,
    /// Those whose next action is decided in this frame, whatever the budget.
    pub(super) urgent: BTreeSet<Watch>,
}

impl Watched {
    pub(super) fn add(&mut self, agent: Entity, path: &ChoquetPath) {
        let watch = (path.assignment.accepted.serial, agent);
        if path.branching.is_some() {
            self.plans.insert(watch);
        }
        if path.is_pursuit() {
            self.pursuits.insert(watch);
        }
    }

    pub fn hurry(&mut self, agent: Entity, path: &ChoquetPath) {
        self.urgent.insert((path.assignment.accepted.serial, agent));
    }

    /// Whether `target` follows `agent`, or follows one who does, and so on.
    pub(super) fn leads_back(&self, target: Entity, agent: Entity) -> bool {
        let chain = std::iter::successors(Some(target), |one| self.follows.get(one).copied());
        chain.skip(1).take(16).any(|one| one == agent)
    }
}
