use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize};
use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use crate::grid::map::Step;
use crate::grid::{Grid, Link, Mobility, Tile};

/// On a grid: the names of the links at which an agent waits until the game lets it through.
///
/// Paths are planned as if they were open. Put the usual wait into the link's cost.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Component, Default, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[type_path = "bevy_choquet::plugin::units"]
pub struct Gates {
    closed: Vec<String>,
}

impl Gates {
    /// Closes the links with these names.
    pub fn new<S: Into<String>>(names: impl IntoIterator<Item = S>) -> Self {
        Self {
            closed: names.into_iter().map(Into::into).collect(),
        }
    }

    /// Makes agents wait at the links of this name.
    pub fn close(&mut self, name: &str) {
        if !self.is_closed(name) {
            self.closed.push(name.into());
        }
    }

    /// Lets everybody through them, until they are closed again.
    pub fn open(&mut self, name: &str) {
        self.closed.retain(|closed| closed != name);
    }

    /// Whether agents wait at the links of this name.
    pub fn is_closed(&self, name: &str) -> bool {
        self.closed.iter().any(|closed| closed == name)
    }

    /// The link of a step, if nothing that is open leads the same way.
    pub(crate) fn barring<'a>(
        &self,
        grid: &'a Grid,
        mobility: &Mobility,
        (from, to): (Tile, Tile),
    ) -> Option<&'a Link> {
        if self.closed.is_empty() || mobility.step(grid, from, to) != Some(Step::Jump) {
            return None;
        }
        let links = grid.links().iter().filter(|link| link.leads(from, to));
        let is_barred = links.clone().all(|link| self.is_closed(&link.name));
        links
            .min_by(|a, b| a.cost.total_cmp(&b.cost))
            .filter(|_| is_barred)
    }
}

/// On an agent whose next step is a link that its grid's [`Gates`] close. The plugin adds it, and
/// removes it when the agent has crossed or turned away.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect)]
#[reflect(Component, Default, Clone, Debug, PartialEq)]
#[type_path = "bevy_choquet::plugin::units"]
pub struct AtGate {
    pub(crate) link: String,
    pub(crate) step: (Tile, Tile),
    pub(crate) is_let_through: bool,
}

impl AtGate {
    /// The name of the link.
    pub fn link(&self) -> &str {
        &self.link
    }

    /// The tile on which the agent waits, and the one that it wants to get to.
    pub fn ends(&self) -> (Tile, Tile) {
        self.step
    }

    /// Lets this agent cross, once.
    pub fn let_through(&mut self) {
        self.is_let_through = true;
    }

    /// Whether it has been let through.
    pub fn is_let_through(&self) -> bool {
        self.is_let_through
    }
}

/// An agent has come to a closed link, and has its [`AtGate`].
#[derive(EntityEvent, Message, Clone, Debug)]
#[non_exhaustive]
pub struct GateReached {
    /// The agent.
    pub entity: Entity,
    /// The name of the link.
    pub link: String,
}
