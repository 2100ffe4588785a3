//! The window, the camera, and what every drawing shares.

use bevy::asset::RenderAssetUsages;
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};
use bevy_choquet::prelude::*;

use crate::scene::TILE;

/// The size that the layout is made for; other windows scale it.
const WINDOW: Vec2 = Vec2::new(1400.0, 790.0);
pub const PANEL_WIDTH: f32 = 340.0;
pub const FOOTER_HEIGHT: f32 = 84.0;
const MARGIN: f32 = 16.0;

const SCENARIO_COLOURS: [Srgba; 6] = [
    Srgba::rgb(0.62, 0.86, 0.3),
    Srgba::rgb(1.0, 0.56, 0.16),
    Srgba::rgb(1.0, 0.24, 0.32),
    Srgba::rgb(0.95, 0.45, 0.85),
    Srgba::rgb(0.4, 0.6, 1.0),
    Srgba::rgb(0.9, 0.9, 0.8),
];

/// The scenario whose threats are shown, or `None` for all of them blended.
#[derive(Resource, Default, PartialEq)]
pub struct Shown(pub Option<usize>);

pub fn plugin(app: &mut App) {
    let window = Window {
        title: "bevy_choquet: tactical map".into(),
        resolution: WINDOW.as_uvec2().into(),
        ..default()
    };
    app.add_plugins(DefaultPlugins.set(WindowPlugin {
        primary_window: Some(window),
        ..default()
    }))
    .insert_resource(ClearColor(Color::srgb_u8(17, 20, 26)))
    .init_resource::<Shown>()
    .add_systems(Startup, |mut commands: Commands| {
        _ = commands.spawn(Camera2d)
    })
    .add_systems(Update, fit_to_window);
}

pub fn scenario_colour(scenario: usize) -> Srgba {
    SCENARIO_COLOURS[scenario % SCENARIO_COLOURS.len()]
}

pub fn world_size(grid: &Grid) -> Vec2 {
    UVec2::new(grid.shape().width(), grid.shape().height()).as_vec2() * TILE
}

/// A sprite that covers the whole map, `detail` pixels to a tile, at depth `z`.
pub fn map_layer(
    grid: &Grid,
    detail: i32,
    z: f32,
    images: &mut Assets<Image>,
    colour_of: impl Fn(Tile, IVec2) -> Srgba,
) -> (Sprite, Transform) {
    let (shape, size) = (grid.shape(), world_size(grid));
    let (width, height) = (
        shape.width() as i32 * detail,
        shape.height() as i32 * detail,
    );
    let pixels = (0..width * height).flat_map(|index| {
        let pixel = IVec2::new(index % width, index / width);
        colour_of(
            shape.origin().offset(pixel.x / detail, pixel.y / detail),
            pixel % detail,
        )
        .to_u8_array()
    });
    let extent = Extent3d {
        width: width as u32,
        height: height as u32,
        depth_or_array_layers: 1,
    };
    let image = Image::new(
        extent,
        TextureDimension::D2,
        pixels.collect(),
        TextureFormat::Rgba8UnormSrgb,
        RenderAssetUsages::RENDER_WORLD,
    );
    let sprite = Sprite {
        image: images.add(image),
        custom_size: Some(size),
        ..default()
    };
    (sprite, Transform::from_translation(middle(grid).extend(z)))
}

fn middle(grid: &Grid) -> Vec2 {
    crate::scene::centre(grid.shape().origin()) + (world_size(grid) - TILE) * Vec2::new(0.5, -0.5)
}

fn fit_to_window(
    window: Single<&Window>,
    grid: Single<&NavGrid>,
    mut camera: Single<&mut Transform, With<Camera2d>>,
    mut ui_scale: ResMut<UiScale>,
) {
    let scale = (window.size() / WINDOW).min_element().max(0.1);
    if ui_scale.0 != scale {
        ui_scale.0 = scale;
    }
    let taken = Vec2::new(PANEL_WIDTH, FOOTER_HEIGHT) * scale;
    let room = (window.size() - taken - 2.0 * MARGIN * scale).max(Vec2::ONE);
    let zoom = (world_size(&grid) / room).max_element();
    camera.scale = Vec3::new(zoom, zoom, 1.0);
    camera.translation = (middle(&grid) + taken * Vec2::new(0.5, -0.5) * zoom).extend(0.0);
}
