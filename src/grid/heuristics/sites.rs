//! Where landmarks go: far from each other, and not in small pockets.
//!
//! A pocket lies behind something very dear, such as a locked door. By cost it is the farthest
//! place, but from outside a landmark in it tells no more than one at its door.

use fixedbitset::FixedBitSet;

use super::Regions;
use crate::grid::costs::{BLOCK_SIDE, TerrainCosts};
use crate::search::{ArcCost, ArcSink, Field, Graph, Meter, NodeId, Weights};

/// A tile or link that costs this many common steps can shut off a pocket.
const DEAR: f32 = 64.0;
/// A zone is a pocket if its island has one that is this many times larger.
const SMALL: usize = 8;

/// For each of `count` landmarks, a tile of each island. `rates` holds the cost of each tile.
pub(super) async fn choose(
    terrain: &TerrainCosts,
    regions: &Regions,
    rates: &[f32],
    common_step: f32,
    count: usize,
    field: &mut Field,
    meter: &Meter,
) -> Vec<Vec<NodeId>> {
    let islands = regions.islands();
    let island_of = |tile: NodeId| islands[regions.of(tile) as usize] as usize;
    let dear = DEAR * common_step;
    let pockets = pockets(terrain, rates, dear, island_of, islands.len(), meter).await;
    let mut candidates = Vec::new();
    for chunk in 0..terrain.chunks.len() {
        for node in terrain.coarse_nodes_in(chunk) {
            let centre = terrain.centre(node);
            candidates.push(Candidate {
                node,
                island: island_of(centre),
                is_in_pocket: pockets.contains(centre.index()),
                apart: f64::INFINITY,
            });
        }
        meter.spend(40).await;
    }
    let graph = Lengths {
        terrain,
        common_step,
    };
    let weights = Weights::new(&[]);
    let (mut sites, mut latest) = (Vec::new(), Vec::new());
    // The first pass only finds some node of each island, to be far from.
    for pass in 0..=count {
        if field.fill(&graph, &weights, &latest, meter).await.is_err() {
            break;
        }
        let mut farthest: Vec<Option<Candidate>> = vec![None; islands.len()];
        for some in candidates.chunks_mut(256) {
            for candidate in some {
                let distance = field.distance(candidate.node);
                candidate.apart = if pass <= 2 {
                    distance
                } else {
                    distance.min(candidate.apart)
                };
                let best = &mut farthest[candidate.island];
                if best.is_none_or(|best| candidate.beats(&best)) {
                    *best = Some(*candidate);
                }
            }
            meter.spend(200).await;
        }
        latest = farthest.iter().flatten().map(|best| best.node).collect();
        if pass > 0 {
            sites.push(latest.iter().map(|&node| terrain.centre(node)).collect());
        }
    }
    sites
}

#[derive(Clone, Copy)]
struct Candidate {
    node: NodeId,
    island: usize,
    is_in_pocket: bool,
    /// How far the nearest landmark is.
    apart: f64,
}

impl Candidate {
    fn beats(&self, other: &Self) -> bool {
        if self.is_in_pocket == other.is_in_pocket {
            self.apart > other.apart * (1.0 + 1e-5)
        } else {
            other.is_in_pocket
        }
    }
}

/// The dear tiles, and those of the small zones that they shut off.
async fn pockets(
    terrain: &TerrainCosts,
    rates: &[f32],
    dear: f32,
    island_of: impl Fn(NodeId) -> usize,
    island_count: usize,
    meter: &Meter,
) -> FixedBitSet {
    let mut pockets = FixedBitSet::with_capacity(rates.len());
    for (first, some) in (0..).step_by(1024).zip(rates.chunks(1024)) {
        let is_dear = |place: &usize| (dear..f32::INFINITY).contains(&rates[*place]);
        pockets.extend((first..first + some.len()).filter(is_dear));
        meter.spend(100).await;
    }
    if pockets.is_clear() && terrain.links.all().iter().all(|arc| arc.cost < dear) {
        return pockets;
    }
    // Each zone is a range of `tiles`.
    let (mut seen, mut tiles, mut zones) = (pockets.clone(), Vec::new(), Vec::new());
    let mut largest = vec![0; island_count];
    for seed in (0..rates.len() as u32).map(NodeId) {
        meter.spend(1).await;
        if !rates[seed.index()].is_finite() || seen.put(seed.index()) {
            continue;
        }
        let (first, mut next) = (tiles.len(), tiles.len());
        tiles.push(seed);
        while let Some(&tile) = tiles.get(next) {
            let mut reach =
                |other: NodeId| tiles.extend((!seen.put(other.index())).then_some(other));
            terrain.steps(tile, |other, _| reach(other));
            let links = terrain.links.either_way(tile);
            let cheap = links.filter(|&(_, cost)| cost < dear);
            cheap.for_each(|(other, _)| reach(other));
            next += 1;
            meter.spend(8).await;
        }
        let island = island_of(seed);
        largest[island] = largest[island].max(next - first);
        zones.push((island, first..next));
    }
    for (island, zone) in zones {
        if zone.len() * SMALL < largest[island] {
            meter.spend(1 + zone.len() as u64 / 4).await;
            pockets.extend(tiles[zone].iter().map(|tile| tile.index()));
        }
    }
    pockets
}

/// The coarse graph with lengths for costs, and links that work both ways.
struct Lengths<'a> {
    terrain: &'a TerrainCosts,
    common_step: f32,
}

impl Lengths<'_> {
    fn links(&self, node: NodeId) -> impl Iterator<Item = (NodeId, f32)> {
        let links = self.terrain.coarse_links.either_way(node);
        links.map(|(other, cost)| (other, (cost / self.common_step).clamp(1.0, DEAR)))
    }
}

impl Graph for Lengths<'_> {
    fn node_count(&self) -> usize {
        self.terrain.shape().node_count()
    }

    fn scenario_count(&self) -> usize {
        1
    }

    fn arcs_from(&self, node: NodeId, mut visit: impl FnMut(NodeId, ArcCost<'_>)) {
        let mut visit = |other, length| visit(other, ArcCost::per_length(length, 1.0, &[]));
        self.terrain
            .walks(node, |other, length, _| visit(other, length));
        self.links(node)
            .for_each(|(other, length)| visit(other, length));
    }

    fn arcs_into(&self, node: NodeId, visit: impl FnMut(NodeId, ArcCost<'_>)) {
        self.arcs_from(node, visit);
    }

    #[inline(always)]
    fn weighted_arcs_into(&self, heads: &[NodeId], _: &Weights, sink: &mut impl ArcSink) {
        for &head in heads {
            self.terrain.bundles(head, |bundle| {
                sink.take_each(head, bundle.ends(head), bundle.lengths)
            });
            self.links(head)
                .for_each(|(other, length)| sink.take(head, [other], length));
        }
    }

    fn cost_unit(&self) -> Option<f32> {
        Some(BLOCK_SIDE as f32)
    }
}
