use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize};
use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use crate::grid::Tile;
use crate::grid::map::Gate;

/// On a grid: the names of the links at which an agent waits until the game lets it through.
///
/// Paths are planned as if they were open, unless they are locked. Put the usual wait into the
/// link's cost.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Component, Default, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[type_path = "bevy_choquet::plugin::units"]
pub struct Gates {
    closed: Vec<String>,
    #[serde(default)]
    #[reflect(default)]
    locked: Vec<String>,
}

impl Gates {
    /// Closes the links with these names.
    pub fn new<S: Into<String>>(names: impl IntoIterator<Item = S>) -> Self {
        Self {
            closed: names.into_iter().map(Into::into).collect(),
            locked: Vec::new(),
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
        self.unlock(name);
        self.closed.retain(|closed| closed != name);
    }

    /// Closes them, and makes paths avoid them too.
    pub fn lock(&mut self, name: &str) {
        self.close(name);
        if !self.is_locked(name) {
            self.locked.push(name.into());
        }
    }

    /// Lets paths lead over them again. They stay closed.
    pub fn unlock(&mut self, name: &str) {
        self.locked.retain(|locked| locked != name);
    }

    /// Whether paths avoid the links of this name.
    pub fn is_locked(&self, name: &str) -> bool {
        self.locked.iter().any(|locked| locked == name)
    }

    /// Whether agents wait at the links of this name.
    pub fn is_closed(&self, name: &str) -> bool {
        self.closed.iter().any(|closed| closed == name)
    }

    pub(crate) fn by_name(&self) -> impl Iterator<Item = (String, Gate)> {
        let closed = self.closed.iter().map(|name| (name.clone(), Gate::Shut));
        closed.chain(self.locked.iter().map(|name| (name.clone(), Gate::Locked)))
    }
}

/// On an agent that has come to a link that its grid's [`Gates`] close. The plugin adds it, and
/// removes it when the agent has crossed or turned away. A unit that steps aside keeps it.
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

    /// The step over the link, once it has been let through.
    pub(crate) fn leave(&self) -> Option<(Tile, Tile)> {
        self.is_let_through.then_some(self.step)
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
