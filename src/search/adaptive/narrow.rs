//! Cuts a corridor out of a graph.
//!
//! Under a family's best tangent, a node whose distances from the start and to the goals add up
//! to the target lies on no path worth finding. The same goes for an arc.

use std::sync::Arc;

use fixedbitset::FixedBitSet;

use super::corridor::{Adjacency, Approach, Corridor, Link};
use super::family::Family;
use crate::search::graph::{Reversed, Trip};
use crate::search::ledger::Ledger;
use crate::search::{Field, Graph, Meter, NodeId, Path, SearchError, Until, Weights, padded};

/// The corridor of `family`, whose paths are renumbered to match, or `None` if it would take too
/// much memory. `outer` is the graph of `trip`, if that is itself a corridor.
pub(super) async fn narrow<G: Graph>(
    trip: Trip<'_, G>,
    outer: Option<&Corridor>,
    family: &mut Family,
    to_goals: &mut Field,
    from_start: &mut Field,
    ledger: &mut Ledger,
) -> Result<Option<Corridor>, SearchError> {
    let weights = Weights::new(&family.tangent.weights);
    let cutoff = family.tangent.distance_for(ledger.target());
    let (until, meter) = (
        Until {
            node: None,
            cost: cutoff,
        },
        &ledger.meter,
    );
    ledger.effort.scalar_searches += 1;
    {
        let estimate = trip.graph.estimates_from(trip.start, &weights);
        if !std::mem::take(&mut family.is_in_field) {
            to_goals.begin(trip.graph, trip.goals, meter).await;
        }
        to_goals
            .spread(trip.graph, &weights, &estimate, until, |_| {}, meter)
            .await?;
    }
    let mut kept = FixedBitSet::with_capacity(trip.graph.node_count());
    let (reversed, ahead) = (Reversed(trip.graph), |node| to_goals.distance(node) as f32);
    from_start.begin(&reversed, &[trip.start], meter).await;
    kept.insert(trip.start.index());
    from_start
        .spread(
            &reversed,
            &weights,
            &ahead,
            until,
            |node| kept.insert(node.index()),
            meter,
        )
        .await?;

    let cut = Cut {
        members: Members::new(kept),
        to_goals,
        from_start,
        cutoff,
    };
    let Some(mut corridor) = cut.copy(trip, weights, ledger).await? else {
        return Ok(None);
    };
    corridor.leaving = transposed(&corridor.entering, meter).await;
    if let Some(outer) = outer {
        corridor
            .originals
            .iter_mut()
            .for_each(|node| *node = outer.original(*node));
    }
    for (path, share) in std::mem::take(&mut family.hull.paths) {
        meter.spend(path.nodes.len() as u64).await;
        if let Some(nodes) = path
            .nodes
            .iter()
            .map(|&node| cut.members.place(node))
            .collect()
        {
            family.hull.paths.push((
                Arc::new(Path {
                    nodes,
                    costs: path.costs.clone(),
                }),
                share,
            ));
        }
    }
    Ok(Some(corridor))
}

/// A set of nodes that knows the place of each among the others.
struct Members {
    bits: FixedBitSet,
    before_block: Vec<u32>,
}

impl Members {
    fn new(bits: FixedBitSet) -> Self {
        let counts = bits.as_slice().iter().map(|block| block.count_ones());
        let before_block = counts
            .scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count)))
            .collect();
        Self { bits, before_block }
    }

    #[inline]
    fn place(&self, node: NodeId) -> Option<NodeId> {
        let (index, bit) = ((node.0 / usize::BITS) as usize, node.0 % usize::BITS);
        let block = *self.bits.as_slice().get(index)?;
        let earlier = || (block & ((1 << bit) - 1)).count_ones();
        (block >> bit & 1 == 1).then(|| NodeId(self.before_block[index] + earlier()))
    }
}

struct Cut<'a> {
    members: Members,
    to_goals: &'a Field,
    from_start: &'a Field,
    cutoff: f64,
}

