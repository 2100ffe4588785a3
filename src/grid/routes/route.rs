use std::sync::Arc;

use crate::decision::{Beliefs, CapacitySpec, Criterion, Disutility};
use crate::grid::costs::Marks;
use crate::grid::map::Tile;
use crate::search::{Answer, Effort, NodeId, Path};

/// A path over tiles, what it costs, and how far from the optimum it can be.
#[derive(Clone, Debug)]
pub struct Route {
    pub(crate) tiles: Arc<[Tile]>,
    /// For a smoothed route, the places in `tiles` where it turns, with both ends.
    pub(crate) corners: Option<Vec<usize>>,
    pub(crate) is_partial: bool,
    pub(crate) answer: Answer,
    /// What the bound was proved for.
    pub(crate) goals: Vec<NodeId>,
    pub(crate) marks: Marks,
}

impl Route {
    /// A route from a saved game, with 1 to 64 `costs`. It belongs to no snapshot, its criterion
    /// is only a stand-in, and it is no use as a warm start.
    #[allow(dead_code, reason = "only the plugin saves routes")]
    pub(crate) fn restored(tiles: Vec<Tile>, costs: &[f64], value: f64, bound: f64) -> Self {
        let criterion = Beliefs::numbered(&vec![1.0; costs.len()])
            .and_then(|beliefs| CapacitySpec::WorstCase.build(&beliefs))
            .and_then(|capacity| Criterion::new(capacity, Disutility::Linear))
            .expect("the caller has checked the number of costs");
        let (nodes, costs) = (Vec::new(), costs.into());
        Self {
            tiles: tiles.into(),
            corners: None,
            is_partial: false,
            answer: Answer::given(Path { nodes, costs }, criterion, value, bound),
            goals: Vec::new(),
            marks: Marks::default(),
        }
    }

    pub(crate) fn is_restored(&self) -> bool {
        self.answer.path.nodes.is_empty()
    }

    /// Every tile in order, with both ends. Each is a step or a link from the one before.
    pub fn tiles(&self) -> &[Tile] {
        &self.tiles
    }

    /// The tiles to walk straight between: the corners of a smoothed route, else every tile.
    pub fn waypoints(&self) -> impl Iterator<Item = Tile> {
        let corners = self.corners.as_ref();
        let is_corner =
            move |place: &usize| corners.is_none_or(|all| all.binary_search(place).is_ok());
        let places = (0..self.tiles.len()).filter(is_corner);
        places.map(|place| self.tiles[place])
    }

    /// The last tile.
    pub fn end(&self) -> Tile {
        self.tiles[self.tiles.len() - 1]
    }

    /// Whether it ends at the reachable tile nearest to a goal, not at the goal.
    pub fn is_partial(&self) -> bool {
        self.is_partial
    }

    /// Its total cost in each scenario.
    pub fn costs(&self) -> &[f64] {
        self.answer.costs()
    }

    /// The sure cost that the agent finds as bad as this route.
    pub fn value(&self) -> f64 {
        self.answer.value()
    }

    /// No route has a lower value than this, up to [`RESOLUTION`](crate::search::RESOLUTION).
    pub fn lower_bound(&self) -> f64 {
        self.answer.lower_bound()
    }

    /// `value / lower_bound - 1`. It is above the tolerance only in quick mode, or if a budget ran out.
    pub fn gap(&self) -> f64 {
        self.answer.gap()
    }

    /// What the search spent.
    pub fn effort(&self) -> Effort {
        self.answer.effort()
    }
}
