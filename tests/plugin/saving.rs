//! Games that are saved in mid-walk.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;
use crate::saves::FIXTURES;

/// Every kind of thing that a save can hold.
fn eventful_game() -> (Game, Entity) {
    let mut game = Game::for_saves(lockstep().with_replan_margin(0.07));
    let mut grid = two_gaps();
    grid.add_link(Link::new((0, 10), (20, 10), 30.0).named("tunnel").one_way())
        .unwrap();
    let map = game.spawn((
        grid,
        NavPlacement(Placement::xy(2.0).with_origin([-7.0, 3.0, 0.0])),
    ));
    game.set_terrain(map, [(4, 4), (4, 5)], Terrain::new('m', 2.5).unwrap());
    let mut costs = ScenarioCosts::default();
    costs.tiles.set_impassable(FAR_GAP);
    costs.links.insert("tunnel".into(), 4.0);
    game.spawn((Scenario::new("rockfall", 1.0), ScenarioOf(map), costs));
    let near_gap = Transform::from_translation(game.centre(map, NEAR_GAP));
    game.scenario(map, "guard", Threat::new(2.0, 30.0), near_gap);
    let faction = game.spawn(Faction::on(map));
    game.edit::<Knowledge>(faction).rule_out("rockfall");
    let level = LevelHandle(game.load("v1/yard.level.ron"));
    let yard = game.spawn(level);
    game.run_until(|game| game.has::<NavGrid>(yard));

    let wary = ChoquetAgent::new(game.load("v1/cautious.profile.ron"));
    let mut order = |agent: ChoquetAgent, goal: (i32, i32), is_follower: bool| {
        let entity = game.walker(map, (0, 4), is_follower);
        game.insert(entity, (agent, Goal(goal.into())));
        (entity, ChoquetPathRequest::new(entity, goal))
    };
    let (_, smoothed) = order(paranoid().on(faction), BEYOND, true);
    let (_, steered) = order(wary.on(map), (18, 1), false);
    let (_, failing) = order(paranoid().on(map), (10, 0), true);
    let (_, open) = order(paranoid().on(faction), (15, 9), true);
    game.ask(smoothed.smoothed()).unwrap();
    game.ask(steered).unwrap();
    game.ask(failing).unwrap_err();
    game.run(20);
    game.send(open.with_options(Options::default().with_tolerance(0.02)));
    (game, yard)
}

#[derive(Component, Reflect)]
#[reflect(Component)]
#[type_path = "saving"]
pub struct Goal(Tile);

#[track_caller]
fn assert_goes_on(game: &mut Game) {
    game.run_until(|game| game.record().arrivals.len() == 3);
    game.run(30);
    assert!(matches!(game.record().outcomes[..], [(_, Ok(()))]));
    assert_eq!(game.record().refusals, []);
    assert_eq!(
        game.world().resource::<ChoquetSettings>().replan_margin,
        0.07
    );
    let mut agents = game
        .world_mut()
        .query::<(&Goal, &AgentState, &ChoquetAgent, Option<&ChoquetPath>)>();
    assert_eq!(agents.iter(game.world()).count(), 4);
    for (Goal(goal), state, agent, path) in agents.iter(game.world()) {
        let Some(path) = path else {
            assert_eq!(
                *state,
                AgentState::Failed(RouteError::GoalBlocked(*goal).into())
            );
            continue;
        };
        assert_eq!((state, path.current_tile()), (&AgentState::Arrived, *goal));
        let knows_of_no_rockfall = game.has::<Faction>(agent.grid_or_faction().unwrap());
        assert_eq!(
            path.route().tiles().contains(&FAR_GAP.into()),
            knows_of_no_rockfall
        );
    }
}

#[test]
fn a_game_saved_in_mid_walk_goes_on_in_a_new_app() {
    let (mut game, yard) = eventful_game();
    game.set_terrain(yard, [(1, 1)], Terrain::GAP);
    let (mut loaded, entities) = game.reloaded();
    let handle = loaded.get::<LevelHandle>(entities[&yard]).0.clone();
    loaded.run_until(|game| game.world().resource::<Assets<Level>>().contains(&handle));
    assert_goes_on(&mut loaded);
    let mut grids = game
        .world_mut()
        .query::<(Entity, &NavGrid, &NavPlacement, &Scenarios)>();
    for (old, grid, placement, scenarios) in grids.iter(game.world()) {
        let new = entities[&old];
        assert!(
            loaded.get::<NavGrid>(new).0 == grid.0 && loaded.get::<NavPlacement>(new) == placement
        );
        assert_eq!(loaded.get::<Scenarios>(new).len(), scenarios.len());
    }
    let threats = |game: &mut Game| {
        game.world_mut()
            .query::<&Threat>()
            .iter(game.world())
            .count()
    };
    assert_eq!(threats(&mut loaded), threats(&mut game));
}

