//! Where a route should begin or end when its own tile will not do.

use fixedbitset::FixedBitSet;

use super::Snapshot;
use crate::grid::map::Tile;
use crate::search::{Graph, Meter, NodeId};

/// Rings of tiles are at least this far apart on every topology.
const RING_PITCH: f64 = 0.86;

impl Snapshot {
    /// The tiles that `start` can reach and that are nearest to a goal in a straight line.
    /// Tiles on the goal's floor come first, then those on the start's.
    pub(crate) async fn nearest_reachable(
        &self,
        start: NodeId,
        goals: &[Tile],
        meter: &Meter,
    ) -> Vec<NodeId> {
        let is_reachable: Box<dyn Fn(NodeId) -> bool + Send + Sync> = match self
            .terrain_landmarks
            .as_ref()
            .filter(|terrain_landmarks| terrain_landmarks.is_exact_for(&self.terrain))
        {
            Some(terrain_landmarks) => {
                let reached = terrain_landmarks.regions.reached_from(start);
                Box::new(move |node| reached.contains(&terrain_landmarks.regions.of(node)))
            }
            None => {
                let reached = self.flood(start, meter).await;
                Box::new(move |node| reached[node.index()])
            }
        };
        let mut nearest = Nearest {
            distance: f64::INFINITY,
            nodes: Vec::new(),
        };
        for floor in [None, Some(self.shape().tile(start).floor)] {
            for &goal in goals {
                let goal = self
                    .shape()
                    .clamp(goal.on_floor(floor.unwrap_or(goal.floor)));
                self.scan_around(goal, &is_reachable, &mut nearest, meter)
                    .await;
            }
            if !nearest.nodes.is_empty() {
                break;
            }
        }
        nearest.nodes
    }

    /// The open tiles of its floor that are nearest to `blocked`, those towards a goal first.
    pub(crate) async fn nearest_open(
        &self,
        blocked: Tile,
        goals: &[Tile],
        meter: &Meter,
    ) -> Vec<NodeId> {
        let mut nearest = Nearest {
            distance: f64::INFINITY,
            nodes: Vec::new(),
        };
        let is_open = |node| self.terrain.is_open(node);
        self.scan_around(blocked, &is_open, &mut nearest, meter)
            .await;
        let shape = self.shape();
        let to_goals = |node: NodeId| {
            let apart = |&goal| {
                shape
                    .topology()
                    .distance(shape.tile(node), shape.clamp(goal))
            };
            goals.iter().map(apart).fold(f64::INFINITY, f64::min)
        };
        let mut nodes = nearest.nodes;
        nodes.sort_by_cached_key(|&node| (to_goals(node).to_bits(), node));
        nodes.dedup();
        nodes
    }

    async fn scan_around(
        &self,
        goal: Tile,
        is_reachable: &(impl Fn(NodeId) -> bool + Sync),
        nearest: &mut Nearest,
        meter: &Meter,
    ) {
        let shape = self.shape();
        for ring in 0..shape.width().max(shape.height()) as i32 {
            if f64::from(ring) * RING_PITCH > nearest.distance {
                break;
            }
            for along in -ring..=ring {
                for (x, y) in [(along, -ring), (along, ring), (-ring, along), (ring, along)] {
                    let tile = goal.offset(x, y);
                    if let Some(node) = shape.node(tile).filter(|&node| is_reachable(node)) {
                        nearest.offer(node, shape.topology().distance(goal, tile));
                    }
                }
                meter.spend(8).await;
            }
        }
    }

    async fn flood(&self, start: NodeId, meter: &Meter) -> FixedBitSet {
        let (mut reached, mut frontier) =
            (FixedBitSet::with_capacity(self.node_count()), vec![start]);
        reached.insert(start.index());
        while let Some(node) = frontier.pop() {
            self.arcs_from(node, |next, _| {
                frontier.extend((!reached.put(next.index())).then_some(next))
            });
            meter.spend(10).await;
        }
        reached
    }
}

struct Nearest {
    distance: f64,
    nodes: Vec<NodeId>,
}

impl Nearest {
    fn offer(&mut self, node: NodeId, distance: f64) {
        if distance < self.distance {
            (self.distance, self.nodes) = (distance, vec![node]);
        } else if distance == self.distance {
            self.nodes.push(node);
        }
    }
}
