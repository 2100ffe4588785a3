//! Branch and price: ranks families of paths by their bounds, and splits those that stay open.

use std::collections::BTreeMap;

use super::corridor::Corridor;
use super::family::{Family, Verdict};
use super::gates::{Gate, Gated, Levels};
use crate::decision::Tangent;
use crate::search::{Field, Graph, Incumbent, Meter, NodeId, SearchError};

/// How many of the heaviest paths of a blend are compared for a place to split.
const COMPARED: usize = 4;

struct Branch {
    gates: Vec<Gate>,
    family: Family,
}

impl Branch {
    /// The bytes that it may be the last to hold.
    fn bytes(&self) -> usize {
        let Family { hull, tangent, .. } = &self.family;
        let vectors = (hull.rows.len() + hull.paths.len()) * (64 + 8 * tangent.weights.len());
        hull.node_count() * size_of::<NodeId>() + vectors
    }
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
        let branch = Branch { gates, family };
        self.made += 1;
        self.bytes += branch.bytes();
        let key = (branch.family.bound.max(0.0).abs().to_bits(), self.made);
        self.open.insert(key, branch);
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
            let next = self.open.pop_first().map(|(_, branch)| branch);
            let least = next
                .as_ref()
                .map_or(f64::INFINITY, |next| next.family.bound);
            incumbent.prove_remaining(least.min(self.abandoned));
            let is_over = self.bytes > incumbent.memory_limit / 4;
            let Some(branch) = next.filter(|_| least < incumbent.target() && !is_over) else {
                return Ok(false);
            };
            self.bytes -= branch.bytes();
            let Branch { gates, mut family } = branch;

            let gated = Gated::new(self.corridor, &self.levels, &gates);
            if gated.node_count() > (incumbent.memory_limit / 64).min(1 << 31) {
                self.abandoned = self.abandoned.min(family.bound);
                continue;
            }
            let rounds = family.tighten(gated.trip(), Some(&gated), usize::MAX, field, incumbent);
            if rounds.await? == Verdict::Stuck {
                self.split(graph, &gates, &family);
                let work = 200 + 2 * family.hull.node_count();
                incumbent.meter.spend(work as u64).await;
            }
        }
        Ok(true)
    }

    /// Parts two heavy paths of the blend where they are farthest apart.
    fn split(&mut self, graph: &impl Graph, gates: &[Gate], family: &Family) {
        let trip = self.corridor.trip();
        let apart = |a, b| graph.separation(trip.original(a), trip.original(b));
        let crossings: Vec<_> = (family.hull.paths.iter().take(COMPARED))
            .take_while(|(_, share)| *share > 0.0)
            .map(|(path, share)| (self.levels.crossings(path), *share))
            .collect();
        let mut widest: Option<(f64, u32, NodeId, NodeId)> = None;
        for (index, (lighter, share)) in crossings.iter().enumerate() {
            for (heavier, _) in &crossings[..index] {
                let pairs = (0..).zip(heavier.iter().zip(lighter));
                for (level, (&a, &b)) in pairs.filter(|(_, (a, b))| a != b) {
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
