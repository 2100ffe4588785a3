//! What sees, what is hidden, and what has been learnt.

mod knowledge;
mod vision;

pub use knowledge::{BeliefsUpdated, Knowledge, Observed, Verdict};
pub use vision::Vision;
