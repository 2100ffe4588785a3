//! Entities that block the tiles under them.

use bevy::ecs::entity_disabling::Disabled;
use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;

fn rows(game: &mut Game, map: Entity) -> Vec<String> {
    game.update();
    let grid = game.get::<NavGrid>(map);
    let row = |y| {
        (0..grid.shape().width() as i32)
            .map(|x| grid.terrain((x, y)).unwrap().letter())
            .collect()
    };
    (0..grid.shape().height() as i32).map(row).collect()
}

#[test]
fn obstacles_overlap_move_turn_and_leave_the_terrain_as_it_was() {
    let (mut game, map) = Game::on(grid(&["......", "...#..", "......"]));
    game.set_terrain(map, [(1, 1)], Terrain::new('m', 2.0).unwrap());
    let cart = game.spawn(Transform::default());
    let wagon = game.spawn((Obstacle::rectangle(3.0, 1.0), at(1, 1), ChildOf(cart)));
    let fence = game.spawn((
        Obstacle::rectangle(2.0, 2.0).with_terrain(Terrain::GAP),
        Transform::from_xyz(3.0, 1.0, 0.0),
    ));
    assert_eq!(rows(&mut game, map), ["..WW..", "####..", "......"]);
    game.edit::<Transform>(wagon)
        .rotate_z(std::f32::consts::FRAC_PI_2);
    assert_eq!(rows(&mut game, map), [".#WW..", ".#W#..", ".#...."]);
    game.set_terrain(map, [(1, 0)], Terrain::new('r', 0.5).unwrap());
    game.edit::<Transform>(cart).translation.x = 4.0;
    assert_eq!(rows(&mut game, map), [".rWW.#", ".mW#.#", ".....#"]);
    game.insert(wagon, Disabled);
    game.world_mut().despawn(fence);
    assert_eq!(rows(&mut game, map), [".r....", ".m.#..", "......"]);
    game.remove::<Disabled>(wagon);
    game.edit::<Obstacle>(wagon).size.x = f32::NAN;
    assert_eq!(rows(&mut game, map), [".r....", ".m.#..", "......"]);
    assert!(
        matches!(&game.record().refusals[..], [(entity, cause)] if *entity == wagon && cause.contains("size"))
    );
}

#[test]
fn a_round_obstacle_on_hexagons_covers_its_rings() {
    let shape = Shape::new(9, 9).with_topology(Topology::Hex(HexLayout::OddRows));
    let (mut game, map) = Game::on(NavGrid(Grid::filled(shape, Terrain::GROUND).unwrap()));
    let place = Transform::from_translation(game.centre(map, (4, 4)));
    game.spawn((Obstacle::circle(1.2), place));
    assert_eq!(rows(&mut game, map).concat().matches('#').count(), 7);
}

#[test]
fn an_agent_goes_round_an_obstacle_that_moves_into_its_way() {
    let (mut game, map) = Game::on(two_gaps());
    let (agent, boulder) = (
        game.walker(map, (0, 4), true),
        game.spawn((Obstacle::default(), at(10, 8))),
    );
    game.plan(agent, BEYOND);
    game.run(20);
    *game.edit::<Transform>(boulder) = at(10, 2);
    game.arrive(map, agent);
    assert!(game.passes(agent, FAR_GAP));
}

#[cfg(feature = "scenes")]
#[test]
fn a_save_keeps_the_terrain_under_an_obstacle() {
    let mut game = Game::for_saves(lockstep());
    let map = game.spawn(grid(&[".W."]));
    let chest = game.spawn((Obstacle::rectangle(3.0, 1.0).on(map), at(1, 0)));
    assert_eq!(rows(&mut game, map), ["###"]);
    let (mut loaded, entities) = game.reloaded();
    assert_eq!(rows(&mut loaded, entities[&map]), ["###"]);
    loaded.world_mut().despawn(entities[&chest]);
    assert_eq!(rows(&mut loaded, entities[&map]), [".W."]);
}
