//! Plans that branch, played to the end.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;
use crate::walking::*;

#[derive(Resource, Default)]
struct Branches(Vec<usize>);

/// One agent with sight on a level, of whose scenarios one is true.
struct Run {
    game: Game,
    level: Level,
    map: Entity,
    agent: Entity,
    truth: usize,
    walked: Vec<Tile>,
}

impl Run {
    fn new(
        game: Game,
        level: &Level,
        truth: usize,
        (profile, vision): (&Profile, Vision),
        start: (i32, i32),
        speed: Option<f32>,
    ) -> Self {
        let mut game = game;
        game.init_resource::<Branches>().add_observer(
            |taken: On<BranchTaken>, mut all: ResMut<Branches>| all.0.push(taken.stretch),
        );
        let map = game.spawn((
            NavGrid(level.grid().clone()),
            SpawnScenarios(level.scenarios().to_vec()),
        ));
        let real = &level.scenarios()[truth];
        for threat in &real.threats {
            let place = Transform::from_translation(game.centre(map, threat.at));
            game.spawn((Threat::from(threat), HiddenFrom(map), place));
        }
        let mut costs = ScenarioCosts::from(real.tile_costs.clone());
        costs.links = real.link_costs.clone();
        game.spawn((costs, HiddenFrom(map)));
        let agent = game.walker(map, start, speed.is_some());
        game.insert(agent, (ChoquetAgent::from_profile(profile.clone()), vision));
        if let Some(speed) = speed {
            game.edit::<PathFollower>(agent).speed = speed;
        }
        Self {
            game,
            level: level.clone(),
            map,
            agent,
            truth,
            walked: vec![start.into()],
        }
    }

    fn plan(&mut self, goal: (i32, i32)) -> Plan {
        self.game.plan(self.agent, goal);
        self.game
            .get::<ChoquetPath>(self.agent)
            .plan()
            .unwrap()
            .clone()
    }

    fn note_tile(&mut self) {
        let tile = self.game.get::<ChoquetPath>(self.agent).current_tile();
        if self.walked.last() != Some(&tile) {
            self.walked.push(tile);
        }
    }

    /// Returns the frames that it took.
    fn finish(&mut self) -> usize {
        for frame in 0..3_000 {
            if self.game.state(self.agent) == AgentState::Arrived {
                return frame;
            }
            self.game.update();
            self.note_tile();
        }
        panic!("it is {:?}", self.game.state(self.agent));
    }

    /// What the tiles that it walked cost in the true scenario, by the manual's cost model.
    fn paid(&self) -> f64 {
        let planner =
            bevy_choquet::grid::Planner::new(self.level.grid(), self.level.scenarios()).unwrap();
        let step = |pair: &[Tile]| {
            let length = self
                .game
                .centre(self.map, pair[0])
                .distance(self.game.centre(self.map, pair[1]));
            let terrain = self.level.grid().terrain(pair[1]).unwrap().cost().unwrap();
            f64::from(length) * (terrain + planner.added_cost(pair[1], self.truth))
        };
        self.walked.windows(2).map(step).sum()
    }
}

fn steering_game() -> Game {
    let mut game = Game::new();
    game.add_systems(Update, steer);
    game
}

fn cautious() -> Profile {
    Profile::new(CapacitySpec::Cautious(2.0), Disutility::Power(2.0)).unwrap()
}

/// A guard is at one of two gaps, or the far one has caved in.
fn guarded(topology: Topology) -> Level {
    let guard = |name, at| ScenarioSpec::new(name).with_threat(ThreatSpec::new(at, 3.0, 12.0));
    let mut rubble = TileCosts::default();
    rubble.set_impassable(FAR_GAP);
    let scenarios = vec![
        guard("near", (11, 2)).with_weight(2.0),
        guard("far", (11, 8)),
        ScenarioSpec::new("rubble").with_tile_costs(rubble),
    ];
    Level::new(reshaped(&two_gaps(), topology).0, scenarios).unwrap()
}

fn guarded_run(game: Game, truth: usize) -> Run {
    Run::new(
        game,
        &guarded(Topology::default()),
        truth,
        (&cautious(), Vision::new(5.0).through_walls()),
        (0, 5),
        Some(10.0),
    )
}

#[test]
fn on_the_river_each_profile_pays_what_it_planned_and_does_best_by_its_own_measure() {
    let assets = concat!(env!("CARGO_MANIFEST_DIR"), "/assets");
    let level = Level::load(format!("{assets}/levels/river.level.ron")).unwrap();
    let profiles = ["reckless", "cautious", "paranoid"]
        .map(|name| Profile::load(format!("{assets}/profiles/{name}.profile.ron")).unwrap());
    for range in [7.0, 10.0] {
        let pay = |profile: &Profile, truth: usize| {
            let mut run = Run::new(
                Game::new(),
                &level,
                truth,
                (profile, Vision::new(range)),
                (3, 20),
                Some(40.0),
            );
            run.game
                .insert_resource(lockstep().with_options(Options::default().with_tolerance(1e-4)));
            let plan = run.plan((60, 19));
            run.finish();
            assert_eq!(
                (&run.walked, run.game.changes()),
                (&plan.walk(truth), vec![])
            );
            assert!((run.paid() / plan.costs()[truth] - 1.0).abs() < 1e-4);
            run.paid()
        };
        let paid = profiles
            .each_ref()
            .map(|profile| [0, 1, 2].map(|truth| pay(profile, truth)));
        for (profile, own) in profiles.iter().zip(&paid) {
            let value = |costs: &[f64; 3]| {
                profile
                    .criterion(level.beliefs())
                    .unwrap()
                    .value(costs)
                    .unwrap()
            };
            assert!(
                paid.iter()
                    .all(|other| value(own) <= value(other) * (1.0 + 1e-4)),
                "sight {range}: {paid:?}"
            );
        }
    }
}

