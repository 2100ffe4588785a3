use bevy::ecs::system::RunSystemOnce;
use bevy::prelude::*;
use bevy_choquet::grid::{Movement, Reach};
use bevy_choquet::prelude::*;

use crate::game::*;

fn reach(game: &mut Game, agent: Entity, passing: Passing) -> Result<Reach, Unanswered> {
    let ask = move |mut questions: Questions, _: Query<&mut Transform>| {
        let movement = questions.movement(agent, 6.0, passing)?;
        questions.reach(agent, (0, 0), &movement)
    };
    game.world_mut()
        .run_system_once::<_, Result<Reach, Unanswered>, _>(ask)
        .unwrap()
}

fn columns(game: &mut Game, agent: Entity, passing: Passing) -> Vec<i32> {
    let reach = reach(game, agent, passing).unwrap();
    reach.tiles().iter().map(|reached| reached.tile.x).collect()
}

#[test]
fn taken_tiles_are_passed_as_the_game_chooses_and_never_ended_on() {
    let (mut game, map) = Game::with_units_on(grid(&["........."]));
    let [asker, _, enemy] = [0, 2, 4].map(|x| game.unit(map, (x, 0), true));
    let enemies = game.spawn(Faction::on(map));
    game.insert(enemy, ChoquetAgent::default().on(enemies));
    game.run(3);
    assert_eq!(columns(&mut game, asker, Passing::Nobody), [0, 1]);
    assert_eq!(columns(&mut game, asker, Passing::Friends), [0, 1, 3]);
    assert_eq!(
        columns(&mut game, asker, Passing::Everybody),
        [0, 1, 3, 5, 6]
    );
    assert_eq!(
        reach(&mut game, map, Passing::Nobody),
        Err(PathFailure::NoAgent.into())
    );
}

#[test]
fn each_agent_values_a_path_by_its_own_profile() {
    let (mut game, map) = Game::with_units_on(grid(&["........."]));
    game.scenario(map, "ambush", Threat::new(0.5, 8.0), at(2, 0));
    game.spawn((Scenario::new("quiet", 3.0), ScenarioOf(map)));
    let agents = [ChoquetAgent::default(), paranoid()].map(|agent| game.spawn(agent));
    game.run(3);
    for (agent, danger) in agents.into_iter().zip([2.0, 8.0]) {
        let reach = reach(&mut game, agent, Passing::Nobody).unwrap();
        let (path, cost) = (
            reach.path_to((5, 0)).unwrap(),
            reach.get((5, 0)).unwrap().cost.clone(),
        );
        assert_eq!((cost.movement(), cost.danger()), (5.0, danger));
        let ask = move |mut questions: Questions| {
            assert_eq!(questions.cost_of(agent, &path), Ok(cost.clone()));
            let turns = questions.turns(agent, &path, &Movement::new(3.0));
            assert_eq!(turns, Ok(vec![&path[..4], &path[3..]]));
        };
        game.world_mut().run_system_once(ask).unwrap();
    }
}

#[test]
fn an_enemy_that_is_not_seen_changes_no_answer() {
    let (mut game, map) = Game::with_units_on(grid(&["........."]));
    let asker = game.unit(map, (0, 0), true);
    game.insert(asker, Vision::new(2.0));
    game.run(3);
    let alone = reach(&mut game, asker, Passing::Nobody);

    let enemy = game.unit(map, (4, 0), true);
    game.insert(enemy, (Threat::new(3.0, 5.0), HiddenFrom(map)));
    game.run(5);
    assert_eq!(reach(&mut game, asker, Passing::Nobody), alone);

    game.insert(asker, Vision::new(5.0));
    game.run(5);
    assert_eq!(columns(&mut game, asker, Passing::Nobody), [0, 1, 2, 3]);
}
