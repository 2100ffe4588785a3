//! Shares work among starts that have the same goals and criterion.
//!
//! One backward search gives every start a first path and a bound. Starts that stand close
//! together are then solved as one problem (`squad`), and the rest share rounds (`rounds`).

mod drafts;
mod muster;
mod rounds;
mod squad;

use self::muster::nearest_estimates;
use super::incumbent::Incumbent;
use super::trails::Trails;
use super::{
    Answer, Graph, Meter, NodeId, Options, Path, Query, Scratch, SearchError, Until, Weights,
};
use crate::decision::{Criterion, Disutility};

/// About what a search spends on each node that it reaches.
const WORK_PER_NODE: f64 = 14.0;

pub(crate) struct Group<'a, G> {
    graph: &'a G,
    goals: &'a [NodeId],
    criterion: &'a Criterion,
    options: &'a Options,
    scratch: &'a Scratch,
    meter: &'a Meter,
    members: Vec<(NodeId, Incumbent)>,
    /// How many members got their first path alone, and the work that took.
    probes: (u64, u64),
}

impl<'a, G: Graph> Group<'a, G> {
    fn new(graph: &'a G, starts: &[NodeId], query: &'a Query, meter: &'a Meter) -> Self {
        let blank = Incumbent::new(query.criterion.clone(), &query.options, meter);
        Self {
            graph,
            goals: &query.goals,
            criterion: &query.criterion,
            options: &query.options,
            scratch: &query.scratch,
            meter,
            members: starts.iter().map(|&start| (start, blank.clone())).collect(),
            probes: (0, 0),
        }
    }

    /// What is learnt for each start: an answer, though perhaps not yet within the tolerance.
    pub async fn solve(
        graph: &G,
        starts: &[NodeId],
        query: &Query,
        meter: &Meter,
    ) -> Vec<Option<Answer>> {
        let mut group = Group::new(graph, starts, query, meter);
        if query.check(graph).is_ok() {
            // Whatever goes wrong here goes wrong again, and is reported, when a start is solved alone.
            meter
                .within(query.options.work_limit(graph.node_count()), group.share())
                .await;
        }
        group
            .members
            .into_iter()
            .map(|(_, incumbent)| incumbent.into_answer())
            .collect()
    }

    /// The members that may reach a goal.
    fn connected(&self) -> Vec<usize> {
        let may_arrive = |&member: &usize| {
            let start = self.members[member].0;
            self.goals
                .iter()
                .any(|&goal| self.graph.may_reach(start, goal))
        };
        (0..self.members.len()).filter(may_arrive).collect()
    }

    async fn share(&mut self) -> Result<(), SearchError> {
        let mut open = self.connected();
        self.first_paths(&open).await?;
        open.retain(|&member| self.is_open(member));
        // A muster's bound carries over only if adding to every cost adds no more to the value.
        if !matches!(self.criterion.disutility(), Disutility::Piecewise(_)) {
            self.settle_squads(open.clone()).await?;
        }
        self.share_rounds(open).await
    }

    fn is_open(&self, member: usize) -> bool {
        let incumbent = &self.members[member].1;
        incumbent.best().is_some() && !incumbent.is_settled()
    }

    /// Whether one search for all of `members` is likely to cost less than one each. It has to
    /// cover the ground between them, where theirs would head straight for the goal and
    /// cost `dearness` times as much as a first search.
    fn pays_to_share(&self, members: &[usize], dearness: f64) -> bool {
        let start = |&member: &usize| self.members[member].0;
        let apart = |member| self.graph.separation(start(&members[0]), start(member));
        let width = f64::from(members.iter().map(apart).fold(0.0, f32::max));
        let paths = self
            .members
            .iter()
            .filter_map(|(_, incumbent)| incumbent.best());
        let length = paths.map(|path| path.nodes.len()).max().unwrap_or(0) as f64;
        let area = (3.0 * width * (width + length)).min(self.graph.used_count() as f64);
        let (probes, work) = self.probes;
        probes > 0
            && dearness * (members.len() as u64 * work / probes) as f64 > WORK_PER_NODE * area
    }

    /// One at a time, until that shows that the rest had better share a search.
    async fn first_paths(&mut self, mut members: &[usize]) -> Result<(), SearchError> {
        while !members.is_empty() && !self.pays_to_share(members, 1.0) {
            let before = self.meter.spent();
            self.first_paths_together(&members[..1]).await?;
            self.probes = (
                self.probes.0 + 1,
                self.probes.1 + self.meter.spent() - before,
            );
            self.meter.spend(self.members.len() as u64).await;
            members = &members[1..];
        }
        self.first_paths_together(members).await
    }

    async fn first_paths_together(&mut self, members: &[usize]) -> Result<(), SearchError> {
        let probabilities = self.criterion.max_entropy();
        self.trace_all(
            members,
            &Weights::new(probabilities),
            self.goals,
            |incumbent, path, distance| {
                let tangent = incumbent.criterion.tangent_along(probabilities, distance);
                incumbent.learn(&tangent, distance);
                incumbent.offer(&path.costs, || path.clone());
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
        mut found: impl FnMut(&mut Incumbent, Path, f64),
    ) -> Result<(), SearchError> {
        let (graph, meter, field) = (self.graph, self.meter, &mut *self.scratch.lend());
        let starts: Vec<(NodeId, f32)> = members
            .iter()
            .map(|&member| (self.members[member].0, 0.0))
            .collect();
        let estimate = nearest_estimates(graph, &starts, weights);
        field.begin(graph, ends, meter).await;
        let mut trails = Trails::new(graph, weights, ends);
        for &member in members {
            let (start, incumbent) = &mut self.members[member];
            let until = Until {
                node: Some(*start),
                cost: f64::INFINITY,
            };
            field
                .spread(graph, weights, &estimate, until, |_| {}, meter)
                .await?;
            if field.distance(*start).is_finite() {
                let path = trails.trace(field, *start, meter).await?;
                found(incumbent, path, field.distance(*start));
            }
        }
        Ok(())
    }
}
