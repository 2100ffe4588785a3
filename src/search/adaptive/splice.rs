//! Looks for a better path among the pieces of those in hand, which is far cheaper than a search.
//!
//! Where another path leaves the base path and meets it again, its stretch can replace the
//! base's. Each such detour shifts the cost vector by a fixed amount, whatever other detours are
//! taken, so a local search over sets of detours only adds up small vectors.

use std::ops::Range;

use smallvec::SmallVec;

use super::family::Family;
use crate::decision::PerScenario;
use crate::search::{Graph, Incumbent, Meter, NodeId, Path, Trip, Weights, step_costs};

/// How many sets of detours are kept at a time.
const BEAM_WIDTH: usize = 32;
/// How many paths beyond those that a blend can hold give detours.
const EXTRA_DONORS: usize = 6;

#[derive(Clone)]
struct Detour<'a> {
    /// The steps of the base path that it replaces.
    steps: Range<usize>,
    /// Its nodes, with both ends.
    nodes: &'a [NodeId],
    shift: PerScenario,
}

pub(super) async fn splice<G: Graph>(
    trip: Trip<'_, G>,
    family: &Family,
    incumbent: &mut Incumbent,
) {
    let (graph, meter) = (trip.graph, incumbent.meter.clone());
    let weights = Weights::new(&family.tangent.weights);
    let [(base, _), others @ ..] = &family.hull.paths[..] else {
        return;
    };
    let Some(totals) = running_totals(graph, &weights, &base.nodes, &meter).await else {
        return;
    };
    let count = base.costs.len();
    let total_at = |place: usize| &totals[place * count..][..count];
    let mut places: Vec<(NodeId, usize)> = base.nodes.iter().copied().zip(0..).collect();
    places.sort_unstable();
    let mut detours: Vec<Detour> = Vec::new();
    for (other, _) in others.iter().take(count + EXTRA_DONORS) {
        for (steps, nodes) in departures(&base.nodes, &places, &other.nodes) {
            if detours.iter().all(|known| known.nodes != nodes)
                && let Some(priced) = Path::priced(graph, &weights, nodes, &meter).await
            {
                let (start, end) = (total_at(steps.start), total_at(steps.end));
                let shift = (0..count)
                    .map(|at| priced.costs[at] - (end[at] - start[at]))
                    .collect();
                detours.push(Detour {
                    steps,
                    nodes,
                    shift,
                });
            }
        }
        meter.spend(4 * other.nodes.len() as u64).await;
    }
    let taken = choose(total_at(base.nodes.len() - 1), detours, incumbent).await;
    if taken.is_empty() {
        return;
    }
    let mut nodes = base.nodes.clone();
    for detour in taken.iter().rev() {
        let replaced = detour.steps.start..=detour.steps.end;
        nodes.splice(replaced, detour.nodes.iter().copied());
    }
    if let Some(path) = Path::priced(graph, &weights, &nodes, &meter).await {
        incumbent.offer_on(trip, &path);
    }
}

/// Each stretch of `other` between two meetings with `base`, and the steps of `base` between them.
/// `places` lists the nodes of `base`, sorted, each with its place there.
fn departures<'a>(
    base: &[NodeId],
    places: &[(NodeId, usize)],
    other: &'a [NodeId],
) -> Vec<(Range<usize>, &'a [NodeId])> {
    let (mut found, mut left_base, mut left_other) = (Vec::new(), 0, 0);
    for (step, node) in other.iter().enumerate().skip(1) {
        let place = if base.get(left_base + 1) == Some(node) {
            Some(left_base + 1)
        } else {
            let found = places.binary_search_by_key(node, |&(node, _)| node);
            found.ok().map(|at| places[at].1)
        };
        let Some(place) = place.filter(|&place| place > left_base) else {
            continue;
        };
        if (place, step) != (left_base + 1, left_other + 1) {
            found.push((left_base..place, &other[left_other..=step]));
        }
        (left_base, left_other) = (place, step);
    }
    found
}

/// The cost vectors of all the beginnings of a path, end to end.
pub(super) async fn running_totals(
    graph: &impl Graph,
    weights: &Weights,
    nodes: &[NodeId],
    meter: &Meter,
) -> Option<Vec<f64>> {
    let count = graph.scenario_count();
    let (mut totals, mut step) = (vec![0.0; count], PerScenario::from_elem(0.0, count));
    for pair in nodes.windows(2) {
        let work = step_costs(graph, weights, pair[0], pair[1], &mut step)?;
        meter.spend(work).await;
        step.iter()
            .for_each(|cost| totals.push(totals[totals.len() - count] + cost));
    }
    Some(totals)
}

#[derive(Clone)]
struct Choice {
    score: f64,
    costs: PerScenario,
    taken: SmallVec<[usize; 8]>,
}

/// A beam search over the detours, the largest first. Returns some that do not overlap, in order.
async fn choose<'a>(
    base: &[f64],
    mut detours: Vec<Detour<'a>>,
    incumbent: &Incumbent,
) -> Vec<Detour<'a>> {
    let size = |detour: &Detour| detour.shift.iter().map(|shift| shift.abs()).sum::<f64>();
    let saves = |(&shift, cost): (&f64, &f64)| shift < -1e-5 * cost;
    detours.retain(|detour| detour.shift.iter().zip(base).any(saves));
    detours.sort_by(|a, b| size(b).total_cmp(&size(a)));
    let mut beam = vec![Choice {
        score: incumbent.criterion.score(base),
        costs: base.into(),
        taken: SmallVec::new(),
    }];
    for (index, detour) in detours.iter().enumerate() {
        let is_apart = |&other: &usize| {
            detours[other].steps.end <= detour.steps.start
                || detour.steps.end <= detours[other].steps.start
        };
        for place in 0..beam.len() {
            if beam[place].taken.iter().all(is_apart) {
                let mut choice = beam[place].clone();
                for (cost, shift) in choice.costs.iter_mut().zip(&detour.shift) {
                    *cost = (*cost + shift).max(0.0);
                }
                choice.score = incumbent.criterion.score(&choice.costs);
                choice.taken.push(index);
                beam.push(choice);
            }
        }
        let work = beam.len() * (10 + 2 * base.len());
        incumbent.meter.spend(work as u64).await;
        beam.sort_by(|a, b| a.score.total_cmp(&b.score));
        beam.truncate(BEAM_WIDTH);
    }
    let taken = beam[0].taken.iter();
    let mut chosen: Vec<Detour> = taken.map(|&index| detours[index].clone()).collect();
    chosen.sort_by_key(|detour| detour.steps.start);
    chosen
}
