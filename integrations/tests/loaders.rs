//! Grids against what the real loaders spawn: from a level file, and from the tilemaps themselves.

use std::path::Path;

use bevy::prelude::*;
use bevy_choquet::prelude::*;
use bevy_choquet_integrations::{drawn_tiles, headless, run_until};
use bevy_ecs_ldtk::{
    IntGridCell, LayerMetadata, LdtkPlugin, LdtkSettings, LdtkWorldBundle, LevelIid,
    LevelSelection, LevelSpawnBehavior,
};
use bevy_ecs_tiled::prelude::{RespawnTiledMap, TiledLayer, TiledMap, TiledName, TiledPlugin};
use bevy_ecs_tilemap::prelude::*;

fn game() -> App {
    let mut app = App::new();
    app.add_plugins((
        headless,
        TiledPlugin::default(),
        LdtkPlugin,
        ChoquetPlugin::default(),
    ));
    app
}

fn load<A: Asset>(app: &App, path: &str) -> Handle<A> {
    app.world().resource::<AssetServer>().load(path.to_owned())
}

fn turned() -> Transform {
    Transform::from_xyz(30.0, -8.0, 2.0)
        .with_scale(Vec3::new(2.0, 1.5, 1.0))
        .with_rotation(Quat::from_rotation_z(0.3))
}

/// Runs until there is a grid and tiles are drawn. Gives the grid's entity.
#[track_caller]
fn wait_for_both(app: &mut App) -> Entity {
    let mut grids = app.world_mut().query_filtered::<Entity, With<NavGrid>>();
    run_until(app, |world| {
        grids.single(world).is_ok() && !drawn_tiles::<()>(world).is_empty()
    });
    grids.single(app.world()).unwrap()
}

/// The walls of the grid have the centres of the drawn ones, and there are no others.
#[track_caller]
fn assert_walls_are_drawn(app: &mut App, is_wall: impl Fn(EntityRef) -> bool, case: &str) {
    let host = wait_for_both(app);
    let mut drawn = drawn_tiles::<()>(app.world_mut());
    drawn.retain(|&(tile, _)| is_wall(app.world().entity(tile)));
    let (grid, placement) = app
        .world()
        .entity(host)
        .components::<(&NavGrid, &NavPlacement)>();
    let tiles = grid.shape().tiles();
    let walls: Vec<_> = tiles
        .filter(|&tile| grid.terrain(tile) == Some(Terrain::WALL))
        .collect();
    assert!(
        walls.len() >= 4 && walls.len() == drawn.len(),
        "{case}: {walls:?}"
    );
    for wall in walls {
        let ours = placement.to_world(grid, wall).xy();
        let is_drawn = drawn.iter().any(|(_, centre)| centre.distance(ours) < 0.01);
        assert!(is_drawn, "{case}: {wall} at {ours} is none of {drawn:?}");
    }
}

fn is_stone(tile: EntityRef) -> bool {
    tile.get::<TileTextureIndex>().unwrap().0 == 1
}

/// A layer whose stones lie in no pattern, from two tilesets. Its tiles are taller than the grid.
fn tiled_map(layout: &str, chunk_corners: &[(i32, i32)], offset: &str) -> String {
    let gids = |count: u32| {
        let gid = |index: u32| match index * index % 11 {
            1 | 5 => (2 + index % 2 * 2).to_string(),
            3 => "1".into(),
            _ => "0".into(),
        };
        (0..count).map(gid).collect::<Vec<_>>().join(",")
    };
    let chunks = chunk_corners.iter().map(|(x, y)| {
        format!(
            "<chunk x='{x}' y='{y}' width='16' height='16'>{}</chunk>",
            gids(256)
        )
    });
    let infinite = u8::from(!chunk_corners.is_empty());
    let data = if chunk_corners.is_empty() {
        gids(42)
    } else {
        chunks.collect()
    };
    let tileset = |first| {
        format!(
            "<tileset firstgid='{first}' name='{first}' tilewidth='16' tileheight='16' tilecount='2' \
             columns='2'><image source='terrain.png' width='32' height='16'/></tileset>"
        )
    };
    format!(
        "<map version='1.10' {layout} width='7' height='6' tilewidth='20' tileheight='12' \
         infinite='{infinite}'>{}{}<layer id='1' name='Walls' width='7' height='6' {offset}>\
         <data encoding='csv'>{data}</data></layer></map>",
        tileset(1),
        tileset(3),
    )
}

