//! Branching plans, against brute force on tiny maps and by their rules on larger ones.

mod cases;
#[cfg(feature = "cli")]
mod command;
mod properties;
mod reference;
