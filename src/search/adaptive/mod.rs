//! Adaptive ranking. `docs/algorithms.md` explains it and proves its bound.
//!
//! 1. Rounds of scalar A* under re-chosen weights give paths and a lower bound (`family`).
//! 2. If a gap stays, the few nodes that still matter are copied out (`corridor`).
//! 3. There, splitting families of paths (`tree`) and a label search (`closing`) take turns.

mod closing;
mod corridor;
mod family;
mod game;
mod gates;
mod hull;
mod narrow;
mod splice;
mod tree;

use self::closing::Closing;
use self::corridor::Corridor;
use self::family::{Family, Numbering, Verdict};
use self::narrow::narrow;
use self::tree::Tree;
use super::graph::Trip;
use super::ledger::Ledger;
use super::{Field, Graph, Scratch, SearchError};

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    static KNOBS: std::sync::OnceLock<Vec<(String, f64)>> = std::sync::OnceLock::new();
    KNOBS
        .get_or_init(|| {
            std::env::vars()
                .filter_map(|(k, v)| Some((k.strip_prefix("K_")?.to_string(), v.parse().ok()?)))
                .collect()
        })
        .iter()
        .find(|k| k.0 == name)
        .map_or(default, |k| k.1)
}

pub(super) async fn search<G: Graph>(
    trip: Trip<'_, G>,
    ledger: &mut Ledger,
    scratch: &Scratch,
) -> Result<(), SearchError> {
    if ledger.is_settled() {
        return Ok(());
    }
    let field = &mut *scratch.lend();
    let mut root = Family::first(trip, field, ledger).await?;
    let rounds = if ledger.tolerance < 1e-3 {
        0
    } else {
        knob("ROUNDS", 4.0) as usize
    };
    if root
        .tighten(trip, Numbering::WHOLE, rounds, field, ledger)
        .await?
        == Verdict::Closed
    {
        return Ok(());
    }
    let spare = &mut *scratch.lend();
    let Some(mut corridor) = narrow(trip, None, &mut root, field, spare, ledger).await? else {
        // The corridor is too large for the memory limit, but rounds need none.
        return root
            .tighten(trip, Numbering::WHOLE, usize::MAX, field, ledger)
            .await
            .map(drop);
    };
    while !ledger.is_settled() {
        let slack = ledger.target() - root.bound;
        let verdict = loop {
            let numbering = Numbering::of(&corridor);
            let verdict = root
                .tighten(corridor.trip(), numbering, 1, field, ledger)
                .await?;
            if verdict != Verdict::Open
                || ledger.target() - root.bound < slack * knob("SHRINK", 0.25)
            {
                break verdict;
            }
        };
        if ledger.is_settled() {
            break;
        }
        if ledger.target() - root.bound < slack * knob("SHRINK2", 0.7) {
            let narrower = narrow(
                corridor.trip(),
                Some(&corridor),
                &mut root,
                field,
                spare,
                ledger,
            );
            corridor = narrower.await?.unwrap_or(corridor);
        }
        if verdict == Verdict::Stuck && !ledger.is_settled() {
            return close_gap(trip.graph, &corridor, root, field, ledger).await;
        }
    }
    Ok(())
}

/// Neither method is always the faster, so they share the work. Each proves its own bound.
async fn close_gap(
    graph: &impl Graph,
    corridor: &Corridor,
    root: Family,
    field: &mut Field,
    ledger: &mut Ledger,
) -> Result<(), SearchError> {
    let mut closing = Closing::new(&root);
    let mut tree = Tree::new(corridor, root, &ledger.meter).await;
    let mut turn = corridor.node_count() as u64 * knob("TURN", 400.0) as u64;
    let (mut can_split, mut can_close) = (true, true);
    let share = if ledger.tolerance < 1e-3 {
        knob("LSHARE0", 2.0)
    } else {
        knob("LSHARE", 0.25)
    };
    while (can_split || can_close) && !ledger.is_settled() {
        if can_split {
            can_split = tree.advance(graph, turn, field, ledger).await?;
        }
        if can_close && !ledger.is_settled() {
            can_close = closing
                .advance(
                    corridor,
                    tree.tangents(),
                    (turn as f64 * share) as u64,
                    field,
                    ledger,
                )
                .await?;
        }
        turn = turn.saturating_add(turn / 2);
    }
    Ok(())
}
