//! Rounds of adaptive ranking for many starts at once. A tangent bounds the paths of any start,
//! so one search serves all the members that want about the same weights.

use std::sync::Arc;

use super::Group;
use crate::decision::Tangent;
use crate::search::{Graph, Meter, SearchError, Weights};

/// Its weights suit no member exactly, so a round must serve this many.
const LEAST_SERVED: usize = 8;
/// Members are given this many rounds for each `LEAST_SERVED` of them, and at most the second.
const ROUNDS_PER_BATCH: usize = 2;
const MOST_ROUNDS: usize = 32;
/// How far a member's weights may be from those of a round that it joins, as a sum of differences.
pub(super) const REACH: f64 = 0.7;
/// The heuristics suit the first weights best, so a later search costs about this many times more.
const DEARNESS: f64 = 6.0;
/// About how many members' weights are considered for a round.
const CANDIDATES: usize = 32;

/// A member, and the tangent that it would search under next.
pub(super) type Wish = (usize, Tangent);

impl<G: Graph> Group<'_, G> {
    pub(super) async fn share_rounds(&mut self, open: Vec<usize>) -> Result<(), SearchError> {
        let mut wishes: Vec<Wish> = Vec::new();
        let mut served = open;
        for _ in 0..(served.len() / LEAST_SERVED * ROUNDS_PER_BATCH).min(MOST_ROUNDS) {
            for &member in &served {
                let wish = self.wish(member).await;
                wishes.extend(wish.map(|tangent| (member, tangent)));
            }
            let Some(tangent) = most_wanted(&wishes, self.meter).await.cloned() else {
                break;
            };
            let is_near = |(_, wish): &mut Wish| differences(wish, &tangent).sum::<f64>() < REACH;
            served = wishes
                .extract_if(.., is_near)
                .map(|(member, _)| member)
                .collect();
            if served.len() < LEAST_SERVED || !self.pays_to_share(&served, DEARNESS) {
                break;
            }
            self.serve(&served, &tangent).await?;
        }
        Ok(())
    }

    /// One round for all of `members`.
    pub(super) async fn serve(
        &mut self,
        members: &[usize],
        tangent: &Tangent,
    ) -> Result<(), SearchError> {
        let weights = Weights::new(&tangent.weights);
        self.trace_all(
            members,
            &weights,
            self.goals,
            |incumbent, path, distance| {
                incumbent.learn(tangent, distance);
                incumbent.offer(&path.costs, || path.clone());
                incumbent.hull.add(Arc::new(path));
            },
        )
        .await
    }

    /// `None` if the member is settled, or if no weights can settle it.
    async fn wish(&mut self, member: usize) -> Option<Tangent> {
        let is_open = self.is_open(member);
        let incumbent = &mut self.members[member].1;
        let (best, bound) = incumbent.tangent.clone().filter(|_| is_open)?;
        incumbent.hull.add(Arc::new(incumbent.best()?.clone()));
        let blend = incumbent
            .hull
            .blend(self.criterion, &best, bound, self.meter)
            .await?;
        (blend.score >= incumbent.target()).then(|| blend.damped(&best))
    }
}

pub(super) fn differences<'a>(a: &'a Tangent, b: &'a Tangent) -> impl Iterator<Item = f64> + 'a {
    a.weights.iter().zip(&b.weights).map(|(a, b)| (a - b).abs())
}

/// The wish around which the others are densest.
pub(super) async fn most_wanted<'a>(wishes: &'a [Wish], meter: &Meter) -> Option<&'a Tangent> {
    meter.spend((CANDIDATES * wishes.len()) as u64).await;
    let all = || wishes.iter().map(|(_, tangent)| tangent);
    let nearness = |a, b| 1.0 / (0.01 + differences(a, b).map(|apart| apart * apart).sum::<f64>());
    let candidates = all().step_by(wishes.len() / CANDIDATES + 1);
    let rated = candidates.map(|one| (one, all().map(|other| nearness(one, other)).sum::<f64>()));
    rated
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .map(|(tangent, _)| tangent)
}