#[test]
fn every_scenario_is_played_as_planned_on_every_topology_and_with_own_movement() {
    for topology in &TOPOLOGIES[..6] {
        for (truth, speed) in (0..3).flat_map(|truth| [(truth, Some(10.0)), (truth, None)]) {
            let eyes = (&cautious(), Vision::new(5.0).through_walls());
            let mut run = Run::new(
                steering_game(),
                &guarded(*topology),
                truth,
                eyes,
                (0, 5),
                speed,
            );
            let plan = run.plan(BEYOND);
            run.finish();
            assert_eq!(
                run.walked,
                plan.walk(truth),
                "{topology:?}, {truth}, {speed:?}"
            );
            let last = *run.game.world().resource::<Branches>().0.last().unwrap();
            assert!(
                plan.stretches()[last].scenarios().contains(truth) && run.game.changes().is_empty()
            );
        }
    }
}

#[test]
fn a_sighting_costs_no_pause_at_any_speed_and_repeated_orders_keep_the_plan() {
    for (speed, repeats) in [(10.0, false), (10.0, true), (170.0, false)] {
        for truth in 0..3 {
            let mut run = guarded_run(Game::new(), truth);
            run.game.edit::<PathFollower>(run.agent).speed = speed;
            let walk = run.plan(BEYOND).walk(truth);
            let length: f32 = walk
                .windows(2)
                .map(|pair| {
                    run.game
                        .centre(run.map, pair[0])
                        .distance(run.game.centre(run.map, pair[1]))
                })
                .sum();
            let agent = run.agent;
            let frames = run.game.walk(run.map, agent, |game, _| {
                if repeats {
                    game.send(ChoquetPathRequest::new(agent, BEYOND));
                }
            });
            assert!(
                frames as f32 <= length / speed / FRAME.as_secs_f32() + 2.0,
                "{speed}, {truth}: {frames}"
            );
            assert_eq!(run.game.get::<ChoquetPath>(agent).route().tiles(), walk);
        }
    }
}

#[test]
fn what_an_ally_sees_picks_the_branch_early() {
    let mut run = guarded_run(Game::new(), 1);
    let plan = run.plan(BEYOND);
    run.game
        .spawn((LookoutFor(run.map), Vision::new(2.0), at(12, 8)));
    run.game.run(2);
    let path = run.game.get::<ChoquetPath>(run.agent);
    assert!(path.route().tiles() == plan.walk(1) && path.other_branches().count() == 0);
}

#[test]
fn a_plan_is_made_again_when_the_world_changes_or_surprises() {
    let mut walled = guarded_run(Game::new(), 1);
    walled.plan(BEYOND);
    walled
        .game
        .set_terrain(walled.map, [NEAR_GAP], Terrain::WALL);
    walled
        .game
        .set_terrain(walled.map, [(10, 0)], Terrain::GROUND);
    walled.finish();
    assert!(walled.walked.contains(&Tile::new(10, 0)));

    // An enemy that no scenario has, where the plan would have gone.
    let mut ambushed = guarded_run(Game::new(), 1);
    let ahead = ambushed
        .plan(BEYOND)
        .walk(1)
        .into_iter()
        .find(|tile| tile.x == 16)
        .unwrap();
    ambushed.game.spawn((
        Threat::new(2.0, 50.0),
        HiddenFrom(ambushed.map),
        at(ahead.x, ahead.y),
    ));
    ambushed.finish();
    assert!(!ambushed.walked.contains(&ahead) && ambushed.game.record().refusals.is_empty());

    // No scenario is true: there is nothing to see at all.
    let mut empty = guarded_run(Game::new(), 0);
    let mut hidden = empty
        .game
        .world_mut()
        .query_filtered::<Entity, With<HiddenFrom>>();
    for entity in hidden.iter(empty.game.world()).collect::<Vec<_>>() {
        empty.game.world_mut().despawn(entity);
    }
    empty.plan(BEYOND);
    assert!(empty.finish() < 200);
}

#[test]
fn an_enemy_a_tile_or_two_from_its_place_picks_that_branch() {
    for (x, y) in [(10, 8), (12, 8), (12, 9), (13, 8)] {
        let mut run = guarded_run(Game::new(), 1);
        let mut enemies = run
            .game
            .world_mut()
            .query_filtered::<&mut Transform, (With<HiddenFrom>, With<Threat>)>();
        *enemies.single_mut(run.game.world_mut()).unwrap() = at(x, y);
        run.plan(BEYOND);
        run.finish();
        assert!(
            run.walked.contains(&NEAR_GAP.into()),
            "({x}, {y}): {:?}",
            run.walked
        );
    }
}

#[cfg(feature = "scenes")]
#[test]
fn a_plan_is_kept_through_a_save_at_any_point() {
    for (truth, frames) in [(0, 10), (1, 10), (1, 45), (2, 38), (2, 70)] {
        let mut run = guarded_run(Game::for_saves(lockstep()), truth);
        let plan = run.plan(BEYOND);
        for _ in 0..frames {
            run.game.update();
            run.note_tile();
        }
        let (game, entities) = run.game.reloaded();
        let mut run = Run {
            game,
            map: entities[&run.map],
            agent: entities[&run.agent],
            ..run
        };
        run.finish();
        assert_eq!(
            (&run.walked, run.game.changes()),
            (&plan.walk(truth), vec![])
        );
    }
}
