//! Tests of everything below the plugin. They need no Bevy.

mod any_graph;
mod bad_files;
mod capacities;
mod compatibility;
mod crowds;
mod editors;
mod file_variants;
mod fuzzing;
mod grid_edits;
mod grid_optimum;
mod grid_pitfalls;
mod groups;
mod layout;
mod manual;
mod oracle;
mod paper;
mod placement;
#[cfg(feature = "cli")]
mod planner_command;
mod plans;
mod questions;
mod quick;
mod random;
mod reference_grid;
mod suspects;
mod tracking;
