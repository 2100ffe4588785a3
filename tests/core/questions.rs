//! Movement ranges and drawn paths.
