use serde::{Deserialize, Serialize};

use super::{Restored, SavedTile};
use crate::grid::RouteError;
use crate::plugin::components::PathFailure;
use crate::search::SearchError;

saved_as!(PathFailure, SavedFailure, "failure");

#[derive(Serialize, Deserialize)]
enum SavedFailure {
    StartOffMap(SavedTile),
    StartBlocked(SavedTile),
    GoalOffMap(SavedTile),
    GoalBlocked(SavedTile),
    Unreachable,
    OutOfBudget,
    NoGoal,
    Tolerance(f64),
    Superseded,
    Cancelled,
    NoAgent,
    NoPosition,
    NoGrid,
    NoTarget,
    SeveralGrids,
    LevelFailed(String),
    ProfileFailed(String),
    BadScenarios(String),
    BadRequest(String),
}

impl From<&PathFailure> for SavedFailure {
    fn from(failure: &PathFailure) -> Self {
        match failure.clone() {
            PathFailure::Route(error) => match error {
                RouteError::StartOffMap(tile) => Self::StartOffMap(tile.into()),
                RouteError::StartBlocked(tile) => Self::StartBlocked(tile.into()),
                RouteError::GoalOffMap(tile) => Self::GoalOffMap(tile.into()),
                RouteError::GoalBlocked(tile) => Self::GoalBlocked(tile.into()),
                RouteError::Unreachable => Self::Unreachable,
                RouteError::OutOfBudget => Self::OutOfBudget,
                RouteError::BadRequest(SearchError::NoGoal) => Self::NoGoal,
                RouteError::BadRequest(SearchError::Tolerance(found)) => Self::Tolerance(found),
                other => Self::BadRequest(other.to_string()),
            },
            PathFailure::Superseded => Self::Superseded,
            PathFailure::Cancelled => Self::Cancelled,
            PathFailure::NoAgent => Self::NoAgent,
            PathFailure::NoPosition => Self::NoPosition,
            PathFailure::NoTarget => Self::NoTarget,
            PathFailure::NoGrid => Self::NoGrid,
            PathFailure::SeveralGrids => Self::SeveralGrids,
            PathFailure::LevelFailed(cause) => Self::LevelFailed(cause),
            PathFailure::ProfileFailed(cause) => Self::ProfileFailed(cause),
            PathFailure::BadScenarios(cause) => Self::BadScenarios(cause),
            PathFailure::BadRequest(cause) => Self::BadRequest(cause),
        }
    }
}

impl SavedFailure {
    fn restore(self) -> Restored<PathFailure> {
        Ok(match self {
            Self::StartOffMap(tile) => RouteError::StartOffMap(tile.into()).into(),
            Self::StartBlocked(tile) => RouteError::StartBlocked(tile.into()).into(),
            Self::GoalOffMap(tile) => RouteError::GoalOffMap(tile.into()).into(),
            Self::GoalBlocked(tile) => RouteError::GoalBlocked(tile.into()).into(),
            Self::Unreachable => RouteError::Unreachable.into(),
            Self::OutOfBudget => RouteError::OutOfBudget.into(),
            Self::NoGoal => RouteError::BadRequest(SearchError::NoGoal).into(),
            Self::Tolerance(found) => RouteError::BadRequest(SearchError::Tolerance(found)).into(),
            Self::Superseded => PathFailure::Superseded,
            Self::Cancelled => PathFailure::Cancelled,
            Self::NoAgent => PathFailure::NoAgent,
            Self::NoPosition => PathFailure::NoPosition,
            Self::NoTarget => PathFailure::NoTarget,
            Self::NoGrid => PathFailure::NoGrid,
            Self::SeveralGrids => PathFailure::SeveralGrids,
            Self::LevelFailed(cause) => PathFailure::LevelFailed(cause),
            Self::ProfileFailed(cause) => PathFailure::ProfileFailed(cause),
            Self::BadScenarios(cause) => PathFailure::BadScenarios(cause),
            Self::BadRequest(cause) => PathFailure::BadRequest(cause),
        })
    }
}
