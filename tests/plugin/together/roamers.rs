//! Enemies that roam out of sight, and agents that chase or flee them.

use super::enemies::guard;
use super::*;

/// A corridor from (10, 0) to (0, 0), and round the corner to (0, 10).
fn corner() -> Stage {
    let mut stage = Stage::new(field(22, 11, EIGHT_WAY));
    stage.terrain(pairs(1..22, 1..11), Terrain::WALL);
    stage
}

#[test]
fn a_follower_with_a_range_looks_round_the_corner_where_it_lost_its_target() {
    for_each(pairs(MOVERS, [false, true]), |(mover, needs_sight)| {
        let mut stage = corner();
        let courier = stage.hide((5, 0), Roams::at_speed(5.0));
        let tail = stage.agent(mover, (9, 0));
        stage.insert(tail, Vision::new(12.0));
        stage.play(5);
        let request = ChoquetPathRequest::new(tail, courier);
        stage.send(if needs_sight {
            request.within_sight(4.0)
        } else {
            request.within(4.0)
        });
        for tile in (0..5).rev().map(|x| (x, 0)).chain((1..=10).map(|y| (0, y))) {
            stage.move_to(courier, tile);
            stage.play(10);
        }
        stage.assert_arrives(tail, (0, 6), 200);
    });
}

#[test]
fn a_retreat_from_an_enemy_that_roams_is_not_cut_short_of_its_cover() {
    for_each([Mover::Follower, Mover::FollowerUnit], |mover| {
        let mut stage = corner();
        let threat = Threat::new(8.0, 12.0).with_line_of_sight();
        let guard = stage.hide((13, 0), (threat, Roams::at_speed(2.0).unannounced()));
        let thief = stage.agent(mover, (7, 0));
        stage.insert(
            thief,
            (paranoid(), Vision::new(6.0), PathFollower::new(4.0)),
        );
        stage.play(5);
        stage
            .answer(ChoquetPathRequest::fall_back(thief, 14.0))
            .unwrap();
        let end = stage.get::<ChoquetPath>(thief).route().end();
        assert!(end.y > 0, "it makes for {end}");
        for x in (3..13).rev() {
            stage.play(25);
            stage.move_to(guard, (x, 0));
        }
        stage.settle(&[thief], 100);
        assert!(stage.at(thief).y > 0, "{:?}", stage.trail(thief));
    });
}

#[test]
fn an_enemy_that_leaves_by_a_door_in_plain_view_is_believed_to_be_behind_it() {
    let mut stage = Stage::new(field(15, 5, EIGHT_WAY));
    stage.terrain(pairs(0..15, [1]), Terrain::WALL);
    let map = stage.map;
    let door = Link::new((6, 0), (6, 2), 2.0);
    stage.edit::<NavGrid>(map).add_link(door).unwrap();
    stage.put((0, 0), Vision::new(7.0));
    let enemy = stage.hide((6, 0), (guard(), Roams::at_speed(2.0)));
    stage.play(10);
    stage.move_to(enemy, (6, 2));
    stage.play(3);
    assert_eq!(stage.war().belief(enemy), [(Tile::new(6, 2), 1.0)]);
}

#[test]
fn an_enemy_that_vanishes_at_a_shut_door_is_believed_to_have_been_let_through() {
    let mut stage = Stage::new(field(15, 3, EIGHT_WAY));
    stage.terrain(pairs(0..15, [1]), Terrain::WALL);
    let (map, door) = (stage.map, Link::new((4, 0), (4, 2), 2.0).named("door"));
    stage.edit::<NavGrid>(map).add_link(door).unwrap();
    stage.shut("door");
    stage.put((0, 0), Vision::new(10.0));
    let enemy = stage.hide((4, 0), (guard(), Roams::at_speed(2.0)));
    stage.play(10);
    stage.move_to(enemy, (4, 2));
    stage.play(3);
    assert_eq!(stage.war().belief(enemy), [(Tile::new(4, 2), 1.0)]);
}

#[test]
fn a_noise_that_no_tracked_enemy_can_have_made_makes_an_unannounced_one_known() {
    for_each([false, true], |has_other| {
        let mut stage = Stage::new(field(40, 3, EIGHT_WAY));
        stage.put((20, 0), Vision::new(4.0));
        let roams = Roams::at_speed(0.1);
        let [near, far] =
            [30, 38].map(|x| stage.hide((x, 1), (guard(), roams.clone().unannounced())));
        let other = has_other.then(|| stage.hide((2, 1), (guard(), roams)));
        stage.play(3);
        other.into_iter().for_each(|other| {
            stage
                .war()
                .set_prior(other, Prior::Near(Tile::new(2, 1), 1.0))
                .unwrap()
        });
        stage.play(3);
        let grid = field(40, 3, EIGHT_WAY);
        stage.war().hear_something(&grid, (31, 1), 2.0).unwrap();
        stage.play(6);
        assert_eq!(
            [near, far].map(|one| stage.knows_of(stage.map, one)),
            [true, false]
        );
        assert!(stage.cost(stage.map, (31, 1)) > 1.0);
        let beliefs = other
            .into_iter()
            .flat_map(|other| stage.war().belief(other));
        assert!(Vec::from_iter(beliefs).iter().all(|(tile, _)| tile.x < 5));
    });
}

