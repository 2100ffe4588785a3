//! What the examples share: an app with no window, and a record of where its agent has walked.

use std::time::{Duration, Instant};

use bevy::image::{CompressedImageFormats, ImageLoader};
use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;
use bevy_choquet::prelude::*;
use bevy_ecs_tilemap::prelude::*;

/// Compiles the snippets of the manual's page on tilemaps.
#[cfg(doctest)]
#[doc = include_str!("../../docs/tilemaps.md")]
mod manual {}

const FRAME: Duration = Duration::from_micros(16_667);
const PATIENCE: Duration = Duration::from_secs(60);

/// Stands in for `DefaultPlugins`. The loaders spawn what they would draw, and nothing draws it.
pub fn headless(app: &mut App) {
    let assets = AssetPlugin {
        file_path: concat!(env!("CARGO_MANIFEST_DIR"), "/assets").into(),
        ..default()
    };
    app.add_plugins((MinimalPlugins, TransformPlugin, assets, NoTilemapRenderer))
        .init_asset::<Image>()
        .init_asset::<TextureAtlasLayout>()
        .register_asset_loader(ImageLoader::new(CompressedImageFormats::NONE))
        .init_resource::<ClearColor>()
        .insert_resource(TimeUpdateStrategy::ManualDuration(FRAME))
        .init_resource::<Walk>()
        .add_systems(Last, record_position)
        .add_observer(|_: On<Arrived>, mut walk: ResMut<Walk>| walk.has_arrived = true)
        .add_observer(|failed: On<PathFailed>| -> () { panic!("no path: {}", failed.reason) });
}

/// Takes the place of `TilemapPlugin`, which needs a renderer.
struct NoTilemapRenderer;

impl Plugin for NoTilemapRenderer {
    fn build(&self, app: &mut App) {
        app.register_type::<TilemapAnchor>();
    }

    fn name(&self) -> &str {
        std::any::type_name::<TilemapPlugin>()
    }
}

#[derive(Resource, Default)]
struct Walk {
    positions: Vec<Vec2>,
    has_arrived: bool,
}

fn record_position(agent: Single<&Transform, With<ChoquetPath>>, mut walk: ResMut<Walk>) {
    walk.positions.push(agent.translation.truncate());
}

/// Runs frames until `is_done`.
#[track_caller]
pub fn run_until(app: &mut App, mut is_done: impl FnMut(&mut World) -> bool) {
    if app.plugins_state() != bevy::app::PluginsState::Cleaned {
        app.finish();
        app.cleanup();
    }
    let began = Instant::now();
    while !is_done(app.world_mut()) {
        assert!(began.elapsed() < PATIENCE, "gave up waiting");
        app.update();
    }
}

/// Runs until the agent arrives, and gives its position in each frame on the way.
#[track_caller]
pub fn walk(app: &mut App) -> Vec<Vec2> {
    run_until(app, |world| world.resource::<Walk>().has_arrived);
    std::mem::take(&mut *app.world_mut().resource_mut::<Walk>()).positions
}

/// Where `bevy_ecs_tilemap` draws the centre of each tile that passes the filter.
pub fn drawn_tiles<F: bevy::ecs::query::QueryFilter>(world: &mut World) -> Vec<(Entity, Vec2)> {
    let mut tilemaps = world.query::<(
        (&TilemapSize, &TilemapGridSize, &TilemapTileSize),
        (&TilemapType, &TilemapAnchor, &GlobalTransform),
    )>();
    let mut tiles = world.query_filtered::<(Entity, &TilePos, &TilemapId), F>();
    let drawn = tiles.iter(world).map(|(tile, position, tilemap)| {
        let ((size, grid_size, tile_size), (kind, anchor, transform)) = tilemaps
            .get(world, tilemap.0)
            .expect("a tile has a tilemap");
        let local = position.center_in_world(size, grid_size, tile_size, kind, anchor);
        (
            tile,
            transform.transform_point(local.extend(0.0)).truncate(),
        )
    });
    drawn.collect()
}

/// Checks that a walk crossed the yard by going round both of its walls, and never entered one.
/// `walls` are the centres of squares whose side is `size`.
#[track_caller]
pub fn assert_walks_round(walk: &[Vec2], walls: &[Vec2], size: f32) {
    assert_eq!(walls.len(), 8);
    for (position, wall) in walk
        .iter()
        .flat_map(|at| walls.iter().map(move |wall| (at, wall)))
    {
        let distance = (position - wall).abs().max_element();
        assert!(
            distance >= size / 2.0,
            "{position} is in the wall at {wall}"
        );
    }
    let (first, last) = (walk[0], walk[walk.len() - 1]);
    assert!(walls.iter().all(|wall| first.x < wall.x && wall.x < last.x));
    let low = walls.iter().fold(Vec2::MAX, |low, &wall| low.min(wall));
    let high = walls.iter().fold(Vec2::MIN, |high, &wall| high.max(wall));
    let yard = low.y - size / 2.0..high.y + size / 2.0;
    assert!(walk.iter().all(|position| yard.contains(&position.y)));
}
