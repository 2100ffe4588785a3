//! Branching plans.
