use std::ops::Deref;
use std::sync::Arc;

use super::heuristics::DistanceTables;
use super::{
    Algorithm, Answer, Drafting, Graph, Heuristics, Incumbent, Meter, NodeId, Options, Path,
    Scratch, Search, SearchError, Trip, Weights, Work, adaptive, multiobjective, ranking,
};
use crate::decision::{Criterion, require_length};

/// Quick mode on a graph that offers nothing better.
const QUICK: Drafting = Drafting {
    rounds: 8,
    precision: 0.005,
    crossings: 0,
};

/// A question for a [`Graph`]: the best path from a start to any of some goals.
#[derive(Clone)]
#[must_use]
pub struct Query {
    pub(super) start: NodeId,
    pub(super) goals: Vec<NodeId>,
    pub(super) criterion: Criterion,
    pub(super) options: Options,
    heuristics: Option<Arc<dyn Heuristics>>,
    earlier: Option<Answer>,
    /// A value that no path is known to undercut.
    pub(crate) known_bound: f64,
    /// Whether `earlier` answered this very query on this very graph.
    pub(crate) is_resumed: bool,
    pub(crate) scratch: Scratch,
}

/// A fast way to a good path on some kind of graph.
pub(crate) trait Drafter<G>: Sync {
    /// Leaves paths and weights in `draft`, or nothing. Its bounds are ignored.
    fn draft(
        &self,
        trip: Trip<'_, G>,
        draft: &mut Incumbent,
    ) -> impl Future<Output = Result<(), SearchError>> + Send;
}

struct NoDraft;

impl<G: Graph> Drafter<G> for NoDraft {
    async fn draft(&self, _: Trip<'_, G>, _: &mut Incumbent) -> Result<(), SearchError> {
        Ok(())
    }
}

impl Query {
    /// A query with the default [`Options`].
    pub fn new(
        start: NodeId,
        goals: impl IntoIterator<Item = NodeId>,
        criterion: Criterion,
    ) -> Self {
        let mut goals: Vec<NodeId> = goals.into_iter().collect();
        goals.sort_unstable();
        goals.dedup();
        Self {
            start,
            goals,
            criterion,
            options: Options::default(),
            heuristics: None,
            earlier: None,
            known_bound: 0.0,
            is_resumed: false,
            scratch: Scratch::default(),
        }
    }

    /// Sets the tolerance, the budgets and the algorithm.
    pub fn with_options(mut self, options: Options) -> Self {
        self.options = options;
        self
    }

    /// Gives the published algorithms their heuristics. Without any they compute exact tables.
    pub fn with_heuristics(mut self, heuristics: Arc<dyn Heuristics>) -> Self {
        self.heuristics = Some(heuristics);
        self
    }

    /// Starts from the path and the weights of an earlier answer. The graph may have changed.
    pub fn with_warm_start(mut self, earlier: &Answer) -> Self {
        self.earlier = Some(earlier.clone());
        self
    }

    /// Searches to the end.
    pub fn solve<G: Graph>(self, graph: &G) -> Result<Answer, SearchError> {
        self.start(graph).run()
    }

