//! The tiles within a movement allowance, and the best way to each.
//!
//! The shortest way to a tile need not be the best, and the best may leave too little to go on. So
//! each tile keeps the ways that no other beats both in movement and in every scenario.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use smallvec::SmallVec;

use super::movement::movement_of;
use super::{Movement, PathCost, QuestionError};
use crate::decision::{Criterion, PerScenario};
use crate::grid::map::{FastMap, Tile};
use crate::grid::routes::{Planner, Snapshot};
use crate::search::{Graph, Meter, NodeId, Search};

/// Beyond this many ways to one tile, or to all, a way is kept only if it is the best yet.
const WAYS_TO_A_TILE: usize = 24;
const WAYS_IN_ALL: usize = 8192;

/// A tile on which a move can end.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReachedTile {
    /// The tile.
    pub tile: Tile,
    /// The cost of the way there that the agent values best, among those within the allowance.
    pub cost: PathCost,
    /// The sure cost that is as bad as what the scenarios add to this tile alone.
    pub exposure: f64,
    way: usize,
}

/// The tiles on which a move can end, the start included.
#[derive(Clone, Debug, PartialEq)]
pub struct Reach {
    tiles: Vec<ReachedTile>,
    /// For each way, its last tile and the way that it extends.
    ways: Vec<(Tile, Option<usize>)>,
    is_exact: bool,
}

impl Reach {
    /// All of them, in the order of their tiles.
    pub fn tiles(&self) -> &[ReachedTile] {
        &self.tiles
    }

    /// One tile, if a move can end there.
    pub fn get(&self, tile: impl Into<Tile>) -> Option<&ReachedTile> {
        let tile = tile.into();
        let place = self.tiles.binary_search_by_key(&tile, |end| end.tile);
        place.ok().map(|place| &self.tiles[place])
    }

    /// The way to a tile, with both ends.
    pub fn path_to(&self, tile: impl Into<Tile>) -> Option<Vec<Tile>> {
        let ways = std::iter::successors(Some(self.get(tile)?.way), |&way| self.ways[way].1);
        let mut tiles: Vec<Tile> = ways.map(|way| self.ways[way].0).collect();
        tiles.reverse();
        Some(tiles)
    }

    /// The tile with the least exposure; of several, the one with the best way to it.
    pub fn safest(&self) -> &ReachedTile {
        let order = |a: &&ReachedTile, b: &&ReachedTile| {
            (a.exposure.total_cmp(&b.exposure)).then(a.cost.value.total_cmp(&b.cost.value))
        };
        let safest = self.tiles.iter().min_by(order);
        safest.expect("the start is always reached")
    }

    /// Whether each way is proved to be the best. Among many threats there can be too many to
    /// compare. The set of tiles is exact either way, and each cost is that of its way.
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }
}

impl Planner {
    /// The tiles that a move from `start` can end on, and the danger of reaching each.
    pub fn reach(
        &self,
        start: impl Into<Tile>,
        movement: &Movement,
        criterion: &Criterion,
    ) -> Result<Reach, QuestionError> {
        self.snapshot
            .reach_at_once(start.into(), movement, criterion)
    }
}

struct Label {
    node: NodeId,
    parent: Option<usize>,
    movement: f64,
    costs: PerScenario,
}

/// The ways to one tile that were kept.
#[derive(Default)]
struct Front {
    ways: SmallVec<[usize; 4]>,
    /// The one with the least value, and that value.
    best: Option<(usize, f64)>,
}

impl Snapshot {
    pub(crate) fn reach_at_once(
        &self,
        start: Tile,
        movement: &Movement,
        criterion: &Criterion,
    ) -> Result<Reach, QuestionError> {
        Search::new(|meter| async move { self.reach(start, movement, criterion, &meter).await })
            .run()
    }

    pub(crate) async fn reach(
        &self,
        start: Tile,
        movement: &Movement,
        criterion: &Criterion,
        meter: &Meter,
    ) -> Result<Reach, QuestionError> {
        let [limit, _] = movement.limits()?;
        let footprint = self.footprint(start);
        let possible: Vec<usize> = criterion.possible().iter().collect();
        let mut found = vec![Some(Label {
            node: self.standing_node(start)?,
            parent: None,
            movement: 0.0,
            costs: PerScenario::from_elem(0.0, self.scenario_count()),
        })];
        // By movement, then by the sum of costs, so that no way is beaten by a later one.
        let mut open = BinaryHeap::from([Reverse((0, 0, 0))]);
        let mut vacant = Vec::new();
        let mut kept: Vec<Label> = Vec::new();
        let mut fronts: FastMap<u32, Front> = FastMap::default();
        let mut is_exact = true;
        let is_beaten = |front: &Front, kept: &[Label], costs: &[f64]| {
            let beats = |old: &[f64]| possible.iter().all(|&one| old[one] <= costs[one]);
            front.ways.iter().any(|&way| beats(&kept[way].costs))
        };
        while let Some(Reverse((_, _, slot))) = open.pop() {
            let Some(label) = found[slot].take() else {
                continue;
            };
            vacant.push(slot);
            let front = fronts.entry(label.node.0).or_default();
            meter.spend(10 + front.ways.len() as u64).await;
            if is_beaten(front, &kept, &label.costs) {
                continue;
            }
            let (way, value) = (kept.len(), criterion.value(&label.costs)?);
            if front.best.is_none_or(|(_, least)| value < least) {
                front.best = Some((way, value));
            } else if front.ways.len() >= WAYS_TO_A_TILE || way >= WAYS_IN_ALL {
                is_exact = false;
                continue;
            }
            front.ways.push(way);
            let work = 60 + 8 * front.ways.len() as u64;
            self.arcs_from(label.node, |node, arc| {
                let used = label.movement + movement_of(arc);
                if used > limit || !movement.may_pass(footprint, self.shape().tile(node)) {
                    return;
                }
                let mut costs = label.costs.clone();
                arc.add_to(&mut costs);
                let front = fronts.get(&node.0);
                if front.is_some_and(|front| is_beaten(front, &kept, &costs)) {
                    return;
                }
                let slot = vacant.pop().unwrap_or_else(|| {
                    found.push(None);
                    found.len() - 1
                });
                let total: f64 = costs.iter().sum();
                open.push(Reverse((used.to_bits(), total.to_bits(), slot)));
                found[slot] = Some(Label {
                    node,
                    parent: Some(way),
                    movement: used,
                    costs,
                });
            });
            kept.push(label);
            meter.spend(work).await;
        }

        let mut reach = Reach {
            tiles: Vec::new(),
            ways: Vec::with_capacity(kept.len()),
            is_exact,
        };
        for (way, label) in kept.into_iter().enumerate() {
            let tile = self.shape().tile(label.node);
            reach.ways.push((tile, label.parent));
            let best = fronts[&label.node.0].best.filter(|&(best, _)| best == way);
            if let Some((_, value)) = best.filter(|_| movement.may_end(footprint, tile)) {
                reach.tiles.push(ReachedTile {
                    tile,
                    exposure: criterion.exposure(self.layers.row(label.node)),
                    cost: PathCost {
                        costs: label.costs,
                        value,
                        movement: label.movement,
                    },
                    way,
                });
            }
            meter.spend(20).await;
        }
        reach.tiles.sort_unstable_by_key(|reached| reached.tile);
        Ok(reach)
    }
}
