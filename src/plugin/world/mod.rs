//! What is derived from the components: costs and heuristics for each grid and believer, and the
//! profile and grid of each agent.

mod binding;
mod caches;
mod changes;
mod context;
mod criteria;
mod derive;
mod gates;
mod gather;
mod heuristics;
mod obstacles;
mod outlook;
mod refresh;
mod side;

pub use outlook::{Outlook, Outlooks};

pub(crate) use binding::AgentBinding;
pub(crate) use caches::GridCaches;
pub(crate) use context::{Context, Contexts, Unready, Views};
pub(crate) use gather::*;
pub(crate) use side::{Hiding, Side};

use bevy::app::App;

use crate::plugin::components::{ChoquetAgent, PluginApp, Stage};

pub(super) fn plugin(app: &mut App) {
    let bind = (
        obstacles::cover,
        gates::copy_to_grids,
        changes::number_spawns,
        changes::notice_believers,
        binding::notice_profiles,
        binding::bind,
    );
    let derive = (
        changes::notice_costs,
        criteria::forget_unused,
        refresh::refresh,
    );
    app.init_cache::<GridCaches>()
        .init_cache::<Outlooks>()
        .init_cache::<obstacles::Covers>()
        .init_cache::<binding::Profiles>()
        .init_cache::<criteria::Criteria>()
        .require_cache::<ChoquetAgent, AgentBinding>()
        .add_to_stage(Stage::Bind, bind)
        .add_to_stage(Stage::Derive, derive);
}
