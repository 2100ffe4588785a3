//! What a job does for one agent. It has a snapshot, and no access to the world.

use std::sync::Arc;

use crate::grid::routes::{GoalRegion, Snapshot};
use crate::grid::{Movement, Plan, QuestionError, Route, RouteError, RouteRequest, Sight, Tile};
use crate::plugin::components::PathFailure;
use crate::search::Meter;

#[derive(PartialEq)]
pub(super) enum Method {
    Route,
    Plan(Sight),
    /// Within this much movement. It finds the region, unless that is known.
    Retreat {
        movement: Movement,
        is_hunted: bool,
    },
    Along(Vec<Tile>),
}

pub(super) struct Search {
    pub request: RouteRequest,
    pub region: Arc<GoalRegion>,
    pub method: Method,
}

pub(super) enum Way {
    Route(Route),
    Plan(Plan),
}

pub(super) struct Answer {
    pub way: Way,
    pub region: Arc<GoalRegion>,
    /// What a route's end costs.
    pub end_price: f64,
}

impl Search {
    pub fn is_plain(&self) -> bool {
        self.method == Method::Route
    }

    pub fn can_share_with(&self, other: &Self) -> bool {
        self.is_plain()
            && other.is_plain()
            && self.region == other.region
            && self.request.can_share_with(&other.request)
    }

    /// One outcome for each search, in order. Several must be able to share.
    pub async fn run_all(
        mut searches: Vec<Self>,
        snapshot: &Snapshot,
        meter: &Meter,
    ) -> Vec<Result<Answer, PathFailure>> {
        for Self {
            request,
            region,
            method,
        } in &mut searches
        {
            if matches!(method, Method::Route | Method::Plan(_)) {
                snapshot.aim(request, region, meter).await;
            }
        }
        let mut ways = Vec::new();
        if searches.iter().all(Self::is_plain) {
            let requests = searches.iter().map(|one| one.request.clone()).collect();
            let routes = snapshot.answer_all(requests, meter).await;
            ways.extend(routes.into_iter().map(|route| Ok(Way::Route(route?))));
        } else {
            for search in &mut searches {
                ways.push(search.run(snapshot, meter).await);
            }
        }
        let answers = searches.into_iter().zip(ways);
        answers
            .map(|(search, way)| Ok(Answer::new(way?, search.region, snapshot)))
            .collect()
    }

    async fn run(&mut self, snapshot: &Snapshot, meter: &Meter) -> Result<Way, PathFailure> {
        let refusal = |cause: QuestionError| PathFailure::BadRequest(cause.to_string());
        let request = &self.request;
        Ok(Way::Route(match &self.method {
            Method::Route => request.answer(snapshot, meter).await?,
            Method::Plan(sight) => {
                return Ok(Way::Plan(snapshot.plan(request, *sight, meter).await?));
            }
            Method::Retreat {
                movement,
                is_hunted,
            } => {
                let known = Some(&*self.region).filter(|region| !region.targets.is_empty());
                let retreat = snapshot
                    .retreat(request, (movement, *is_hunted), known, meter)
                    .await;
                let (route, region) = retreat.map_err(|cause| match cause {
                    QuestionError::OffMap(tile) => RouteError::StartOffMap(tile).into(),
                    QuestionError::Blocked(tile) => RouteError::StartBlocked(tile).into(),
                    other => refusal(other),
                })?;
                self.region = Arc::new(region);
                route
            }
            Method::Along(tiles) => {
                let stray = || format!("the agent is on {}, and so not on its way", request.start);
                let first = tiles.iter().position(|&tile| tile == request.start);
                let tiles = &tiles[first.ok_or_else(|| PathFailure::BadRequest(stray()))?..];
                meter.spend(20 * tiles.len() as u64).await;
                snapshot
                    .cost_of(tiles, &request.criterion)
                    .map_err(refusal)?;
                let bound = snapshot.least_value(request.start, &self.region);
                snapshot
                    .route_over(tiles, &request.criterion, bound)
                    .ok_or(RouteError::Unreachable)?
            }
        }))
    }
}

impl Answer {
    pub fn new(way: Way, region: Arc<GoalRegion>, snapshot: &Snapshot) -> Self {
        let end_price = match &way {
            Way::Route(route) => snapshot.end_price(&region, route.criterion(), route.end()),
            Way::Plan(_) => 0.0,
        };
        Self {
            way,
            region,
            end_price,
        }
    }
}
