//! Where a route should begin or end when its own tile will not do.

use fixedbitset::FixedBitSet;

use super::Snapshot;
use crate::grid::map::{Flood, Tile};
use crate::search::{Graph, Meter, NodeId};

/// Rings of tiles are at least this far apart on every topology.
const RING_PITCH: f64 = 0.86;
/// Up to this many reachable tiles are each measured, which is cheaper than a scan towards them.
const POCKET: usize = 256;
/// How much farther than the nearest an exit from an obstacle may be, in tiles.
const EXIT_SLACK: usize = 2;

impl Snapshot {
    /// The tiles that `start` can reach and that are nearest to a goal in a straight line.
    /// Tiles on the goal's floor come first, then those on the start's.
    pub(crate) async fn nearest_reachable(
        &self,
        start: NodeId,
        goals: &[Tile],
        meter: &Meter,
    ) -> Vec<NodeId> {
        let (shape, is_reachable) = (self.shape(), self.reachable(start, meter).await);
        let mut flood = Flood::new([shape.tile(start)]);
        let neighbours = |tile| {
            let mut tiles = Vec::new();
            if let Some(node) = shape.node(tile) {
                self.arcs_from(node, |next, _| tiles.push(shape.tile(next)));
            }
            tiles
        };
        let pocket = Vec::from_iter(std::iter::from_fn(|| flood.next(neighbours)).take(POCKET));
        meter.spend(12 * pocket.len() as u64).await;
        let mut nearest = Nearest {
            distance: f64::INFINITY,
            nodes: Vec::new(),
        };
        for floor in [None, Some(self.shape().tile(start).floor)] {
            for &goal in goals {
                let goal = self
                    .shape()
                    .clamp(goal.on_floor(floor.unwrap_or(goal.floor)));
                if pocket.len() == POCKET {
                    self.scan_around(goal, &is_reachable, &mut nearest, meter)
                        .await;
                    continue;
                }
                for &(tile, _) in pocket.iter().filter(|(tile, _)| tile.floor == goal.floor) {
                    nearest.offer(shape.node(tile), shape.topology().distance(goal, tile));
                }
                meter.spend(pocket.len() as u64).await;
            }
            if !nearest.nodes.is_empty() {
                break;
            }
        }
        nearest.nodes
    }

    /// The open tiles by which an agent can leave `blocked`, those towards a goal first.
    pub(super) async fn exits(&self, blocked: Tile, goals: &[Tile], meter: &Meter) -> Vec<NodeId> {
        let (rule, shape) = (self.terrain.rule(), self.shape());
        let slack = EXIT_SLACK * usize::from(rule.grid.covered.contains_key(&blocked));
        let onwards = |from: Tile| {
            let is_inside = !rule.is_open(from);
            (from.around()).filter(move |&to| is_inside && rule.can_step_out(from, to))
        };
        let (mut flood, mut exits, mut last_step) = (Flood::new([blocked]), Vec::new(), usize::MAX);
        while let Some((tile, steps)) = flood.next(onwards).filter(|next| next.1 <= last_step) {
            if let Some(node) = self.terrain.open_node(tile) {
                let apart = |other| shape.topology().distance(tile, shape.clamp(other));
                let to_goal = goals.iter().copied().map(apart).fold(f64::MAX, f64::min);
                exits.push((to_goal.to_bits(), node, apart(blocked)));
                last_step = last_step.min(steps + slack);
            }
            meter.spend(200).await;
        }
        let nearest = exits.iter().fold(f64::MAX, |least, exit| least.min(exit.2));
        exits.retain(|exit| exit.2 <= nearest + slack as f64);
        exits.sort_by_key(|&(to_goal, node, _)| (to_goal, node));
        exits.into_iter().map(|(_, node, _)| node).collect()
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
                    if let node @ Some(_) = shape.node(tile).filter(|&node| is_reachable(node)) {
                        nearest.offer(node, shape.topology().distance(goal, tile));
                    }
                }
                meter.spend(8).await;
            }
        }
    }

    /// Tells whether `start` can reach a node.
    pub(super) async fn reachable(
        &self,
        start: NodeId,
        meter: &Meter,
    ) -> Box<dyn Fn(NodeId) -> bool + Send + Sync> {
        let exact = (self.terrain_landmarks.as_ref()).filter(|all| all.is_exact_for(&self.terrain));
        if let Some(regions) = exact.map(|landmarks| landmarks.regions.clone()) {
            let reached = regions.reached_from(start);
            return Box::new(move |node| reached.contains(&regions.of(node)));
        }
        let (mut reached, mut frontier) =
            (FixedBitSet::with_capacity(self.node_count()), vec![start]);
        reached.insert(start.index());
        while let Some(node) = frontier.pop() {
            self.arcs_from(node, |next, _| {
                frontier.extend((!reached.put(next.index())).then_some(next))
            });
            meter.spend(10).await;
        }
        Box::new(move |node| reached[node.index()])
    }
}

struct Nearest {
    distance: f64,
    nodes: Vec<NodeId>,
}

impl Nearest {
    fn offer(&mut self, node: Option<NodeId>, distance: f64) {
        if distance < self.distance {
            self.distance = distance;
            self.nodes.clear();
        }
        self.nodes
            .extend(node.filter(|_| distance == self.distance));
    }
}
