//! Three scouts cross a town under fog. Nobody wrote a scenario: the enemies are tracked.
//!
//! ```text
//! cargo run --example fog_of_war --features demo
//! ```
//!
//! With no display, or with `-- --headless`, it plays one crossing, prints it and exits.

mod enemies;
mod headless;
mod input;
mod panel;
mod scene;
mod view;

use bevy::prelude::*;

fn main() -> AppExit {
    let has_display = !cfg!(target_os = "linux")
        || std::env::var_os("DISPLAY").is_some_and(|name| !name.is_empty());
    let mut app = App::new();
    if has_display && !std::env::args().any(|argument| argument == "--headless") {
        app.add_plugins((view::plugin, panel::plugin, input::plugin));
    } else {
        app.add_plugins(headless::plugin);
    }
    app.add_plugins((scene::plugin, enemies::plugin)).run()
}
