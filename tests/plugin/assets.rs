//! Requests through real files.

use std::path::PathBuf;

use bevy::asset::{AssetLoadFailedEvent, AssetPlugin};
use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;

pub fn game_reading(folder: impl Into<PathBuf>, settings: ChoquetSettings) -> Game {
    let file_path = folder.into().to_string_lossy().into();
    let assets = AssetPlugin {
        file_path,
        watch_for_changes_override: Some(false),
        ..default()
    };
    Game::with(ChoquetPlugin::default().with_settings(settings), |app| {
        _ = app.add_plugins(assets)
    })
}

impl Game {
    pub fn load<A: Asset>(&self, path: &str) -> Handle<A> {
        self.world().resource::<AssetServer>().load(path.to_owned())
    }
}

struct Folder(PathBuf);

impl Folder {
    fn new(name: &str) -> Self {
        let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
        std::fs::create_dir_all(path.join("maps")).unwrap();
        Self(path)
    }

    fn write(&self, file: &str, text: &str) {
        std::fs::write(self.0.join(file), text).unwrap();
    }

    fn save(&self, game: &Game, file: &'static str, text: &str) {
        self.write(file, text);
        game.world().resource::<AssetServer>().reload(file);
    }
}

#[test]
fn the_tactical_maps_three_profiles_take_three_crossings() {
    let mut game = game_reading(concat!(env!("CARGO_MANIFEST_DIR"), "/assets"), default());
    let level = LevelHandle(game.load("levels/river.level.ron"));
    game.spawn(level);
    for (name, rows) in [
        ("reckless", 19..=20),
        ("cautious", 6..=8),
        ("paranoid", 35..=38),
    ] {
        let agent = ChoquetAgent::new(game.load(&format!("profiles/{name}.profile.ron")));
        let agent = game.spawn((agent, at(3, 20)));
        let route = game.plan(agent, (60, 19));
        assert!(route.gap() <= 0.01 && route.costs().len() == 3);
        assert!(
            route
                .tiles()
                .iter()
                .filter(|tile| tile.x == 30)
                .all(|tile| rows.contains(&tile.y)),
            "{name}"
        );
    }
}

#[test]
fn a_level_with_floors_and_a_bare_map_load() {
    let mut game = game_reading(
        concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/v1"),
        lockstep(),
    );
    let [tower, yard] = ["tower.level.ron", "yard.map"]
        .map(|file| LevelHandle(game.load(file)))
        .map(|level| game.spawn(level));
    let [climber, walker] = [tower, yard].map(|map| game.spawn(ChoquetAgent::default().on(map)));
    game.ask(ChoquetPathRequest::new(climber, Tile::new(-1, -2).on_floor(1)).starting_at((-1, -2)))
        .unwrap();
    let level = Level::load(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/fixtures/v1/tower.level.ron"
    ))
    .unwrap();
    let planner = bevy_choquet::grid::Planner::new(level.grid(), level.scenarios()).unwrap();
    let outlook = game.world().resource::<Outlooks>().get(tower).unwrap();
    assert!(
        level
            .grid()
            .shape()
            .tiles()
            .all(|tile| outlook.added_cost(tile, 0) == planner.added_cost(tile, 0))
    );
    assert_eq!(game.get::<ChoquetPath>(climber).route().costs()[1], 2.0);
    game.ask(ChoquetPathRequest::new(walker, (3, 2)).starting_at((0, 2)))
        .unwrap();
    assert_eq!(game.get::<ChoquetPath>(walker).route().costs(), [3.0]);
}

