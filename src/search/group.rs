//! Shares work among starts that have the same goals and criterion.
//!
//! One backward search gives every start a first path and a bound. Starts that lie close together
//! are then solved as one problem, from a muster point (see `muster`).

use std::cmp::Reverse;

use super::ledger::Ledger;
use super::muster::{Muster, nearest_estimates};
use super::{
    Answer, Graph, Meter, NodeId, Options, Path, Query, Scratch, SearchError, Until, Weights, Work,
};
use crate::decision::{Criterion, Disutility};

/// How far apart the starts of one squad may be, as a share of the way to the goal.
const SQUAD_REACH: f64 = 0.25;
/// A muster costs a few single searches, so a small squad gets none and a large one only so many.
const MEMBERS_PER_MUSTER: usize = 12;
/// The most work of a muster, as a multiple of that of one member alone.
const MUSTER_WORK: u64 = 8;
const LEAST_SQUAD: usize = 5;
/// A muster is solved more closely than asked, since its bound must serve all members.
const MARGIN: f64 = 0.75;
/// Where members try to join a muster's path, in squad widths, and how far the weights of their
/// ways there lean from the even ones to the muster's.
const JUNCTIONS: [(f64, f64); 4] = [(1.5, 0.8), (0.5, 0.8), (1.0, 0.0), (4.0, 0.95)];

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
        // A muster's bound carries over only if adding to every cost adds no more to the value.
        if matches!(self.criterion.disutility(), Disutility::Piecewise(_)) {
            return Ok(());
        }
        open.retain(|&member| self.is_open(member));
        while let Some(&leader) = open.first() {
            let reach = SQUAD_REACH * self.members[leader].1.bound()
                / f64::from(self.graph.cost_unit().unwrap_or(1.0));
            let is_near = |&member: &usize| {
                f64::from(
                    self.graph
                        .separation(self.members[leader].0, self.members[member].0),
                ) <= reach
            };
            let squad;
            (squad, open) = open
                .iter()
                .partition(|&member| *member == leader || is_near(member));
            self.settle(squad).await?;
        }
        Ok(())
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
            |ledger, path, distance| {
                let tangent = ledger.criterion.tangent_along(probabilities, distance);
                ledger.prove(tangent.score_for(distance));
                ledger.tangent = Some((tangent.clone(), tangent.score_for(distance)));
                ledger.offer(&path.costs, || path.clone());
            },
        )
        .await?;
        Ok(())
    }

    /// One search from `ends`, and each member's shortest path to them with its length.
    async fn trace_all(
        &mut self,
        members: &[usize],
        weights: &Weights,
        ends: &[NodeId],
        mut found: impl FnMut(&mut Ledger, Path, f64),
    ) -> Result<(), SearchError> {
        let (graph, meter, field) = (self.graph, self.meter, &mut *self.scratch.lend());
        let starts: Vec<(NodeId, f32)> = members
            .iter()
            .map(|&member| (self.members[member].0, 0.0))
            .collect();
        let estimate = nearest_estimates(graph, &starts, weights);
        field.begin(graph, ends, meter).await;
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
                found(
                    ledger,
                    field.trace(graph, weights, *start, ends, meter).await?,
                    field.distance(*start),
                );
            }
        }
        Ok(())
    }

    /// Solves one member alone, then musters the squad again while that settles members, and
    /// halves it when it does not.
    async fn settle(&mut self, mut squad: Vec<usize>) -> Result<(), SearchError> {
        let mut musters_left = squad.len() / MEMBERS_PER_MUSTER;
        if musters_left == 0 {
            return Ok(());
        }
        squad.sort_by(|&a, &b| {
            self.members[a]
                .1
                .bound()
                .total_cmp(&self.members[b].1.bound())
        });
        let spread =
            self.members[squad[squad.len() - 1]].1.bound() - self.members[squad[0]].1.bound();
        let scout = squad[squad.len() / 2];
        let mut answer = self
            .query(self.members[scout].0, self.options.clone(), None)
            .answer(self.graph, self.meter)
            .await?;
        let limit = Work(MUSTER_WORK * answer.effort().work.0);
        self.members[scout]
            .1
            .offer(answer.costs(), || answer.path.clone());
        self.members[scout].1.prove(answer.bound);
        self.follow(&mut squad, answer.nodes(), &answer, spread)
            .await?;

        let mut squads = vec![squad];
        while let Some(mut squad) = squads
            .pop()
            .filter(|_| musters_left > 0 && answer.gap() <= self.options.tolerance)
        {
            let size = squad.len();
            if size < LEAST_SQUAD {
                continue;
            }
            (answer, musters_left) = (self.muster(&squad, &answer, limit).await?, musters_left - 1);
            self.follow(&mut squad, &answer.nodes()[1..], &answer, spread)
                .await?;
            if 2 * squad.len() > size {
                let winner = answer.nodes()[1];
                squad.sort_by_key(|&member| {
                    Reverse(
                        self.graph
                            .separation(winner, self.members[member].0)
                            .to_bits(),
                    )
                });
                squads.push(squad.split_off(squad.len() / 2));
            }
            squads.push(squad);
        }
        Ok(())
    }

    fn query(&self, start: NodeId, options: Options, earlier: Option<&Answer>) -> Query {
        let mut query =
            Query::new(start, self.goals.clone(), self.criterion.clone()).with_options(options);
        (query.scratch, query.earlier) = (self.scratch.clone(), earlier.cloned());
        query
    }

    /// Gives each member a bound. The handicaps make their paths equally good, so that one bound
    /// is sharp for all.
    async fn muster(
        &mut self,
        squad: &[usize],
        earlier: &Answer,
        limit: Work,
    ) -> Result<Answer, SearchError> {
        let worth = |&member: &usize| self.members[member].1.best_score();
        let (least, most) = (
            squad.iter().map(worth).fold(f64::MAX, f64::min),
            squad.iter().map(worth).fold(0.0, f64::max),
        );
        let starts: Vec<(NodeId, f32)> = squad
            .iter()
            .map(|member| (self.members[*member].0, (most - worth(member)) as f32))
            .collect();
        let muster = Muster::new(self.graph, starts.clone());
        let options = self
            .options
            .clone()
            .with_tolerance(self.options.tolerance * MARGIN * least / most)
            .with_work_limit(limit);
        let answer = self
            .query(muster.point(), options, Some(earlier))
            .answer(&muster, self.meter)
            .await?;
        for (&member, (_, handicap)) in squad.iter().zip(starts) {
            self.members[member]
                .1
                .prove(answer.bound - f64::from(handicap));
        }
        Ok(answer)
    }

    /// Offers the members ways onto `nodes`, the path of `answer`, and drops those that are then settled.
    async fn follow(
        &mut self,
        squad: &mut Vec<usize>,
        nodes: &[NodeId],
        answer: &Answer,
        spread: f64,
    ) -> Result<(), SearchError> {
        let even = self.criterion.max_entropy();
        let sharp = answer
            .tangent
            .as_ref()
            .map_or(even, |(tangent, _)| &tangent.weights);
        // About as many steps as the squad is wide.
        let width = 2.0 + nodes.len() as f64 * spread / answer.value();
        for (widths, sharpness) in JUNCTIONS {
            let shares: Vec<f64> = sharp
                .iter()
                .zip(even)
                .map(|(sharp, even)| even + sharpness * (sharp - even))
                .collect();
            let (weights, junction) = (
                Weights::new(&shares),
                ((widths * width) as usize).min(nodes.len() - 1),
            );
            let rest = Path::priced(self.graph, &weights, &nodes[junction..], self.meter).await;
            let Some(rest) = rest.filter(|_| !squad.is_empty()) else {
                break;
            };
            self.trace_all(squad, &weights, &rest.nodes[..1], |ledger, mut path, _| {
                path.costs
                    .iter_mut()
                    .zip(&rest.costs)
                    .for_each(|(cost, rest)| *cost += rest);
                ledger.offer(&path.costs, || Path {
                    nodes: [&path.nodes, &rest.nodes[1..]].concat(),
                    costs: path.costs.clone(),
                });
            })
            .await?;
            squad.retain(|&member| self.is_open(member));
        }
        Ok(())
    }
}
