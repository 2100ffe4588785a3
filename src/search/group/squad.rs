//! Solves starts that stand close together as one problem, from a muster point.

use std::cmp::Reverse;

use super::Group;
use super::muster::Muster;
use crate::search::{
    Answer, Graph, Incumbent, NodeId, Options, Path, Query, SearchError, Weights, Work,
};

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
        let unit = f64::from(self.graph.cost_unit().unwrap_or(1.0));
        let reach = SQUAD_REACH * self.incumbents[leader].bound() / unit;
        let start = self.starts[leader];
        let apart = |member: usize| f64::from(self.graph.separation(start, self.starts[member]));
        let mut near: Vec<_> = open.iter().map(|&member| (apart(member), member)).collect();
        near.retain(|&(apart, member)| member != leader && apart <= reach);
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        while let Some((width, _)) = near.last()
            && width * width > MOST_ROOM * near.len() as f64
        {
            near.pop();
        }
        let mut squad: Vec<usize> = near.iter().map(|&(_, member)| member).collect();
        squad.push(leader);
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
        let bound = |member: usize| self.incumbents[member].bound();
        squad.sort_by(|&a, &b| bound(a).total_cmp(&bound(b)));
        let spread = bound(squad[squad.len() - 1]) - bound(squad[0]);
        let (scout, options) = (squad[squad.len() / 2], &self.query.options);
        let alone = self.query_from(self.starts[scout], options.clone());
        let mut answer = alone.answer(self.graph, self.meter).await?;
        let limit = Work(MUSTER_WORK * answer.effort().work.0);
        self.incumbents[scout].offer(&answer.path);
        self.incumbents[scout].prove(answer.bound);
        self.follow(&mut squad, answer.nodes(), &answer, spread)
            .await?;

        let mut squads = vec![squad];
        while musters_left > 0
            && answer.gap() <= options.tolerance
            && let Some(mut squad) = squads.pop()
        {
            let size = squad.len();
            if size < LEAST_SQUAD {
                continue;
            }
            answer = self.muster(&squad, &answer, limit).await?;
            musters_left -= 1;
            self.follow(&mut squad, &answer.nodes()[1..], &answer, spread)
                .await?;
            if 2 * squad.len() > size {
                let winner = answer.nodes()[1];
                let apart = |member: usize| self.graph.separation(winner, self.starts[member]);
                squad.sort_by_key(|&member| Reverse(apart(member).to_bits()));
                squads.push(squad.split_off(squad.len() / 2));
            }
            squads.push(squad);
        }
        Ok(())
    }

    fn query_from(&self, start: NodeId, options: Options) -> Query {
        let mut query = self.query.clone().with_options(options);
        query.start = start;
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
        let score = |&member: &usize| self.incumbents[member].best_score();
        let least = squad.iter().map(score).fold(f64::MAX, f64::min);
        let most = squad.iter().map(score).fold(0.0, f64::max);
        let handicapped = |member: &usize| (self.starts[*member], (most - score(member)) as f32);
        let starts: Vec<(NodeId, f32)> = squad.iter().map(handicapped).collect();
        let muster = Muster::new(self.graph, starts.clone());
        let mut options = self.query.options.clone().with_work_limit(limit);
        options.tolerance = options.tolerance * MARGIN * least / most;
        let query = self.query_from(muster.point(), options);
        let query = query.with_warm_start(earlier);
        let answer = query.answer(&muster, self.meter).await?;
        for (&member, (_, handicap)) in squad.iter().zip(starts) {
            self.incumbents[member].prove(answer.bound - f64::from(handicap));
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
        let even = self.query.criterion.max_entropy();
        let tangent = answer.tangent.as_ref();
        let sharp = tangent.map_or(even, |(tangent, _)| &tangent.weights);
        // About as many steps as the squad is wide.
        let width = 2.0 + nodes.len() as f64 * spread / answer.value();
        for (widths, sharpness) in JUNCTIONS {
            let lean = |(sharp, even): (&f64, &f64)| even + sharpness * (sharp - even);
            let shares: Vec<f64> = sharp.iter().zip(even).map(lean).collect();
            let weights = Weights::new(&shares);
            let junction = ((widths * width) as usize).min(nodes.len() - 1);
            let rest = Path::priced(self.graph, &weights, &nodes[junction..], self.meter).await;
            let Some(rest) = rest.filter(|_| !squad.is_empty()) else {
                break;
            };
            let join = |incumbent: &mut Incumbent, mut path: Path, _| {
                path.append(&rest);
                incumbent.offer(&path);
            };
            self.trace_all(squad, &weights, &rest.nodes[..1], join)
                .await?;
            squad.retain(|&member| self.is_open(member));
        }
        Ok(())
    }
}
