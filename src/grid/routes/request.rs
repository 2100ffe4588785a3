use super::quick::QuickSearch;
use super::{Route, RouteError, Snapshot};
use crate::decision::Criterion;
use crate::grid::map::Tile;
use crate::search::{
    Algorithm, Answer, Effort, Incumbent, Meter, NodeId, Options, Query, SearchError,
};

/// A question for a [`Planner`](super::Planner).
#[derive(Clone, Debug)]
#[must_use]
pub struct RouteRequest {
    pub(crate) start: Tile,
    pub(crate) goals: Vec<Tile>,
    /// What the goals lie round, if they do. A partial route gets near to these.
    pub(crate) targets: Option<Vec<Tile>>,
    pub(crate) criterion: Criterion,
    pub(crate) options: Options,
    pub(crate) allows_partial: bool,
    pub(crate) wants_smoothing: bool,
    pub(crate) earlier: Option<Route>,
}

impl RouteRequest {
    /// Asks for the best route between two tiles, with the default [`Options`].
    pub fn new(start: impl Into<Tile>, goal: impl Into<Tile>, criterion: Criterion) -> Self {
        Self::to_any(start, [goal], criterion)
    }

    /// Asks for the best route to any of some goals. Those that cannot be reached are passed over.
    pub fn to_any<T: Into<Tile>>(
        start: impl Into<Tile>,
        goals: impl IntoIterator<Item = T>,
        criterion: Criterion,
    ) -> Self {
        Self {
            start: start.into(),
            goals: goals.into_iter().map(Into::into).collect(),
            targets: None,
            criterion,
            options: Options::default(),
            allows_partial: false,
            wants_smoothing: false,
            earlier: None,
        }
    }

    /// Sets the tolerance, the budgets and the algorithm.
    pub fn with_options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// If no goal can be reached, asks for the best route to the nearest tile that can.
    /// If the start is blocked, the route begins at an open tile nearby.
    pub fn allowing_partial(self) -> Self {
        Self {
            allows_partial: true,
            ..self
        }
    }

    /// Straightens the route wherever that costs no more in any scenario.
    pub fn smoothed(self) -> Self {
        Self {
            wants_smoothing: true,
            ..self
        }
    }

    /// Starts from what was learnt for an earlier route, which makes replanning cheap.
    pub fn with_warm_start(self, earlier: &Route) -> Self {
        Self {
            earlier: Some(earlier.clone()),
            ..self
        }
    }

    pub(crate) async fn answer(
        &self,
        snapshot: &Snapshot,
        meter: &Meter,
    ) -> Result<Route, RouteError> {
        self.answer_from(snapshot, None, meter).await
    }

    /// `shared` is what a group has found for its start and goals on the coarse graph.
    pub(super) async fn answer_from(
        &self,
        snapshot: &Snapshot,
        shared: Option<&Incumbent>,
        meter: &Meter,
    ) -> Result<Route, RouteError> {
        let starts = self.open_starts(snapshot, meter).await?;
        let mut route = match self.to_goals(snapshot, &starts, shared, meter).await {
            Err(
                RouteError::Unreachable | RouteError::GoalBlocked(_) | RouteError::GoalOffMap(_),
            ) if self.allows_partial => self.to_nearest(snapshot, starts[0], meter).await?,
            other => other?,
        };
        if self.wants_smoothing {
            snapshot.smooth(&mut route, meter).await;
        }
        Ok(route)
    }

    fn targets(&self) -> &[Tile] {
        self.targets.as_ref().unwrap_or(&self.goals)
    }

    /// The start, or the ways out of a blocked one. Never none.
    pub(super) async fn open_starts(
        &self,
        snapshot: &Snapshot,
        meter: &Meter,
    ) -> Result<Vec<NodeId>, RouteError> {
        let start = snapshot.open_node(
            self.start,
            RouteError::StartOffMap,
            RouteError::StartBlocked,
        );
        // An agent may always leave a tile that has turned out to be impassable.
        let rule = snapshot.terrain.rule();
        let may_leave =
            || self.allows_partial || rule.mobility.cost_on(rule.grid, self.start).is_some();
        match start {
            Err(blocked @ RouteError::StartBlocked(_)) if may_leave() => {
                let limit = self.options.work_limit(snapshot.shape().node_count());
                let nearest = snapshot.exits(self.start, self.targets(), meter);
                let nearest = meter.within(limit, nearest).await;
                let nearest = nearest.ok_or(RouteError::OutOfBudget)?;
                if nearest.is_empty() {
                    return Err(blocked);
                }
                Ok(nearest)
            }
            other => Ok(vec![other?]),
        }
    }

