//! What is known of an enemy.

use bevy::ecs::entity_disabling::Disabled;

use super::*;
use crate::released_saves::Loaded;

fn guard() -> Threat {
    Threat::new(2.0, 30.0)
}

impl Stage {
    /// A scenario in which there is one threat.
    fn suspect(&mut self, name: &str, tile: (i32, i32), threat: Threat) {
        let place = self.place(tile);
        self.game.scenario(self.map, name, threat, place);
    }

    fn hide(&mut self, tile: (i32, i32), bundle: impl Bundle) -> Entity {
        self.put(tile, (bundle, HiddenFrom(self.map)))
    }

    fn war(&mut self) -> Mut<'_, FogOfWar> {
        self.game.edit(self.map)
    }

    fn knows_of(&self, believer: Entity, enemy: Entity) -> bool {
        let war = self.world().get::<FogOfWar>(believer);
        war.is_some_and(|war| war.enemies().any(|known| known == enemy))
    }

    /// The cost that does not come from enemies that roam.
    fn still_cost(&self, tile: (i32, i32)) -> f64 {
        let tracked = self.outlook(self.map).tracked_danger(tile);
        (self.cost(self.map, tile) - tracked).round()
    }
}

#[test]
fn what_a_guard_confirmed_stays_confirmed_when_he_is_gone() {
    let fates = ["despawned", "disabled", "moved away", "roaming"];
    for_each(pairs(fates, [0, 1]), |(fate, offset)| {
        let mut stage = Stage::new(two_gaps());
        stage.suspect("near", NEAR_GAP, guard());
        stage.suspect("far", FAR_GAP, guard());
        let (map, post) = (stage.map, (10 - offset, 2));
        let enemy = stage.hide(post, guard());
        stage.put((8, 2), Vision::new(4.0));
        stage.play(5);
        assert_eq!(stage.cost(map, FAR_GAP), 0.0);
        match fate {
            "despawned" => stage.despawn(enemy),
            "disabled" => stage.insert(enemy, Disabled),
            "moved away" => stage.move_to(enemy, (20, 0)),
            _ => stage.insert(enemy, Roams::at_speed(1.0)),
        }
        stage.play(10);
        assert_eq!([FAR_GAP, post].map(|tile| stage.still_cost(tile)), [0.0; 2]);
        let knowledge = stage.get::<Knowledge>(map);
        assert!(knowledge.is_ruled_out("far") && !knowledge.is_ruled_out("near"));
    });
}

#[test]
fn what_a_guard_confirmed_before_an_old_save_stays_confirmed() {
    let mut game = Loaded::open("enemies");
    let [blue, enemy] = ["blue", "guard"].map(|role| game.the(role));
    game.spawn((LookoutFor(blue), Vision::new(3.0), at(8, 2)));
    game.play(5);
    game.world_mut().despawn(enemy);
    game.play(10);
    let costs = [NEAR_GAP, FAR_GAP].map(|tile| game.cost("blue", tile).round());
    assert_eq!(costs, [0.0; 2]);
}

#[test]
fn a_tank_beside_a_suspected_mine_counts_at_its_own_strength() {
    let (mine, tank) = (Threat::new(1.0, 2.0), Threat::new(6.0, 100.0));
    let spawned = [&["mine", "tank"][..], &["tank", "mine"], &["tank"]];
    for_each(spawned, |spawned| {
        let mut stage = Stage::new(field(30, 18, EIGHT_WAY));
        stage.suspect("mined", (15, 9), mine);
        stage.add_scenario("clear", default());
        for &name in spawned {
            match name {
                "mine" => stage.hide((15, 9), mine),
                _ => stage.hide((15, 7), tank),
            };
        }
        let scout = stage.agent(Mover::Follower, (7, 7));
        stage.insert(scout, Vision::new(10.0));
        stage.play(5);
        let of_mine = if spawned.len() == 2 { 2.0 } else { 0.0 };
        let costs = [(15, 7), (15, 9)].map(|tile| stage.cost(stage.map, tile));
        assert_eq!(costs.map(f64::round), [100.0, 67.0 + of_mine]);

        stage.order(scout, (24, 7));
        stage.assert_arrives(scout, (24, 7), 300);
        let is_clear = |&tile: &(i32, i32)| stage.distance(tile, (15, 7)) > 5.0;
        assert!(stage.trail(scout).iter().all(is_clear));
    });
}

