//! What the game has made stays the game's when a level reloads or moves.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::assets::game_reading;
use crate::game::*;

fn level(scenarios: &str) -> Level {
    let text = format!(r#"(map: Rows([".........", "........."]), scenarios: [{scenarios}])"#);
    Level::from_ron("test", text).unwrap()
}

const FORD: &str = r#"(name: "ford", threats: [(at: (1, 0), radius: 1, peak: 3)]),"#;
const RIDGE: &str = r#"(name: "ridge", threats: [(at: (3, 0), radius: 1, peak: 4)]),"#;

struct Stage {
    game: Game,
    handle: Handle<Level>,
    map: Entity,
    own: Entity,
}

impl Stage {
    fn new() -> Self {
        let mut game = game_reading("unused", lockstep());
        let handle = game
            .world_mut()
            .resource_mut::<Assets<Level>>()
            .add(level(&[FORD, RIDGE].concat()));
        let map = game.spawn(LevelHandle(handle.clone()));
        game.run(2);
        let ford = game.get::<Scenarios>(map)[0];
        let own = game.spawn((Threat::new(1.0, 7.0), InScenario(ford), at(5, 0)));
        Self {
            game,
            handle,
            map,
            own,
        }
    }

    fn reload(&mut self, scenarios: &str) {
        let mut levels = self.game.world_mut().resource_mut::<Assets<Level>>();
        levels.insert(&self.handle, level(scenarios)).unwrap();
    }

    /// Each scenario's name, and what it adds along the first row.
    fn costs(&mut self) -> Vec<String> {
        self.game.run(5);
        let outlook = self
            .game
            .world()
            .resource::<Outlooks>()
            .get(self.map)
            .unwrap();
        let row = |(index, name): (usize, &String)| {
            let costs: String = (0..9)
                .map(|x| outlook.added_cost((x, 0), index).to_string())
                .collect();
            format!("{name} {costs}")
        };
        outlook
            .beliefs()
            .names()
            .iter()
            .enumerate()
            .map(row)
            .collect()
    }
}

#[test]
fn the_games_threat_survives_reloads_and_rejoins_its_scenario() {
    let mut stage = Stage::new();
    assert_eq!(stage.costs(), ["ford 030007000", "ridge 000400000"]);
    stage.reload(&[RIDGE, &FORD.replace("(1, 0)", "(2, 0)")].concat());
    assert_eq!(stage.costs(), ["ridge 000400000", "ford 003007000"]);
    stage.reload(RIDGE);
    assert_eq!(stage.costs(), ["ridge 000400000"]);
    assert!(stage.game.has::<AwaitsScenario>(stage.own));
    stage.reload(&[FORD, RIDGE].concat());
    assert_eq!(stage.costs(), ["ford 030007000", "ridge 000400000"]);
}

#[test]
fn a_reload_changes_only_what_the_file_changed() {
    let mut stage = Stage::new();
    let (map, ridge) = (stage.map, stage.game.get::<Scenarios>(stage.map)[1]);
    let dragged = stage.game.get::<Threats>(ridge)[0];
    *stage.game.edit::<Transform>(dragged) = at(8, 0);
    stage
        .game
        .edit::<ScenarioCosts>(ridge)
        .tiles
        .set((0, 0), 2.0)
        .unwrap();
    stage.game.set_terrain(map, [(4, 1)], Terrain::WALL);
    stage.reload(&[FORD, &RIDGE.replace("peak: 4", "peak: 6")].concat());
    assert_eq!(stage.costs(), ["ford 030007000", "ridge 200000006"]);
    assert!(!stage.game.get::<NavGrid>(map).is_open((4, 1)));
}

#[test]
fn moving_the_grid_carries_the_levels_threats_and_leaves_the_games() {
    let mut stage = Stage::new();
    stage.game.insert(
        stage.map,
        NavPlacement(Placement::xy(1.0).with_origin([-2.0, 0.0, 0.0])),
    );
    assert_eq!(stage.costs(), ["ford 030000070", "ridge 000400000"]);
}

#[test]
fn another_level_takes_the_old_ones_paths_and_scenarios_but_not_the_games_threat() {
    let mut stage = Stage::new();
    let agent = stage.game.walker(stage.map, (0, 1), true);
    stage.game.plan(agent, (8, 1));
    let other = stage
        .game
        .world_mut()
        .resource_mut::<Assets<Level>>()
        .add(level(&FORD.replace("peak: 3", "peak: 5")));
    stage.game.insert(stage.map, LevelHandle(other));
    assert_eq!(stage.costs(), ["ford 050007000"]);
    assert_eq!(stage.game.state(agent), AgentState::Idle);
}
