use crate::decision::{PerScenario, ScenarioSet};
use crate::grid::map::Tile;

/// A part of a [`Plan`](super::Plan) that is walked with no choice on the way.
///
/// If it has branches, its last tile is a fork. The agent must stand there and look before it
/// walks on: the view from that tile alone tells the branches' scenarios apart.
#[derive(Clone, Debug, PartialEq)]
pub struct Stretch {
    pub(crate) tiles: Vec<Tile>,
    /// If it was smoothed, the places in `tiles` where it turns, with both ends.
    pub(crate) corners: Option<Vec<usize>>,
    pub(crate) scenarios: ScenarioSet,
    pub(crate) costs: PerScenario,
    pub(crate) parent: Option<usize>,
    pub(crate) branches: Vec<usize>,
}

impl Stretch {
    /// Every tile in order. The first is the start, or the last tile of the parent.
    pub fn tiles(&self) -> &[Tile] {
        &self.tiles
    }

    /// The tiles to walk straight between: the corners of a smoothed stretch, else every tile.
    pub fn waypoints(&self) -> impl Iterator<Item = Tile> {
        let corners = self.corners.as_ref();
        (0..self.tiles.len())
            .filter(move |place| corners.is_none_or(|all| all.binary_search(place).is_ok()))
            .map(|place| self.tiles[place])
    }

    /// The last tile.
    pub fn end(&self) -> Tile {
        self.tiles[self.tiles.len() - 1]
    }

    /// The scenarios in which the agent walks it, of those that count for the agent.
    pub fn scenarios(&self) -> ScenarioSet {
        self.scenarios
    }

    /// What it would cost in each scenario.
    pub fn costs(&self) -> &[f64] {
        &self.costs
    }

    /// The place in [`Plan::stretches`](super::Plan::stretches) of the stretch that leads to it.
    pub fn parent(&self) -> Option<usize> {
        self.parent
    }

    /// The places of the stretches that go on from its end, which share out its scenarios.
    /// There are none where a walk ends, and else two or more.
    pub fn branches(&self) -> &[usize] {
        &self.branches
    }
}
