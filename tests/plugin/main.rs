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
#[cfg(feature = "scenes")]
mod released_saves;
#[cfg(feature = "scenes")]
mod saves;
#[cfg(feature = "scenes")]
mod saving;
#[cfg(feature = "scenes")]
mod scenes;
#[cfg(feature = "scenes")]
mod together;
#[cfg(feature = "scenes")]
mod wild_game;

mod editors;
mod fog;
mod lifecycle;
mod lockstep;
mod moving;
mod observers;
mod obstacles;
mod orders;
mod own_movement;
mod ownership;
mod patience;
mod plans;
mod repeats;
mod requests;
mod sight;
#[cfg(feature = "bevy_ecs_tilemap")]
mod tilemap;
mod type_paths;
mod units;
mod walking;
mod workers;
