//! The quick path: adaptive ranking on the coarse graph, then on the tiles round what that found.

use super::Snapshot;
use super::coarse::Coarse;
use super::tube::Tube;
use crate::decision::Tangent;
use crate::grid::costs::BLOCK_SIDE;
use crate::search::{Drafter, Drafting, Graph, Incumbent, NodeId, SearchError, Trip};

/// If the tiles give less than this share of the coarse value, the blocks hide something.
const LEAST_TRUSTED: f64 = 0.6;
/// Blocks say little about a path of fewer nodes than this, so it gets a tube of `SHORT_REACH`.
const SHORT: usize = 8;
const SHORT_REACH: i32 = 7;
/// How many tiles to each side of the best path a polishing pass looks.
const POLISH_REACH: i32 = 2;
/// Polishing goes on while a pass gains this share.
const LEAST_GAIN: f64 = 0.005;
/// The coarse weights' share in those that a proof starts from. They allow for the other routes.
const COARSE_SHARE: f64 = 0.8;

/// What the stages of a quick search may spend.
#[derive(Clone, Copy)]
pub(super) struct Stages {
    pub coarse: Drafting,
    /// How many tiles round each centre of the coarse path the first tube takes in.
    reach: i32,
    tube: Drafting,
    /// The most passes through a new tube round the best path.
    passes: usize,
    polish: Drafting,
    /// If the tiles give more than this multiple of the coarse value, the blocks hide something,
    /// such as a door that one scenario shuts.
    most_trusted: f64,
}

impl Stages {
    const ALONE: Self = Self {
        coarse: Drafting {
            rounds: 12,
            precision: 0.005,
            crossings: 3,
        },
        reach: 4,
        tube: Drafting {
            rounds: 6,
            precision: 0.003,
            crossings: 3,
        },
        passes: 3,
        polish: Drafting {
            rounds: 3,
            precision: 0.003,
            crossings: 2,
        },
        most_trusted: 1.06,
    };

    const BEFORE_PROOF: Self = Self {
        tube: Drafting {
            rounds: 4,
            ..Self::ALONE.tube
        },
        passes: 0,
        ..Self::ALONE
    };

    pub const IN_CROWD: Self = Self {
        coarse: Drafting {
            rounds: 2,
            precision: 0.02,
            crossings: 0,
        },
        reach: 0,
        tube: Drafting {
            rounds: 3,
            precision: 0.01,
            crossings: 1,
        },
        passes: 0,
        most_trusted: 1.15,
        ..Self::ALONE
    };
}

#[derive(Clone, Copy)]
pub(super) enum QuickSearch<'a> {
    Skipped,
    /// Its path is the answer.
    Alone,
    /// The same, going on from what a group has found for this start on the coarse graph.
    InCrowd(&'a Incumbent),
    BeforeProof,
}

impl Drafter<Snapshot> for QuickSearch<'_> {
    async fn draft(
        &self,
        trip: Trip<'_, Snapshot>,
        draft: &mut Incumbent,
    ) -> Result<(), SearchError> {
        let stages = match self {
            Self::Skipped => return Ok(()),
            Self::BeforeProof => Stages::BEFORE_PROOF,
            // A neutral agent gets the same path alone and in a crowd.
            _ if draft.criterion.is_neutral() => Stages::IN_CROWD,
            Self::Alone => Stages::ALONE,
            Self::InCrowd(_) => Stages::IN_CROWD,
        };
        let mut coarse = match self {
            Self::InCrowd(shared) => (*shared).clone(),
            _ => draft.blank(stages.coarse.precision),
        };
        stages.search_blocks(trip, &mut coarse).await?;
        stages.search_tiles(trip, &coarse, draft).await?;
        if !matches!(self, Self::BeforeProof) && !stages.agree(trip.graph, &coarse, draft) {
            draft.forget_bounds();
            // The whole graph has landmarks, on which the result must not depend.
            let rounds = Drafting {
                crossings: 0,
                ..Stages::ALONE.coarse
            };
            rounds.run(trip, draft, &trip.graph.terrain.scratch).await?;
        } else if let (Some((fine, _)), Some((coarse, _))) = (&mut draft.tangent, &coarse.tangent) {
            *fine = Tangent::mix([(COARSE_SHARE, coarse), (1.0 - COARSE_SHARE, &*fine)]);
        }
        Ok(())
    }
}

impl Stages {
    async fn search_blocks(
        self,
        trip: Trip<'_, Snapshot>,
        found: &mut Incumbent,
    ) -> Result<(), SearchError> {
        let (graph, terrain) = (Coarse(trip.graph), &trip.graph.terrain);
        let start = terrain.coarse_node_of(trip.start);
        let goals = graph.nodes_of(trip.goals);
        let trip = Trip::new(&graph, start.ok_or(SearchError::Unreachable)?, &goals);
        self.coarse.run(trip, found, &terrain.scratch).await
    }

    async fn search_tiles(
        self,
        trip: Trip<'_, Snapshot>,
        coarse: &Incumbent,
        draft: &mut Incumbent,
    ) -> Result<(), SearchError> {
        let (snapshot, scratch) = (trip.graph, &trip.graph.terrain.scratch);
        let blocks = coarse.best().ok_or(SearchError::Unreachable)?;
        *draft = draft.blank(self.tube.precision);
        draft.effort = coarse.effort;
        draft.tangent = coarse.tangent.clone();
        let is_short = blocks.nodes.len() < SHORT;
        let reach = if is_short { SHORT_REACH } else { self.reach };
        let tube = Tube::around_blocks(snapshot, blocks, reach, &draft.meter).await;
        let inside = Trip::new(&tube, trip.start, trip.goals);
        self.tube.run(inside, draft, scratch).await?;
        for _ in 0..self.passes {
            let best = draft.best().ok_or(SearchError::Unreachable)?;
            let tube = Tube::around_tiles(snapshot, best, POLISH_REACH, &draft.meter).await;
            let enough = draft.criterion.shrunk(draft.best_score(), LEAST_GAIN);
            draft.centre_on_best();
            let inside = Trip::new(&tube, trip.start, trip.goals);
            self.polish.run(inside, draft, scratch).await?;
            if draft.best_score() > enough {
                break;
            }
        }
        Ok(())
    }

    fn agree(self, snapshot: &Snapshot, coarse: &Incumbent, fine: &Incumbent) -> bool {
        // The coarse path runs between centres, not between the ends.
        let slack = f64::from(snapshot.cost_unit().unwrap_or(0.0)) * f64::from(2 * BLOCK_SIDE);
        let value = |found: &Incumbent| found.criterion.value_of_score(found.best_score()) + slack;
        (LEAST_TRUSTED..self.most_trusted).contains(&(value(fine) / value(coarse)))
    }
}

impl Snapshot {
    /// A value that no path undercuts. It reads no landmarks.
    pub(super) fn direct_bound(&self, start: NodeId, goals: &[NodeId]) -> f64 {
        let (shape, from) = (self.shape(), self.shape().tile(start));
        let length = |&goal| shape.topology().walk_length(from, shape.tile(goal));
        let least = goals.iter().map(length).fold(f32::INFINITY, f32::min);
        f64::from(self.terrain.cheapest_pace * least) * (1.0 - 1e-6)
    }
}
