//! Fairness, saves and determinism.

use bevy::ecs::change_detection::Tick;

use super::*;

/// The frames within which a cheap request is answered, whatever else is asked.
const PROMPT: usize = 30;

/// Sends a short plain order, and calls `each_frame` until it is answered.
#[track_caller]
fn assert_prompt(game: &mut Game, agent: Entity, goal: (i32, i32), each_frame: impl Fn(&mut Game)) {
    let id = game.send(ChoquetPathRequest::new(agent, goal));
    for _ in 0..PROMPT {
        each_frame(game);
        game.update();
        if let Some(outcome) = game.outcome(id) {
            return assert_eq!(outcome, Ok(()));
        }
    }
    panic!("a cheap request has no answer after {PROMPT} frames");
}

/// A large map with twenty agents in cells of their own, and a free one whose costs are ready.
fn prison() -> (Game, Vec<Entity>, Entity) {
    let (mut game, map) = Game::on(NavGrid::new(160, 160).unwrap());
    let mut cell = |x: i32| {
        let walls = pairs(x - 2..=x + 2, 3..=7).filter(|&(u, v)| (u - x).abs() == 2 || v % 4 == 3);
        game.set_terrain(map, walls, Terrain::WALL);
        game.spawn((ChoquetAgent::default(), at(x, 5)))
    };
    let prisoners = (0..20).map(|number| cell(5 + 7 * number)).collect();
    let free = game.spawn((ChoquetAgent::default(), at(5, 20)));
    game.plan(free, (6, 20));
    (game, prisoners, free)
}

fn hopeless(agent: Entity, number: i32, order: &str) -> ChoquetPathRequest {
    let request = ChoquetPathRequest::new(agent, (20 + 6 * number, 140)).allowing_partial();
    match order {
        "within" => request.within(6.0),
        "within_sight" => request.within_sight(6.0),
        _ => request,
    }
}

#[test]
fn hopeless_ranged_orders_do_not_hold_up_a_cheap_request() {
    let variants = pairs(["within", "within_sight"], [false, true]);
    for_each(variants, |(order, is_repeated)| {
        let (mut game, prisoners, free) = prison();
        let ask = |game: &mut Game| {
            for (number, &agent) in (0..).zip(&prisoners) {
                game.send(hopeless(agent, number, order));
            }
        };
        ask(&mut game);
        game.update();
        assert_prompt(&mut game, free, (15, 24), |game| {
            if is_repeated {
                ask(game);
            }
        });
    });
}

#[test]
fn a_hopeless_ranged_order_costs_about_what_a_plain_one_does() {
    let frames = |order: &str, limit: usize| {
        let (mut game, prisoners, _) = prison();
        let ids: Vec<RequestId> = ((0..).zip(prisoners))
            .map(|(number, agent)| game.send(hopeless(agent, number, order)))
            .collect();
        (1..=limit).find(|_| {
            game.update();
            ids.iter().all(|&id| game.outcome(id) == Some(Ok(())))
        })
    };
    let plain = frames("plain", 300).unwrap();
    for_each(["within", "within_sight"], |order| {
        let limit = 2 * plain + 10;
        assert!(
            frames(order, limit).is_some(),
            "not done after {limit} frames, where plain orders take {plain}"
        );
    });
}

#[test]
fn dear_searches_do_not_hold_up_a_cheap_request() {
    for_each(pairs([20, 100], [false, true]), |(count, is_repeated)| {
        let (mut game, map) = Game::on(NavGrid::new(100, 100).unwrap());
        for (name, x, y) in [("a", 50, 10), ("b", 55, 75), ("c", 30, 45), ("d", 75, 40)] {
            game.scenario(map, name, Threat::new(45.0, 9.0), at(x, y));
        }
        let free = game.spawn((ChoquetAgent::default(), at(0, 99)));
        game.plan(free, (1, 99));
        let averse = Profile::new(CapacitySpec::Cautious(3.0), Disutility::Power(2.0)).unwrap();
        let rows = (0..count).map(|number| number * 100 / count);
        let agents: Vec<(Entity, i32)> = rows
            .map(|y| {
                (
                    game.spawn((ChoquetAgent::from_profile(averse.clone()), at(0, y))),
                    y,
                )
            })
            .collect();
        let ask = |game: &mut Game| {
            for &(agent, y) in &agents {
                let exact = Options::default().with_tolerance(0.0);
                game.send(ChoquetPathRequest::new(agent, (99, 99 - y)).with_options(exact));
            }
        };
        let each_frame = |game: &mut Game| {
            if is_repeated {
                ask(game);
            }
        };
        ask(&mut game);
        // Once as the dear searches begin, and once when they are well under way.
        for (wait, goal) in [(1, (6, 97)), (20, (3, 93))] {
            for _ in 0..wait {
                game.update();
                each_frame(&mut game);
            }
            assert_prompt(&mut game, free, goal, each_frame);
        }
    });
}