#[test]
fn a_seen_enemy_takes_the_place_of_the_threat_that_it_explains() {
    let variants = [
        vec![(10, 90.0)],
        vec![(10, 4.0)],
        vec![(12, 30.0)],
        vec![(9, 30.0), (11, 30.0)],
        vec![(10, 30.0), (11, 7.0), (12, 50.0)],
    ];
    for_each(variants, |enemies| {
        let mut stage = Stage::new(field(30, 9, EIGHT_WAY));
        stage.suspect("west", (10, 4), Threat::new(1.0, 30.0));
        stage.suspect("east", (25, 4), Threat::new(1.0, 30.0));
        let mut expected = [0.0; 30];
        for (x, peak) in enemies {
            stage.hide((x, 4), Threat::new(1.0, peak));
            expected[x as usize] = peak;
        }
        let lookout = stage.put((10, 6), Vision::new(4.0));
        // It is remembered as it was seen.
        for place in [(10, 6), (0, 0)] {
            stage.move_to(lookout, place);
            stage.play(5);
            let costs: Vec<f64> = (0..30).map(|x| stage.cost(stage.map, (x, 4))).collect();
            assert_eq!(costs, expected);
        }
    });
}

/// Corridors along every fourth row from row 0, joined at both ends.
fn corridors(count: i32) -> Stage {
    let mut stage = Stage::new(field(21, 4 * count as u32 - 3, EIGHT_WAY));
    let rows = (0..4 * count - 3).filter(|y| y % 4 != 0);
    stage.terrain(pairs(rows, 1..20).map(|(y, x)| (x, y)), Terrain::WALL);
    stage
}

#[test]
fn an_agent_turns_back_from_each_sentry_that_it_finds() {
    for_each(pairs(MOVERS, [3, 4]), |(mover, count)| {
        let mut stage = corridors(count);
        // Going round is better by a fifth or more, which is less than a wavering agent asks for.
        let posts: Vec<_> = (0..count - 1).map(|number| (12, 4 * number)).collect();
        for &post in &posts {
            stage.hide(post, Threat::new(1.0, 38.0));
        }
        let agent = stage.agent(mover, (0, 0));
        stage.insert(agent, Vision::new(3.0));
        stage.order(agent, (20, 0));
        stage.assert_arrives(agent, (20, 0), 1_000);
        assert_eq!(stage.visits(agent, &posts), []);
    });
}

#[test]
fn an_agent_turns_at_once_from_each_corridor_that_caves_in() {
    for_each(MOVERS, |mover| {
        let mut stage = corridors(5);
        let agent = stage.agent(mover, (0, 0));
        stage.order(agent, (20, 0));
        for y in [0, 4, 8, 12] {
            stage.play_until(200, |stage| stage.at(agent) == Tile::new(6, y));
            stage.terrain([(8, y)], Terrain::WALL);
            let frames = stage.play_until(600, |stage| stage.at(agent).x < 5);
            assert!(frames < 50, "it took {frames} frames to turn in row {y}");
        }
    });
}

