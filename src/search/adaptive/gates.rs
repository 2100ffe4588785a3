//! Gates split the paths of a corridor into families.
//!
//! A node's level is its number of hops to the nearest goal. Read from the goal backwards, a path
//! climbs at most one level a step, so it has a first node at each level up to that of the start.
//! A gate allows only some nodes of one level in that role.

use std::sync::Arc;

use super::corridor::Corridor;
use crate::search::{ArcCost, ArcSink, Graph, Meter, NodeId, Path, Trip, Weights};

pub(super) struct Levels {
    of_node: Vec<u32>,
    /// All nodes by level; level `n` is `ordered[starts[n]..starts[n + 1]]`.
    ordered: Vec<NodeId>,
    starts: Vec<usize>,
}

impl Levels {
    pub async fn new(corridor: &Corridor, meter: &Meter) -> Self {
        let mut of_node = vec![u32::MAX; corridor.node_count()];
        let mut ordered = corridor.goals.clone();
        ordered.iter().for_each(|goal| of_node[goal.index()] = 0);
        let (mut starts, mut next) = (Vec::new(), 0);
        while let Some(&head) = ordered.get(next) {
            let level = of_node[head.index()];
            if starts.len() == level as usize {
                starts.push(next);
            }
            for (tail, _) in corridor.entering.of(head) {
                if of_node[tail.index()] == u32::MAX {
                    of_node[tail.index()] = level + 1;
                    ordered.push(tail);
                }
            }
            next += 1;
            meter.spend(8).await;
        }
        starts.push(next);
        Self {
            of_node,
            ordered,
            starts,
        }
    }

    pub fn nodes_at(&self, level: u32) -> &[NodeId] {
        &self.ordered[self.starts[level as usize]..self.starts[level as usize + 1]]
    }

    /// The path's first node at each level from 0 to that of its start.
    pub fn crossings(&self, path: &Path) -> Vec<NodeId> {
        let top = self.of_node[path.nodes[0].index()] as usize;
        let mut crossings = Vec::new();
        for &node in path.nodes.iter().rev() {
            if self.of_node[node.index()] as usize == crossings.len() && crossings.len() <= top {
                crossings.push(node);
            }
        }
        crossings
    }

    pub fn passes(&self, path: &Path, gate: &Gate) -> bool {
        let is_at_gate = |node: &&NodeId| self.of_node[node.index()] == gate.level;
        let crossing = path.nodes.iter().rfind(is_at_gate);
        crossing.is_some_and(|&node| gate.allows(node))
    }
}

#[derive(Clone)]
pub(super) struct Gate {
    pub level: u32,
    /// Sorted.
    pub allowed: Arc<[NodeId]>,
}

impl Gate {
    fn allows(&self, node: NodeId) -> bool {
        self.allowed.binary_search(&node).is_ok()
    }
}

/// A corridor with one layer of nodes for each number of gates passed.
pub(super) struct Gated<'a> {
    pub corridor: &'a Corridor,
    levels: &'a [u32],
    /// By increasing level. A gate at level 0 only chooses among the goals, and is not listed.
    gates: &'a [Gate],
    shift: u32,
    goals: Vec<NodeId>,
}

impl<'a> Gated<'a> {
    pub fn new(corridor: &'a Corridor, levels: &'a Levels, gates: &'a [Gate]) -> Self {
        let (goals, gates) = match gates {
            [first, rest @ ..] if first.level == 0 => (first.allowed.to_vec(), rest),
            _ => (corridor.goals.clone(), gates),
        };
        let shift = corridor.node_count().next_power_of_two().trailing_zeros();
        Self {
            corridor,
            levels: &levels.of_node,
            gates,
            shift,
            goals,
        }
    }

    /// The bits of a node that give its number in the corridor.
    pub fn mask(&self) -> u32 {
        (1 << self.shift) - 1
    }

