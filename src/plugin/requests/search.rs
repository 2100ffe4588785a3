//! What a job does for one agent. It has a snapshot, and no access to the world.

use crate::grid::routes::Snapshot;
use crate::grid::{Movement, Plan, QuestionError, Route, RouteError, RouteRequest, Sight, Tile};
use crate::plugin::components::PathFailure;
use crate::search::Meter;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    Route,
    Plan(Sight),
    /// The safest tile within this much movement.
    FallBack(f64),
}

pub(super) struct Search {
    pub request: RouteRequest,
    /// Any tile with a goal within this sight will do.
    pub range: Option<Sight>,
    pub method: Method,
}

pub(super) enum Way {
    Route(Route),
    Plan(Plan),
}

pub(super) struct Found {
    pub way: Way,
    /// The tiles on which it could end, if they are not the goals as given.
    pub ends: Option<Vec<Tile>>,
}

impl From<Route> for Found {
    fn from(route: Route) -> Self {
        Self {
            way: Way::Route(route),
            ends: None,
        }
    }
}

impl Search {
    pub fn is_plain(&self) -> bool {
        self.method == Method::Route && self.range.is_none()
    }

    pub fn can_share_with(&self, other: &Self) -> bool {
        self.is_plain() && other.is_plain() && self.request.can_share_with(&other.request)
    }

    /// One outcome for each search, in order. Several must be able to share.
    pub async fn run_all(
        searches: Vec<Self>,
        snapshot: &Snapshot,
        meter: &Meter,
    ) -> Vec<Result<Found, PathFailure>> {
        let mut outcomes = Vec::new();
        if searches.iter().all(Self::is_plain) {
            let requests = searches.into_iter().map(|search| search.request).collect();
            let routes = snapshot.answer_all(requests, meter).await;
            outcomes.extend(routes.into_iter().map(|route| Ok(route?.into())));
        } else {
            for search in searches {
                outcomes.push(search.run(snapshot, meter).await);
            }
        }
        outcomes
    }

    async fn run(mut self, snapshot: &Snapshot, meter: &Meter) -> Result<Found, PathFailure> {
        let mut ends = None;
        if let Some(range) = self.range {
            let mut tiles = Vec::new();
            for &target in &self.request.goals {
                tiles.extend(snapshot.tiles_in_range(target, range, meter).await);
            }
            if !tiles.is_empty() {
                self.request.goals = tiles.clone();
                ends = Some(tiles);
            }
        }
        let way = match self.method {
            Method::Route => Way::Route(self.request.answer(snapshot, meter).await?),
            Method::Plan(sight) => Way::Plan(snapshot.plan(&self.request, sight, meter).await?),
            Method::FallBack(allowance) => {
                let route = fall_back(&self.request, allowance, snapshot, meter).await?;
                ends = Some(vec![route.end()]);
                Way::Route(route)
            }
        };
        Ok(Found { way, ends })
    }
}

async fn fall_back(
    request: &RouteRequest,
    allowance: f64,
    snapshot: &Snapshot,
    meter: &Meter,
) -> Result<Route, PathFailure> {
    let (movement, criterion) = (Movement::new(allowance), &request.criterion);
    let reach = snapshot
        .reach(request.start, &movement, criterion, meter)
        .await;
    let reach = reach.map_err(|cause| match cause {
        QuestionError::OffMap(tile) => RouteError::StartOffMap(tile).into(),
        QuestionError::Blocked(tile) => RouteError::StartBlocked(tile).into(),
        other => PathFailure::BadRequest(other.to_string()),
    })?;
    let end = reach.safest().tile;
    let route = reach
        .path_to(end)
        .and_then(|tiles| snapshot.route_over(&tiles, criterion, &[end]));
    let mut route = route.ok_or(RouteError::Unreachable)?;
    if reach.is_exact() {
        route.answer.bound = route.value();
    }
    if request.wants_smoothing {
        snapshot.smooth(&mut route, meter).await;
    }
    Ok(route)
}