#[test]
fn beliefs_about_unnamed_scenarios_survive_saves() {
    for_each(["rule_out", "set_weight", "observation"], |cause| {
        let mut stage = Stage::new(field(20, 5, EIGHT_WAY));
        let map = stage.map;
        for x in [4, 10, 16] {
            stage.scenario(map, "", Threat::new(1.0, 12.0), at(x, 2));
        }
        stage.play(3);
        let name = stage.outlook(map).beliefs().names()[0].clone();
        match cause {
            "rule_out" => stage.edit::<Knowledge>(map).rule_out(name),
            "set_weight" => stage.edit::<Knowledge>(map).set_weight(name, 4.0),
            _ => stage.trigger(Observed::new(map, Observation::empty([(4, 2)]))),
        }
        let costs = |stage: &mut Stage| {
            stage.play(3);
            [4, 10, 16].map(|x| stage.cost(stage.map, (x, 2)))
        };
        let before = costs(&mut stage);
        assert_ne!(before, [4.0; 3]);
        for _ in 0..2 {
            stage.reload();
            assert_eq!(costs(&mut stage), before);
        }
    });
}

/// Two peers. The second has spawned and despawned entities of its own, as a menu does, so what
/// it spawns next gets other indices, in another order.
fn peers(grid: NavGrid) -> [Stage; 2] {
    let mut peers = [(); 2].map(|()| Stage::new(grid.clone()));
    let menu: Vec<Entity> = (0..600).map(|_| peers[1].spawn(())).collect();
    menu.into_iter().for_each(|entity| peers[1].despawn(entity));
    peers.iter_mut().for_each(|peer| peer.play(1));
    peers
}

#[test]
fn beliefs_about_unseen_enemies_do_not_depend_on_entity_indices() {
    for_each([false, true], |are_alike| {
        let [one, other] = peers(field(32, 32, EIGHT_WAY)).map(|mut stage| {
            let wolves = [8, 16, 24].map(|y| {
                let prior = Prior::Near(Tile::new(16, if are_alike { 16 } else { y }), 4.0);
                let roams = Roams::at_speed(3.0).with_prior(prior);
                let hidden = HiddenFrom(stage.map);
                stage.put((31, y), (Threat::new(4.0, 9.0), hidden, roams))
            });
            let scout = stage.agent(Mover::Follower, (0, 16));
            stage.insert(scout, (paranoid(), Vision::new(3.0)));
            stage.order(scout, (26, 16));
            stage.play(60);
            let war = stage.get::<FogOfWar>(stage.map);
            (wolves.map(|wolf| war.belief(wolf)), stage.trail(scout))
        });
        assert!(one.0 == other.0, "the beliefs differ");
        assert_eq!(one.1, other.1);
    });
}

#[test]
fn the_order_of_factions_does_not_depend_on_entity_indices() {
    #[derive(Resource, Default)]
    struct Sighters(Vec<Entity>);

    let [one, other] = peers(field(9, 9, EIGHT_WAY)).map(|mut stage| {
        (stage.init_resource::<Sighters>()).add_observer(
            |seen: On<EnemySighted>, mut all: ResMut<Sighters>| all.0.push(seen.entity),
        );
        let factions = [(); 3].map(|()| stage.faction());
        for faction in factions {
            stage.put((2, 4), LookoutFor(faction));
            stage.put((6, 4), (Threat::default(), HiddenFrom(faction)));
        }
        stage.play(5);
        let sighters = stage.world().resource::<Sighters>().0.iter();
        Vec::from_iter(sighters.map(|one| factions.iter().position(|faction| faction == one)))
    });
    assert_eq!((one.len(), &one), (3, &other));
}

#[test]
fn how_units_on_one_tile_part_does_not_depend_on_entity_indices() {
    let [one, other] = peers(field(9, 9, EIGHT_WAY)).map(|mut stage| {
        stage.allows_overlap = true;
        let units = stage.agents(Mover::FollowerUnit, [(4, 4); 4]);
        stage.play(60);
        Vec::from_iter(units.iter().map(|&unit| stage.trail(unit)))
    });
    assert_eq!(one, other);
}

