use serde::{Deserialize, Serialize};

use super::Tile;

/// A step between any two tiles: stairs, a teleporter, a drop.
///
/// In a scenario it costs its own cost, plus what that scenario adds to links of its name, plus
/// that scenario's threats on the tile of arrival.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
#[must_use]
pub struct Link {
    /// The name by which scenarios add to its cost. Links may share one.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub name: String,
    /// Where it starts.
    pub from: Tile,
    /// Where it ends.
    pub to: Tile,
    /// What it costs in every scenario; 0 or more.
    pub cost: f64,
    /// Whether it cannot be taken backwards.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub one_way: bool,
}

impl Link {
    /// A link that works both ways.
    pub fn new(from: impl Into<Tile>, to: impl Into<Tile>, cost: f64) -> Self {
        Self {
            name: String::new(),
            from: from.into(),
            to: to.into(),
            cost,
            one_way: false,
        }
    }

    /// Makes it work forwards only.
    pub fn one_way(self) -> Self {
        Self {
            one_way: true,
            ..self
        }
    }

    /// Whether it can be taken from one tile to the other.
    pub fn leads(&self, from: Tile, to: Tile) -> bool {
        (self.from, self.to) == (from, to) || (!self.one_way && (self.to, self.from) == (from, to))
    }

    /// Names it.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            ..self
        }
    }
}
