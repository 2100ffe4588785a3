use crate::decision::DecisionError;
use crate::grid::map::Tile;

/// Why a question about tiles or a path has no answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant")]
pub enum QuestionError {
    #[error("a movement allowance must be 0 or more, not {0}")]
    BadAllowance(f64),
    #[error("the path has no tiles")]
    EmptyPath,
    #[error("{0} is off the map")]
    OffMap(Tile),
    #[error("{0} is blocked")]
    Blocked(Tile),
    #[error("{0} is taken")]
    Taken(Tile),
    #[error("no step or link leads from {from} to {to}")]
    NoStep { from: Tile, to: Tile },
    #[error("from {0}, one turn's movement reaches no free tile of the path")]
    TooFar(Tile),
    #[error("the criterion does not fit the scenarios: {0}")]
    Criterion(#[from] DecisionError),
}