/// A game that has the map as the asset `map.tmx`, with a level for it.
fn game_with(map: String) -> App {
    use bevy::asset::io::memory::{Dir, MemoryAssetReader};
    use bevy::asset::io::{AssetSourceBuilder, AssetSourceId};

    let root = Dir::default();
    let level = r#"(map: Tiled(file: "map.tmx", letters: [(Gid(2), '#'), (Gid(4), '#')]))"#;
    root.insert_asset_text(Path::new("map.level.ron"), level);
    root.insert_asset_text(Path::new("map.tmx"), &map);
    root.insert_asset(
        Path::new("terrain.png"),
        include_bytes!("../assets/terrain.png").to_vec(),
    );
    let source =
        AssetSourceBuilder::new(move || Box::new(MemoryAssetReader { root: root.clone() }));
    let mut app = App::new();
    app.register_asset_source(AssetSourceId::Default, source)
        .add_plugins((headless, TiledPlugin::default(), ChoquetPlugin::default()))
        // A budget by the clock could put a change off to a later frame.
        .insert_resource(ChoquetSettings::default().with_execution(Execution::Lockstep));
    app
}

fn layouts() -> Vec<String> {
    let mut layouts = vec![
        "orientation='orthogonal'".into(),
        "orientation='isometric'".into(),
    ];
    for (axis, index) in [("x", "odd"), ("x", "even"), ("y", "odd"), ("y", "even")] {
        let stagger = format!("staggeraxis='{axis}' staggerindex='{index}'");
        layouts.push(format!(
            "orientation='hexagonal' hexsidelength='6' {stagger}"
        ));
    }
    layouts
}

#[test]
fn a_level_lies_where_bevy_ecs_tiled_draws_it() {
    use TilemapAnchor::*;

    let extents: [(&[_], _); 4] = [
        (&[], ""),
        (&[], "offsetx='5' offsety='-9'"),
        (&[(-32, -16), (16, 0)], ""),
        (&[(-32, -32)], ""),
    ];
    let anchors = [
        None,
        Center,
        BottomLeft,
        TopCenter,
        CenterRight,
        Custom(Vec2::new(0.2, -0.4)),
    ];
    for layout in layouts() {
        for (chunks, offset) in extents {
            let mut app = game_with(tiled_map(&layout, chunks, offset));
            let map = (
                TiledMap(load(&app, "map.tmx")),
                LevelHandle(load(&app, "map.level.ron")),
            );
            let host = app.world_mut().spawn((map, turned())).id();
            wait_for_both(&mut app);
            for anchor in anchors {
                app.world_mut().entity_mut(host).insert(anchor);
                app.update();
                let case = format!("{layout} {chunks:?} {offset} {anchor:?}");
                assert_walls_are_drawn(&mut app, is_stone, &case);
            }
        }
    }
}

#[test]
fn a_level_lies_where_bevy_ecs_ldtk_draws_it_in_its_world() {
    let mut app = game();
    app.insert_resource(LdtkSettings {
        level_spawn_behavior: LevelSpawnBehavior::UseWorldTranslation {
            load_level_neighbors: false,
        },
        ..default()
    });
    app.add_observer(
        |added: On<Add, LevelIid>, assets: Res<AssetServer>, mut commands: Commands| {
            let level = LevelHandle(assets.load("ldtk.level.ron"));
            commands.entity(added.entity).insert(level);
        },
    );
    spawn_ldtk_world(&mut app);
    assert_walls_are_drawn(&mut app, |tile| tile.contains::<IntGridCell>(), "level");
}