#[test]
fn an_agent_is_easy_to_turn_again_once_the_world_is_quiet() {
    let mut stage = corridors(2);
    let agent = stage.agent(Mover::Follower, (0, 2));
    let threat = stage.known_threat((15, 4), Threat::new(1.0, 200.0));
    stage.order(agent, (20, 2));
    for y in [0, 4] {
        stage.play_until(200, |stage| stage.at(agent) == Tile::new(3, y));
        stage.move_to(threat, (15, y));
    }
    stage.play_until(200, |stage| stage.at(agent) == Tile::new(3, 0));
    stage.edit::<PathFollower>(agent).speed = 0.0;
    stage.play(400);
    // Going on now costs 49, and going round 29.
    stage.edit::<Threat>(threat).peak = 30.0;
    stage.move_to(threat, (15, 0));
    stage.play(10);
    stage.edit::<PathFollower>(agent).speed = 10.0;
    stage.assert_arrives(agent, (20, 2), 300);
    assert_eq!(stage.visits(agent, &[(15, 0)]), []);
}

fn naming_scenarios(capacity: &str) -> ChoquetAgent {
    let masses = vec![(vec!["north".into()], 0.5), (vec!["south".into()], 0.5)];
    let capacity = match capacity {
        "Intervals" => CapacitySpec::Intervals(vec![("north".into(), (0.2, 0.6))]),
        "Plausibility" => CapacitySpec::Plausibility(masses),
        _ => CapacitySpec::Table(masses),
    };
    ChoquetAgent::from_profile(Profile::new(capacity, Disutility::Linear).unwrap())
}

fn north_or_south() -> Stage {
    let mut stage = Stage::new(field(30, 21, EIGHT_WAY));
    stage.suspect("north", (15, 0), guard());
    stage.suspect("south", (15, 20), guard());
    stage
}

#[test]
fn every_capacity_avoids_an_enemy_that_roams() {
    let capacities = ["Intervals", "Plausibility", "Table"];
    for_each(pairs(capacities, [false, true]), |(capacity, is_known)| {
        let mut stage = north_or_south();
        let roams = Roams::at_speed(0.2);
        let roams = match is_known {
            true => roams.with_prior(Prior::at((15, 10))),
            false => roams.unannounced(),
        };
        stage.hide((15, 10), (Threat::new(3.0, 50.0), roams));
        let agent = stage.agent(Mover::Follower, (0, 10));
        stage.insert(agent, (naming_scenarios(capacity), Vision::new(7.0)));
        assert_eq!(
            stage.answer(ChoquetPathRequest::new(agent, (29, 10))),
            Ok(())
        );
        stage.assert_arrives(agent, (29, 10), 400);
        let is_clear = |&tile: &(i32, i32)| stage.distance(tile, (15, 10)) > 1.5;
        assert!(stage.trail(agent).iter().all(is_clear), "it met the enemy");
    });
}

#[test]
fn an_agent_is_told_once_when_its_profile_or_scenarios_stop_working() {
    for_each(pairs(WALKERS, [false, true]), |(mover, is_renamed)| {
        let mut stage = north_or_south();
        let agent = stage.agent(mover, (0, 10));
        stage.insert(agent, naming_scenarios("Intervals"));
        stage.order(agent, (29, 10));
        stage.play(20);
        let north = stage.get::<Scenarios>(stage.map)[0];
        match is_renamed {
            true => stage.edit::<Scenario>(north).name = "west".into(),
            false => stage.edit::<Scenario>(north).weight = -1.0,
        }
        stage.play(60);
        let changes = stage.changes();
        let is_told = match &changes[..] {
            [PathChange::NoDetour(PathFailure::ProfileFailed(_))] => is_renamed,
            [PathChange::NoDetour(PathFailure::BadScenarios(_))] => !is_renamed,
            _ => false,
        };
        assert!(is_told, "{changes:?}");
    });
}

