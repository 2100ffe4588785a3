//! Looks for a better path that follows a known one for a while, then the latest search's way.
//!
//! The best path is often a compromise that is shortest under no weights. Splicing finds it only
//! where the paths in hand happen to meet; this also finds the ways across.

use std::sync::Arc;

use super::splice::running_totals;
use crate::decision::PerScenario;
use crate::search::trails::Trails;
use crate::search::{Field, Graph, Incumbent, Path, SearchError, Trip, Weights};

/// About how many places along a path are tried.
const DEPARTURES: usize = 40;

/// `field` must hold a search under `weights`. The result depends on how far that has spread.
pub(super) async fn cross_over<G: Graph>(
    trip: Trip<'_, G>,
    bases: &[Arc<Path>],
    field: &Field,
    weights: &Weights,
    incumbent: &mut Incumbent,
) -> Result<(), SearchError> {
    let (meter, count) = (incumbent.meter.clone(), trip.graph.scenario_count());
    let mut trails = Trails::new(trip.graph, weights, trip.goals);
    for base in bases {
        let Some(totals) = running_totals(trip.graph, weights, &base.nodes, &meter).await else {
            continue;
        };
        let stride = 1 + base.nodes.len() / DEPARTURES;
        for (step, &node) in base.nodes.iter().enumerate().step_by(stride).skip(1) {
            if field.distance(node).is_infinite() {
                continue;
            }
            let place = trails.place_of(field, node, &meter).await?;
            let parts = totals[step * count..].iter().zip(trails.costs_from(place));
            let costs: PerScenario = parts.map(|(before, after)| before + after).collect();
            meter.spend(10 + 2 * count as u64).await;
            if incumbent.criterion.score(&costs) >= incumbent.best_score() * (1.0 - 1e-4) {
                continue;
            }
            let before = base.nodes[..step].iter().copied();
            let nodes: Vec<_> = before.chain(trails.nodes_from(place)).collect();
            meter.spend(3 * nodes.len() as u64).await;
            let mut sorted = nodes.clone();
            sorted.sort_unstable();
            if sorted.windows(2).all(|pair| pair[0] != pair[1]) {
                incumbent.offer_with(&costs, || nodes);
            }
        }
    }
    Ok(())
}
