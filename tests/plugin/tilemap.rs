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

fn tile_entity(game: &Game, map: Entity, x: u32, y: u32) -> Entity {
    game.get::<TileStorage>(map).get(&TilePos { x, y }).unwrap()
}

#[test]
fn a_child_tilemap_is_in_its_place_from_the_first_frame() {
    let mut game = Game::new();
    let parent = game.spawn(Transform::from_xyz(100.0, 50.0, 0.0));
    let map = spawn_tilemap(&mut game, TilemapType::Square, default());
    game.world_mut().entity_mut(map).insert(ChildOf(parent));
    game.run(1);
    let middle = game
        .get::<NavPlacement>(map)
        .to_world(game.get::<NavGrid>(map), (3, 2));
    assert!(middle.distance(vec3(100.0, 50.0, 0.0)) < 0.01, "{middle}");
}

#[test]
fn disabled_tiles_are_missing_and_a_disabled_tilemap_catches_up() {
    use bevy::ecs::entity_disabling::Disabled;

    let mut game = Game::new();
    let map = spawn_tilemap(&mut game, TilemapType::Square, default());
    let [first, second] = [0, 1].map(|x| tile_entity(&game, map, x, 0));
    let open_tiles = |game: &mut Game| {
        game.run(1);
        [0, 1].map(|x| game.get::<NavGrid>(map).is_open((x, 0)))
    };
    game.world_mut().entity_mut(first).insert(Disabled);
    assert_eq!(open_tiles(&mut game), [false, true]);
    game.world_mut().entity_mut(first).remove::<Disabled>();
    game.world_mut().entity_mut(second).insert(Disabled);
    assert_eq!(open_tiles(&mut game), [true, false]);

    game.world_mut().entity_mut(map).insert(Disabled);
    game.edit::<TileTextureIndex>(first).0 = 1;
    game.world_mut().entity_mut(second).remove::<Disabled>();
    game.run(2);
    game.world_mut().entity_mut(map).remove::<Disabled>();
    assert_eq!(open_tiles(&mut game), [false, true]);
}

#[test]
fn an_override_can_move_from_one_tile_to_another() {
    let mut game = Game::new();
    let map = spawn_tilemap(&mut game, TilemapType::Square, default());
    let [first, second] = [0, 1].map(|x| tile_entity(&game, map, x, 0));
    let wall = TileTerrain(Terrain::WALL);
    game.world_mut().entity_mut(first).insert(wall);
    game.run(2);
    game.world_mut().entity_mut(first).remove::<TileTerrain>();
    game.world_mut().entity_mut(second).insert(wall);
    game.run(1);
    let grid = game.get::<NavGrid>(map);
    assert!(grid.is_open((0, 0)) && !grid.is_open((1, 0)));
}

#[test]
fn a_clone_and_a_saved_copy_read_the_same_grid() {
    use bevy::reflect::serde::{ReflectDeserializer, ReflectSerializer};
    use serde::de::DeserializeSeed;

    let mut game = Game::new();
    let map = spawn_tilemap(&mut game, TilemapType::Square, default());
    game.run(2);
    let registry = game.world().resource::<AppTypeRegistry>().clone();
    let registry = registry.read();
    let text = ron::to_string(&ReflectSerializer::new(
        game.get::<TilemapNav>(map),
        &registry,
    ));
    let text = text.unwrap();
    let restored = ReflectDeserializer::new(&registry)
        .deserialize(&mut ron::Deserializer::from_str(&text).unwrap());
    let restored = TilemapNav::from_reflect(&*restored.unwrap()).unwrap();
    drop(registry);

    let clone = game.world_mut().entity_mut(map).clone_and_spawn();
    game.world_mut().entity_mut(map).insert(restored);
    let tile = tile_entity(&game, map, 2, 2);
    game.edit::<TileTextureIndex>(tile).0 = 1;
    game.run(1);
    assert!(!game.get::<NavGrid>(map).is_open((2, 2)));
    assert_eq!(game.get::<NavGrid>(clone).0, game.get::<NavGrid>(map).0);
}

#[test]
fn the_tilemaps_below_an_entity_are_layers_of_one_grid() {
    let mut game = Game::new();
    let host = game.spawn(TilemapNav::default().with_texture(1, Terrain::WALL));
    let [ground, top] = [(); 2].map(|()| {
        let layer = spawn_tilemap(&mut game, TilemapType::Square, default());
        let mut entity = game.world_mut().entity_mut(layer);
        entity
            .remove_with_requires::<TilemapNav>()
            .insert(ChildOf(host));
        layer
    });
    game.run(2);
    for (layer, x) in [(ground, 0), (top, 1), (top, 2)] {
        let tile = tile_entity(&game, layer, x, 0);
        game.edit::<TileTextureIndex>(tile).0 = 1;
    }
    let bridge = tile_entity(&game, ground, 2, 0);
    game.world_mut()
        .entity_mut(bridge)
        .insert(TileTerrain::default());
    game.run(1);
    let open_tiles = [0, 1, 2, 3].map(|x| game.get::<NavGrid>(host).is_open((x, 0)));
    assert_eq!(open_tiles, [false, false, true, true]);

    game.edit::<TilemapGridSize>(top).x = 8.0;
    game.run(2);
    assert!(game.record().refusals[0].1.contains("one size and type"));
}