#[test]
fn a_hidden_worker_with_no_threat_is_seen_and_can_be_followed() {
    for_each(pairs([false, true], [false, true]), |(is_unit, roams)| {
        let mut stage = Stage::new(field(24, 5, EIGHT_WAY));
        let sightings = stage.count::<EnemySighted>();
        let [blue, red] = [(); 2].map(|()| stage.faction());
        let scout = stage.agent(Mover::FollowerUnit, (0, 2));
        stage.insert(scout, (ChoquetAgent::default().on(blue), Vision::new(6.0)));
        let worker = stage.put((20, 2), HiddenFrom(blue));
        if is_unit {
            stage.insert(
                worker,
                (TakesRoom::default(), ChoquetAgent::default().on(red)),
            );
        }
        if roams {
            stage.insert(worker, Roams::at_speed(1.0).unannounced());
        }
        let follow = || ChoquetPathRequest::new(scout, worker);
        assert_eq!(stage.answer(follow()), Err(PathFailure::NoTarget));

        stage.move_to(worker, (4, 2));
        stage.play(5);
        let is_offered = stage.reach(scout, 6.0).get((4, 2)).is_some();
        assert_eq!((stage.answer(follow()), is_offered), (Ok(()), !is_unit));
        stage.settle(&[scout], 100);
        assert!(stage.distance(stage.at(scout), (4, 2)) < 1.5);
        assert_eq!((sightings(&stage), stage.cost(blue, (4, 2))), (1, 0.0));
    });
}

#[test]
fn what_is_hidden_from_the_map_is_hidden_from_each_faction_on_it() {
    for_each(["guard", "listed guard", "roamer", "costs"], |kind| {
        let mut stage = Stage::new(field(30, 9, EIGHT_WAY));
        let (map, [blue, green]) = (stage.map, [(); 2].map(|()| stage.faction()));
        match kind {
            "guard" => stage.hide((10, 4), guard()),
            "listed guard" => stage.hide((10, 4), (guard(), InScenario(map))),
            "roamer" => stage.hide((10, 4), (guard(), Roams::at_speed(0.1).unannounced())),
            _ => stage.spawn((tile_costs([(10, 4)], 30.0), HiddenFrom(map))),
        };
        for (faction, x) in [(blue, 7), (green, 25)] {
            stage.put(
                (x, 4),
                (ChoquetAgent::default().on(faction), Vision::new(5.0)),
            );
        }
        stage.play(10);
        let fears = [blue, green, map].map(|believer| stage.cost(believer, (10, 4)) > 0.0);
        assert_eq!(fears, [true, false, false]);
    });
}

#[test]
fn a_unit_that_is_hidden_from_the_map_is_not_hidden_from_its_own_faction() {
    let mut stage = Stage::new(field(30, 9, EIGHT_WAY));
    let [blue, red] = [(); 2].map(|()| stage.faction());
    let spy = stage.hide((25, 4), (guard(), ChoquetAgent::default().on(red)));
    let outcomes = [red, blue].map(|faction| {
        let agent = stage.put(
            (0, 4),
            (ChoquetAgent::default().on(faction), Vision::new(3.0)),
        );
        stage.answer(ChoquetPathRequest::new(agent, spy))
    });
    assert_eq!(outcomes, [Ok(()), Err(PathFailure::NoTarget)]);
}

/// A guard on (10, 4), whom a lookout has seen before it went away. Returns both.
fn seen_and_left(bundle: impl Bundle) -> (Stage, Entity, Entity) {
    let mut stage = Stage::new(field(30, 9, EIGHT_WAY));
    let enemy = stage.hide((10, 4), (guard(), bundle));
    let lookout = stage.put((8, 4), Vision::new(4.0));
    stage.play(5);
    stage.move_to(lookout, (28, 4));
    stage.play(5);
    assert!(stage.cost(stage.map, (10, 4)) > 0.0);
    (stage, enemy, lookout)
}

#[test]
fn an_enemy_that_is_no_longer_hidden_leaves_no_phantom() {
    for_each(pairs([false, true], [false, true]), |(roams, is_listed)| {
        let (mut stage, enemy, _) = match roams {
            true => seen_and_left(Roams::at_speed(0.1)),
            false => seen_and_left(()),
        };
        let map = stage.map;
        stage.remove::<HiddenFrom>(enemy);
        if is_listed {
            stage.insert(enemy, InScenario(map));
        }
        stage.play(10);
        let expected = if is_listed { 30.0 } else { 0.0 };
        assert_eq!(stage.cost(map, (10, 4)), expected);
        assert!(!stage.knows_of(map, enemy));
    });
}

