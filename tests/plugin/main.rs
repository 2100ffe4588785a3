//! Headless tests of the plugin. None looks at a clock, except to give up.

#![cfg(feature = "_plugin")]

#[cfg(feature = "bevy_0_20")]
extern crate bevy_0_20 as bevy;
#[cfg(feature = "bevy_0_20")]
extern crate bevy_ecs_0_20 as bevy_ecs;

mod assets;
mod beliefs;
mod change;
mod chaos;
mod following;
mod frames;
mod game;
mod lockstep;
mod requests;
#[cfg(feature = "bevy_ecs_tilemap")]
mod tilemap;
mod type_paths;