fn spawn_ldtk_world(app: &mut App) {
    let world = LdtkWorldBundle {
        ldtk_handle: load(app, "yard.ldtk").into(),
        transform: turned(),
        ..default()
    };
    app.insert_resource(LevelSelection::index(0));
    app.world_mut().spawn(world);
}

#[test]
fn a_tilemap_nav_reads_every_tileset_of_a_tiled_layer_and_outlasts_a_respawn() {
    for layout in layouts() {
        let mut app = game_with(tiled_map(&layout, &[], "offsetx='5'"));
        let nav = TilemapNav::default().with_texture(1, Terrain::WALL);
        let map = (
            TiledMap(load(&app, "map.tmx")),
            TilemapAnchor::Center,
            turned(),
        );
        let host = app.world_mut().spawn((map, nav)).id();
        assert_walls_are_drawn(&mut app, is_stone, &layout);

        let world = app.world_mut();
        let tiles = drawn_tiles::<()>(world).into_iter();
        let mut stones = tiles.filter(|&(tile, _)| is_stone(world.entity(tile)));
        let (stone, _) = stones.next().unwrap();
        world.despawn(stone);
        app.update();
        assert_walls_are_drawn(&mut app, is_stone, &layout);
        app.world_mut().entity_mut(host).insert(RespawnTiledMap);
        app.update();
        assert_walls_are_drawn(&mut app, is_stone, &layout);
    }
}

#[test]
fn a_tilemap_nav_reads_one_tiled_layer() {
    let mut app = game();
    app.add_observer(
        |added: On<Add, TiledLayer>, names: Query<&TiledName>, mut commands: Commands| {
            if names.get(added.entity).is_ok_and(|name| name.0 == "Walls") {
                let nav = TilemapNav::default()
                    .with_missing_tiles(Terrain::GROUND)
                    .with_other_tiles(Terrain::WALL);
                commands.entity(added.entity).insert(nav);
            }
        },
    );
    let map = TiledMap(load(&app, "yard.tmx"));
    app.world_mut().spawn((map, turned()));
    assert_walls_are_drawn(&mut app, is_stone, "layer");
}

#[test]
fn a_tilemap_nav_reads_the_int_grid_of_ldtk() {
    let mut app = game();
    app.add_observer(|added: On<Add, IntGridCell>, mut commands: Commands| {
        commands
            .entity(added.entity)
            .insert(TileTerrain(Terrain::WALL));
    });
    app.add_observer(|added: On<Add, LayerMetadata>, mut commands: Commands| {
        let nav = TilemapNav::default().with_missing_tiles(Terrain::GROUND);
        commands.entity(added.entity).insert(nav);
    });
    spawn_ldtk_world(&mut app);
    assert_walls_are_drawn(&mut app, |tile| tile.contains::<IntGridCell>(), "IntGrid");
}

/// The manual warns of this. In Tiled the second row lies to the right of the first.
#[test]
fn bevy_ecs_tiled_shifts_the_other_rows_of_hexagons_if_their_number_is_odd() {
    let map = tiled_map(
        "orientation='hexagonal' staggeraxis='y' staggerindex='odd'",
        &[],
        "",
    );
    let mut app = game_with(map.replace("width='7' height='6'", "width='6' height='7'"));
    let map = (TiledMap(load(&app, "map.tmx")), TilemapNav::default());
    app.world_mut().spawn(map);
    let host = wait_for_both(&mut app);
    let host = app.world().entity(host);
    let (grid, placement) = host.components::<(&NavGrid, &NavPlacement)>();
    let [first, second] = [6, 5].map(|row| placement.to_world(grid, (0, row)).x);
    assert!(second < first);
}