    /// Its nodes must be masked before they are renumbered.
    pub fn trip(&self) -> Trip<'_, Self> {
        let start = self.in_layer(self.gates.len(), self.corridor.start);
        Trip {
            originals: Some(&self.corridor.originals),
            ..Trip::new(self, start, &self.goals)
        }
    }

    #[inline(always)]
    fn in_layer(&self, layer: usize, node: NodeId) -> NodeId {
        NodeId((layer as u32) << self.shift | node.0)
    }

    #[inline(always)]
    fn split(&self, node: NodeId) -> (usize, NodeId) {
        let layer = (node.0 >> self.shift) as usize;
        (layer, NodeId(node.0 & self.mask()))
    }

    /// Where a step backwards from `layer` onto `tail` leads, if the gate lets it.
    #[inline(always)]
    fn behind(&self, layer: usize, tail: NodeId) -> Option<NodeId> {
        match self.gates.get(layer) {
            Some(gate) if gate.level == self.levels[tail.index()] => {
                gate.allows(tail).then(|| self.in_layer(layer + 1, tail))
            }
            _ => Some(self.in_layer(layer, tail)),
        }
    }
}

impl Graph for Gated<'_> {
    fn node_count(&self) -> usize {
        (self.gates.len() + 1) << self.shift
    }

    fn scenario_count(&self) -> usize {
        self.corridor.scenario_count
    }

    #[inline(always)]
    fn arcs_from(&self, tail: NodeId, mut visit: impl FnMut(NodeId, ArcCost<'_>)) {
        let (layer, plain) = self.split(tail);
        for head_layer in layer.saturating_sub(1)..=layer {
            if self.behind(head_layer, plain) == Some(tail) {
                self.corridor.arcs_from(plain, |head, cost| {
                    visit(self.in_layer(head_layer, head), cost)
                });
            }
        }
    }

    fn arcs_into(&self, head: NodeId, mut visit: impl FnMut(NodeId, ArcCost<'_>)) {
        let (layer, head) = self.split(head);
        self.corridor.arcs_into(head, |tail, cost| {
            if let Some(tail) = self.behind(layer, tail) {
                visit(tail, cost);
            }
        });
    }

    #[inline(always)]
    fn weighted_arcs_into(&self, heads: &[NodeId], weights: &Weights, sink: &mut impl ArcSink) {
        self.corridor
            .fetch(heads.iter().map(|&head| self.split(head).1));
        for &head in heads {
            let (layer, plain) = self.split(head);
            let gate = self.gates.get(layer);
            let is_at_gate = gate.is_some_and(|gate| gate.level == self.levels[plain.index()] + 1);
            let sink = &mut Layered {
                gated: self,
                head,
                layer,
                is_at_gate,
                sink,
            };
            self.corridor.weighted_arcs_into_one(plain, weights, sink);
        }
    }

    fn estimates_from(&self, _: NodeId, weights: &Weights) -> impl Fn(NodeId) -> f32 + Send + Sync {
        let estimate = self.corridor.estimates_from(self.corridor.start, weights);
        move |node| estimate(self.split(node).1)
    }

    fn cost_unit(&self) -> Option<f32> {
        self.corridor.cost_unit
    }
}

/// Passes on the corridor's arcs into one head, with their tails put in the right layer.
struct Layered<'a, S> {
    gated: &'a Gated<'a>,
    head: NodeId,
    layer: usize,
    is_at_gate: bool,
    sink: &'a mut S,
}

impl<S: ArcSink> ArcSink for Layered<'_, S> {
    #[inline(always)]
    fn take<const N: usize>(&mut self, _: NodeId, tails: [NodeId; N], cost: f32) {
        let tails = match self.is_at_gate {
            true => tails.map(|tail| self.gated.behind(self.layer, tail).unwrap_or(self.head)),
            false => tails.map(|tail| self.gated.in_layer(self.layer, tail)),
        };
        self.sink.take(self.head, tails, cost);
    }
}
