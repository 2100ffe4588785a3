//! Plans that branch.
