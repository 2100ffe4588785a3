use std::collections::BTreeSet;

use bevy_ecs::prelude::*;

use crate::plugin::components::ChoquetPath;

/// An agent, after the serial of its request.
pub(super) type Watch = (u64, Entity);

/// The agents whose paths need a look in every frame, so that the rest cost nothing. Deliveries and
/// reviews add them; whoever looks drops those that no longer belong.
#[derive(Resource, Default)]
pub(super) struct Watched {
    pub plans: BTreeSet<Watch>,
    pub pursuits: BTreeSet<Watch>,
    /// The pursuit that was looked at last.
    pub cursor: Option<Watch>,
}

impl Watched {
    pub fn add(&mut self, agent: Entity, path: &ChoquetPath) {
        let watch = (path.assignment.accepted.serial, agent);
        if path.branching.is_some() {
            self.plans.insert(watch);
        }
        if path.is_pursuit() {
            self.pursuits.insert(watch);
        }
    }
}
