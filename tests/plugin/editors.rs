//! The files that a level names: their paths, their hot reload, and where an editor's map lies.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use bevy::asset::io::memory::{Dir, MemoryAssetReader};
use bevy::asset::io::{AssetSourceBuilder, AssetSourceEvent, AssetSourceId, AssetWatcher};
use bevy::asset::{LoadState, UnapprovedPathMode};
use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;

type Notify = Box<dyn Fn(AssetSourceEvent) + Send + Sync>;

/// An asset folder in memory, which reports each saved file as a file watcher does.
#[derive(Clone, Default)]
struct Folder {
    files: Dir,
    notify: Arc<OnceLock<Notify>>,
}

struct Watcher;

impl AssetWatcher for Watcher {}

impl Folder {
    fn source(&self) -> AssetSourceBuilder {
        let (root, notify) = (self.files.clone(), self.notify.clone());
        AssetSourceBuilder::new(move || Box::new(MemoryAssetReader { root: root.clone() }))
            .with_watcher(move |events| {
                let _ = notify.set(Box::new(move |event| events.try_send(event).unwrap()));
                Some(Box::new(Watcher))
            })
    }

    fn game(&self) -> Game {
        self.game_with(UnapprovedPathMode::default())
    }

    /// The folder is also the source `mod://`.
    fn game_with(&self, unapproved_path_mode: UnapprovedPathMode) -> Game {
        let other = Self {
            files: self.files.clone(),
            ..default()
        };
        Game::with(ChoquetPlugin::default().with_settings(lockstep()), |app| {
            app.register_asset_source(AssetSourceId::Default, self.source())
                .register_asset_source("mod", other.source())
                .add_plugins(AssetPlugin {
                    watch_for_changes_override: Some(true),
                    unapproved_path_mode,
                    ..default()
                });
        })
    }

    fn save(&self, file: &str, text: &str) {
        let path = Path::new(file);
        let event = match self.files.get_asset(path) {
            Some(_) => AssetSourceEvent::ModifiedAsset(path.into()),
            None => AssetSourceEvent::AddedAsset(path.into()),
        };
        self.files.insert_asset_text(path, text);
        if let Some(notify) = self.notify.get() {
            notify(event);
        }
    }
}

fn map(row: &str) -> String {
    format!("height 1\nwidth {}\nmap\n{row}\n", row.len())
}

impl Game {
    fn spawn_level(&mut self, file: &str) -> Entity {
        let level = LevelHandle(self.load(file));
        self.spawn(level)
    }

    #[track_caller]
    fn wait_for_grid(&mut self, host: Entity, holds: impl Fn(&Grid) -> bool) {
        self.run_until(|game| {
            game.world()
                .get::<NavGrid>(host)
                .is_some_and(|grid| holds(grid))
        });
    }

    #[track_caller]
    fn wait_for_failure(&mut self, host: Entity, cause: &str) {
        self.run_until(|game| {
            let server = game.world().resource::<AssetServer>();
            let state = server.load_state(&game.get::<LevelHandle>(host).0);
            matches!(state, LoadState::Failed(error) if error.to_string().contains(cause))
        });
    }
}

