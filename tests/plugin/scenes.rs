//! Components in `bsn!` and in an inspector.

use bevy::prelude::*;
use bevy::scene::ScenePlugin;
use bevy_choquet::prelude::*;

use crate::game::*;

#[test]
fn a_whole_game_can_be_written_in_bsn() {
    let assets = AssetPlugin {
        file_path: crate::saves::FIXTURES.into(),
        ..default()
    };
    let mut game = Game::with(ChoquetPlugin::default(), |app| {
        _ = app.add_plugins((assets, ScenePlugin))
    });
    let scene = bsn! {
        #Map
        LevelHandle("v1/yard.level.ron")
        Children [
            (#Blue Faction::on(#Map)),
            (#Rumour Scenario { name: "rumour", weight: 2.0 } ScenarioOf(#Blue)),
            (Threat { radius: 1.0, peak: 5.0 } InScenario(#Rumour) Transform::from_xyz(1.5, 2.5, 0.0)),
            (
                ChoquetAgent { profile: "v1/cautious.profile.ron", on: #Blue }
                PathFollower { speed: 9.0 }
                Transform::from_xyz(0.5, 2.5, 0.0)
            ),
        ]
    };
    let map = game.world_mut().spawn_scene(scene).unwrap().id();
    let [blue, _, _, agent] = game.get::<Children>(map).to_vec()[..] else {
        panic!()
    };
    assert_eq!(game.plan(agent, (3, 2)).costs().len(), 1);
    assert_eq!(
        game.world()
            .resource::<Outlooks>()
            .get(blue)
            .unwrap()
            .added_cost((1, 2), 0),
        5.0
    );
    game.arrive(map, agent);
}

#[test]
fn an_inspector_can_add_every_component_that_a_game_spawns() {
    let mut game = Game::new();
    let registry = game.world().resource::<AppTypeRegistry>().clone();
    let registry = registry.read();
    for name in "NavGrid NavPlacement LevelHandle Knowledge Scenario ScenarioCosts Threat SpawnScenarios ChoquetAgent AgentState PathFollower OnFloor".split(' ') {
        let kind = registry.get_with_short_type_path(name).unwrap();
        let value = kind.data::<ReflectDefault>().expect(name).default();
        let component = kind.data::<ReflectComponent>().unwrap();
        component.insert(&mut game.world_mut().spawn_empty(), value.as_partial_reflect(), &registry);
    }
    game.run(3);
}

#[test]
fn an_inspector_can_edit_a_profile_and_a_placement_and_is_told_of_nonsense() {
    let (mut game, map) = Game::on(two_gaps());
    let agent = game.spawn((ChoquetAgent::default(), at(1, 4)));
    let to_beyond = || ChoquetPathRequest::new(agent, (19, 5));
    let set_size = |game: &mut Game, size: u32| {
        *game
            .edit::<ChoquetAgent>(agent)
            .path_mut::<u32>("profile.0.mobility.size")
            .unwrap() = size;
    };
    set_size(&mut game, 3);
    assert_eq!(game.ask(to_beyond()), Err(RouteError::Unreachable.into()));
    set_size(&mut game, 0);
    assert!(
        matches!(game.ask(to_beyond()), Err(PathFailure::ProfileFailed(cause)) if cause.contains("size"))
    );
    set_size(&mut game, 1);
    *game
        .edit::<NavPlacement>(map)
        .path_mut::<f64>("0.origin[0]")
        .unwrap() = -3.0;
    assert_eq!(game.plan(agent, (19, 5)).tiles()[0], Tile::new(4, 4));
    *game
        .edit::<ChoquetAgent>(agent)
        .path_mut("profile.0.capacity")
        .unwrap() = CapacitySpec::Tail(7.0);
    assert!(
        matches!(game.ask(to_beyond()), Err(PathFailure::ProfileFailed(cause)) if cause.contains("Tail"))
    );
}
