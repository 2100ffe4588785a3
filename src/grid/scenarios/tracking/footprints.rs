//! What a threat adds around one place, and sums of that over many places.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::grid::map::{Grid, Tile};
use crate::grid::scenarios::threat::ThreatKey;
use crate::grid::scenarios::tile_costs::{SIDE, address};
use crate::grid::scenarios::{Sight, ThreatSpec};

/// The cache is emptied when it holds this many costs, which is 16 MiB.
const MOST_CACHED: usize = 4 << 20;

pub(super) type Block = [f32; (SIDE * SIDE) as usize];
/// Costs in square blocks, by the first tile of each.
pub(super) type CostBlocks = BTreeMap<Tile, Box<Block>>;

/// A square of costs around a threat, row by row.
type Footprint = Box<[f32]>;

/// Footprints on one grid. Guesses pass over the same tiles again and again.
#[derive(Clone, Default)]
pub(super) struct Footprints(Arc<Mutex<Cache>>);

#[derive(Default)]
struct Cache {
    by_threat: BTreeMap<(ThreatKey, u8), Footprint>,
    size: usize,
}

/// A threat that comes `lead` tiles nearer to whichever tile is asked about.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub threat: ThreatSpec,
    pub lead: u8,
}

impl Source {
    /// A threat that touches the same tiles.
    pub fn widened(&self) -> ThreatSpec {
        ThreatSpec {
            radius: self.threat.radius + f64::from(self.lead),
            ..self.threat
        }
    }

    fn sight(&self) -> Sight {
        Sight {
            range: self.widened().radius,
            through_walls: !self.threat.line_of_sight,
        }
    }

    fn footprint(&self, grid: &Grid) -> Footprint {
        let (topology, at) = (grid.shape().topology(), self.threat.at);
        let reach = self.widened().reach(topology);
        let side = 2 * reach + 1;
        let mut costs = vec![0.0; (side * side) as usize];
        self.sight().for_each_seen(grid, at, |tile| {
            let distance = (topology.distance(at, tile) - f64::from(self.lead)).max(0.0);
            if distance < self.threat.radius {
                let slot = (tile.y - at.y + reach) * side + tile.x - at.x + reach;
                costs[slot as usize] = self.threat.cost_within(distance) as f32;
            }
        });
        costs.into()
    }
}

impl Footprints {
    /// Adds a share of `source` to `field`. Returns the work, which does not depend on what is
    /// cached, so that peers in lockstep agree on it.
    pub fn stamp(&self, grid: &Grid, source: &Source, share: f32, field: &mut CostBlocks) -> u64 {
        let threat = &source.threat;
        let (shape, topology) = (grid.shape(), grid.shape().topology());
        if !shape.contains(threat.at) {
            return 1;
        }
        let cache = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if cache.size > MOST_CACHED {
            *cache = Cache::default();
        }
        let key = (threat.key(), source.lead);
        let costs = cache.by_threat.entry(key).or_insert_with(|| {
            let costs = source.footprint(grid);
            cache.size += costs.len() + 16;
            costs
        });
        let (origin, end) = source.widened().bounds(topology);
        let (low, high, side) = (shape.clamp(origin), shape.clamp(end), end.x - origin.x + 1);
        let first = address(low).0;
        for y in (first.y..=high.y).step_by(SIDE as usize) {
            for x in (first.x..=high.x).step_by(SIDE as usize) {
                let block = field.entry(Tile { x, y, ..first });
                let block = block.or_insert_with(|| Box::new([0.0; _]));
                let left = low.x.max(x);
                let width = (high.x.min(x + SIDE - 1) - left + 1) as usize;
                for row in low.y.max(y)..=high.y.min(y + SIDE - 1) {
                    let from = &costs[((row - origin.y) * side + left - origin.x) as usize..];
                    let to = &mut block[((row - y) * SIDE + left - x) as usize..][..width];
                    for (sum, cost) in to.iter_mut().zip(from) {
                        *sum += share * cost;
                    }
                }
            }
        }
        60 + source.sight().work(topology)
    }
}