/// The file must never change: every later release has to open it.
#[test]
fn the_saved_fixture_opens() {
    let file = format!("{FIXTURES}/saves/mid-walk.scn.ron");
    let mut game = Game::for_saves(default());
    game.restore(&std::fs::read_to_string(file).unwrap())
        .unwrap();
    assert_goes_on(&mut game);
}

/// The first release could save no more than this of a level.
#[test]
fn a_save_with_only_a_levels_handle_scenarios_and_threats_does_not_double_them() {
    let mut game = Game::for_saves(lockstep());
    let level = LevelHandle(game.load("v1/yard.level.ron"));
    let yard = game.spawn(level);
    game.run_until(|game| game.has::<Scenarios>(yard));
    let mut loaded = Game::for_saves(lockstep());
    let level = LevelHandle(loaded.load("v1/yard.level.ron"));
    let copy = loaded.spawn(level);
    for &scenario in &game.get::<Scenarios>(yard).to_vec() {
        let new = loaded.spawn((game.get::<Scenario>(scenario).clone(), ScenarioOf(copy)));
        for threat in game
            .world()
            .get::<Threats>(scenario)
            .into_iter()
            .flat_map(|list| list.to_vec())
        {
            loaded.spawn((
                *game.get::<Threat>(threat),
                *game.get::<Transform>(threat),
                InScenario(new),
            ));
        }
    }
    loaded.run_until(|game| game.world().resource::<Outlooks>().get(copy).is_some());
    let counts = |game: &mut Game| {
        let world = game.world_mut();
        (
            world.query::<&Scenario>().iter(world).count(),
            world.query::<&Threat>().iter(world).count(),
        )
    };
    assert_eq!(counts(&mut loaded), counts(&mut game));
}

#[test]
fn a_damaged_save_gets_a_named_error() {
    let save = eventful_game().0.save();
    for (from, to, message) in [
        (
            "width: 21",
            "width: 22",
            "a saved grid is invalid: it has 231 tiles, and its size needs 242",
        ),
        (
            "Open('m', 2.5)",
            "Open('m', -1.0)",
            "a saved terrain is invalid: a terrain cost must be",
        ),
        (
            "to: (20, 10, 0)",
            "to: (21, 10, 0)",
            "tile (21, 10) is off the map",
        ),
        (
            "next: ",
            "next: 99",
            "a saved path is invalid: it is at tile",
        ),
        ("WorstCase", "Tail(7)", "a saved profile:"),
        ("peak: 30.0,", "", "peak"),
    ] {
        assert!(save.contains(from), "{from}");
        let error = Game::for_saves(lockstep())
            .restore(&save.replace(from, to))
            .unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn no_damage_to_a_save_makes_the_plugin_panic() {
    let save = eventful_game().0.save();
    let lines: Vec<&str> = save.lines().collect();
    let is_ours = |at: usize| {
        lines[..=at]
            .iter()
            .rev()
            .find(|line| line.trim().starts_with("\"bevy_"))
            .is_some_and(|line| line.contains("bevy_choquet"))
    };
    let has_number = |&at: &usize| is_ours(at) && lines[at].contains(|c: char| c.is_ascii_digit());
    let places: Vec<usize> = (0..lines.len()).filter(has_number).collect();
    let (mut random, mut opened) = (fastrand::Rng::with_seed(5), 0);
    for _ in 0..150 {
        let at = places[random.usize(..places.len())];
        let start = lines[at].find(|c: char| c.is_ascii_digit()).unwrap();
        let rest = lines[at][start..].trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        let number = [
            "0",
            "1",
            "7",
            "-3",
            "2147483647",
            "4294967200",
            "1e300",
            "NaN",
        ][random.usize(..8)];
        let line = format!("{}{number}{rest}", &lines[at][..start]);
        let mut damaged = lines.clone();
        damaged[at] = &line;
        let mut game = Game::for_saves(lockstep());
        if game.restore(&damaged.join("\n")).is_ok() {
            game.run(12);
            opened += 1;
        }
    }
    assert!((20..140).contains(&opened), "{opened}");
}
