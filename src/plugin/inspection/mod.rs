//! The debug view and the diagnostics. Each is a plugin that a game adds if it wants it.

#[cfg(feature = "debug")]
mod debug;
mod diagnostics;

#[cfg(feature = "debug")]
pub use debug::{ChoquetDebug, ChoquetDebugPlugin, ChoquetGizmos, HeatView};
pub use diagnostics::ChoquetDiagnosticsPlugin;
