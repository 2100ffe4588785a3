use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::Side;
use crate::decision::Beliefs;
use crate::grid::costs::Layers;
use crate::grid::map::Impassable;
use crate::grid::{Danger, Tile};

/// The beliefs and costs that searches are using, for each grid and faction. Draw heat maps
/// from it; it counts as changed when they do.
#[derive(Resource, Default)]
pub struct Outlooks {
    /// An error says why the believer's scenarios were refused.
    pub(crate) by_believer: BTreeMap<Entity, (Entity, Result<Outlook, String>)>,
}

impl Outlooks {
    /// The outlook of a grid or a faction, once it has been worked out.
    pub fn get(&self, believer: Entity) -> Option<&Outlook> {
        self.by_believer.get(&believer)?.1.as_ref().ok()
    }

    pub(crate) fn sides(&self) -> impl Iterator<Item = Side> {
        (self.by_believer.iter()).map(|(&believer, &(grid, _))| Side { believer, grid })
    }
}

/// What one grid or faction believes, and what each of its scenarios costs.
#[derive(Clone)]
pub struct Outlook {
    pub(crate) beliefs: Arc<Beliefs>,
    pub(crate) layers: Arc<Layers>,
    /// Whether the layers are those of the faction's grid.
    pub(crate) is_borrowed: bool,
    pub(crate) probabilities: Vec<f64>,
    /// While the believer tracks enemies.
    pub(crate) danger: Option<Arc<Danger>>,
    pub(crate) impassable: Arc<Impassable>,
    /// Whether it has ever known of something impassable, and so has terrain costs of its own.
    pub(crate) has_own_terrain: bool,
}

impl Outlook {
    /// The `owner` of the terrain costs that `believer` uses: itself, or `None` for the shared ones.
    pub(super) fn terrain_owner(&self, believer: Entity) -> Option<Entity> {
        self.has_own_terrain.then_some(believer)
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.beliefs, &other.beliefs)
            && self.layers.revision() == other.layers.revision()
            && self.is_borrowed == other.is_borrowed
            && self.danger.is_some() == other.danger.is_some()
    }

    /// The names and probabilities of the scenarios, in the order of a path's costs.
    pub fn beliefs(&self) -> &Beliefs {
        &self.beliefs
    }

    /// What a scenario adds to the terrain cost of a tile; 0 if either does not exist.
    pub fn added_cost(&self, tile: impl Into<Tile>, scenario: usize) -> f64 {
        self.layers.added_cost(tile.into(), scenario)
    }

    /// The part of [`mean_added_cost`](Self::mean_added_cost) that comes from enemies that
    /// [roam](crate::plugin::Roams).
    pub fn tracked_danger(&self, tile: impl Into<Tile>) -> f64 {
        self.danger.as_ref().map_or(0.0, |danger| danger.at(tile))
    }

    /// The mean of [`added_cost`](Self::added_cost) over the scenarios, by their probabilities.
    pub fn mean_added_cost(&self, tile: impl Into<Tile>) -> f64 {
        let tile = tile.into();
        let weighted = |(scenario, p)| p * self.added_cost(tile, scenario);
        self.probabilities.iter().enumerate().map(weighted).sum()
    }
}
