//! Shared rounds for members that want a good path and no proof.

use std::sync::Arc;

use super::Group;
use super::rounds::{REACH, Wish, differences, most_wanted};
use crate::decision::Tangent;
use crate::search::{Graph, Incumbent, Meter, NodeId, Query, SearchError};

const MOST_ROUNDS: usize = 24;
/// A member leaves when rounds can raise its bound by no more than this share.
const PRECISION: f64 = 0.01;

impl<G: Graph> Group<'_, G> {
    /// What is learnt for each start, to go on from. The first path of each is the one that it
    /// would get alone.
    pub async fn draft(
        graph: &G,
        starts: &[NodeId],
        query: &Query,
        meter: &Meter,
    ) -> Vec<Incumbent> {
        let mut group = Group::new(graph, starts, query, meter);
        if query.check(graph).is_ok() {
            let limit = query.options.work_limit(graph.node_count());
            meter.within(limit, group.share_drafts()).await;
        }
        let resumable = |(_, mut incumbent): (NodeId, Incumbent)| {
            incumbent.is_tangent_spent = true;
            incumbent
        };
        group.members.into_iter().map(resumable).collect()
    }

    async fn share_drafts(&mut self) -> Result<(), SearchError> {
        let mut served = self.connected();
        self.first_paths(&served).await?;
        let mut wishes: Vec<Wish> = Vec::new();
        for _ in 0..MOST_ROUNDS {
            for &member in &served {
                wishes.extend(
                    self.draft_wish(member)
                        .await
                        .map(|tangent| (member, tangent)),
                );
            }
            let Some(tangent) = most_wanted(&wishes, self.meter).await.cloned() else {
                break;
            };
            let is_near = |(_, wish): &mut Wish| differences(wish, &tangent).sum::<f64>() < REACH;
            served = wishes
                .extract_if(.., is_near)
                .map(|(member, _)| member)
                .collect();
            if !self.pays_to_share(&served, 1.0) {
                break;
            }
            self.serve(&served, &tangent).await?;
        }
        Ok(())
    }

    /// The tangent that a member would search under next; `None` if more rounds would add little.
    async fn draft_wish(&mut self, member: usize) -> Option<Tangent> {
        let is_open = self.is_open(member);
        let incumbent = &mut self.members[member].1;
        let (best, bound) = incumbent.tangent.clone().filter(|_| is_open)?;
        if incumbent.hull.paths.is_empty() {
            incumbent.hull.add(Arc::new(incumbent.best()?.clone()));
        }
        let blend = incumbent
            .hull
            .blend(self.criterion, &best, bound, self.meter)
            .await?;
        (bound < incumbent.shrunk(blend.score, PRECISION)).then(|| blend.damped(&best))
    }
}
