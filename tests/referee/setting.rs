//! Where a game lies in the world.

use bevy::math::Affine3A;
use bevy::prelude::*;
use bevy_choquet::prelude::*;
use fastrand::Rng;

use crate::board::centre;
use crate::maps::{chance, pick};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Axes {
    Xy,
    Xz,
    Flipped,
    Turned(f32),
    Isometric,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setting {
    pub axes: Axes,
    pub scale: f32,
    /// In tiles.
    pub offset: f32,
    /// Whether the agents are children of an entity that is moved, turned and scaled.
    pub has_parent: bool,
}

impl Setting {
    pub fn random(random: &mut Rng, is_isometric: bool) -> Self {
        let turned = Axes::Turned(random.f32() * 6.0);
        let even = pick(
            random,
            &[
                Axes::Xy,
                Axes::Xy,
                Axes::Xz,
                Axes::Xz,
                Axes::Flipped,
                turned,
            ],
        );
        Self {
            axes: if is_isometric { Axes::Isometric } else { even },
            scale: pick(random, &[1.0, 1.0, 1.0, 0.05, 0.6, 2.5, 32.0]),
            offset: pick(random, &[0.0, 0.0, 0.0, -13.7, 500.0, -2000.0]),
            has_parent: chance(random, 15),
        }
    }

    pub fn placement(&self) -> NavPlacement {
        let (scale, far) = (self.scale, self.scale * self.offset);
        let placement = match self.axes {
            Axes::Xy => Placement::xy(scale),
            Axes::Xz => return NavPlacement(Placement::xz(scale).with_origin([far, 0.0, far])),
            Axes::Flipped => Placement::xy(scale).with_rows_flipped(),
            Axes::Turned(angle) => {
                let columns = Vec2::from_angle(angle) * scale;
                Placement::xy_axes(columns, columns.perp())
            }
            Axes::Isometric => Placement::isometric(2.0 * scale, 1.2 * scale),
        };
        NavPlacement(placement.with_origin([far, far, 0.0]))
    }

    pub fn parent(&self) -> Transform {
        if !self.has_parent {
            return Transform::IDENTITY;
        }
        let up = Vec3::from(self.placement().0.up());
        Transform::from_translation(up.any_orthonormal_vector() * 7.0 * self.scale)
            .with_rotation(Quat::from_axis_angle(up, 0.8))
            .with_scale(Vec3::splat(2.0))
    }

    /// From the plane of [`centre`] to the world.
    pub fn projection(&self, grid: &Grid) -> Affine3A {
        let placement = self.placement();
        let frame = |[origin, right, ahead]: [Vec3; 3], up: Vec3| {
            Affine3A::from_cols(
                (right - origin).into(),
                (ahead - origin).into(),
                up.into(),
                origin.into(),
            )
        };
        let corners = [(0, 0), (64, 0), (0, 64)].map(Tile::from);
        let plane = frame(
            corners.map(|tile| centre(grid.shape(), tile).extend(0.0)),
            Vec3::Z,
        );
        let world = frame(
            corners.map(|tile| placement.to_world(grid, tile)),
            placement.0.up().into(),
        );
        world * plane.inverse()
    }
}