#[test]
fn reaching_the_tile_where_a_target_was_lost_is_not_catching_it() {
    for_each(MOVERS, |mover| {
        let mut stage = corner();
        let thief = stage.hide((0, 0), Roams::at_speed(5.0));
        let guard = stage.agent(mover, (6, 0));
        stage.insert(guard, Vision::new(6.0));
        stage.play(5);
        stage.send(ChoquetPathRequest::new(guard, thief).within(1.0));
        stage.move_to(thief, (0, 10));
        stage.settle(&[guard], 200);
        assert_eq!(stage.at(guard), Tile::new(0, 0));
        assert!(stage.arrivals(guard).iter().all(|one| one.is_partial));
        stage.move_to(thief, (0, 1));
        stage.play(10);
        assert!(!stage.is_partial(guard));
    });
}

#[test]
fn a_retreat_from_an_enemy_that_roams_gets_far_from_it_on_foot() {
    for_each(pairs(SQUARES, [false, true]), |(topology, has_door)| {
        // A hairpin, whose far leg leads back towards the guard behind a wall.
        let mut grid = field(12, 4, topology);
        grid.add_link(Link::new((0, 0), (0, 3), 2.0)).unwrap();
        let mut stage = Stage::new(if has_door {
            grid
        } else {
            field(12, 4, topology)
        });
        stage.terrain(pairs(i32::from(!has_door)..12, 1..3), Terrain::WALL);
        let threat = Threat::new(5.0, 10.0).with_line_of_sight();
        stage.hide((9, 0), (threat, Roams::at_speed(3.0).unannounced()));
        let thief = stage.agent(Mover::Follower, (5, 0));
        stage.insert(thief, Vision::new(8.0));
        stage.play(5);
        stage.send(ChoquetPathRequest::fall_back(thief, 16.0));
        // The door costs 2, and the bend 3.
        stage.assert_arrives(thief, (8 + i32::from(has_door), 3), 300);
    });
}

/// A wall with a link through it, a guard, and the thief on `start` that the guard is sent after.
fn chase_to_a_link(
    width: u32,
    start: (i32, i32),
    mover: Mover,
    range: Option<f64>,
) -> (Stage, Entity, Entity) {
    let mut grid = divided(width, 5, 10, &[]);
    grid.add_link(Link::new((9, 2), (11, 2), 2.0)).unwrap();
    let mut stage = Stage::new(grid);
    let thief = stage.hide(start, Roams::at_speed(5.0));
    let guard = stage.agent(mover, (0, 2));
    stage.insert(guard, Vision::new(12.0));
    stage.play(5);
    let request = ChoquetPathRequest::new(guard, thief);
    stage.send(range.into_iter().fold(request, ChoquetPathRequest::within));
    (stage, guard, thief)
}

#[test]
fn a_follower_goes_after_a_target_that_it_has_seen_leave_by_a_link() {
    // The last place is inside the wall, where a target with its own movement is seen last.
    let exits = [(vec![(9, 2)], None), (vec![(9, 2), (10, 2)], Some(1.5))];
    for_each(pairs(MOVERS, exits), |(mover, (way, range))| {
        let (mut stage, guard, thief) = chase_to_a_link(16, (8, 2), mover, range);
        for &tile in way.iter().chain(&[(11, 2), (12, 2), (13, 2)]) {
            stage.move_to(thief, tile);
            stage.play(4);
        }
        assert_eq!(
            stage.war().last_seen_at(thief),
            way.last().map(|&at| at.into())
        );
        stage.settle(&[guard], 200);
        assert!(stage.at(guard).x > 11 && !stage.is_partial(guard));
    });
}

#[test]
fn a_follower_looks_from_the_far_end_of_a_link_before_it_turns_to_its_next_order() {
    let ranges = [None, Some(1.5)];
    for_each(pairs(MOVERS, ranges), |(mover, range)| {
        // The second place is out of sight from the link.
        for (hideout, is_caught) in [((18, 2), true), ((39, 2), false)] {
            let (mut stage, guard, thief) = chase_to_a_link(40, (9, 2), mover, range);
            stage.send(ChoquetPathRequest::new(guard, (0, 0)).queued());
            stage.play(4);
            stage.move_to(thief, hideout);
            stage.play_until(600, |stage| stage.at(guard) == Tile::new(0, 0));
            let farthest = stage.trail(guard).iter().map(|tile| tile.0).max();
            let expected = if is_caught { 17..=18 } else { 11..=11 };
            assert!(expected.contains(&farthest.unwrap()), "{farthest:?}");
        }
    });
}