    /// The route from the first of `starts` that can reach a goal.
    async fn to_goals(
        &self,
        snapshot: &Snapshot,
        starts: &[NodeId],
        shared: Option<&Incumbent>,
        meter: &Meter,
    ) -> Result<Route, RouteError> {
        let goals = self.open_goals(snapshot)?;
        let mut starts = starts.to_vec();
        // Of several ways out, a search from the goal finds the one that leads there best.
        if starts.len() > 1
            && let Ok(back) = self
                .search(snapshot, goals[0], starts.clone(), None, meter)
                .await
        {
            starts.sort_by_key(|&start| snapshot.shape().tile(start) != back.end());
        }
        while let Some(&start) = starts.first() {
            match self
                .search(snapshot, start, goals.clone(), shared, meter)
                .await
            {
                Err(RouteError::Unreachable) if starts.len() > 1 => {
                    let cut_off = snapshot.reachable(start, meter).await;
                    starts.retain(|&other| !cut_off(other));
                }
                other => return other,
            }
        }
        Err(RouteError::Unreachable)
    }

    async fn to_nearest(
        &self,
        snapshot: &Snapshot,
        start: NodeId,
        meter: &Meter,
    ) -> Result<Route, RouteError> {
        let limit = self.options.work_limit(snapshot.shape().node_count());
        let nearest = snapshot.nearest_reachable(start, self.targets(), meter);
        let nearest = meter.within(limit, nearest).await;
        let ends = nearest.ok_or(RouteError::OutOfBudget)?;
        Ok(Route {
            is_partial: true,
            ..self.search(snapshot, start, ends, None, meter).await?
        })
    }

    /// The goals that an agent can stand on, or else what is wrong with the first.
    pub(crate) fn open_goals(&self, snapshot: &Snapshot) -> Result<Vec<NodeId>, RouteError> {
        let check =
            |&goal| snapshot.open_node(goal, RouteError::GoalOffMap, RouteError::GoalBlocked);
        let open: Vec<NodeId> = self.goals.iter().flat_map(check).collect();
        if open.is_empty() {
            check(self.goals.first().ok_or(SearchError::NoGoal)?)?;
        }
        Ok(open)
    }

    async fn search(
        &self,
        snapshot: &Snapshot,
        start: NodeId,
        goals: Vec<NodeId>,
        shared: Option<&Incumbent>,
        meter: &Meter,
    ) -> Result<Route, RouteError> {
        let mut query = snapshot.query(start, goals.clone(), &self.criterion, &self.options);
        let mut quick = match shared {
            Some(shared) => QuickSearch::InCrowd(shared),
            None if self.options.is_quick => QuickSearch::Alone,
            None if self.options.algorithm != Algorithm::Adaptive => QuickSearch::Skipped,
            None if self.criterion.is_neutral() => QuickSearch::Skipped,
            None => QuickSearch::BeforeProof,
        };
        if let Some(earlier) = self.earlier.as_ref().filter(|route| !route.is_restored()) {
            let is_same_order =
                earlier.goals == goals && earlier.answer.criterion == self.criterion;
            let is_same_query = is_same_order && earlier.answer.nodes()[0] == start;
            let is_proved = earlier.gap() <= self.options.tolerance;
            query.is_resumed = is_same_query && earlier.marks == snapshot.marks();
            if query.is_resumed && is_proved {
                let answer = Answer {
                    effort: Effort::default(),
                    ..earlier.answer.clone()
                };
                return Ok(snapshot.route(answer, goals));
            } else if is_same_query && !self.options.is_quick {
                query.known_bound = snapshot
                    .surviving_bound(earlier, start, &goals, meter)
                    .await;
            }
            // The rest of a proved route is as good a start as a quick path.
            let is_on_it = is_same_order && earlier.answer.nodes().contains(&start);
            if is_proved && is_on_it && !self.options.is_quick {
                quick = QuickSearch::Skipped;
            }
            query = query.with_warm_start(&earlier.answer);
        }
        if self.options.is_quick {
            query.known_bound = snapshot.direct_bound(start, &goals);
        }
        let answer = query.answer_with(snapshot, &quick, meter).await?;
        Ok(snapshot.route(answer, goals))
    }
}

impl Snapshot {
    pub(super) fn query(
        &self,
        start: NodeId,
        goals: Vec<NodeId>,
        criterion: &Criterion,
        options: &Options,
    ) -> Query {
        let mut query = Query::new(start, goals, criterion.clone()).with_options(options.clone());
        query.scratch = self.terrain.scratch.clone();
        query
    }

    pub(crate) fn open_node(
        &self,
        tile: Tile,
        off_map: fn(Tile) -> RouteError,
        blocked: fn(Tile) -> RouteError,
    ) -> Result<NodeId, RouteError> {
        let node = self.shape().node(tile).ok_or(off_map(tile))?;
        (self.terrain.is_open(node).then_some(node)).ok_or(blocked(tile))
    }

    pub(crate) fn route(&self, answer: Answer, goals: Vec<NodeId>) -> Route {
        let nodes = answer.nodes().iter();
        let tiles = nodes.map(|&node| self.shape().tile(node)).collect();
        Route {
            tiles,
            corners: None,
            is_partial: false,
            answer,
            goals,
            marks: self.marks(),
        }
    }
}
