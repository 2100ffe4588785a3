//! A squad with three attitudes crosses a river, not knowing where the enemy is.
//!
//! ```text
//! cargo run --example tactical_map --features demo
//! ```
//!
//! Save a file in `assets/` while it runs and the routes change. With no display, or with
//! `-- --headless`, it prints the routes and exits.

mod errors;
mod headless;
mod heat;
mod input;
mod markers;
mod panel;
mod receipts;
mod recon;
mod scene;
mod terrain;
mod view;

use bevy::prelude::*;

fn main() -> AppExit {
    let has_display = !cfg!(target_os = "linux")
        || std::env::var_os("DISPLAY").is_some_and(|name| !name.is_empty());
    let mut app = App::new();
    if has_display && !std::env::args().any(|argument| argument == "--headless") {
        app.add_plugins((view::plugin, terrain::plugin, heat::plugin, markers::plugin))
            .add_plugins((panel::plugin, input::plugin, recon::plugin))
            .add_plugins((errors::plugin, receipts::plugin));
    } else {
        app.add_plugins(headless::plugin);
    }
    app.add_plugins(scene::plugin).run()
}
