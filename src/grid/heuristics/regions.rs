use std::collections::BTreeSet;

use crate::grid::costs::TerrainCosts;
use crate::search::{Meter, NodeId};

/// The connected parts of the terrain, and the links between them.
pub(crate) struct Regions {
    /// From 1; 0 for a tile that is not open.
    of_node: Vec<u32>,
    /// From which region a link leads to which other.
    bridges: BTreeSet<(u32, u32)>,
    count: u32,
}

impl Regions {
    pub async fn new(terrain: &TerrainCosts, meter: &Meter) -> Self {
        let mut of_node = vec![0; terrain.shape().node_count()];
        let (mut count, mut frontier) = (0, std::collections::VecDeque::new());
        for seed in (0..of_node.len() as u32).map(NodeId) {
            if of_node[seed.index()] == 0 && terrain.is_open(seed) {
                count += 1;
                of_node[seed.index()] = count;
                frontier.push_back(seed);
            }
            while let Some(node) = frontier.pop_front() {
                terrain.steps(node, |next, _| {
                    if of_node[next.index()] == 0 {
                        of_node[next.index()] = count;
                        frontier.push_back(next);
                    }
                });
                meter.spend(8).await;
            }
            meter.spend(1).await;
        }
        let ends = terrain
            .by_tail
            .iter()
            .map(|arc| (of_node[arc.tail.index()], of_node[arc.head.index()]));
        let bridges = ends.filter(|(from, to)| from != to).collect();
        Self {
            of_node,
            bridges,
            count,
        }
    }

    #[inline]
    pub fn of(&self, node: NodeId) -> u32 {
        self.of_node[node.index()]
    }

    pub fn joins(&self, from: NodeId, to: NodeId) -> bool {
        self.of(from) == self.of(to) || self.reached_from(from).contains(&self.of(to))
    }

    pub fn reached_from(&self, node: NodeId) -> BTreeSet<u32> {
        let (mut reached, mut frontier) = (BTreeSet::from([self.of(node)]), vec![self.of(node)]);
        while let Some(region) = frontier.pop() {
            let next = self
                .bridges
                .range((region, 0)..=(region, u32::MAX))
                .map(|&(_, to)| to);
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