    /// Starts a search that can pause. `graph` is a reference or an `Arc`.
    pub fn start<'a, G: Graph + 'a>(
        self,
        graph: impl Deref<Target = G> + Send + 'a,
    ) -> Search<'a, Result<Answer, SearchError>> {
        Search::new(|meter| async move { self.answer(&*graph, &meter).await })
    }

    pub(crate) async fn answer(
        self,
        graph: &impl Graph,
        meter: &Meter,
    ) -> Result<Answer, SearchError> {
        self.answer_with(graph, &NoDraft, meter).await
    }

    /// Starts from what `drafter` finds.
    pub(crate) async fn answer_with<G: Graph>(
        mut self,
        graph: &G,
        drafter: &impl Drafter<G>,
        meter: &Meter,
    ) -> Result<Answer, SearchError> {
        self.check(graph)?;
        self.goals.retain(|&goal| graph.may_reach(self.start, goal));
        if self.goals.is_empty() {
            return Err(SearchError::Unreachable);
        }
        let trip = Trip::new(graph, self.start, &self.goals);
        let mut incumbent = Incumbent::new(self.criterion.clone(), &self.options, meter);
        let spent_before = meter.spent();
        let limit = self.options.work_limit(graph.node_count());
        if trip.is_goal(trip.start) {
            incumbent.offer(&Path::at(trip.start, graph.scenario_count()));
        } else {
            let mut draft = incumbent.clone();
            let drafting = drafter.draft(trip, &mut draft);
            meter.within(limit, drafting).await.transpose()?;
            incumbent.adopt(draft);
            incumbent.prove(self.criterion.score_of_value(self.known_bound));
            let left = Work(limit.0.saturating_sub(meter.spent() - spent_before));
            let search = self.search(trip, &mut incumbent);
            meter.within(left, search).await.transpose()?;
        }
        incumbent.effort.work = Work(meter.spent() - spent_before);
        incumbent.into_answer().ok_or(SearchError::OutOfBudget)
    }

    pub(super) fn check(&self, graph: &impl Graph) -> Result<(), SearchError> {
        require_length(graph.scenario_count(), self.criterion.scenario_count())?;
        let ends = || self.goals.iter().chain([&self.start]);
        if self.options.tolerance.is_nan() || self.options.tolerance < 0.0 {
            Err(SearchError::Tolerance(self.options.tolerance))
        } else if let Some(&node) = ends().find(|node| node.index() >= graph.node_count()) {
            Err(SearchError::UnknownNode(node))
        } else if self.goals.is_empty() {
            Err(SearchError::NoGoal)
        } else {
            Ok(())
        }
    }

    async fn search<G: Graph>(
        &self,
        trip: Trip<'_, G>,
        incumbent: &mut Incumbent,
    ) -> Result<(), SearchError> {
        let is_drafted = incumbent.best().is_some();
        self.warm_up(trip, incumbent).await;
        if self.options.is_quick && is_drafted {
            return Ok(());
        } else if self.options.is_quick {
            return QUICK.run(trip, incumbent, &self.scratch).await;
        }
        let (probabilities, is_ranking) = match &self.options.algorithm {
            Algorithm::Adaptive => return adaptive::search(trip, incumbent, &self.scratch).await,
            Algorithm::Multiobjective(probabilities) => (probabilities, false),
            Algorithm::Ranking(probabilities) => (probabilities, true),
        };
        let probabilities = &probabilities.resolve(&self.criterion)?;
        let heuristics = match &self.heuristics {
            Some(given) => given.clone(),
            None => {
                // Ranking reads only the mean.
                let count = if is_ranking { 0 } else { probabilities.len() };
                let field = &mut self.scratch.lend();
                let exact =
                    DistanceTables::as_heuristics(trip, probabilities, count, field, incumbent);
                Arc::new(exact.await?)
            }
        };
        if is_ranking {
            ranking::search(trip, probabilities, &*heuristics, incumbent).await
        } else {
            multiobjective::search(trip, probabilities, &*heuristics, incumbent).await
        }
    }

    async fn warm_up<G: Graph>(&self, trip: Trip<'_, G>, incumbent: &mut Incumbent) {
        let Some(earlier) = &self.earlier else { return };
        if earlier.criterion == self.criterion && incumbent.tangent.is_none() {
            incumbent.tangent = earlier.tangent.clone();
            // A draft's tangent has proved nothing.
            let has_proved = matches!(earlier.tangent, Some((_, bound)) if bound > 0.0);
            incumbent.is_tangent_spent = self.is_resumed && has_proved;
        }
        let nodes = earlier.nodes();
        let weights = Weights::new(self.criterion.max_entropy());
        if let Some(at) = nodes.iter().rposition(|&node| node == trip.start)
            && trip.is_goal(nodes[nodes.len() - 1])
            && let Some(path) =
                Path::priced(trip.graph, &weights, &nodes[at..], &incumbent.meter).await
        {
            incumbent.offer(&path);
        }
    }
}
