//! Questions that a game asks and has answered at once.

mod asking;

pub use asking::{Passing, Questions, Unanswered};
