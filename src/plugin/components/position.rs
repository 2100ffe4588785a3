//! Where entities are, in the world and on a grid.

use bevy::math::{Affine3A, Vec3};
use bevy::prelude::{Deref, Transform};
use bevy::reflect::Reflect;
use bevy::reflect::std_traits::ReflectDefault;
use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_ecs::query::Allow;
use bevy_ecs::system::SystemParam;

use crate::grid::map::{Point, StepRule};
use crate::grid::{Grid, Mobility, Placement, Tile, Topology};

/// Ends the walk up a hierarchy that loops.
const MAX_DEPTH: usize = 64;
/// Keeps an agent of even size that stands on a tile's centre on that tile, whatever the rounding.
const NUDGE: f64 = 1e-3;

/// The floor of an agent or threat, on a grid whose placement has no floor height.
///
/// A [`PathFollower`](super::PathFollower) keeps it up to date. Without one, the floor is 0.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Eq, Reflect)]
#[reflect(Component, Default, Clone, Debug, PartialEq)]
#[type_path = "bevy_choquet::plugin::places"]
pub struct OnFloor(pub u16);

/// The one source of world positions. `GlobalTransform` would be a frame late, and zero at first.
#[derive(SystemParam)]
pub(crate) struct Positions<'w, 's> {
    transforms: Query<'w, 's, Placed, Allow<Disabled>>,
}

type Placed = (
    Ref<'static, Transform>,
    Option<&'static ChildOf>,
    Option<&'static OnFloor>,
);

impl Positions<'_, '_> {
    /// The transform of `entity`, then those of its ancestors.
    pub fn chain(&self, entity: Entity) -> impl Iterator<Item = (Entity, Ref<'_, Transform>)> {
        let mut next = Some(entity);
        let step = move || {
            let entity = next?;
            let (transform, parent, _) = self.transforms.get(entity).ok()?;
            next = parent.map(ChildOf::parent);
            Some((entity, transform))
        };
        std::iter::from_fn(step).take(MAX_DEPTH)
    }

    /// From the space of the children of `entity` to the world.
    pub fn frame(&self, entity: Entity) -> Affine3A {
        self.chain(entity)
            .fold(Affine3A::IDENTITY, |inner, (_, outer)| {
                outer.compute_affine() * inner
            })
    }

    /// The position of `entity` in the world, and its [`OnFloor`].
    pub fn of(&self, entity: Entity) -> Option<(Vec3, Option<u16>)> {
        let (transform, parent, floor) = self.transforms.get(entity).ok()?;
        let local = transform.translation;
        let position = parent.map_or(local, |parent| {
            self.frame(parent.parent()).transform_point3(local)
        });
        Some((position, floor.map(|floor| floor.0)))
    }

    /// The tile under something that has no size.
    pub fn tile_of(&self, entity: Entity, placement: &Placement, grid: &Grid) -> Option<Tile> {
        let (position, floor) = self.of(entity)?;
        let mobility = Mobility::default();
        let view = GridView::new(StepRule::new(grid, &mobility), placement, true);
        Some(view.locate(position, floor)?.tile)
    }
}

/// A place on a grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spot {
    pub point: Point,
    pub tile: Tile,
}

/// A grid as one agent stands on it.
#[derive(Clone, Copy, Deref)]
pub(crate) struct GridView<'a> {
    #[deref]
    pub rule: StepRule<'a>,
    pub placement: &'a Placement,
    /// Whether the agent's position is half a tile past its own tile's centre, along both axes.
    pub is_offset: bool,
}

impl<'a> GridView<'a> {
    pub fn new(rule: StepRule<'a>, placement: &'a Placement, is_on_tile_centres: bool) -> Self {
        let is_square = !matches!(rule.topology(), Topology::Hex(_));
        let is_offset = is_square && rule.mobility.size().is_multiple_of(2) && !is_on_tile_centres;
        Self {
            rule,
            placement,
            is_offset,
        }
    }

    /// The length of a column, in world units.
    pub fn tile_size(&self) -> f32 {
        let squares = self.placement.axes[0].map(|axis| axis * axis);
        squares.iter().sum::<f64>().sqrt() as f32
    }

    /// How far, in tiles, rounding can move something that is at `position`.
    fn rounding_at(&self, position: Vec3) -> f64 {
        2e-5 + f64::from(4.0 * f32::EPSILON * position.abs().max_element() / self.tile_size())
    }

    /// Whether `spot` is as near to `point` as rounding lets it be.
    pub fn is_at(&self, spot: Spot, point: Point) -> bool {
        let slack = self.rounding_at(self.position(point, spot.tile.floor));
        (0..2).all(|axis| (spot.point[axis] - point[axis]).abs() <= slack)
    }

    /// Where an agent at `position` is. `floor` counts if the placement has no floor height.
    pub fn locate(&self, position: Vec3, floor: Option<u16>) -> Option<Spot> {
        let (point, height) = self.placement.locate(position)?;
        let floor = floor
            .filter(|_| !self.placement.has_floors())
            .unwrap_or(height);
        // What lies on the edge of a tile is in the same one wherever the map lies.
        let rounding = self.rounding_at(position);
        let tile = (self.topology()).tile_at(point.map(|axis| axis + rounding), floor);
        if !self.is_offset {
            return Some(Spot { point, tile });
        }
        let point = point.map(|axis| axis - 0.5);
        let nudge = NUDGE.max(rounding);
        let own = (self.topology()).tile_at(point.map(|axis| axis + nudge), floor);
        let keeps_own = self.is_open(own) || !self.is_open(tile);
        let tile = if keeps_own { own } else { tile };
        Some(Spot { point, tile })
    }

    /// The reverse of [`locate`](Self::locate), in the plane of a floor.
    pub fn position(&self, point: Point, floor: u16) -> Vec3 {
        position(self.placement, self.is_offset, point, floor)
    }

    /// Whether a wide agent that stands exactly on `spot` overlaps nothing that is closed to it.
    pub fn fits_exactly(&self, spot: Spot) -> bool {
        let corners = [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]];
        self.mobility.size() == 1
            || corners.iter().all(|corner| {
                let point = [0, 1].map(|axis| spot.point[axis] + corner[axis] * (0.5 - NUDGE));
                self.is_open(self.topology().tile_at(point, spot.tile.floor))
            })
    }
}

pub(super) fn position(placement: &Placement, is_offset: bool, point: Point, floor: u16) -> Vec3 {
    let offset = if is_offset { 0.5 } else { 0.0 };
    placement
        .world(point.map(|axis| axis + offset), floor)
        .into()
}
