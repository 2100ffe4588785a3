//! Rounds of adaptive ranking for many starts at once. A tangent bounds the paths of any start,
//! so one search serves all the members that want about the same weights.

use std::sync::Arc;

use super::{Aim, Group};
use crate::decision::Tangent;
use crate::search::{Graph, Incumbent, Meter, Path, SearchError, Weights};

/// Its weights suit no member exactly, so a round of a proof must serve this many.
const LEAST_SERVED: usize = 8;
/// Members are given this many rounds for each `LEAST_SERVED` of them, up to `MOST_ROUNDS`.
const ROUNDS_PER_BATCH: usize = 2;
const MOST_ROUNDS: usize = 32;
const DRAFT_ROUNDS: usize = 24;
/// A member leaves a draft when rounds can raise its bound by no more than this share.
const DRAFT_PRECISION: f64 = 0.01;
/// How far a member's weights may be from those of a round that it joins, as a sum of differences.
const REACH: f64 = 0.7;
/// The heuristics suit the first weights best, so a later search costs about this many times more.
const DEARNESS: f64 = 6.0;
/// About how many members' weights are considered for a round.
const CANDIDATES: usize = 32;

/// A member, and the tangent that it would search under next.
type Wish = (usize, Tangent);

impl<G: Graph> Group<'_, G> {
    pub(super) async fn share_rounds(&mut self, open: Vec<usize>) -> Result<(), SearchError> {
        let proof_rounds = (open.len() / LEAST_SERVED * ROUNDS_PER_BATCH).min(MOST_ROUNDS);
        let (rounds, least_served, dearness) = match self.aim {
            Aim::Draft => (DRAFT_ROUNDS, 0, 1.0),
            Aim::Proof => (proof_rounds, LEAST_SERVED, DEARNESS),
        };
        let (mut served, mut wishes) = (open, Vec::new());
        for _ in 0..rounds {
            for &member in &served {
                let wish = self.wish(member).await;
                wishes.extend(wish.map(|tangent| (member, tangent)));
            }
            let Some(tangent) = most_wanted(&wishes, self.meter).await.cloned() else {
                break;
            };
            let is_near = |(_, wish): &mut Wish| differences(wish, &tangent).sum::<f64>() < REACH;
            let near = wishes.extract_if(.., is_near);
            served = near.map(|(member, _)| member).collect();
            if served.len() < least_served || !self.pays_to_share(&served, dearness) {
                break;
            }
            self.serve(&served, &tangent).await?;
        }
        Ok(())
    }

    /// One round for all of `members`.
    async fn serve(&mut self, members: &[usize], tangent: &Tangent) -> Result<(), SearchError> {
        let (weights, goals) = (Weights::new(&tangent.weights), &self.query.goals);
        let record = |incumbent: &mut Incumbent, path: Path, distance| {
            incumbent.learn(tangent, distance);
            incumbent.offer(&path);
            incumbent.hull.add(Arc::new(path));
        };
        self.trace_all(members, &weights, goals, record).await
    }

    /// The tangent that a member would search under next. `None` if it is settled, if more rounds
    /// would add little to its draft, or if no weights can complete its proof.
    async fn wish(&mut self, member: usize) -> Option<Tangent> {
        let (is_open, criterion) = (self.is_open(member), &self.query.criterion);
        let incumbent = &mut self.incumbents[member];
        let (best, bound) = incumbent.tangent.clone().filter(|_| is_open)?;
        if self.aim == Aim::Proof || incumbent.hull.paths.is_empty() {
            incumbent.hull.add(Arc::new(incumbent.best()?.clone()));
        }
        let blend = incumbent.hull.blend(criterion, &best, bound, self.meter);
        let blend = blend.await?;
        let wants_more = match self.aim {
            Aim::Draft => bound < criterion.shrunk(blend.score, DRAFT_PRECISION),
            Aim::Proof => blend.score >= incumbent.target(),
        };
        wants_more.then(|| blend.damped(&best))
    }
}

fn differences<'a>(a: &'a Tangent, b: &'a Tangent) -> impl Iterator<Item = f64> + 'a {
    a.weights.iter().zip(&b.weights).map(|(a, b)| (a - b).abs())
}

/// The wish around which the others are densest.
async fn most_wanted<'a>(wishes: &'a [Wish], meter: &Meter) -> Option<&'a Tangent> {
    meter.spend((CANDIDATES * wishes.len()) as u64).await;
    let all = || wishes.iter().map(|(_, tangent)| tangent);
    let nearness = |a, b| 1.0 / (0.01 + differences(a, b).map(|apart| apart * apart).sum::<f64>());
    let candidates = all().step_by(wishes.len() / CANDIDATES + 1);
    let rated = candidates.map(|one| (one, all().map(|other| nearness(one, other)).sum::<f64>()));
    rated
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .map(|(tangent, _)| tangent)
}
