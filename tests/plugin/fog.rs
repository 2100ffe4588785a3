//! Enemies that move unseen.
