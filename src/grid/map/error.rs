use super::Tile;
use crate::decision::DecisionError;

/// Why a grid, an edit or a scenario was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant")]
pub enum GridError {
    #[error("{what} must be from {} to {}, not {}", short(*least), short(*most), short(*found))]
    OutOfRange {
        what: &'static str,
        least: f64,
        most: f64,
        found: f64,
    },
    #[error("tile {0} is off the map")]
    OffMap(Tile),
    #[error("the terrain letter {0:?} is given twice")]
    DuplicateLetter(char),
    #[error("the tile size and axes must be finite, and the axes must span a plane")]
    FlatPlacement,
    #[error("enemy \"{0}\" has no place with a weight above 0")]
    NoPlace(String),
    #[error("these enemies make {0} scenarios, and the limit is 64; sample them instead")]
    TooManyScenarios(u128),
    #[error("in scenario \"{name}\": {cause}")]
    InScenario { name: String, cause: Box<GridError> },
    #[error(transparent)]
    Decision(#[from] DecisionError),
}

fn short(number: f64) -> String {
    if number.abs() >= 1e9 {
        format!("{number:e}")
    } else {
        number.to_string()
    }
}

pub(crate) fn within(
    what: &'static str,
    found: f64,
    least: f64,
    most: f64,
) -> Result<(), GridError> {
    if (least..=most).contains(&found) {
        Ok(())
    } else {
        Err(GridError::OutOfRange {
            what,
            least,
            most,
            found,
        })
    }
}
