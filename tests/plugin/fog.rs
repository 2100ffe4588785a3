//! Enemies that roam under fog.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;

#[derive(Resource, Default)]
struct Sightings(Vec<(Tile, bool)>);

struct Scene {
    game: Game,
    blue: Entity,
    scout: Entity,
    wolf: Entity,
}

fn wolf() -> Threat {
    Threat::new(3.0, 20.0)
}

/// A scout of sight 4 in the south of a field, and a wolf that is believed to be in the middle.
fn scene(mut game: Game, roams: Roams) -> Scene {
    game.init_resource::<Sightings>()
        .add_observer(|seen: On<EnemySighted>, mut all: ResMut<Sightings>| {
            all.0.push((seen.tile, true))
        })
        .add_observer(|lost: On<EnemyLost>, mut all: ResMut<Sightings>| {
            all.0.push((lost.tile, false))
        });
    let map = game.spawn(NavGrid::new(32, 32).unwrap());
    let blue = game.spawn(Faction::on(map));
    let scout = game.spawn((
        paranoid().on(blue),
        Vision::new(4.0),
        PathFollower::new(10.0),
        at(2, 8),
    ));
    let wolf = game.spawn((wolf(), HiddenFrom(blue), roams, at(16, 30)));
    Scene {
        game,
        blue,
        scout,
        wolf,
    }
}

fn prowling() -> Roams {
    Roams::at_speed(2.0).with_prior(Prior::Near(Tile::new(16, 8), 3.0))
}

impl Scene {
    fn war(&self) -> &FogOfWar {
        self.game.get(self.blue)
    }

    fn outlook(&self) -> &Outlook {
        self.game
            .world()
            .resource::<Outlooks>()
            .get(self.blue)
            .unwrap()
    }

    fn put_wolf(&mut self, x: i32, y: i32) {
        *self.game.edit::<Transform>(self.wolf) = at(x, y);
        self.game.run(4);
    }

    /// Everything that the faction's side of a game can read.
    fn readable(&self) -> String {
        let (game, war, record) = (&self.game, self.war(), self.game.record());
        let outlook = game.world().resource::<Outlooks>().get(self.blue);
        let tiles = (0..32 * 32)
            .step_by(7)
            .map(|index| (index % 32, index / 32));
        let danger: Vec<_> = tiles
            .map(|tile| outlook.map(|one| one.mean_added_cost(tile)))
            .collect();
        let path = game.world().get::<ChoquetPath>(self.scout);
        format!(
            "{:?}",
            (
                (
                    war.belief(self.wolf),
                    war.enemies().count(),
                    war.fog().explored().count(),
                    danger
                ),
                path.map(|path| (path.remaining().collect::<Vec<_>>(), path.current_costs())),
                (
                    game.get::<Transform>(self.scout),
                    game.get::<AgentState>(self.scout)
                ),
                (
                    record.changes.len(),
                    record.outcomes.len(),
                    &record.verdicts
                ),
                &game.world().resource::<Sightings>().0,
            )
        )
    }
}

#[test]
fn nothing_that_an_unseen_enemy_does_reaches_the_faction() {
    let [mut calm, mut busy] = [(); 2].map(|()| scene(Game::new(), prowling()));
    for scene in [&mut calm, &mut busy] {
        scene
            .game
            .send(ChoquetPathRequest::new(scene.scout, (30, 8)));
    }
    for frame in 0..150 {
        match frame {
            20 => busy.game.edit::<Threat>(busy.wolf).peak = 99.0,
            30 => busy.game.edit::<Roams>(busy.wolf).speed = 9.0,
            40 => {
                _ = busy.game.spawn((
                    wolf(),
                    HiddenFrom(busy.blue),
                    prowling().unannounced(),
                    at(3, 31),
                ))
            }
            50 => _ = busy.game.spawn((wolf(), HiddenFrom(busy.blue), at(9, 31))),
            90 => _ = busy.game.world_mut().despawn(busy.wolf),
            0..90 => *busy.game.edit::<Transform>(busy.wolf) = at(frame % 32, 29 + frame % 3),
            _ => {}
        }
        calm.game.run(1);
        busy.game.run(1);
        assert!(calm.war() == busy.war(), "frame {frame}");
        assert_eq!(calm.readable(), busy.readable(), "frame {frame}");
    }
    assert!(calm.game.get::<Transform>(calm.scout).translation.x > 10.0);

    // The comparison can fail: one that is seen does make a difference.
    let here = *busy.game.get::<Transform>(busy.scout);
    busy.game.spawn((wolf(), HiddenFrom(busy.blue), here));
    calm.game.run(1);
    busy.game.run(1);
    assert_ne!(calm.readable(), busy.readable());
}