#[test]
fn a_request_fails_with_the_cause_when_its_assets_do() {
    let folder = Folder::new("failing");
    folder.write("good.level.ron", r#"(map: Rows([".."]))"#);
    folder.write("lost.level.ron", r#"(map: File("maps/lost.map"))"#);
    folder.write("good.profile.ron", "()");
    folder.write("bad.profile.ron", "(\n  capacity: Tail(7))");
    folder.write(
        "misfit.profile.ron",
        r#"(capacity: Intervals({"ford": (0, 1)}))"#,
    );
    for (level, profile, cause) in [
        (
            "lost",
            "good",
            "the level did not load: |lost.level.ron:1:7: the map maps/lost.map: cannot be read",
        ),
        (
            "good",
            "bad",
            "the profile cannot be used: |bad.profile.ron:2:13: the a of Tail(a)",
        ),
        (
            "good",
            "absent",
            "the profile cannot be used: |absent.profile.ron",
        ),
        (
            "good",
            "misfit",
            "the profile cannot be used: |misfit.profile.ron:1:23: there is no scenario \"ford\"",
        ),
    ] {
        let mut game = game_reading(&folder.0, lockstep());
        let (level, profile) = (
            game.load(&format!("{level}.level.ron")),
            game.load(&format!("{profile}.profile.ron")),
        );
        game.spawn(LevelHandle(level));
        let agent = game.spawn((ChoquetAgent::new(profile), at(0, 0)));
        let message = game
            .ask(ChoquetPathRequest::new(agent, (1, 0)))
            .unwrap_err()
            .to_string();
        assert!(
            cause.split('|').all(|part| message.contains(part)),
            "{message}"
        );
    }
}

#[test]
fn a_request_waits_for_as_long_as_its_profile_takes() {
    let mut game = game_reading("unused", lockstep());
    let endless = std::future::pending::<std::io::Result<Profile>>();
    let profile = game.world().resource::<AssetServer>().add_async(endless);
    let id = profile.id();
    game.spawn(grid(&["..."]));
    let agent = game.spawn((ChoquetAgent::new(profile), at(0, 0)));
    let request = game.send(ChoquetPathRequest::new(agent, (2, 0)));
    game.run(30);
    assert_eq!(
        (game.outcome(request), game.get::<AgentState>(agent)),
        (None, &AgentState::WaitingForAssets)
    );
    let mut profiles = game.world_mut().resource_mut::<Assets<Profile>>();
    profiles.insert(id, Profile::default()).unwrap();
    assert_eq!(game.wait_for(request), Ok(()));
}

#[test]
fn saved_files_change_the_route_and_broken_ones_change_nothing() {
    let folder = Folder::new("reloading");
    let map = |middle: &str| format!("height 3\nwidth 5\nmap\n.....\n{middle}\n.....\n");
    let level = r#"(map: File("maps\field.map"), scenarios: [(name: "calm", weight: 9), (name: "mine", costs: {(2, 0): 9})])"#;
    folder.write("maps/field.map", &map(".###."));
    folder.write("a.level.ron", level);
    folder.write("a.profile.ron", "(capacity: Expected)");
    let mut game = game_reading(&folder.0, lockstep());
    let (handle, profile) = (game.load("a.level.ron"), game.load("a.profile.ron"));
    let host = game.spawn(LevelHandle(handle));
    let agent = game.spawn((ChoquetAgent::new(profile), at(0, 0)));
    game.plan(agent, (4, 0));
    assert!(game.passes(agent, (2, 0)));

    folder.save(&game, "a.profile.ron", "(capacity: WorstCase)");
    game.run_until(|game| game.passes(agent, (2, 2)));

    folder.save(&game, "a.profile.ron", "(capacity: Expec");
    game.run_until(|game| {
        !game
            .world()
            .resource::<Messages<AssetLoadFailedEvent<Profile>>>()
            .is_empty()
    });
    folder.save(&game, "a.level.ron", "(map: ");
    game.run_until(|game| {
        !game
            .world()
            .resource::<Messages<AssetLoadFailedEvent<Level>>>()
            .is_empty()
    });
    assert_eq!(game.plan(agent, (4, 0)).value(), 8.0);

    // This one is a valid profile, but not for this level.
    folder.save(
        &game,
        "a.profile.ron",
        r#"(capacity: Intervals({"typo": (0, 1)}))"#,
    );
    game.run_until(|game| {
        game.world()
            .resource::<Assets<Profile>>()
            .iter()
            .all(|(_, new)| *new.capacity() != CapacitySpec::WorstCase)
    });
    assert_eq!(game.plan(agent, (4, 0)).value(), 8.0);

    folder.write("maps/field.map", &map("....."));
    folder.save(&game, "a.level.ron", level);
    game.run_until(|game| game.passes(agent, (2, 1)));
    assert_eq!(game.get::<Scenarios>(host).len(), 2);
}
