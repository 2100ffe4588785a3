//! Shares work among starts that have the same goals and criterion.
//!
//! One backward search gives every start a first path and a bound. Starts that stand close
//! together are then solved as one problem (`squad`), and the rest share rounds (`rounds`).

mod muster;
mod rounds;
mod squad;
mod trails;

use self::muster::nearest_estimates;
use self::trails::Trails;
use super::ledger::Ledger;
use super::{
    Answer, Graph, Meter, NodeId, Options, Path, Query, Scratch, SearchError, Until, Weights,
};
use crate::decision::{Criterion, Disutility};

pub(crate) struct Group<'a, G> {
    graph: &'a G,
    goals: Vec<NodeId>,
    criterion: &'a Criterion,
    options: &'a Options,
    scratch: &'a Scratch,
    meter: &'a Meter,
    members: Vec<(NodeId, Ledger)>,
}

impl<'a, G: Graph> Group<'a, G> {
    /// What is learnt for each start: an answer, though perhaps not yet within the tolerance.
    pub async fn solve(
        graph: &G,
        starts: &[NodeId],
        query: &Query,
        meter: &Meter,
    ) -> Vec<Option<Answer>> {
        let Query {
            goals,
            criterion,
            options,
            scratch,
            ..
        } = query;
        let members = starts
            .iter()
            .map(|&start| (start, Ledger::new(criterion.clone(), options, meter)))
            .collect();
        let mut group = Group {
            graph,
            goals: goals.clone(),
            criterion,
            options,
            scratch,
            meter,
            members,
        };
        if query.check(graph).is_ok() {
            // Whatever goes wrong here goes wrong again, and is reported, when a start is solved alone.
            meter
                .within(options.work_limit(graph.node_count()), group.share())
                .await;
        }
        group
            .members
            .into_iter()
            .map(|(_, ledger)| ledger.into_answer())
            .collect()
    }

    async fn share(&mut self) -> Result<(), SearchError> {
        let mut open: Vec<usize> = (0..self.members.len()).collect();
        open.retain(|&member| {
            self.goals
                .iter()
                .any(|&goal| self.graph.may_reach(self.members[member].0, goal))
        });
        self.first_paths(&open).await?;
        open.retain(|&member| self.is_open(member));
        // A muster's bound carries over only if adding to every cost adds no more to the value.
        if !matches!(self.criterion.disutility(), Disutility::Piecewise(_)) {
            self.settle_squads(open.clone()).await?;
        }
        self.share_rounds(open).await
    }

    fn is_open(&self, member: usize) -> bool {
        let ledger = &self.members[member].1;
        ledger.best().is_some() && !ledger.is_settled()
    }

    async fn first_paths(&mut self, members: &[usize]) -> Result<(), SearchError> {
        let (probabilities, goals) = (self.criterion.max_entropy(), self.goals.clone());
        self.trace_all(
            members,
            &Weights::new(probabilities),
            &goals,
            |_, ledger, path, distance| {
                let tangent = ledger.criterion.tangent_along(probabilities, distance);
                ledger.learn(&tangent, distance);
                ledger.offer(&path.costs, || path.clone());
            },
        )
        .await
    }

    /// One search from `ends`, and each member's shortest path to them with its length.
    async fn trace_all(
        &mut self,
        members: &[usize],
        weights: &Weights,
        ends: &[NodeId],
        mut found: impl FnMut(usize, &mut Ledger, Path, f64),
    ) -> Result<(), SearchError> {
        let (graph, meter, field) = (self.graph, self.meter, &mut *self.scratch.lend());
        let starts: Vec<(NodeId, f32)> = members
            .iter()
            .map(|&member| (self.members[member].0, 0.0))
            .collect();
        let estimate = nearest_estimates(graph, &starts, weights);
        field.begin(graph, ends, meter).await;
        let mut trails = Trails::default();
        for &member in members {
            let (start, ledger) = &mut self.members[member];
            let until = Until {
                node: Some(*start),
                cost: f64::INFINITY,
            };
            field
                .spread(graph, weights, &estimate, until, |_| {}, meter)
                .await?;
            if field.distance(*start).is_finite() {
                let path = trails
                    .trace(field, graph, weights, *start, ends, meter)
                    .await?;
                found(member, ledger, path, field.distance(*start));
            }
        }
        Ok(())
    }
}
