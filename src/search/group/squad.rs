//! Solves starts that stand close together as one problem, from a muster point.

use std::cmp::Reverse;

use super::Group;
use super::muster::Muster;
use crate::search::{Answer, Graph, NodeId, Options, Path, Query, SearchError, Weights, Work};

/// How far apart the starts of one squad may be, as a share of the way to the goal.
const SQUAD_REACH: f64 = 0.25;
/// The most room for each member, as the squad's width squared over its size. In a looser squad
/// the members' best paths part ways, and a muster settles few of them.
const MOST_ROOM: f64 = 5.0;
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

impl<G: Graph> Group<'_, G> {
    pub(super) async fn settle_squads(&mut self, mut open: Vec<usize>) -> Result<(), SearchError> {
        while open.len() >= MEMBERS_PER_MUSTER {
            self.meter.spend(8 * open.len() as u64).await;
            let squad = self.squad_around(open[0], &open);
            open.retain(|member| squad.binary_search(member).is_err());
            self.settle(squad).await?;
        }
        Ok(())
    }

    /// The leader and as many of `open` as stand close enough, sorted.
    fn squad_around(&self, leader: usize, open: &[usize]) -> Vec<usize> {
        let (start, incumbent) = &self.members[leader];
        let reach =
            SQUAD_REACH * incumbent.bound() / f64::from(self.graph.cost_unit().unwrap_or(1.0));
        let apart = |&member: &usize| {
            (
                f64::from(self.graph.separation(*start, self.members[member].0)),
                member,
            )
        };
        let others = open.iter().filter(|&&member| member != leader);
        let mut near: Vec<(f64, usize)> = others
            .map(apart)
            .filter(|&(apart, _)| apart <= reach)
            .collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        while near
            .last()
            .is_some_and(|(width, _)| width * width > MOST_ROOM * near.len() as f64)
        {
            near.pop();
        }
        let mut squad: Vec<usize> = near
            .iter()
            .map(|&(_, member)| member)
            .chain([leader])
            .collect();
        squad.sort_unstable();
        squad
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
            Query::new(start, self.goals.to_vec(), self.criterion.clone()).with_options(options);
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
            self.trace_all(
                squad,
                &weights,
                &rest.nodes[..1],
                |incumbent, mut path, _| {
                    path.costs
                        .iter_mut()
                        .zip(&rest.costs)
                        .for_each(|(cost, rest)| *cost += rest);
                    incumbent.offer(&path.costs, || Path {
                        nodes: [&path.nodes, &rest.nodes[1..]].concat(),
                        costs: path.costs.clone(),
                    });
                },
            )
            .await?;
            squad.retain(|&member| self.is_open(member));
        }
        Ok(())
    }
}