#[test]
fn a_forgotten_enemy_stays_forgotten_until_it_is_seen_or_heard() {
    for_each(
        pairs([false, true], [false, true]),
        |(is_heard, is_saved)| {
            let roams = Roams::at_speed(0.1).with_prior(Prior::at((10, 4)));
            let (mut stage, mut enemy, mut lookout) = seen_and_left(roams);
            stage.war().forget(enemy);
            stage.play(2);
            if is_saved {
                let entities = stage.reload();
                (enemy, lookout) = (entities[&enemy], entities[&lookout]);
            }
            stage.play(30);
            assert!(!stage.knows_of(stage.map, enemy), "it is known again");
            assert_eq!(stage.cost(stage.map, (10, 4)), 0.0);
            match is_heard {
                true => stage.war().hear(enemy, (10, 4), 1.0).unwrap(),
                false => stage.move_to(lookout, (8, 4)),
            }
            stage.play(10);
            assert!(stage.knows_of(stage.map, enemy) && stage.cost(stage.map, (10, 4)) > 0.0);
        },
    );
}

#[test]
fn telling_of_an_unannounced_enemy_makes_it_known() {
    for_each(["hear", "set_prior"], |call| {
        let mut stage = Stage::new(field(30, 9, EIGHT_WAY));
        // What is told counts, and not where it really is.
        let enemy = stage.hide((2, 4), (guard(), Roams::at_speed(0.1).unannounced()));
        stage.put((28, 4), Vision::new(3.0));
        stage.play(5);
        match call {
            "hear" => stage.war().hear(enemy, (15, 4), 1.0).unwrap(),
            _ => stage.war().set_prior(enemy, Prior::at((15, 4))).unwrap(),
        }
        stage.play(10);
        assert!(stage.knows_of(stage.map, enemy), "it is unknown");
        let [told, real] = [(15, 4), (2, 4)].map(|tile| stage.cost(stage.map, tile));
        assert!(told > 5.0 && real < 1.0, "{told} and {real}");
    });
}

#[test]
fn any_enemy_can_announce_its_death() {
    for_each(
        pairs([false, true], [false, true]),
        |(roams, is_disabled)| {
            let (mut stage, enemy, _) = match roams {
                true => seen_and_left((AnnouncesDeath, Roams::at_speed(0.1))),
                false => seen_and_left(AnnouncesDeath),
            };
            match is_disabled {
                true => stage.insert(enemy, Disabled),
                false => stage.despawn(enemy),
            }
            stage.play(10);
            assert_eq!(stage.cost(stage.map, (10, 4)), 0.0);
            assert!(!stage.knows_of(stage.map, enemy));
        },
    );
}

#[test]
fn a_side_that_sees_nothing_still_hears_of_an_announced_death() {
    let mut stage = Stage::new(two_gaps());
    stage.suspect("near", NEAR_GAP, guard());
    stage.suspect("far", FAR_GAP, guard());
    let enemy = stage.hide(NEAR_GAP, (guard(), AnnouncesDeath));
    stage.agent(Mover::Follower, (0, 0));
    stage.play(10);
    let costs = |stage: &Stage| [NEAR_GAP, FAR_GAP].map(|gap| stage.cost(stage.map, gap));
    assert_eq!(costs(&stage), [15.0, 15.0]);
    stage.despawn(enemy);
    stage.play(10);
    assert_eq!(costs(&stage), [0.0, 0.0]);
}

