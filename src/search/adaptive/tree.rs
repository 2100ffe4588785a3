//! Branch and price: ranks families of paths by their bounds, and splits those that stay open.

use std::collections::BTreeMap;

use super::corridor::Corridor;
use super::family::{Family, Numbering, Verdict};
use super::gates::{Gate, Gated, Levels};
use crate::decision::Tangent;
use crate::search::graph::Trip;
use crate::search::incumbent::Incumbent;
use crate::search::{Field, Graph, Meter, NodeId, SearchError};

/// How many of the heaviest paths of a blend are compared for a place to split.
const COMPARED: usize = 4;

struct Branch {
    gates: Vec<Gate>,
    family: Family,
    /// The bytes that it may be the last to hold.
    bytes: usize,
}

pub(super) struct Tree<'a> {
    corridor: &'a Corridor,
    levels: Levels,
    /// By the bits of the bound, then by age.
    open: BTreeMap<(u64, u64), Branch>,
    made: u64,
    bytes: usize,
    /// The least bound of the families that could not be split.
    abandoned: f64,
}

impl<'a> Tree<'a> {
    pub async fn new(corridor: &'a Corridor, root: Family, meter: &Meter) -> Self {
        let levels = Levels::new(corridor, meter).await;
        let mut tree = Self {
            corridor,
            levels,
            open: BTreeMap::new(),
            made: 0,
            bytes: 0,
            abandoned: f64::INFINITY,
        };
        tree.add(Vec::new(), root);
        tree
    }

    fn add(&mut self, gates: Vec<Gate>, family: Family) {
        let hull = &family.hull;
        let nodes: usize = hull.paths.iter().map(|(path, _)| path.nodes.len()).sum();
        let vectors =
            (hull.rows.len() + hull.paths.len()) * (64 + 8 * family.tangent.weights.len());
        let bytes = nodes * size_of::<NodeId>() + vectors;
        (self.made, self.bytes) = (self.made + 1, self.bytes + bytes);
        let key = (family.bound.max(0.0).abs().to_bits(), self.made);
        self.open.insert(
            key,
            Branch {
                gates,
                family,
                bytes,
            },
        );
    }

    /// The tangents of the open families, the most hopeful first.
    pub fn tangents(&self) -> impl Iterator<Item = &Tangent> {
        self.open.values().map(|branch| &branch.family.tangent)
    }

    /// Works for about `allowance`. False once it can do no more.
    pub async fn advance(
        &mut self,
        graph: &impl Graph,
        allowance: u64,
        field: &mut Field,
        incumbent: &mut Incumbent,
    ) -> Result<bool, SearchError> {
        let pause_at = incumbent.meter.spent().saturating_add(allowance);
        while incumbent.meter.spent() < pause_at {
            let least = self
                .open
                .values()
                .next()
                .map_or(f64::INFINITY, |branch| branch.family.bound);
            incumbent.prove_remaining(least.min(self.abandoned));
            let is_over = self.bytes > incumbent.memory_limit / 4;
            let next = self
                .open
                .pop_first()
                .filter(|_| least < incumbent.target() && !is_over);
            let Some((
                _,
                Branch {
                    gates,
                    mut family,
                    bytes,
                },
            )) = next
            else {
                return Ok(false);
            };
            self.bytes -= bytes;

            let gated = Gated::new(self.corridor, &self.levels, &gates);
            if gated.node_count() > (incumbent.memory_limit / 64).min(1 << 31) {
                self.abandoned = self.abandoned.min(family.bound);
                continue;
            }
            let trip = Trip {
                graph: &gated,
                start: gated.start(),
                goals: &gated.goals,
            };
            let numbering = Numbering {
                corridor: Some(self.corridor),
                gated_mask: Some(gated.mask()),
            };
            if family
                .tighten(trip, numbering, usize::MAX, field, incumbent)
                .await?
                == Verdict::Stuck
            {
                let nodes: usize = family
                    .hull
                    .paths
                    .iter()
                    .map(|(path, _)| path.nodes.len())
                    .sum();
                self.split(graph, &gates, &family);
                incumbent.meter.spend(200 + 2 * nodes as u64).await;
            }
        }
        Ok(true)
    }

    /// Parts two heavy paths of the blend where they are farthest apart.
    fn split(&mut self, graph: &impl Graph, gates: &[Gate], family: &Family) {
        let apart = |a, b| graph.separation(self.corridor.original(a), self.corridor.original(b));
        let blended = family
            .hull
            .paths
            .iter()
            .take_while(|(_, share)| *share > 0.0)
            .take(COMPARED);
        let crossings: Vec<_> = blended
            .map(|(path, share)| (self.levels.crossings(path), *share))
            .collect();
        let mut widest: Option<(f64, u32, NodeId, NodeId)> = None;
        for (index, (lighter, share)) in crossings.iter().enumerate() {
            for (heavier, _) in &crossings[..index] {
                for (level, (&a, &b)) in (0..)
                    .zip(heavier.iter().zip(lighter))
                    .filter(|(_, (a, b))| a != b)
                {
                    let width = share * (f64::from(apart(a, b)) + 1e-30);
                    if widest.is_none_or(|(most, ..)| width > most * (1.0 + 1e-5)) {
                        widest = Some((width, level, a, b));
                    }
                }
            }
        }
        let Some((_, level, a, b)) = widest else {
            return self.abandoned = self.abandoned.min(family.bound);
        };
        let place = gates.partition_point(|gate| gate.level < level);
        let replaced = gates.get(place).filter(|gate| gate.level == level);
        let allowed = replaced.map_or(self.levels.nodes_at(level), |gate| &gate.allowed);
        let is_nearer_a =
            |node| node == a || (node != b && apart(a, node) < apart(b, node) * 0.99999);
        let sides: (Vec<NodeId>, Vec<NodeId>) =
            allowed.iter().partition(|&&node| is_nearer_a(node));
        for mut side in [sides.0, sides.1] {
            side.sort_unstable();
            let gate = Gate {
                level,
                allowed: side.into(),
            };
            let part = family.part(|path| self.levels.passes(path, &gate));
            let mut gates = gates.to_vec();
            gates.splice(place..place + usize::from(replaced.is_some()), [gate]);
            self.add(gates, part);
        }
    }
}