/// Gives each component that has not changed since `since` one very old tick, as Bevy does in a
/// game that has run for long. No change is hidden, and none is made.
fn clamp_ticks(world: &mut World, since: Tick) {
    let now = world.change_tick();
    let oldest = Tick::new(now.get().wrapping_sub(1 << 30));
    let mut components = Vec::new();
    for kind in world.archetypes().iter() {
        let entities = kind.entities().iter().map(|entity| entity.id());
        components.extend(pairs(entities, kind.components().to_vec()));
    }
    for (entity, component) in components {
        if let Ok(mut value) = world.entity_mut(entity).get_mut_by_id(component)
            && !value.last_changed().is_newer_than(since, now)
        {
            value.set_last_added(oldest);
            value.set_last_changed(oldest);
        }
    }
}

#[test]
fn a_game_goes_on_alike_when_old_change_ticks_are_clamped() {
    for_each(pairs(UNITS, [250_000, 4_000]), |(mover, work)| {
        let history = |is_clamped: bool| {
            let mut stage = Stage::new(divided(30, 20, 15, &[4, 14]));
            stage.insert_resource(lockstep().with_frame_budget(Work(work), None));
            let map = stage.map;
            stage.scenario(map, "west", Threat::new(4.0, 3.0), at(10, 10));
            stage.scenario(map, "east", Threat::new(4.0, 3.0), at(20, 10));
            stage.put((25, 17), Obstacle::rectangle(3.0, 2.0));
            stage.put((15, 4), TakesRoom::holding_ground());
            let mut agents = stage.agents(mover, pairs([10, 20], 3..6));
            agents.push(stage.agent(Mover::Steered, (0, 19)));
            stage.insert(agents[6], (paranoid(), Vision::new(4.0)));
            let (mut history, mut ticks) = (Vec::new(), Vec::new());
            for frame in 0..150 {
                // Orders keep coming, so that work which is done for nothing shows as a delay.
                if frame % 10 == 0
                    && let Some(&agent) = agents.get(frame / 10)
                {
                    let start = stage.at(agent);
                    stage.order(agent, (29 - start.x, start.y));
                }
                ticks.push(stage.world().read_change_tick());
                if is_clamped && frame >= 3 && frame % 2 == 0 {
                    clamp_ticks(stage.world_mut(), ticks[frame - 3]);
                }
                stage.play(1);
                let places: Vec<Vec3> = agents.iter().map(|&one| stage.position(one)).collect();
                history.push((places, stage.record().outcomes.len(), stage.changes()));
            }
            history
        };
        let (plain, clamped) = (history(false), history(true));
        let first = (plain.iter().zip(&clamped)).position(|(one, other)| one != other);
        assert_eq!(first, None, "the first frame that differs");
    });
}

#[test]
fn a_question_is_not_ready_until_the_profile_has_loaded() {
    #[derive(Resource, Default)]
    struct Answers(Vec<Result<(), Unanswered>>);

    for_each(["file", "code"], |source| {
        let mut stage = Stage::new(field(5, 5, EIGHT_WAY));
        stage.play(3);
        let handle: Handle<Profile> = match source {
            "file" => stage.load("v1/cautious.profile.ron"),
            _ => (stage.world().resource::<AssetServer>()).add(Profile::default()),
        };
        let agent = stage.put((0, 0), ChoquetAgent::new(handle));
        let ask = move |mut questions: Questions, mut answers: ResMut<Answers>| {
            let cost = questions.cost_of(agent, &[Tile::new(0, 0), Tile::new(1, 0)]);
            answers.0.push(cost.map(|_| ()));
        };
        stage.init_resource::<Answers>().add_systems(Update, ask);
        // A file takes no fixed number of frames.
        stage.run_until(|game| {
            let last = game.world().resource::<Answers>().0.last();
            last.is_some_and(|answer| *answer != Err(Unanswered::NotReady))
        });
        assert_eq!(stage.world().resource::<Answers>().0.last(), Some(&Ok(())));
    });
}

#[test]
fn a_unit_that_is_ordered_during_a_pause_is_not_waiting() {
    let mut stage = Stage::new(field(9, 3, EIGHT_WAY));
    let unit = stage.agent(Mover::FollowerUnit, (0, 1));
    stage.play(3);
    stage.world_mut().resource_mut::<Time<Virtual>>().pause();
    stage.order(unit, (8, 1));
    stage.assert_nobody_moves(10);
    assert_eq!(stage.state(unit), AgentState::OnPath);
}