impl Cut<'_> {
    /// Everything but the leaving arcs.
    async fn copy<G: Graph>(
        &self,
        trip: Trip<'_, G>,
        weights: Weights,
        ledger: &Ledger,
    ) -> Result<Option<Corridor>, SearchError> {
        let scenario_count = trip.graph.scenario_count();
        let mut corridor = Corridor {
            start: self
                .members
                .place(trip.start)
                .ok_or(SearchError::UnknownNode(trip.start))?,
            goals: trip
                .goals
                .iter()
                .filter_map(|&goal| self.members.place(goal))
                .collect(),
            scenario_count,
            cost_unit: trip.graph.cost_unit(),
            originals: Vec::new(),
            entering: Adjacency {
                starts: vec![0],
                links: Vec::new(),
            },
            leaving: Adjacency::default(),
            rates: Vec::new(),
            row_length: padded(scenario_count),
            approaches: Vec::new(),
            weights,
        };
        let mut row = vec![0.0; corridor.row_length];
        for head in self.members.bits.ones().map(|index| NodeId(index as u32)) {
            let work = self.copy_node(trip, head, &mut row, &mut corridor)?;
            if corridor.bytes() > (ledger.memory_limit / 2).min(1 << 31) {
                return Ok(None);
            }
            ledger.meter.spend(work).await;
        }
        Ok(Some(corridor))
    }

    fn copy_node<G: Graph>(
        &self,
        trip: Trip<'_, G>,
        head: NodeId,
        row: &mut [f32],
        corridor: &mut Corridor,
    ) -> Result<u64, SearchError> {
        let Corridor {
            entering,
            rates,
            weights,
            scenario_count,
            ..
        } = corridor;
        let room = self.cutoff - self.to_goals.distance(head);
        let (mut work, mut fault) = (12, None);
        trip.graph.arcs_into(head, |tail, cost| {
            work += 1;
            let Some(end) = self.members.place(tail) else {
                return;
            };
            let with_margin = f64::from(weights.of(cost)) * (1.0 - 1e-6);
            if self.from_start.distance(tail) + with_margin >= room {
                return;
            }
            work += 2 + *scenario_count as u64 / 4;
            (0..*scenario_count).for_each(|scenario| row[scenario] = cost.rate(scenario));
            if !rates.ends_with(row) {
                rates.extend_from_slice(row);
                if !cost.is_valid(*scenario_count) {
                    fault = Some(SearchError::BadArc(tail, head));
                }
            }
            let row = (rates.len() - row.len()) as u32;
            entering.links.push(Link {
                end: end.0,
                length: cost.length,
                row,
            });
        });
        entering.starts.push(entering.links.len() as u32);
        corridor.originals.push(head);
        corridor.approaches.push(Approach {
            in_any_scenario: trip.graph.estimate(trip.start, head),
            under_weights: self.from_start.distance(head) as f32,
        });
        fault.map_or(Ok(work), Err)
    }
}

/// The same arcs, listed by their other end.
async fn transposed(entering: &Adjacency, meter: &Meter) -> Adjacency {
    let node_count = entering.starts.len() - 1;
    // Counts are shifted by two, so that filling leaves each start in its own place.
    let mut starts = vec![0; node_count + 2];
    for batch in entering.links.chunks(Meter::QUANTUM as usize) {
        batch
            .iter()
            .for_each(|link| starts[link.end as usize + 2] += 1);
        meter.spend(batch.len() as u64 / 2).await;
    }
    (2..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
    let mut links = Vec::with_capacity(entering.links.len());
    for batch in entering.links.chunks(Meter::QUANTUM as usize) {
        links.extend_from_slice(batch);
        meter.spend(batch.len() as u64).await;
    }
    for head in (0..node_count as u32).map(NodeId) {
        for link in entering.of(head) {
            let next = &mut starts[link.end as usize + 1];
            links[*next as usize] = Link {
                end: head.0,
                ..*link
            };
            *next += 1;
        }
        meter.spend(2 + entering.of(head).len() as u64).await;
    }
    starts.pop();
    Adjacency { starts, links }
}
