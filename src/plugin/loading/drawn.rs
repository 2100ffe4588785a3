//! Puts the grid of an editor's map where the editor's usual loader draws it.

use bevy::asset::Assets;
use bevy::math::{Affine3A, Vec2, Vec3};
use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{Reflect, ReflectRef};
use bevy_ecs::prelude::*;

use crate::format::{Drawing, Level};
use crate::grid::Placement;
use crate::plugin::components::{LevelHandle, NavPlacement, Positions};

/// Keeps the default [`NavPlacement`] under a level from Tiled or LDtk.
///
/// Any other placement that the game sets is kept without this.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[reflect(Component, Default, Clone, Debug)]
#[type_path = "bevy_choquet::plugin::level"]
pub struct KeepPlacement;

/// The placement that was last set here. If the entity has another, that is the game's.
#[derive(Component, Clone, Copy, Default, Reflect)]
#[reflect(Component, Default, Clone)]
#[type_path = "bevy_choquet::plugin::level"]
pub(super) struct DrawnPlacement(Placement);

type Host<'a> = (
    Entity,
    &'a LevelHandle,
    &'a NavPlacement,
    Option<&'a DrawnPlacement>,
);

pub(super) fn follow_drawing(
    hosts: Query<Host, Without<KeepPlacement>>,
    levels: Option<Res<Assets<Level>>>,
    positions: Positions,
    world: &World,
    mut commands: Commands,
) {
    for (host, handle, current, last) in &hosts {
        let Some(level) = levels.as_ref().and_then(|levels| levels.get(&handle.0)) else {
            continue;
        };
        if current.0 != last.map_or_else(Placement::default, |last| last.0) {
            continue;
        }
        let placement = level.drawing.map_or_else(Placement::default, |drawing| {
            let origin = Vec2::from(drawing.origin) + anchor_shift(&drawing, world, host);
            placed(positions.frame(host), origin, drawing.axes.map(Vec2::from))
        });
        // A map that is scaled to nothing keeps its last place.
        if placement != current.0 && placement.check().is_ok() {
            let both = (NavPlacement(placement), DrawnPlacement(placement));
            commands.entity(host).try_insert(both);
        }
    }
}

/// The placement of a grid with this origin and these axes in the XY plane of `frame`.
pub(super) fn placed(frame: Affine3A, origin: Vec2, axes: [Vec2; 2]) -> Placement {
    let [x, y] = [Vec3::X, Vec3::Y].map(|axis| frame.transform_vector3(axis));
    let normal = x.cross(y).normalize_or(Vec3::Z);
    // Mirroring the map must not turn it upside down.
    let up = normal * normal.dot(frame.transform_vector3(Vec3::Z)).signum();
    let widen = |vector: Vec3| vector.to_array().map(f64::from);
    Placement {
        origin: widen(frame.transform_point3(origin.extend(0.0))),
        axes: axes.map(|axis| widen(frame.transform_vector3(axis.extend(0.0)))),
        up: widen(up),
        floor_height: 0.0,
    }
}

fn anchor_shift(drawing: &Drawing, world: &World, host: Entity) -> Vec2 {
    let shift = || {
        let [low, high] = drawing.anchor_box?.map(Vec2::from);
        Some(-(low + (high - low) * anchor(world, host)?))
    };
    shift().unwrap_or_default()
}

/// The entity's `TilemapAnchor`, from (0, 0) at the bottom left to (1, 1) at the top right.
///
/// It is read by reflection, so that it counts whichever features of ours are on.
fn anchor(world: &World, host: Entity) -> Option<Vec2> {
    let registry = world.get_resource::<AppTypeRegistry>()?.read();
    let kind = registry.get_with_short_type_path("TilemapAnchor")?;
    let component = kind.data::<ReflectComponent>()?;
    let anchor = component.reflect(world.get_entity(host).ok()?)?;
    let ReflectRef::Enum(anchor) = anchor.reflect_ref() else {
        return None;
    };
    let name = anchor.variant_name();
    let share = |low, high| match (name.contains(low), name.contains(high)) {
        (true, _) => 0.0,
        (_, true) => 1.0,
        _ => 0.5,
    };
    match name {
        "None" => None,
        "Custom" => Some(*anchor.field_at(0)?.try_downcast_ref::<Vec2>()? + 0.5),
        _ => Some(Vec2::new(share("Left", "Right"), share("Bottom", "Top"))),
    }
}
