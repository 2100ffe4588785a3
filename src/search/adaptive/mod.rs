//! Adaptive ranking. `docs/algorithms.md` explains it and proves its bound.
//!
//! 1. Rounds of scalar A* under re-chosen weights give paths and a lower bound (`family`).
//! 2. If a gap stays, the few nodes that still matter are copied out (`corridor`).
//! 3. There, splitting families of paths (`tree`) and a label search (`closing`) take turns.

mod closing;
mod corridor;
mod crossover;
mod draft;
mod family;
mod game;
mod gates;
mod hull;
mod narrow;
mod splice;
mod tree;

pub(crate) use self::draft::Drafting;
pub(crate) use self::family::Family;
pub(crate) use self::hull::{Blend, Costed, Hull};

use self::closing::Closing;
use self::corridor::Corridor;
use self::family::Verdict;
use self::narrow::{narrow, widen};
use self::tree::Tree;
use super::{Field, Graph, Incumbent, Scratch, SearchError, Trip, Work};

/// Cutting a corridor costs about three rounds, and most queries need fewer than this.
const ROUNDS_BEFORE_NARROWING: usize = 6;
/// Below this tolerance a corridor is sure to be needed, and labels are the better closer.
const FINE_TOLERANCE: f64 = 1e-3;
/// In how many strides the search widens from the first bound to the first path.
const WIDENINGS: f64 = 8.0;
/// A corridor is cut again when its slack has shrunk to this share.
const RECUT: f64 = 0.25;
/// The same just before its paths are split into families.
const LAST_RECUT: f64 = 0.7;
/// The tree's first turn, in work for each node of the corridor: about 30 rounds.
const FIRST_TURN: u64 = 400;

pub(super) async fn search<G: Graph>(
    trip: Trip<'_, G>,
    incumbent: &mut Incumbent,
    scratch: &Scratch,
) -> Result<(), SearchError> {
    if incumbent.is_settled() {
        return Ok(());
    }
    let (field, spare) = (&mut *scratch.lend(), &mut *scratch.lend());
    let is_drafted = !incumbent.hull.paths.is_empty();
    let mut root = Family::first(trip, field, incumbent).await?;
    if incumbent.tolerance < FINE_TOLERANCE {
        try_thin_corridors(trip, &mut root, [field, spare], scratch, incumbent).await?;
    } else if !is_drafted {
        // A draft leaves so little slack that its corridor is thin at once.
        root.tighten(trip, None, ROUNDS_BEFORE_NARROWING, field, incumbent)
            .await?;
    }
    if incumbent.is_settled() {
        return Ok(());
    }
    let level = incumbent.target();
    if let Some(corridor) = narrow(trip, level, &mut root, [field, spare], incumbent).await? {
        return solve_within(trip.graph, corridor, root, [field, spare], incumbent).await;
    }
    // The corridor is too large for the memory limit, but rounds need none.
    let rounds = root.tighten(trip, None, usize::MAX, field, incumbent);
    rounds.await.map(drop)
}

/// On a dense graph a corridor grows steeply with its slack, and the first path leaves a lot.
/// So whenever widening gets dear, this looks for a better path in what has been covered so far.
async fn try_thin_corridors<G: Graph>(
    trip: Trip<'_, G>,
    root: &mut Family,
    [field, spare]: [&mut Field; 2],
    scratch: &Scratch,
    incumbent: &mut Incumbent,
) -> Result<(), SearchError> {
    let meter = incumbent.meter.clone();
    let (mut level, mut spent_at_trial) = (root.bound, meter.spent());
    let stride = (incumbent.target() - root.bound) / WIDENINGS;
    while stride > 0.0 && level + 1.5 * stride < incumbent.target() && !incumbent.is_settled() {
        level += stride;
        widen(trip, level, root, field, incumbent).await?;
        if meter.spent() < 2 * spent_at_trial {
            continue;
        }
        let mut family = root.clone();
        let corridor = narrow(trip, level, &mut family, [field, spare], incumbent).await?;
        let Some(corridor) = corridor else {
            break;
        };
        // What is proved in there says nothing of the paths outside.
        let (mut trial, other) = (incumbent.clone(), &mut *scratch.lend());
        let attempt = solve_within(trip.graph, corridor, family, [other, spare], &mut trial);
        let limit = Work(meter.spent() / 2);
        meter.within(limit, attempt).await.transpose()?;
        incumbent.absorb(trial, level);
        spent_at_trial = meter.spent();
    }
    Ok(())
}

async fn solve_within(
    graph: &impl Graph,
    mut corridor: Corridor,
    mut root: Family,
    [field, spare]: [&mut Field; 2],
    incumbent: &mut Incumbent,
) -> Result<(), SearchError> {
    let mut slack = incumbent.target() - root.bound;
    loop {
        let trip = corridor.trip();
        let verdict = root.tighten(trip, None, 1, field, incumbent).await?;
        if verdict == Verdict::Closed {
            incumbent.prove_remaining(root.bound);
            return Ok(());
        }
        let (level, is_stuck) = (incumbent.target(), verdict == Verdict::Stuck);
        let share = if is_stuck { LAST_RECUT } else { RECUT };
        if level - root.bound < slack * share {
            slack = level - root.bound;
            let narrower = narrow(trip, level, &mut root, [field, spare], incumbent);
            corridor = narrower.await?.unwrap_or(corridor);
        }
        if is_stuck {
            return close_gap(graph, &corridor, root, field, incumbent).await;
        }
    }
}

/// Neither method is always the faster, so they share the work. Each proves its own bound.
async fn close_gap(
    graph: &impl Graph,
    corridor: &Corridor,
    root: Family,
    field: &mut Field,
    incumbent: &mut Incumbent,
) -> Result<(), SearchError> {
    let mut closing = Closing::new(&root);
    let mut tree = Tree::new(corridor, root, &incumbent.meter).await;
    let mut turn = corridor.node_count() as u64 * FIRST_TURN;
    let (mut can_split, mut can_close) = (true, true);
    let is_fine = incumbent.tolerance < FINE_TOLERANCE;
    while (can_split || can_close) && !incumbent.is_settled() {
        if can_split {
            can_split = tree.advance(graph, turn, field, incumbent).await?;
        }
        if can_close && !incumbent.is_settled() {
            let allowance = if is_fine { turn } else { turn / 8 };
            let labels = closing.advance(corridor, tree.tangents(), allowance, field, incumbent);
            can_close = labels.await?;
        }
        turn = turn.saturating_add(turn / 2);
    }
    Ok(())
}
