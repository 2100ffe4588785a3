//! Cuts a corridor out of a graph.
//!
//! Under a family's best tangent, a node whose distances from the start and to the goals add up
//! to the target lies on no path worth finding. The same goes for an arc.

use std::sync::Arc;

use fixedbitset::FixedBitSet;

use super::corridor::{Adjacency, Approach, Bundle, Corridor};
use super::family::Family;
use crate::search::{
    Field, Graph, Incumbent, Meter, NodeId, Path, Reversed, SearchError, Trip, Until, Weights,
    padded,
};

/// Spreads the field under the family's tangent until it covers all that scores below `level`.
pub(super) async fn widen<G: Graph>(
    trip: Trip<'_, G>,
    level: f64,
    family: &mut Family,
    to_goals: &mut Field,
    incumbent: &mut Incumbent,
) -> Result<(), SearchError> {
    let (graph, meter) = (trip.graph, &incumbent.meter);
    let weights = Weights::new(&family.tangent.weights);
    if !std::mem::replace(&mut family.is_in_field, true) {
        incumbent.effort.scalar_searches += 1;
        to_goals.begin(graph, trip.goals, meter).await;
    }
    let until = Until::cost(family.tangent.distance_for(level));
    let estimate = graph.estimates_from(trip.start, &weights);
    to_goals
        .spread(graph, &weights, &estimate, until, |_| {}, meter)
        .await
}

/// The corridor of the paths that may score below `level`, or `None` if it would take too much
/// memory. The family's paths are renumbered to match.
pub(super) async fn narrow<G: Graph>(
    trip: Trip<'_, G>,
    level: f64,
    family: &mut Family,
    [to_goals, from_start]: [&mut Field; 2],
    incumbent: &mut Incumbent,
) -> Result<Option<Corridor>, SearchError> {
    widen(trip, level, family, to_goals, incumbent).await?;
    family.is_in_field = false;
    incumbent.effort.scalar_searches += 1;
    let weights = Weights::new(&family.tangent.weights);
    let cutoff = family.tangent.distance_for(level);
    let (meter, to_goals) = (&incumbent.meter, &*to_goals);
    let mut kept = FixedBitSet::with_capacity(trip.graph.node_count());
    let (reversed, ahead) = (Reversed(trip.graph), |node| to_goals.distance(node) as f32);
    from_start.begin(&reversed, &[trip.start], meter).await;
    kept.insert(trip.start.index());
    let keep = |node: NodeId| kept.insert(node.index());
    let until = Until::cost(cutoff);
    from_start
        .spread(&reversed, &weights, &ahead, until, keep, meter)
        .await?;

    let cut = Cut {
        members: NumberedNodes::new(kept),
        to_goals,
        from_start,
        cutoff,
    };
    let Some(mut corridor) = cut.copy(trip, weights, incumbent).await? else {
        return Ok(None);
    };
    corridor.leaving = transposed(&corridor.entering, meter).await;
    for (path, share) in std::mem::take(&mut family.hull.paths) {
        meter.spend(path.nodes.len() as u64).await;
        let places = path.nodes.iter().map(|&node| cut.members.place(node));
        if let Some(nodes) = places.collect() {
            let costs = path.costs.clone();
            let renumbered = Arc::new(Path { nodes, costs });
            family.hull.paths.push((renumbered, share));
        }
    }
    Ok(Some(corridor))
}

/// A set of nodes that knows the place of each among the others.
struct NumberedNodes {
    bits: FixedBitSet,
    before_block: Vec<u32>,
}

impl NumberedNodes {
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
    members: NumberedNodes,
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
        incumbent: &Incumbent,
    ) -> Result<Option<Corridor>, SearchError> {
        let scenario_count = trip.graph.scenario_count();
        let place = |&node: &NodeId| self.members.place(node);
        let mut corridor = Corridor {
            start: place(&trip.start).ok_or(SearchError::UnknownNode(trip.start))?,
            goals: trip.goals.iter().filter_map(place).collect(),
            scenario_count,
            cost_unit: trip.graph.cost_unit(),
            originals: Vec::new(),
            entering: Adjacency {
                starts: vec![0],
                bundles: Vec::new(),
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
            if corridor.bytes() > (incumbent.memory_limit / 2).min(1 << 31) {
                return Ok(None);
            }
            incumbent.meter.spend(work).await;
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
        let (entering, rates) = (&mut corridor.entering, &mut corridor.rates);
        let (weights, scenario_count) = (&corridor.weights, corridor.scenario_count);
        let own = NodeId(entering.starts.len() as u32 - 1);
        let first_bundle = entering.bundles.len();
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
            work += 2 + scenario_count as u64 / 4;
            (0..scenario_count).for_each(|scenario| row[scenario] = cost.rate(scenario));
            if !rates.ends_with(row) {
                rates.extend_from_slice(row);
                if !cost.is_valid(scenario_count) {
                    fault = Some(SearchError::BadArc(tail, head));
                }
            }
            let row = (rates.len() - row.len()) as u32;
            let alike = entering.bundles[first_bundle..]
                .last_mut()
                .filter(|last| (last.row, last.length) == (row, cost.length));
            match alike.and_then(|last| last.ends.iter_mut().find(|end| **end == own)) {
                Some(free) => *free = end,
                None => entering.bundles.push(Bundle {
                    ends: [end, own, own, own],
                    length: cost.length,
                    row,
                }),
            }
        });
        entering.starts.push(entering.bundles.len() as u32);
        corridor.originals.push(trip.original(head));
        corridor.approaches.push(Approach {
            in_any_scenario: trip.graph.estimate(trip.start, head),
            under_weights: self.from_start.distance(head) as f32,
        });
        fault.map_or(Ok(work), Err)
    }
}

/// The same arcs, listed by their other end.
async fn transposed(entering: &Adjacency<4>, meter: &Meter) -> Adjacency<1> {
    let heads = (0..entering.starts.len() as u32 - 1).map(NodeId);
    // Counts are shifted by two, so that filling leaves each start in its own place.
    let mut starts = vec![0; entering.starts.len() + 1];
    let mut bundles = Vec::with_capacity(4 * entering.bundles.len());
    for head in heads.clone() {
        let before = bundles.len();
        for (tail, _) in entering.of(head) {
            starts[tail.index() + 2] += 1;
            bundles.push(Bundle {
                ends: [head],
                length: 0.0,
                row: 0,
            });
        }
        meter.spend(1 + (bundles.len() - before) as u64 / 2).await;
    }
    (2..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
    for head in heads {
        let mut work = 2;
        for (tail, &Bundle { length, row, .. }) in entering.of(head) {
            let next = &mut starts[tail.index() + 1];
            bundles[*next as usize] = Bundle {
                ends: [head],
                length,
                row,
            };
            (*next, work) = (*next + 1, work + 1);
        }
        meter.spend(work / 2).await;
    }
    starts.pop();
    Adjacency { starts, bundles }
}
