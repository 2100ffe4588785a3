use bevy::prelude::*;
use bevy_choquet::prelude::*;
use bevy_ecs_tilemap::prelude::*;

use crate::game::*;

const SIZE: TilemapSize = TilemapSize { x: 7, y: 5 };
const GRID: TilemapGridSize = TilemapGridSize { x: 20.0, y: 14.0 };
const TILE: TilemapTileSize = TilemapTileSize { x: 20.0, y: 14.0 };

fn positions() -> impl Iterator<Item = TilePos> {
    (0..SIZE.x * SIZE.y).map(|index| TilePos::new(index % SIZE.x, index / SIZE.x))
}

fn spawn_tilemap(game: &mut Game, kind: TilemapType, transform: Transform) -> Entity {
    let (map, mut storage) = (game.spawn(()), TileStorage::empty(SIZE));
    for position in positions() {
        storage.set(
            &position,
            game.spawn(TileBundle {
                position,
                tilemap_id: TilemapId(map),
                ..default()
            }),
        );
    }
    let nav = TilemapNav::default().with_texture(1, Terrain::WALL);
    game.world_mut().entity_mut(map).insert((
        storage,
        SIZE,
        GRID,
        TILE,
        kind,
        TilemapAnchor::Center,
        transform,
        nav,
    ));
    map
}

#[test]
fn every_tile_lies_where_the_tilemap_draws_it() {
    use HexCoordSystem::*;
    let hexagons = [Row, Column, RowEven, RowOdd, ColumnEven, ColumnOdd].map(TilemapType::Hexagon);
    let transform = Transform::from_xyz(30.0, -8.0, 2.0)
        .with_scale(Vec3::splat(2.0))
        .with_rotation(Quat::from_rotation_z(0.3));
    for kind in hexagons.into_iter().chain([
        TilemapType::Square,
        TilemapType::Isometric(IsoCoordSystem::Diamond),
    ]) {
        let mut game = Game::new();
        let map = spawn_tilemap(&mut game, kind, transform);
        game.run(2);
        for position in positions() {
            let drawn = transform.transform_point(
                position
                    .center_in_world(&SIZE, &GRID, &TILE, &kind, &TilemapAnchor::Center)
                    .extend(0.0),
            );
            let ours = game.get::<NavPlacement>(map).to_world(
                game.get::<NavGrid>(map),
                (position.x as i32, position.y as i32),
            );
            assert!(
                ours.distance(drawn) < 0.01,
                "{kind:?} at {position:?}: {ours} is not {drawn}"
            );
        }
    }
}

#[test]
fn the_grid_keeps_in_step_with_the_tiles() {
    let mut game = Game::new();
    let map = spawn_tilemap(&mut game, TilemapType::Square, default());
    let agent = game.spawn(ChoquetAgent::default());
    let is_straight = |game: &mut Game| {
        game.ask(ChoquetPathRequest::new(agent, (6, 2)).starting_at((0, 2)))
            .unwrap();
        game.passes(agent, (3, 2))
    };
    assert!(is_straight(&mut game));
    let tile = game
        .get::<TileStorage>(map)
        .get(&TilePos::new(3, 2))
        .unwrap();
    game.edit::<TileTextureIndex>(tile).0 = 1;
    assert!(!is_straight(&mut game));
    game.world_mut()
        .entity_mut(tile)
        .insert(TileTerrain(Terrain::GROUND));
    assert!(is_straight(&mut game));
    game.world_mut().despawn(tile);
    assert!(!is_straight(&mut game));
}

#[test]
fn a_staggered_tilemap_fails_requests_and_says_why() {
    let mut game = Game::new();
    spawn_tilemap(
        &mut game,
        TilemapType::Isometric(IsoCoordSystem::Staggered),
        default(),
    );
    let agent = game.spawn((ChoquetAgent::default(), at(0, 0)));
    assert!(
        game.ask(ChoquetPathRequest::new(agent, (1, 1)))
            .unwrap_err()
            .to_string()
            .contains("staggered")
    );
}
