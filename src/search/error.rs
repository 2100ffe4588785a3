use super::NodeId;
use crate::decision::DecisionError;

/// Why a search gave no path.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant")]
pub enum SearchError {
    #[error("no path leads to a goal")]
    Unreachable,
    #[error("the budget ran out before a first path was found")]
    OutOfBudget,
    #[error("the request names no goal")]
    NoGoal,
    #[error("node {} is not in the graph", .0.0)]
    UnknownNode(NodeId),
    #[error("the tolerance must be 0 or more, not {0}")]
    Tolerance(f64),
    #[error("the arc from node {} to node {} has a negative or undefined cost, or an end outside the graph", .0.0, .1.0)]
    BadArc(NodeId, NodeId),
    #[error("`arcs_from` and `arcs_into` disagree about the arcs that leave node {}", .0.0)]
    OneSidedArc(NodeId),
    #[error(transparent)]
    Decision(#[from] DecisionError),
}
