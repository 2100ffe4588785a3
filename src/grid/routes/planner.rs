use std::sync::Arc;

use super::{Route, RouteError, RouteRequest, Snapshot};
use crate::grid::costs::{Layers, TerrainCosts};
use crate::grid::heuristics::{Landmarks, TerrainLandmarks, ThreatLandmarks};
use crate::grid::map::{Grid, GridError, Mobility, Tile};
use crate::grid::scenarios::ScenarioSpec;
use crate::search::{Meter, Search};

/// Answers requests on one grid, with one list of scenarios, for one kind of agent.
///
/// Threads can share it. Each search keeps the world as it was when the search started.
pub struct Planner {
    pub(crate) snapshot: Snapshot,
    pub(super) probabilities: Vec<f64>,
}

impl Planner {
    /// Does all the precomputation, for agents of size 1 that take the terrain as it is. On a map
    /// of over two million tiles it leaves out the part that [`sharpen`](Self::sharpen) does.
    pub fn new(grid: &Grid, scenarios: &[ScenarioSpec]) -> Result<Self, GridError> {
        Self::for_mobility(grid, scenarios, &Mobility::default())
    }

    /// The same for agents with a size or terrain costs of their own.
    pub fn for_mobility(
        grid: &Grid,
        scenarios: &[ScenarioSpec],
        mobility: &Mobility,
    ) -> Result<Self, GridError> {
        let mut planner = Self::derive(None, grid, scenarios, mobility)?;
        if !Landmarks::are_sparse_on(grid.shape()) {
            planner.sharpen();
        }
        Ok(planner)
    }

    /// Catches up with changes. Moved threats cost only the tiles that they touch; edited terrain
    /// also costs new heuristics. On an error nothing changes.
    pub fn update(&mut self, grid: &Grid, scenarios: &[ScenarioSpec]) -> Result<(), GridError> {
        let old = &self.snapshot;
        *self = Self::derive(Some(old), grid, scenarios, &old.terrain.mobility)?;
        Ok(())
    }

    /// Rebuilds the heuristics that count threats, which an update sets aside if any cost fell.
    /// They make searches faster, so call this when threats have settled.
    pub fn sharpen(&mut self) {
        let (snapshot, probabilities) = (&self.snapshot, &self.probabilities);
        if !snapshot.has_current_threat_landmarks(probabilities) {
            let probabilities = probabilities.clone();
            let build = Search::new(|meter| async move {
                snapshot.build_threat_landmarks(probabilities, &meter).await
            });
            self.snapshot.threat_landmarks = build.run().map(Arc::new);
        }
    }

    fn derive(
        old: Option<&Snapshot>,
        grid: &Grid,
        scenarios: &[ScenarioSpec],
        mobility: &Mobility,
    ) -> Result<Self, GridError> {
        ScenarioSpec::check_all(scenarios)?;
        let work = |meter: Meter| async move {
            let (old_terrain, impassable) = (old.map(|old| &old.terrain), Arc::default());
            let terrain =
                TerrainCosts::build(old_terrain, grid, mobility, &impassable, &meter).await;
            let old_layers = old.map(|old| &*old.layers);
            let layers = Layers::build(old_layers, grid, scenarios.to_vec(), &meter).await;
            let mut landmarks = old.and_then(|old| old.terrain_landmarks.clone());
            let is_complete = |landmarks: &TerrainLandmarks| landmarks.is_complete_for(&terrain);
            while !landmarks.as_ref().is_some_and(is_complete) {
                landmarks =
                    Some(TerrainLandmarks::improve(landmarks, terrain.clone(), &meter).await);
            }
            Snapshot {
                terrain,
                layers: Arc::new(layers),
                terrain_landmarks: landmarks,
                threat_landmarks: None,
            }
        };
        let mut snapshot = Search::new(work).run();
        snapshot.reuse_threat_landmarks(old.and_then(|old| old.threat_landmarks.as_ref()));
        Ok(Self {
            snapshot,
            probabilities: ScenarioSpec::beliefs(scenarios)?.probabilities(),
        })
    }

    /// Searches to the end.
    pub fn plan(&self, request: RouteRequest) -> Result<Route, RouteError> {
        self.start(request).run()
    }

    /// Starts a search that can pause.
    pub fn start(&self, request: RouteRequest) -> Search<'static, Result<Route, RouteError>> {
        let snapshot = self.snapshot.clone();
        Search::new(|meter| async move { request.answer(&snapshot, &meter).await })
    }

    /// Answers many requests, in order, sharing work among those with the same goals, criterion
    /// and options. It pays most for starts that are close together.
    ///
    /// Each route meets the tolerance, but may not be the one that its request gets alone.
    /// [Quick](crate::search::Options::quick) requests share work wherever they start, and get
    /// rougher routes than they would alone.
    pub fn plan_all(
        &self,
        requests: impl IntoIterator<Item = RouteRequest>,
    ) -> Vec<Result<Route, RouteError>> {
        self.start_all(requests).run()
    }

    /// The same as a search that can pause.
    pub fn start_all(
        &self,
        requests: impl IntoIterator<Item = RouteRequest>,
    ) -> Search<'static, Vec<Result<Route, RouteError>>> {
        let (snapshot, requests) = (self.snapshot.clone(), requests.into_iter().collect());
        Search::new(|meter| async move { snapshot.answer_all(requests, &meter).await })
    }

    /// What a scenario adds to the terrain cost of a tile; 0 if either does not exist.
    pub fn added_cost(&self, tile: impl Into<Tile>, scenario: usize) -> f64 {
        self.snapshot.layers.added_cost(tile.into(), scenario)
    }
}

impl Snapshot {
    /// Takes over older landmarks if they still hold.
    pub(crate) fn reuse_threat_landmarks(&mut self, old: Option<&Arc<ThreatLandmarks>>) {
        self.threat_landmarks = old.filter(|old| old.holds_for(self.costs())).cloned();
    }

    pub(crate) fn has_current_threat_landmarks(&self, probabilities: &[f64]) -> bool {
        let landmarks = self.threat_landmarks.as_ref();
        landmarks.is_some_and(|landmarks| landmarks.is_current(self.costs(), probabilities))
    }
}

impl std::fmt::Debug for Planner {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("Planner")
            .field("shape", self.snapshot.shape())
            .finish_non_exhaustive()
    }
}
