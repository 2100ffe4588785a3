//! The search for a Choquet-optimal path, on any [`Graph`]. Knows nothing of tiles.
//!
//! ```
//! use bevy_choquet::decision::{Beliefs, CapacitySpec, Criterion, Disutility};
//! use bevy_choquet::search::{ExplicitGraph, Query};
//!
//! let mut graph = ExplicitGraph::new(2)?;
//! let [camp, hill, town] = [(); 3].map(|()| graph.add_node());
//! graph.add_arc(camp, town, &[1.0, 9.0])?;
//! graph.add_arc(camp, hill, &[3.0, 3.0])?;
//! graph.add_arc(hill, town, &[3.0, 3.0])?;
//!
//! let capacity = CapacitySpec::WorstCase.build(&Beliefs::numbered(&[1.0, 1.0])?)?;
//! let criterion = Criterion::new(capacity, Disutility::Linear)?;
//! let answer = Query::new(camp, [town], criterion).solve(&graph)?;
//! assert_eq!(answer.nodes(), [camp, hill, town]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adaptive;
mod answer;
mod error;
mod explicit;
mod field;
mod graph;
mod group;
mod heuristics;
mod incumbent;
mod label_search;
mod labels;
mod multiobjective;
mod options;
mod path;
mod query;
mod queue;
mod ranking;
mod relax;
mod scratch;
mod task;
mod trails;
mod weights;

pub use answer::{Answer, Effort};
pub use error::SearchError;
pub use explicit::{ExplicitGraph, GraphError};
pub use graph::{ArcCost, Graph, NodeId};
pub use heuristics::Heuristics;
pub use options::{Algorithm, Options, Probabilities};
pub use query::Query;
pub use task::{Progress, Search, Work};
pub use weights::Weights;

pub(crate) use adaptive::{Blend, Costed, Drafting, Family, Hull};
pub(crate) use answer::{gap_between, reported_bound};
pub(crate) use field::{Field, Until};
pub(crate) use graph::{ArcSink, Reversed, Trip};
pub(crate) use group::{Aim, Group};
pub(crate) use incumbent::Incumbent;
pub(crate) use path::{Path, step_costs};
pub(crate) use query::Drafter;
pub(crate) use queue::Queue;
pub(crate) use scratch::Scratch;
pub(crate) use task::Meter;
pub(crate) use weights::padded;

/// Values closer than this share of each other count as equal. It covers all rounding.
pub const RESOLUTION: f64 = 1e-5;
