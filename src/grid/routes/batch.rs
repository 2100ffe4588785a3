use super::coarse::Coarse;
use super::quick::Stages;
use super::{Route, RouteError, RouteRequest, Snapshot};
use crate::search::{Aim, Algorithm, Group, Incumbent, Meter, NodeId};

impl RouteRequest {
    /// Whether the two differ in nothing that a search depends on but their starts.
    pub(crate) fn can_share_with(&self, other: &Self) -> bool {
        (&self.goals, &self.criterion, &self.options)
            == (&other.goals, &other.criterion, &other.options)
    }
}

/// Fewer requests than this are searched alone.
const LEAST_GROUP: usize = 3;

/// Requests that can share work.
struct Members {
    /// Their places in the batch.
    places: Vec<usize>,
    starts: Vec<NodeId>,
    goals: Vec<NodeId>,
}

impl Snapshot {
    /// One outcome for each request, in order. What the shared work leaves open is searched alone.
    pub async fn answer_all(
        &self,
        mut requests: Vec<RouteRequest>,
        meter: &Meter,
    ) -> Vec<Result<Route, RouteError>> {
        let mut drafts: Vec<Option<Incumbent>> = vec![None; requests.len()];
        let mut waiting: Vec<usize> = (0..requests.len()).collect();
        while let Some(&first) = waiting.first() {
            meter.spend(4 * waiting.len() as u64).await;
            let alike: Vec<usize>;
            (alike, waiting) = waiting.iter().partition(|&&other| {
                other == first || requests[other].can_share_with(&requests[first])
            });
            let model = &requests[first];
            match self.members(&requests, &alike) {
                Some(members) if model.options.is_quick => {
                    self.draft_together(model, members, &mut drafts, meter)
                        .await;
                }
                Some(members) if model.options.algorithm == Algorithm::Adaptive => {
                    self.warm_together(&mut requests, members, meter).await;
                }
                _ => {}
            }
        }
        let mut outcomes = Vec::new();
        for (request, draft) in requests.iter().zip(drafts) {
            outcomes.push(request.answer_from(self, draft.as_ref(), meter).await);
        }
        outcomes
    }

    /// Those of `alike` that start on open tiles, if they are enough and have an open goal.
    fn members(&self, requests: &[RouteRequest], alike: &[usize]) -> Option<Members> {
        let start_of = |&place: &usize| {
            let start = self.shape().node(requests[place].start)?;
            self.terrain.is_open(start).then_some((place, start))
        };
        let (places, starts): (Vec<usize>, Vec<NodeId>) = alike.iter().filter_map(start_of).unzip();
        let goals = requests[alike[0]].open_goals(self).ok()?;
        (starts.len() >= LEAST_GROUP).then_some(Members {
            places,
            starts,
            goals,
        })
    }

    async fn draft_together(
        &self,
        model: &RouteRequest,
        members: Members,
        drafts: &mut [Option<Incumbent>],
        meter: &Meter,
    ) {
        let graph = Coarse(self);
        let node_of = |&start: &NodeId| self.terrain.coarse_node_of(start);
        let starts: Vec<NodeId> = members.starts.iter().filter_map(node_of).collect();
        let mut options = model.options.clone();
        options.tolerance = Stages::IN_CROWD.coarse.precision;
        let goals = graph.nodes_of(&members.goals);
        let query = self.query(starts[0], goals, &model.criterion, &options);
        let found = Group::solve(&graph, &starts, &query, Aim::Draft, meter).await;
        for (place, draft) in members.places.into_iter().zip(found) {
            drafts[place] = Some(draft);
        }
    }

    async fn warm_together(&self, requests: &mut [RouteRequest], members: Members, meter: &Meter) {
        let (starts, goals) = (&members.starts, &members.goals);
        let model = &requests[members.places[0]];
        let query = self.query(starts[0], goals.clone(), &model.criterion, &model.options);
        let found = Group::solve(self, starts, &query, Aim::Proof, meter).await;
        for (&place, incumbent) in members.places.iter().zip(found) {
            if let Some(answer) = incumbent.into_answer() {
                requests[place].earlier = Some(self.route(answer, goals.clone()));
            }
        }
    }
}
