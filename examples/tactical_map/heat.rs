//! The threat heat map: one scenario, or all of them weighted by their probabilities.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::view::{Shown, map_layer, scenario_colour};

/// The added cost at which the heat has half its full strength.
const HALF_STRENGTH: f32 = 2.2;

pub fn plugin(app: &mut App) {
    let has_changed = resource_changed::<Outlooks>.or_else(resource_changed::<Shown>);
    app.add_systems(Update, paint.run_if(has_changed));
}

fn paint(
    map: Single<(Entity, &NavGrid)>,
    (outlooks, shown): (Res<Outlooks>, Res<Shown>),
    mut layer: Local<Option<Entity>>,
    mut images: ResMut<Assets<Image>>,
    mut commands: Commands,
) {
    let (entity, grid) = *map;
    let Some(outlook) = outlooks.get(entity) else {
        return;
    };
    let mut shares = outlook.beliefs().probabilities();
    if let Some(only) = shown.0 {
        shares = (0..shares.len())
            .map(|scenario| if scenario == only { 0.4 } else { 0.0 })
            .collect();
    }
    let colour_of = |tile: Tile, _| {
        if !grid.is_open(tile) {
            return Srgba::NONE;
        }
        let (mut mixed, mut total) = (Vec3::ZERO, 0.0);
        for (scenario, share) in shares.iter().enumerate() {
            let heat = (share * outlook.added_cost(tile, scenario)) as f32;
            (mixed, total) = (
                mixed + scenario_colour(scenario).to_vec3() * heat,
                total + heat,
            );
        }
        Srgba::from_vec3(mixed / total.max(1e-9)).with_alpha(0.62 * total / (total + HALF_STRENGTH))
    };
    let layer = *layer.get_or_insert_with(|| commands.spawn_empty().id());
    let detail = if grid.shape().width().max(grid.shape().height()) <= 128 {
        4
    } else {
        1
    };
    commands
        .entity(layer)
        .insert(map_layer(grid, detail, 1.0, &mut images, colour_of));
}