#[test]
fn an_agent_goes_round_where_it_believes_an_enemy_to_be_and_arrives() {
    let lurking = Roams::at_speed(0.2).with_prior(Prior::at((16, 8)));
    let mut scene = scene(Game::new(), lurking);
    scene.put_wolf(16, 8);
    let route = scene.game.plan(scene.scout, (30, 8));
    assert!(
        route
            .tiles()
            .iter()
            .all(|tile| tile.x != 16 || tile.y.abs_diff(8) >= 3)
    );
    scene.game.run(250);
    assert_eq!(
        scene.game.record().arrivals,
        [(scene.scout, Tile::new(30, 8))]
    );
}

#[test]
fn enemies_appear_teleport_and_die() {
    let mut scene = scene(Game::new(), Roams::at_speed(2.0).unannounced());
    scene.game.run(4);
    assert_eq!(scene.war().enemies().count(), 0);
    assert_eq!(scene.outlook().beliefs().names(), ["default"]);

    scene.put_wolf(4, 8);
    assert_eq!(scene.war().belief(scene.wolf), [(Tile::new(4, 8), 1.0)]);
    assert!(scene.war().sees(scene.wolf) && scene.outlook().tracked_danger((4, 8)) > 5.0);

    scene.put_wolf(30, 30);
    let belief = scene.war().belief(scene.wolf);
    assert!(
        !belief.is_empty()
            && belief
                .iter()
                .all(|&(tile, _)| !scene.war().fog().is_visible(tile) && tile.x < 12)
    );

    let (map, wolf) = (NavGrid::new(32, 32).unwrap(), scene.wolf);
    scene
        .game
        .edit::<FogOfWar>(scene.blue)
        .hear_something(&map, (28, 28), 3.0)
        .unwrap();
    scene.game.run(6);
    assert!(scene.outlook().tracked_danger((28, 28)) > 0.5);

    scene.put_wolf(2, 10);
    scene.game.world_mut().despawn(wolf);
    scene.game.run(6);
    assert_eq!(
        (
            scene.war().enemies().count(),
            scene.outlook().tracked_danger((2, 10))
        ),
        (0, 0.0)
    );
    let sightings = &scene.game.world().resource::<Sightings>().0;
    let [first, second] = [(4, 8), (2, 10)].map(Tile::from);
    assert_eq!(
        *sightings,
        [
            (first, true),
            (first, false),
            (second, true),
            (second, false)
        ]
    );
}

#[test]
fn an_unseen_death_is_known_only_if_the_game_tells() {
    for (roams, left) in [(prowling(), 1), (prowling().announcing_death(), 0)] {
        let mut scene = scene(Game::new(), roams);
        scene.game.run(2);
        scene.game.world_mut().despawn(scene.wolf);
        scene.game.run(2);
        assert_eq!(scene.war().enemies().count(), left);
        scene.game.edit::<FogOfWar>(scene.blue).forget(scene.wolf);
        scene.game.run(6);
        assert_eq!(scene.outlook().tracked_danger((16, 8)), 0.0);
    }
}

#[test]
fn tracking_combines_with_authored_scenarios_and_their_sightings() {
    let mut scene = scene(Game::new(), prowling());
    let two = Tracker::new(9).with_scenario_count(2).unwrap();
    scene
        .game
        .world_mut()
        .entity_mut(scene.blue)
        .insert(FogOfWar::new(two));
    scene.game.scenario(scene.blue, "near", wolf(), at(3, 8));
    scene.game.scenario(scene.blue, "far", wolf(), at(30, 30));
    scene.game.run(8);
    let outlook = scene.outlook();
    assert_eq!(outlook.beliefs().names()[3], "far / fog 2");
    assert_eq!(outlook.beliefs().probabilities(), [0.0, 0.0, 0.5, 0.5]);
    assert_eq!(outlook.mean_added_cost((30, 30)), 20.0);
    assert!(outlook.added_cost((16, 8), 3) > outlook.added_cost((16, 8), 2));
}

#[cfg(feature = "scenes")]
#[test]
fn a_loaded_game_stays_in_lockstep_with_the_saved_one() {
    let mut saved = scene(Game::for_saves(lockstep()), prowling());
    saved
        .game
        .send(ChoquetPathRequest::new(saved.scout, (30, 8)));
    saved.put_wolf(4, 9);
    saved.put_wolf(20, 10);
    saved.game.run(30);
    let (mut game, entities) = saved.game.reloaded();
    game.init_resource::<Sightings>();
    let [blue, scout, wolf] = [saved.blue, saved.scout, saved.wolf].map(|old| entities[&old]);
    let mut loaded = Scene {
        game,
        blue,
        scout,
        wolf,
    };
    for scene in [&mut saved, &mut loaded] {
        scene.game.trigger(Resynchronise);
        scene.game.insert_resource(Record::default());
    }
    for frame in 0..120 {
        let [a, b] = [&mut saved, &mut loaded].map(|scene| {
            scene.game.run(1);
            scene.game.insert_resource(Sightings::default());
            scene.readable()
        });
        assert_eq!(a, b, "frame {frame}");
    }
    assert!(!loaded.war().belief(wolf).is_empty());
}