#[test]
fn a_level_loads_once_its_maps_appear_and_are_mended() {
    let folder = Folder::default();
    folder.save(
        "a.level.ron",
        r#"(map: Floors([File("0.map"), File("1.map")]))"#,
    );
    folder.save("0.map", &map(".?"));
    let mut game = folder.game();
    let host = game.spawn_level("a.level.ron");
    game.wait_for_failure(host, "unknown map letter '?'");
    folder.save("0.map", &map(".!"));
    game.wait_for_failure(host, "unknown map letter '!'");
    folder.save("0.map", &map(".."));
    game.wait_for_failure(host, "1.map: cannot be read");
    folder.save("1.map", &map(".#"));
    game.wait_for_grid(host, |grid| grid.shape().floors() == 2);
    let agent = game.spawn((ChoquetAgent::default(), at(0, 0)));
    assert_eq!(game.plan(agent, (1, 0)).value(), 1.0);

    // The level now names a map that is broken, and that it has never loaded.
    folder.save("2.map", "height");
    folder.save("a.level.ron", r#"(map: File("2.map"))"#);
    game.wait_for_failure(host, "2.map:1:1");
    folder.save("2.map", &map("..."));
    game.wait_for_grid(host, |grid| grid.shape().width() == 3);
}

#[test]
fn a_map_is_found_by_bevys_rules_for_paths() {
    let folder = Folder::default();
    let paths = [
        ("a#1.map", "levels/a#1.map"),
        ("#b.map", "levels/#b.map"),
        ("../maps/c.map", "maps/c.map"),
        ("/d.map", "d.map"),
        ("mod://maps/e#2.map", "maps/e#2.map"),
    ];
    for (width, (typed, file)) in (1..).zip(paths) {
        folder.save(file, &map(&".".repeat(width)));
        let level = format!("(map: File({typed:?}))");
        folder.save(&format!("levels/{width}.level.ron"), &level);
    }
    folder.save("inner.level.ron", r#"(map: File("embedded://game/f.map"))"#);
    let mut game = folder.game();
    for width in 1..=paths.len() as u32 {
        let host = game.spawn_level(&format!("levels/{width}.level.ron"));
        game.wait_for_grid(host, |grid| grid.shape().width() == width);
    }
    let embedded = game
        .world()
        .resource::<bevy::asset::io::embedded::EmbeddedAssetRegistry>();
    embedded.insert_asset(default(), Path::new("game/f.map"), map("#.").into_bytes());
    let host = game.spawn_level("inner.level.ron");
    game.wait_for_grid(host, |grid| !grid.is_open((0, 0)));
}

#[test]
fn a_file_outside_the_asset_folder_needs_bevys_approval_unless_it_is_a_map() {
    let folder = Folder::default();
    folder.save("map.level.ron", r#"(map: File("../a.map"))"#);
    folder.save("../a.map", &map("."));
    folder.save("a.level.ron", r#"(map: File("../a.txt"))"#);
    folder.save("../a.txt", &map("."));
    let mut game = folder.game();
    let host = game.spawn_level("map.level.ron");
    game.wait_for_grid(host, |grid| grid.is_open((0, 0)));
    let host = game.spawn_level("a.level.ron");
    game.wait_for_failure(host, "outside the asset folder");
    let mut game = folder.game_with(UnapprovedPathMode::Allow);
    let host = game.spawn_level("a.level.ron");
    game.wait_for_grid(host, |grid| grid.is_open((0, 0)));
}

#[cfg(all(feature = "tiled", feature = "ldtk"))]
mod from_editors {
    use super::*;

    fn fixture(file: &str) -> String {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/editors");
        std::fs::read_to_string(folder.join(file)).unwrap()
    }

    fn project() -> Folder {
        let folder = Folder::default();
        let files = "keep.level.ron keep.rows.level.ron maps/keep.tmx tiles/terrain.tsx \
            tiles/tower.tx tower.level.ron tower.ldtk tower/Attic.ldtkl";
        for file in files.split(' ') {
            folder.save(file, &fixture(file));
        }
        folder
    }

    fn threats_at(game: &mut Game, x: f32, y: f32) -> usize {
        let mut threats = game
            .world_mut()
            .query_filtered::<&Transform, With<Threat>>();
        let is_there = |place: &&Transform| place.translation.distance(vec3(x, y, 0.0)) < 0.01;
        threats.iter(game.world()).filter(is_there).count()
    }

    fn first_tile(game: &Game, host: Entity) -> Vec3 {
        game.get::<NavPlacement>(host)
            .to_world(game.get::<NavGrid>(host), (0, 0))
    }

    #[test]
    fn saving_any_file_of_an_editor_reloads_the_level() {
        let folder = project();
        let edit = |file, old, new| folder.save(file, &fixture(file).replace(old, new));
        let mut game = folder.game();
        let keep = game.spawn_level("keep.level.ron");
        game.wait_for_grid(keep, |grid| !grid.is_open((2, 0)) && !grid.is_open((4, 1)));
        edit("maps/keep.tmx", "0,0,6,", "0,0,0,");
        game.wait_for_grid(keep, |grid| grid.is_open((2, 0)));
        edit("tiles/terrain.tsx", "<tile id=\"0\">", "<tile id=\"0\"");
        game.wait_for_failure(keep, "terrain.tsx");
        edit("tiles/terrain.tsx", "true", "false");
        game.wait_for_grid(keep, |grid| grid.is_open((4, 1)));
        assert_eq!(threats_at(&mut game, 80.0, 0.0), 2);
        edit("tiles/tower.tx", " gid=", " type=\"Ruin\" gid=");
        game.run_until(|game| threats_at(game, 80.0, 0.0) == 0);

        let tower = game.spawn_level("tower.level.ron");
        let attic = Tile::new(1, 0).on_floor(1);
        game.wait_for_grid(tower, |grid| !grid.is_open((1, 0)) && !grid.is_open(attic));
        edit("tower.ldtk", "0,1,0,0", "0,0,0,0");
        game.wait_for_grid(tower, |grid| grid.is_open((1, 0)));
        edit("tower/Attic.ldtkl", "0,3,0", "0,0,0");
        game.wait_for_grid(tower, |grid| grid.is_open(attic));
    }

    #[test]
    fn the_grid_and_its_threats_follow_the_map_until_the_game_places_it() {
        let mut game = project().game();
        let parent = game.spawn(Transform::from_xyz(100.0, 0.0, 0.0));
        let host = game.spawn_level("keep.level.ron");
        let scaled = Transform::from_scale(Vec3::splat(2.0));
        game.world_mut()
            .entity_mut(host)
            .insert((scaled, ChildOf(parent)));
        game.wait_for_grid(host, |_| true);
        assert_eq!(first_tile(&game, host), vec3(100.0, 96.0, 0.0));
        assert_eq!(threats_at(&mut game, 164.0, 0.0), 1);

        game.edit::<Transform>(parent).translation.y = 10.0;
        game.run(1);
        assert_eq!(first_tile(&game, host), vec3(100.0, 106.0, 0.0));
        assert_eq!(threats_at(&mut game, 164.0, 10.0), 1);

        game.edit::<NavPlacement>(host).0 = Placement::xy(4.0);
        game.edit::<Transform>(parent).translation.y = 20.0;
        game.run(2);
        assert_eq!(first_tile(&game, host), vec3(2.0, 2.0, 0.0));
    }

    #[test]
    fn other_levels_and_kept_placements_stay_in_tiles() {
        let mut game = project().game();
        let [kept, swapped] = [(); 2].map(|()| game.spawn_level("keep.level.ron"));
        game.world_mut().entity_mut(kept).insert(KeepPlacement);
        game.wait_for_grid(swapped, |_| true);
        assert_eq!(first_tile(&game, kept), vec3(0.5, 0.5, 0.0));
        assert_eq!(first_tile(&game, swapped), vec3(0.0, 48.0, 0.0));
        game.edit::<LevelHandle>(swapped).0 = game.load("keep.rows.level.ron");
        game.run(1);
        game.wait_for_grid(swapped, |_| true);
        assert_eq!(first_tile(&game, swapped), vec3(0.5, 0.5, 0.0));
    }
}
