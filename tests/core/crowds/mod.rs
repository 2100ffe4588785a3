//! Units that take up room.

#[cfg(feature = "cli")]
mod command;
mod game;
mod manners;
mod random_crowds;
