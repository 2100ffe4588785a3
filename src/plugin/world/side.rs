use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;

use super::AgentBinding;
use crate::plugin::components::{AlsoHiddenFrom, HiddenFrom};

/// A faction and its grid, or a grid twice.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Side {
    pub believer: Entity,
    pub grid: Entity,
}

/// Whom an entity is hidden from.
#[derive(QueryData)]
pub(crate) struct Hiding {
    from: &'static HiddenFrom,
    also: Option<&'static AlsoHiddenFrom>,
    agent: Option<&'static AgentBinding>,
}

impl HidingItem<'_, '_> {
    pub fn hides_from(&self, side: Side) -> bool {
        let names = |one| self.from.0 == one || self.also.is_some_and(|also| also.0.contains(&one));
        let is_member = self
            .agent
            .is_some_and(|agent| agent.believer == Some(side.believer));
        names(side.believer) || (names(side.grid) && !is_member)
    }
}
