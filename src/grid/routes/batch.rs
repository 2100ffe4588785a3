use super::{Route, RouteError, RouteRequest, Snapshot};
use crate::search::{Algorithm, Group, Meter, NodeId, Query};

impl RouteRequest {
    /// Whether the two differ in nothing that a search depends on but their starts.
    pub(crate) fn can_share_with(&self, other: &Self) -> bool {
        (&self.goals, &self.criterion, &self.options)
            == (&other.goals, &other.criterion, &other.options)
    }
}

impl Snapshot {
    /// One outcome for each request, in order. What the shared work leaves open is searched alone.
    pub async fn answer_all(
        &self,
        mut requests: Vec<RouteRequest>,
        meter: &Meter,
    ) -> Vec<Result<Route, RouteError>> {
        let mut waiting: Vec<usize> = (0..requests.len()).collect();
        while let Some(&first) = waiting.first() {
            meter.spend(4 * waiting.len() as u64).await;
            let alike: Vec<usize>;
            (alike, waiting) = waiting.iter().partition(|&&other| {
                other == first || requests[other].can_share_with(&requests[first])
            });
            self.warm_together(&mut requests, &alike, meter).await;
        }
        let mut outcomes = Vec::new();
        for request in &requests {
            outcomes.push(request.answer(self, meter).await);
        }
        outcomes
    }

    async fn warm_together(&self, requests: &mut [RouteRequest], alike: &[usize], meter: &Meter) {
        let model = &requests[alike[0]];
        let start_of = |&index: &usize| {
            Some((
                index,
                self.shape()
                    .node(requests[index].start)
                    .filter(|&node| self.terrain.is_open(node))?,
            ))
        };
        let (members, starts): (Vec<usize>, Vec<NodeId>) =
            alike.iter().filter_map(start_of).unzip();
        let is_worth_it = starts.len() > 2 && model.options.algorithm == Algorithm::Adaptive;
        let Some(goals) = model.open_goals(self).ok().filter(|_| is_worth_it) else {
            return;
        };
        let mut query = Query::new(starts[0], goals.clone(), model.criterion.clone())
            .with_options(model.options.clone());
        query.scratch = self.terrain.scratch.clone();
        for (index, answer) in members
            .into_iter()
            .zip(Group::solve(self, &starts, &query, meter).await)
        {
            if let Some(answer) = answer {
                requests[index].earlier = Some(self.route(answer, goals.clone()));
            }
        }
    }
}
