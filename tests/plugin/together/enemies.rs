//! What is known of an enemy.

use bevy::ecs::entity_disabling::Disabled;

use super::*;
use crate::released_saves::Loaded;

pub(super) fn guard() -> Threat {
    Threat::new(2.0, 30.0)
}

impl Stage {
    /// A scenario in which there is one threat.
    pub(super) fn suspect(&mut self, name: &str, tile: (i32, i32), threat: Threat) {
        let place = self.place(tile);
        self.game.scenario(self.map, name, threat, place);
    }

    pub(super) fn hide(&mut self, tile: (i32, i32), bundle: impl Bundle) -> Entity {
        self.put(tile, (bundle, HiddenFrom(self.map)))
    }

    pub(super) fn war(&mut self) -> Mut<'_, FogOfWar> {
        self.game.edit(self.map)
    }

    pub(super) fn knows_of(&self, believer: Entity, enemy: Entity) -> bool {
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
fn a_wide_unit_is_seen_as_soon_as_any_of_it_is() {
    for_each([(2, (4, 1)), (2, (4, 2)), (3, (5, 3))], |(size, tile)| {
        let mut stage = Stage::new(field(7, 5, EIGHT_WAY));
        stage.terrain(pairs(0..4, [0, 1, 3, 4]), Terrain::WALL);
        stage.put((0, 2), Vision::new(8.0));
        let red = stage.faction();
        let ogre = stage.hide(tile, (sized(size).on(red), TakesRoom::default()));
        let to_middle = if size == 2 { 0.5 } else { 0.0 };
        stage.edit::<Transform>(ogre).translation += Vec3::new(to_middle, to_middle, 0.0);
        stage.play(10);
        assert!(stage.war().sees(ogre));
    });
}
