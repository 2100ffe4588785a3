//! What a turn-based game or a game's own AI asks: where a unit can go, and what a path is worth.

mod drawn;
mod error;
mod movement;
mod range;
mod reach;

pub use drawn::PathCost;
pub use error::QuestionError;
pub use movement::Movement;
pub use reach::{Reach, ReachedTile};
