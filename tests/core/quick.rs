//! The quick mode and the coarse graph.
