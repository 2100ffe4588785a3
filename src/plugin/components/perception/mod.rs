//! What sees, what is hidden, and what has been learnt.

mod fog_of_war;
mod hidden;
mod knowledge;
mod vision;

pub use fog_of_war::{EnemyLost, EnemySighted, FogOfWar};
pub use hidden::{AlsoHiddenFrom, AnnouncesDeath, HiddenFrom, Roams};
pub use knowledge::{BeliefsUpdated, Knowledge, Observed, Verdict};
pub use vision::{LookoutFor, Vision};

pub(crate) use fog_of_war::{KnownEnemy, Perceived};
pub(crate) use knowledge::{GivenName, UnappliedObservations};
pub(crate) use vision::checked_sight;
