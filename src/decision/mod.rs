//! How an agent ranks costs that depend on a scenario. Knows nothing of graphs.
//!
//! A [`Criterion`] joins a [`Capacity`] (how plausible each set of scenarios is) to a
//! [`Disutility`] (how much a cost hurts).
//!
//! ```
//! use bevy_choquet::decision::{Beliefs, CapacitySpec, Criterion, Disutility};
//!
//! let beliefs = Beliefs::new([("ford", 1.0), ("ridge", 1.0)])?;
//! let capacity = CapacitySpec::Cautious(2.0).build(&beliefs)?;
//! let criterion = Criterion::new(capacity, Disutility::Linear)?;
//! // A sure 6 beats a gamble whose mean is 5.
//! assert!(criterion.value(&[6.0, 6.0])? < criterion.value(&[10.0, 0.0])?);
//! # Ok::<(), bevy_choquet::decision::DecisionError>(())
//! ```

mod beliefs;
mod capacity;
mod capacity_spec;
mod criterion;
mod disutility;
mod error;
mod probabilities;
mod scenario_set;
mod table;
mod tangent;

pub use beliefs::Beliefs;
pub use capacity::Capacity;
pub use capacity_spec::CapacitySpec;
pub use criterion::Criterion;
pub use disutility::Disutility;
pub use error::DecisionError;
pub use scenario_set::ScenarioSet;

pub(crate) use error::{require_length, suggestion};
pub(crate) use tangent::Tangent;

/// The most scenarios that one agent can weigh.
pub const MAX_SCENARIOS: usize = 64;

/// The most scenarios for a capacity that is stored set by set (`Plausibility`, `Table`).
pub const MAX_TABLE_SCENARIOS: usize = 16;

/// One number for each scenario, kept inline for the usual few.
pub(crate) type PerScenario = smallvec::SmallVec<[f64; 8]>;

/// Slack for comparing probabilities that went through floating-point sums.
const ROUNDING: f64 = 1e-9;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
