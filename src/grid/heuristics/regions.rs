use std::collections::BTreeSet;
use std::sync::Arc;

use crate::grid::costs::TerrainCosts;
use crate::search::{Meter, NodeId};

/// The connected parts of the terrain, and the links between them.
pub(crate) struct Regions {
    terrain: Arc<TerrainCosts>,
    /// For each coarse node, chunk by chunk.
    of_piece: Vec<u32>,
    /// Where each chunk starts in `of_piece`.
    starts: Vec<usize>,
    /// From which region a link leads to which other.
    bridges: BTreeSet<(u32, u32)>,
    count: u32,
}

impl Regions {
    pub async fn new(terrain: &Arc<TerrainCosts>, meter: &Meter) -> Self {
        let mut regions = Self {
            terrain: terrain.clone(),
            of_piece: Vec::new(),
            starts: Vec::new(),
            bridges: BTreeSet::new(),
            count: 0,
        };
        let (chunks, mut total) = (0..terrain.chunks.len(), 0);
        for chunk in chunks.clone() {
            regions.starts.push(total);
            total += terrain.coarse_nodes_in(chunk).count();
            meter.spend(4).await;
        }
        regions.of_piece = vec![0; total];
        for seed in chunks.flat_map(|chunk| terrain.coarse_nodes_in(chunk)) {
            if regions.of_piece[regions.place(seed)] == 0 {
                regions.flood(seed, meter).await;
            }
            meter.spend(1).await;
        }
        let arcs = terrain.links.all().iter();
        let ends = arcs.map(|arc| (regions.of(arc.tail), regions.of(arc.head)));
        regions.bridges = ends.filter(|(from, to)| from != to).collect();
        regions
    }

    /// Makes a new region of all that steps join to a coarse node.
    async fn flood(&mut self, seed: NodeId, meter: &Meter) {
        let (terrain, place) = (self.terrain.clone(), self.place(seed));
        self.count += 1;
        self.of_piece[place] = self.count;
        let mut frontier = vec![seed];
        while let Some(node) = frontier.pop() {
            terrain.walks(node, |next, _, _| {
                let place = self.place(next);
                if self.of_piece[place] == 0 {
                    self.of_piece[place] = self.count;
                    frontier.push(next);
                }
            });
            meter.spend(8).await;
        }
    }

    #[inline]
    fn place(&self, coarse: NodeId) -> usize {
        let (chunk, place) = self.terrain.coarse_place(coarse);
        self.starts[chunk] + place
    }

    /// From 1; 0 for a tile that is not open.
    #[inline]
    pub fn of(&self, tile: NodeId) -> u32 {
        let coarse = self.terrain.coarse_node_of(tile);
        coarse.map_or(0, |coarse| self.of_piece[self.place(coarse)])
    }

    pub fn joins(&self, from: NodeId, to: NodeId) -> bool {
        self.of(from) == self.of(to) || self.reached_from(from).contains(&self.of(to))
    }

    pub fn reached_from(&self, node: NodeId) -> BTreeSet<u32> {
        let (mut reached, mut frontier) = (BTreeSet::from([self.of(node)]), vec![self.of(node)]);
        while let Some(region) = frontier.pop() {
            let bridges = self.bridges.range((region, 0)..=(region, u32::MAX));
            let next = bridges.map(|&(_, to)| to);
            frontier.extend(next.filter(|&to| reached.insert(to)));
        }
        reached
    }

    /// For each region, the lowest one that links join it to, whichever way they run.
    pub fn islands(&self) -> Vec<u32> {
        let mut parent: Vec<u32> = (0..=self.count).collect();
        let root = |parent: &[u32], mut region: u32| {
            while parent[region as usize] != region {
                region = parent[region as usize];
            }
            region
        };
        for &(from, to) in &self.bridges {
            let (a, b) = (root(&parent, from), root(&parent, to));
            for region in [a, b, from, to] {
                parent[region as usize] = a.min(b);
            }
        }
        (0..parent.len()).for_each(|region| parent[region] = parent[parent[region] as usize]);
        parent
    }
}
