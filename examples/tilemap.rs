//! A grid that follows a `bevy_ecs_tilemap` tilemap. A gate opens and shuts by changing the
//! texture of its tiles, and the agent finds another way while it is shut.
//!
//! ```text
//! cargo run --example tilemap --features demo,bevy_ecs_tilemap
//! ```

use std::time::Duration;

use bevy::asset::RenderAssetUsages;
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};
use bevy::time::common_conditions::on_timer;
use bevy_choquet::prelude::*;
use bevy_ecs_tilemap::prelude::*;

const SIZE: TilemapSize = TilemapSize { x: 40, y: 24 };
const TILE: f32 = 28.0;
const ENDS: [Tile; 2] = [Tile::new(2, 12), Tile::new(37, 12)];
/// Texture indices.
const GRASS: u32 = 0;
const MUD: u32 = 1;
const STONE: u32 = 2;

#[derive(Component)]
struct Gate;

fn main() -> AppExit {
    App::new()
        .add_plugins((
            DefaultPlugins.set(ImagePlugin::default_nearest()),
            TilemapPlugin,
        ))
        .add_plugins((ChoquetPlugin::default(), ChoquetDebugPlugin))
        .add_systems(Startup, setup)
        .add_systems(Update, swing_gate.run_if(on_timer(Duration::from_secs(3))))
        .add_observer(|arrived: On<Arrived>, mut commands: Commands| {
            commands.trigger(ChoquetPathRequest::new(
                arrived.entity,
                ENDS[usize::from(arrived.tile == ENDS[0])],
            ));
        })
        .run()
}

/// Three plain squares side by side.
fn atlas() -> Image {
    let colours = [[52, 84, 58, 255], [98, 78, 52, 255], [150, 154, 162, 255]];
    let extent = Extent3d {
        width: 3 * TILE as u32,
        height: TILE as u32,
        depth_or_array_layers: 1,
    };
    let pixels = (0..extent.width * extent.height)
        .flat_map(|index| colours[(index / TILE as u32 % 3) as usize]);
    Image::new(
        extent,
        TextureDimension::D2,
        pixels.collect(),
        TextureFormat::Rgba8UnormSrgb,
        RenderAssetUsages::all(),
    )
}

fn setup(mut images: ResMut<Assets<Image>>, mut commands: Commands) -> Result {
    let (map, mut storage) = (commands.spawn_empty().id(), TileStorage::empty(SIZE));
    for position in (0..SIZE.count() as u32).map(|index| TilePos {
        x: index % SIZE.x,
        y: index / SIZE.x,
    }) {
        let texture = match (position.x, position.y) {
            (20, 11..=13) => GRASS,
            (20, 3..) => STONE,
            (8..=12, 8..=15) => MUD,
            _ => GRASS,
        };
        let mut tile = commands.spawn(TileBundle {
            position,
            tilemap_id: TilemapId(map),
            texture_index: TileTextureIndex(texture),
            ..default()
        });
        storage.set(
            &position,
            tile.insert_if(Gate, || matches!((position.x, position.y), (20, 11..=13)))
                .id(),
        );
    }
    let (tile_size, texture) = (
        TilemapTileSize::new(TILE, TILE),
        TilemapTexture::Single(images.add(atlas())),
    );
    let tilemap = TilemapBundle {
        grid_size: tile_size.into(),
        size: SIZE,
        storage,
        texture,
        tile_size,
        anchor: TilemapAnchor::Center,
        ..default()
    };

    // This is all that pathfinding asks of the tilemap.
    let nav = TilemapNav::default()
        .with_texture(MUD, Terrain::new('m', 4.0)?)
        .with_texture(STONE, Terrain::WALL);
    commands.entity(map).insert((tilemap, nav));

    commands.spawn((
        Threat::new(5.0, 5.0),
        InScenario(map),
        Transform::from_xyz(9.0 * TILE, 0.0, 0.0),
    ));
    let body = (
        Sprite::from_color(Color::WHITE, Vec2::splat(0.6 * TILE)),
        Transform::from_xyz(-17.5 * TILE, 0.5 * TILE, 1.0),
    );
    let agent = commands
        .spawn((ChoquetAgent::default(), PathFollower::new(4.0 * TILE), body))
        .id();
    commands.trigger(ChoquetPathRequest::new(agent, ENDS[1]));
    commands.spawn(Camera2d);
    Ok(())
}

fn swing_gate(mut gate: Query<&mut TileTextureIndex, With<Gate>>) {
    for mut texture in &mut gate {
        texture.0 = if texture.0 == STONE { GRASS } else { STONE };
    }
}
