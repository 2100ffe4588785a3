//! Shares work among starts that have the same goals and criterion.
//!
//! One backward search gives every start a first path and a bound. Starts that stand close
//! together are then solved as one problem (`squad`), and the rest share rounds (`rounds`).

mod muster;
mod rounds;
mod squad;

use self::muster::nearest_estimates;
use super::trails::Trails;
use super::{Graph, Incumbent, Meter, NodeId, Path, Query, SearchError, Until, Weights};
use crate::decision::Disutility;

/// About what a search spends on each node that it reaches.
const WORK_PER_NODE: f64 = 14.0;

/// What the members of a group want.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Aim {
    /// A good path to go on from. The first path of each is the one that it would get alone.
    Draft,
    /// A path within the tolerance, though some may not get that far.
    Proof,
}

/// A member is a place in `starts` and `incumbents`.
pub(crate) struct Group<'a, G> {
    graph: &'a G,
    /// Its start is ignored.
    query: &'a Query,
    aim: Aim,
    meter: &'a Meter,
    starts: &'a [NodeId],
    incumbents: Vec<Incumbent>,
    /// How many members got their first path alone, and the work that took.
    probes: u64,
    probe_work: u64,
}

impl<G: Graph> Group<'_, G> {
    /// What is learnt for each start.
    pub async fn solve(
        graph: &G,
        starts: &[NodeId],
        query: &Query,
        aim: Aim,
        meter: &Meter,
    ) -> Vec<Incumbent> {
        let mut blank = Incumbent::new(query.criterion.clone(), &query.options, meter);
        // A search that goes on from a draft need not repeat the group's best round.
        blank.is_tangent_spent = aim == Aim::Draft;
        let mut group = Group {
            graph,
            query,
            aim,
            meter,
            starts,
            incumbents: vec![blank; starts.len()],
            probes: 0,
            probe_work: 0,
        };
        if query.check(graph).is_ok() {
            // Whatever goes wrong here goes wrong again, and is reported, when a start is solved alone.
            let limit = query.options.work_limit(graph.node_count());
            meter.within(limit, group.share()).await;
        }
        group.incumbents
    }

    async fn share(&mut self) -> Result<(), SearchError> {
        let may_arrive = |&member: &usize| {
            let mut goals = self.query.goals.iter();
            goals.any(|&goal| self.graph.may_reach(self.starts[member], goal))
        };
        let mut open: Vec<usize> = (0..self.starts.len()).filter(may_arrive).collect();
        self.first_paths(&open).await?;
        open.retain(|&member| self.is_open(member));
        // A muster's bound carries over only if adding to every cost adds no more to the value.
        let can_muster = !matches!(self.query.criterion.disutility(), Disutility::Piecewise(_));
        if self.aim == Aim::Proof && can_muster {
            self.settle_squads(open.clone()).await?;
        }
        self.share_rounds(open).await
    }

    fn is_open(&self, member: usize) -> bool {
        let incumbent = &self.incumbents[member];
        incumbent.best().is_some() && !incumbent.is_settled()
    }

    /// Whether one search for all of `members` is likely to cost less than one each. It has to
    /// cover the ground between them, where theirs would head straight for the goal and
    /// cost `dearness` times as much as a first search.
    fn pays_to_share(&self, members: &[usize], dearness: f64) -> bool {
        let start = |&member: &usize| self.starts[member];
        let apart = |member| self.graph.separation(start(&members[0]), start(member));
        let width = f64::from(members.iter().map(apart).fold(0.0, f32::max));
        let paths = self.incumbents.iter().filter_map(Incumbent::best);
        let length = paths.map(|path| path.nodes.len()).max().unwrap_or(0) as f64;
        let area = (3.0 * width * (width + length)).min(self.graph.used_count() as f64);
        let alone = (members.len() as u64 * self.probe_work).checked_div(self.probes);
        alone.is_some_and(|alone| dearness * alone as f64 > WORK_PER_NODE * area)
    }

    /// One at a time, until that shows that the rest had better share a search.
    async fn first_paths(&mut self, mut members: &[usize]) -> Result<(), SearchError> {
        while !members.is_empty() && !self.pays_to_share(members, 1.0) {
            let before = self.meter.spent();
            self.first_paths_together(&members[..1]).await?;
            self.probes += 1;
            self.probe_work += self.meter.spent() - before;
            self.meter.spend(self.starts.len() as u64).await;
            members = &members[1..];
        }
        self.first_paths_together(members).await
    }

    async fn first_paths_together(&mut self, members: &[usize]) -> Result<(), SearchError> {
        let (criterion, goals) = (&self.query.criterion, &self.query.goals);
        let weights = Weights::new(criterion.max_entropy());
        let record = |incumbent: &mut Incumbent, path: Path, distance| {
            let tangent = criterion.tangent_along(criterion.max_entropy(), distance);
            incumbent.learn(&tangent, distance);
            incumbent.offer(&path);
        };
        self.trace_all(members, &weights, goals, record).await
    }

    /// One search from `ends`, and each member's shortest path to them with its length.
    async fn trace_all(
        &mut self,
        members: &[usize],
        weights: &Weights,
        ends: &[NodeId],
        mut found: impl FnMut(&mut Incumbent, Path, f64),
    ) -> Result<(), SearchError> {
        let (graph, meter, field) = (self.graph, self.meter, &mut *self.query.scratch.lend());
        let starts: Vec<_> = members.iter().map(|&at| (self.starts[at], 0.0)).collect();
        let estimate = nearest_estimates(graph, &starts, weights);
        field.begin(graph, ends, meter).await;
        let mut trails = Trails::new(graph, weights, ends);
        for &member in members {
            let (start, incumbent) = (self.starts[member], &mut self.incumbents[member]);
            let until = Until::reached(start, f64::INFINITY);
            field
                .spread(graph, weights, &estimate, until, |_| {}, meter)
                .await?;
            if field.distance(start).is_finite() {
                let path = trails.trace(field, start, meter).await?;
                found(incumbent, path, field.distance(start));
            }
        }
        Ok(())
    }
}