#[test]
fn an_agent_does_not_walk_on_to_a_fork_that_an_ally_has_decided() {
    for_each(MOVERS, |mover| {
        let mut grid = NavGrid::new(25, 9).unwrap();
        for tile in pairs(3..22, 1..8) {
            grid.set_terrain(tile, Terrain::WALL).unwrap();
        }
        let mut stage = Stage::new(grid);
        stage.suspect("south", (9, 0), guard());
        stage.suspect("north", (9, 8), guard());
        stage.hide((9, 0), guard());
        let agent = stage.agent(mover, (0, 4));
        stage.insert(agent, Vision::new(9.0));
        stage
            .answer(ChoquetPathRequest::new(agent, (24, 3)))
            .unwrap();
        let plan = stage.get::<ChoquetPath>(agent).plan().unwrap();
        assert_eq!(
            plan.stretches()[0].tiles().last().unwrap().y,
            0,
            "it would look south"
        );

        stage.put((12, 0), Vision::new(5.0));
        stage.assert_arrives(agent, (24, 3), 400);
        let trail = stage.trail(agent);
        assert!(trail.iter().all(|&(_, y)| y > 1), "{trail:?}");
    });
}

#[test]
fn a_threat_that_is_hidden_from_the_map_becomes_known_to_the_faction_that_it_joins() {
    let mut stage = Stage::new(field(12, 12, EIGHT_WAY));
    let faction = stage.faction();
    let tank = stage.known_threat((5, 5), guard());
    let hidden = HiddenFrom(stage.map);
    stage.insert(tank, (hidden, ChoquetAgent::default()));
    stage.play(5);
    assert_eq!(stage.cost(faction, (5, 5)), 0.0);
    stage.insert(tank, ChoquetAgent::default().on(faction));
    stage.play(5);
    assert_eq!(stage.cost(faction, (5, 5)), 30.0);
}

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
fn a_building_is_seen_sees_and_shoots_past_its_own_walls() {
    for_each(pairs(SHAPES, [2.0, 3.0, 5.0]), |(topology, side)| {
        let mut stage = Stage::new(field(31, 21, topology));
        let threat = Threat::new(6.0, 10.0).with_line_of_sight();
        let tower = stage.hide((20, 10), (Obstacle::rectangle(side, side), threat));
        let archer = stage.agent(Mover::Follower, (2, 10));
        stage.insert(archer, Vision::new(9.0));
        stage.order(archer, (11, 10));
        stage.assert_arrives(archer, (11, 10), 200);
        assert!(stage.knows_of(stage.map, tower));
        assert_eq!(stage.cost(stage.map, (17, 10)), 5.0);
        stage.send(ChoquetPathRequest::new(archer, tower).within_sight(7.0));
        stage.assert_arrives(archer, (13, 10), 200);

        let [behind, beyond] = [(26, 10), (28, 10)].map(|tile| stage.hide(tile, ()));
        stage.insert(archer, Vision::new(20.0));
        stage.terrain([(27, 10)], Terrain::WALL);
        stage.play(10);
        assert!(!stage.knows_of(stage.map, behind));
        stage.insert(tower, Vision::new(9.0));
        stage.play(10);
        assert_eq!(
            [behind, beyond].map(|one| stage.knows_of(stage.map, one)),
            [true, false]
        );
    });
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
fn an_agent_with_sight_takes_the_short_way_that_another_finds_clear() {
    for_each(pairs(MOVERS, [false, true]), |(mover, has_other_doubt)| {
        let mut stage = Stage::new(field(13, 9, EIGHT_WAY));
        stage.terrain(pairs(1..12, 1..6), Terrain::WALL);
        stage.suspect("posted", (8, 0), Threat::new(3.0, 30.0));
        stage.add_scenario("off duty", ScenarioCosts::default());
        if has_other_doubt {
            stage.add_scenario("elsewhere", tile_costs([(6, 8)], 5.0));
        }
        let agent = stage.agent(mover, (0, 0));
        stage.insert(agent, Vision::new(2.0));
        stage
            .answer(ChoquetPathRequest::new(agent, (12, 0)))
            .unwrap();
        assert!(stage.passes(agent, (0, 5)));
        stage.put((8, 0), Vision::new(3.0));
        stage.assert_arrives(agent, (12, 0), 300);
        assert!(
            stage.trail(agent).contains(&(8, 0)),
            "{:?}",
            stage.trail(agent)
        );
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
