use super::ScenarioSpec;
use crate::decision::ScenarioSet;
use crate::grid::map::Tile;

/// Something seen, which some scenarios cannot explain.
#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    /// Sorted.
    pub(crate) tiles: Vec<Tile>,
    pub(crate) saw_enemy: bool,
}

impl Observation {
    /// No enemy stands on any of these tiles.
    pub fn empty<T: Into<Tile>>(tiles: impl IntoIterator<Item = T>) -> Self {
        let mut tiles: Vec<Tile> = tiles.into_iter().map(Into::into).collect();
        tiles.sort_unstable();
        Self {
            tiles,
            saw_enemy: false,
        }
    }

    /// An enemy stands on this tile.
    pub fn enemy_at(tile: impl Into<Tile>) -> Self {
        Self::enemy_among([tile])
    }

    /// An enemy stands on one of these tiles.
    pub fn enemy_among<T: Into<Tile>>(tiles: impl IntoIterator<Item = T>) -> Self {
        Self {
            saw_enemy: true,
            ..Self::empty(tiles)
        }
    }

    /// The scenarios that it contradicts, for [`Beliefs::ruling_out`](crate::decision::Beliefs::ruling_out).
    pub fn contradicts(&self, scenarios: &[ScenarioSpec]) -> ScenarioSet {
        let is_refuted =
            |&index: &usize| !self.fits(scenarios[index].threats.iter().map(|threat| threat.at));
        (0..scenarios.len()).filter(is_refuted).collect()
    }

    pub(crate) fn fits(&self, mut enemies: impl Iterator<Item = Tile>) -> bool {
        enemies.any(|enemy| self.tiles.binary_search(&enemy).is_ok()) == self.saw_enemy
    }
}
