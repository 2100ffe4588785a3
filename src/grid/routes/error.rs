use crate::grid::map::Tile;
use crate::search::SearchError;

/// Why a request gave no route.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant")]
pub enum RouteError {
    #[error("the start {0} is off the map")]
    StartOffMap(Tile),
    #[error("the start {0} is blocked; `allowing_partial` steps out to the nearest open tile")]
    StartBlocked(Tile),
    #[error("the goal {0} is off the map")]
    GoalOffMap(Tile),
    #[error("the goal {0} is blocked")]
    GoalBlocked(Tile),
    #[error("no path leads to the goal")]
    Unreachable,
    #[error("the budget ran out before a first path was found")]
    OutOfBudget,
    #[error(transparent)]
    BadRequest(SearchError),
}

impl From<SearchError> for RouteError {
    fn from(error: SearchError) -> Self {
        match error {
            SearchError::Unreachable => Self::Unreachable,
            SearchError::OutOfBudget => Self::OutOfBudget,
            other => Self::BadRequest(other),
        }
    }
}
