//! Draws paths, heat and costs with gizmos.

use bevy::app::{App, Plugin, PostUpdate};
use bevy::color::{Alpha, Color, palettes::css};
use bevy::gizmos::AppGizmoBuilder;
use bevy::gizmos::config::GizmoConfigGroup;
use bevy::gizmos::gizmos::Gizmos;
use bevy::math::Vec3;
use bevy::reflect::Reflect;
use bevy::reflect::std_traits::ReflectDefault;
use bevy_ecs::prelude::*;

use crate::plugin::components::{ChoquetPath, ChoquetSystems, Faction, NavGrid, NavPlacement};
use crate::plugin::world::Outlooks;

/// The most tiles whose heat is drawn; a larger map is sampled.
const HEAT_SAMPLES: u64 = 20_000;

/// Draws what [`ChoquetDebug`] asks for. It needs Bevy's `GizmoPlugin`.
#[derive(Clone, Copy, Debug, Default)]
pub struct ChoquetDebugPlugin;

/// The gizmo group of [`ChoquetDebugPlugin`], for line widths and render layers.
#[derive(Default, Reflect, GizmoConfigGroup)]
#[type_path = "bevy_choquet::plugin::debug"]
pub struct ChoquetGizmos;

/// Which threats the debug view shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Reflect)]
#[non_exhaustive]
#[type_path = "bevy_choquet::plugin::debug"]
pub enum HeatView {
    /// None.
    Off,
    /// The mean over the scenarios.
    #[default]
    Blended,
    /// Those of the scenario at this position.
    Scenario(usize),
}

/// What the debug view shows.
#[derive(Resource, Clone, Debug, Reflect)]
#[reflect(Resource, Default)]
#[non_exhaustive]
#[type_path = "bevy_choquet::plugin::debug"]
pub struct ChoquetDebug {
    /// The rest of each path: green, yellow while provisional, red while blocked. The other
    /// branches of a plan are blue.
    pub paths: bool,
    /// Beside each agent, one bar for its cost in each scenario.
    pub cost_bars: bool,
    /// A square on each threatened tile, larger where it costs more.
    pub heat: HeatView,
    /// The faction whose heat is shown. With `None`, each grid shows its own.
    pub faction: Option<Entity>,
}

impl Default for ChoquetDebug {
    fn default() -> Self {
        Self {
            paths: true,
            cost_bars: true,
            heat: HeatView::Blended,
            faction: None,
        }
    }
}

impl Plugin for ChoquetDebugPlugin {
    fn build(&self, app: &mut App) {
        let draw = (draw_heat, draw_paths)
            .chain()
            .after(ChoquetSystems::Search);
        app.init_gizmo_group::<ChoquetGizmos>()
            .init_resource::<ChoquetDebug>()
            .register_type::<ChoquetDebug>()
            .add_systems(PostUpdate, draw.run_if(resource_exists::<Outlooks>));
    }
}

/// Two steps of about one tile that span the plane of a grid.
fn axes(grid: &NavGrid, placement: &NavPlacement) -> [Vec3; 2] {
    let across = placement.to_world(grid, (1, 0)) - placement.to_world(grid, (0, 0));
    [across, Vec3::from(placement.up()).cross(across)]
}

fn draw_heat(
    debug: Res<ChoquetDebug>,
    outlooks: Res<Outlooks>,
    grids: Query<(Entity, &NavGrid, &NavPlacement)>,
    factions: Query<&Faction>,
    mut gizmos: Gizmos<ChoquetGizmos>,
) {
    if debug.heat == HeatView::Off {
        return;
    }
    for (entity, grid, placement) in &grids {
        let is_here = |&faction: &Entity| {
            factions
                .get(faction)
                .is_ok_and(|faction| faction.grid() == entity)
        };
        let Some(outlook) = outlooks.get(debug.faction.filter(is_here).unwrap_or(entity)) else {
            continue;
        };
        let (shape, [across, along]) = (grid.shape(), axes(grid, placement));
        let tiles =
            u64::from(shape.width()) * u64::from(shape.height()) * u64::from(shape.floors());
        let stride = (tiles / HEAT_SAMPLES).isqrt() as usize + 1;
        let every = move |count: u32| (0..count as i32).step_by(stride);
        let rows =
            (0..shape.floors()).flat_map(|floor| every(shape.height()).map(move |y| (floor, y)));
        for tile in rows.flat_map(|(floor, y)| {
            every(shape.width()).map(move |x| shape.origin().offset(x, y).on_floor(floor))
        }) {
            let Some(terrain) = grid.terrain(tile).and_then(|terrain| terrain.cost()) else {
                continue;
            };
            let heat = match debug.heat {
                HeatView::Scenario(scenario) => outlook.added_cost(tile, scenario),
                _ => outlook.mean_added_cost(tile),
            };
            let strength = (1.0 - terrain / (terrain + heat)) as f32;
            if strength > 0.0 {
                let centre = placement.to_world(grid, tile);
                let half = 0.45 * strength * stride as f32;
                let [a, b] = [across + along, across - along].map(|diagonal| diagonal * half);
                let square = [a, b, -a, -b, a].map(|corner| centre + corner);
                gizmos.linestrip(square, css::ORANGE_RED.with_alpha(strength));
            }
        }
    }
}

fn draw_paths(
    debug: Res<ChoquetDebug>,
    paths: Query<&ChoquetPath>,
    grids: Query<(&NavGrid, &NavPlacement)>,
    mut gizmos: Gizmos<ChoquetGizmos>,
) {
    for path in paths.iter().filter(|path| !path.has_ended()) {
        let Ok((grid, placement)) = grids.get(path.grid()) else {
            continue;
        };
        let here = placement.to_world(grid, path.current_tile());
        let [across, along] = axes(grid, placement);
        if debug.paths {
            let colour = if path.is_blocked() {
                css::RED
            } else if path.is_provisional() {
                css::YELLOW
            } else {
                css::LIME
            };
            let ahead = path.remaining_positions(grid, placement);
            gizmos.linestrip(std::iter::once(here).chain(ahead), colour);
            for stretch in path.other_branches() {
                let tiles = stretch.waypoints();
                gizmos.linestrip(tiles.map(|tile| placement.to_world(grid, tile)), css::AQUA);
            }
        }
        let costs = path.current_costs();
        let dearest = costs.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        for (scenario, cost) in costs.iter().enumerate().filter(|_| debug.cost_bars) {
            let foot = here + across * (0.6 + 0.3 * scenario as f32) + along * 0.6;
            let colour = Color::hsl(360.0 * scenario as f32 / costs.len() as f32, 0.8, 0.65);
            gizmos.line(foot, foot + along * (2.0 * cost / dearest) as f32, colour);
        }
    }
}
