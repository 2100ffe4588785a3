//! Looks for a better path among the pieces of those in hand, which is far cheaper than a search.
//!
//! Where another path leaves the base path and meets it again, its stretch can replace the
//! base's. Each such detour shifts the cost vector by a fixed amount, whatever other detours are
//! taken, so a local search over sets of detours only adds up small vectors.

use std::ops::Range;

use super::family::Numbering;
use super::hull::Hull;
use crate::decision::{PerScenario, Tangent};
use crate::search::ledger::Ledger;
use crate::search::{Graph, Meter, NodeId, Path, Weights, step_costs};

struct Detour<'a> {
    /// The steps of the base path that it replaces.
    steps: Range<usize>,
    /// Its nodes, without the first.
    nodes: &'a [NodeId],
    shift: PerScenario,
}

pub(super) async fn splice(
    graph: &impl Graph,
    hull: &Hull,
    tangent: &Tangent,
    numbering: Numbering<'_>,
    ledger: &mut Ledger,
) {
    let (meter, weights) = (ledger.meter.clone(), Weights::new(&tangent.weights));
    let [(base, _), others @ ..] = &hull.paths[..] else {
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
    for (other, _) in others.iter().take(count + super::knob("SPN", 2.0) as usize) {
        let (mut left_base, mut left_other) = (0, 0);
        for (step, node) in other.nodes.iter().enumerate().skip(1) {
            let place = match base.nodes.get(left_base + 1) {
                Some(next) if next == node => left_base + 1,
                _ => match places.binary_search_by_key(node, |&(node, _)| node) {
                    Ok(found) if places[found].1 > left_base => places[found].1,
                    _ => continue,
                },
            };
            let (steps, nodes) = (left_base..place, &other.nodes[left_other..=step]);
            (left_base, left_other) = (place, step);
            let is_known = |known: &Detour| known.steps == steps && known.nodes == &nodes[1..];
            if (steps.len() == 1 && nodes.len() == 2) || detours.iter().any(is_known) {
                continue;
            }
            let Some(Path {
                costs: mut shift, ..
            }) = Path::priced(graph, &weights, nodes, &meter).await
            else {
                continue;
            };
            for (index, shift) in shift.iter_mut().enumerate() {
                *shift -= total_at(steps.end)[index] - total_at(steps.start)[index];
            }
            detours.push(Detour {
                steps,
                nodes: &nodes[1..],
                shift,
            });
        }
        meter.spend(4 * other.nodes.len() as u64).await;
    }
    let taken = choose(total_at(base.nodes.len() - 1), &detours, ledger).await;
    if taken.is_empty() {
        return;
    }
    let mut nodes = base.nodes.clone();
    for detour in taken.iter().rev() {
        nodes.splice(
            detour.steps.start + 1..=detour.steps.end,
            detour.nodes.iter().copied(),
        );
    }
    if let Some(path) = Path::priced(graph, &weights, &nodes, &meter).await {
        numbering.offer(&path, ledger);
    }
}

/// The cost vectors of all the beginnings of a path, end to end.
async fn running_totals(
    graph: &impl Graph,
    weights: &Weights,
    nodes: &[NodeId],
    meter: &Meter,
) -> Option<Vec<f64>> {
    let count = graph.scenario_count();
    let (mut totals, mut step) = (vec![0.0; count], PerScenario::from_elem(0.0, count));
    for pair in nodes.windows(2) {
        meter
            .spend(step_costs(graph, weights, pair[0], pair[1], &mut step)?)
            .await;
        step.iter()
            .for_each(|cost| totals.push(totals[totals.len() - count] + cost));
    }
    Some(totals)
}

/// A beam search along the base path. Returns detours that do not overlap, in order.
async fn choose<'a, 'b>(
    base: &[f64],
    detours: &'a [Detour<'b>],
    ledger: &Ledger,
) -> Vec<&'a Detour<'b>> {
    struct Choice {
        score: f64,
        costs: PerScenario,
        taken: smallvec::SmallVec<[u32; 12]>,
    }
    let width = super::knob("BEAM", 16.0) as usize;
    let size = |d: &Detour| d.shift.iter().map(|s| s.abs()).sum::<f64>();
    let score = ledger.criterion.score(base);
    let mut order: Vec<usize> = (0..detours.len())
        .filter(|&i| {
            size(&detours[i]) > 1e-4 * base[0] && detours[i].shift.iter().any(|&s| s < 0.0)
        })
        .collect();
    order.sort_by(|&a, &b| size(&detours[b]).total_cmp(&size(&detours[a])));
    let mut beam = vec![Choice {
        score,
        costs: base.into(),
        taken: Default::default(),
    }];
    for index in order {
        let detour = &detours[index];
        for place in 0..beam.len() {
            let choice = &beam[place];
            let overlaps = |&other: &u32| {
                let other = &detours[other as usize].steps;
                other.start < detour.steps.end && detour.steps.start < other.end
            };
            if choice.taken.iter().any(overlaps) {
                continue;
            }
            let costs: PerScenario = choice
                .costs
                .iter()
                .zip(&detour.shift)
                .map(|(a, b)| a + b)
                .collect();
            let mut taken = choice.taken.clone();
            taken.push(index as u32);
            beam.push(Choice {
                score: ledger.criterion.score(&costs),
                costs,
                taken,
            });
        }
        ledger
            .meter
            .spend((beam.len() * (10 + 2 * base.len())) as u64)
            .await;
        beam.sort_by(|a, b| a.score.total_cmp(&b.score));
        beam.truncate(width);
    }
    let mut taken: Vec<_> = beam[0]
        .taken
        .iter()
        .map(|&i| &detours[i as usize])
        .collect();
    taken.sort_by_key(|detour| detour.steps.start);
    taken
}
