//! Saves that release 0.1.1 made. The files must never change: every later release has to open
//! them, and play on to the same ends.

use std::collections::{BTreeMap, BTreeSet};

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;
use crate::saves::FIXTURES;

/// Tells the entities of a save apart.
#[derive(Component, Reflect)]
#[reflect(Component)]
#[type_path = "released_saves"]
pub struct Role(pub String);

#[derive(Deref, DerefMut)]
pub struct Loaded {
    #[deref]
    game: Game,
    roles: BTreeMap<String, Entity>,
    /// The tiles that each agent has been on since the load.
    trails: BTreeMap<Entity, Vec<Tile>>,
}

impl Loaded {
    pub fn open(name: &str) -> Self {
        let mut game = Game::for_units();
        game.register_type::<Role>();
        let text = std::fs::read_to_string(format!("{FIXTURES}/saves/{name}.scn.ron")).unwrap();
        game.restore(&text).unwrap();
        let world = game.world_mut();
        let mut roles = world.query::<(Entity, &Role)>();
        let roles = (roles.iter(world)).map(|(entity, role)| (role.0.clone(), entity));
        let roles = roles.collect();
        let mut agents = world.query_filtered::<Entity, With<ChoquetAgent>>();
        let trails = (agents.iter(world).map(|agent| (agent, Vec::new()))).collect();
        Self {
            game,
            roles,
            trails,
        }
    }

    pub fn the(&self, role: &str) -> Entity {
        self.roles[role]
    }

    /// Units must keep apart, and nothing may be refused or fail.
    #[track_caller]
    pub fn play(&mut self, frames: usize) {
        let map = self.the("map");
        for _ in 0..frames {
            for (&agent, trail) in &mut self.trails {
                trail.push(self.game.tile(map, agent));
                trail.dedup();
            }
            self.update();
            self.assert_apart(map);
        }
        let record = self.record();
        assert_eq!(record.refusals, []);
        assert!(record.outcomes.iter().all(|(_, outcome)| outcome.is_ok()));
    }

    pub fn cost(&self, believer: &str, tile: (i32, i32)) -> f64 {
        let outlook = self.world().resource::<Outlooks>().get(self.the(believer));
        let outlook = outlook.unwrap();
        outlook.mean_added_cost(tile) - outlook.tracked_danger(tile)
    }

    fn tile_of(&self, role: &str) -> Tile {
        self.tile(self.the("map"), self.the(role))
    }

    fn distance(&self, role: &str, (x, y): (i32, i32)) -> f32 {
        self.position(self.the(role)).distance(at(x, y).translation)
    }

    fn has_passed(&self, role: &str, tile: (i32, i32)) -> bool {
        self.trails[&self.the(role)].contains(&tile.into())
    }

    /// Which of `places` it came to, in order.
    fn visits(&self, role: &str, places: &[(i32, i32)]) -> Vec<(i32, i32)> {
        let trail = self.trails[&self.the(role)].iter();
        (trail.map(|tile| (tile.x, tile.y)))
            .filter(|tile| places.contains(tile))
            .collect()
    }

    #[track_caller]
    fn assert_arrived(&self, role: &str) {
        let agent = self.the(role);
        assert_eq!(self.state(agent), AgentState::Arrived, "{role}");
        let arrivals = &self.record().arrivals;
        assert!(arrivals.iter().any(|&(who, _)| who == agent), "{role}");
    }

    #[track_caller]
    fn assert_arrived_on(&self, role: &str, goal: (i32, i32)) {
        self.assert_arrived(role);
        assert_eq!(self.tile_of(role), goal.into(), "{role}");
    }
}

/// On `two_gaps`, each of two factions has a guard at another gap, and a scout who has not seen it.
#[test]
fn plans_saved_before_and_at_a_fork_take_the_branch_that_sight_picks() {
    for name in ["before-fork", "at-fork"] {
        let mut game = Loaded::open(name);
        let branches = game.count::<BranchTaken>();
        for scout in ["blue scout", "green scout"] {
            let path = game.get::<ChoquetPath>(game.the(scout));
            assert!(path.plan().is_some() && path.other_branches().count() > 0);
        }
        game.play(200);
        for (scout, free, guarded) in [
            ("blue scout", FAR_GAP, NEAR_GAP),
            ("green scout", NEAR_GAP, FAR_GAP),
        ] {
            game.assert_arrived_on(scout, BEYOND);
            assert!(game.has_passed(scout, free) && !game.has_passed(scout, guarded));
        }
        assert_eq!((branches(&game), game.changes()), (2, vec![]), "{name}");
    }
}

/// The guard was seen at the near gap and the sentry where no scenario has one. Neither is in view.
#[test]
fn still_enemies_that_were_seen_are_remembered() {
    let mut game = Loaded::open("enemies");
    game.play(5);
    let knowledge = game.get::<Knowledge>(game.the("blue"));
    assert!(knowledge.is_ruled_out("far") && !knowledge.is_ruled_out("near"));
    for (tile, cost) in [(NEAR_GAP, 30.0), (FAR_GAP, 0.0), ((4, 0), 12.0)] {
        assert!((game.cost("blue", tile) - cost).abs() < 1e-3, "{tile:?}");
    }
    let war = game.get::<FogOfWar>(game.the("blue"));
    let guard = game.the("guard");
    assert!(!war.sees(guard));
    assert_eq!(war.last_seen_at(guard), Some(NEAR_GAP.into()));

    game.play(250);
    game.assert_arrived_on("scout", BEYOND);
    assert!(game.has_passed("scout", FAR_GAP));
    assert!((game.cost("blue", NEAR_GAP) - 30.0).abs() < 1e-3);
}

/// The wolf is in view of a tower. The fox was lost from view, and announces its death.
#[test]
fn enemies_that_roam_are_still_tracked() {
    let mut game = Loaded::open("enemies");
    let sightings = game.count::<EnemySighted>();
    let [blue, wolf, fox] = ["blue", "wolf", "fox"].map(|role| game.the(role));
    game.play(5);
    let war = game.get::<FogOfWar>(blue);
    assert_eq!(war.belief(wolf), [(Tile::new(18, 0), 1.0)]);
    assert_eq!(war.last_seen_at(fox), Some(Tile::new(17, 1)));
    assert!(war.sees(wolf) && !war.sees(fox) && sightings(&game) == 0);
    let belief = war.belief(fox);
    assert!((belief.iter().map(|(_, chance)| chance).sum::<f64>() - 1.0).abs() < 1e-6);
    assert!(belief.iter().all(|(tile, _)| tile.x > 10 && tile.y < 7));
    let outlook = game.world().resource::<Outlooks>().get(blue).unwrap();
    assert!(outlook.tracked_danger((18, 0)) > 0.5);

    game.world_mut().despawn(fox);
    game.play(5);
    let war = game.get::<FogOfWar>(blue);
    assert!(war.belief(fox).is_empty() && war.sees(wolf));
}

/// Four units from each side of a door are in mid-step, with steps booked and detours planned.
#[test]
fn units_saved_in_a_jam_get_through() {
    let mut game = Loaded::open("jam");
    let stuck = game.count::<GotStuck>();
    game.play(500);
    for y in [0, 1, 3, 4] {
        game.assert_arrived_on(&format!("from the west {y}"), (8, y));
        game.assert_arrived_on(&format!("from the east {y}"), (0, y));
    }
    assert_eq!((game.record().arrivals.len(), stuck(&game)), (8, 0));
}

/// Five units have settled round (8, 3), and two more are on their way there.
#[test]
fn units_saved_round_one_goal_stay_and_are_joined() {
    let mut game = Loaded::open("settled");
    game.play(300);
    let mut tiles = BTreeSet::new();
    for number in 0..7 {
        let role = format!("unit {number}");
        assert_eq!(game.state(game.the(&role)), AgentState::Arrived, "{role}");
        assert!(game.distance(&role, (8, 3)) < 2.1, "{role}");
        tiles.insert(game.tile_of(&role));
    }
    assert!(tiles.len() == 7 && tiles.contains(&Tile::new(8, 3)));
    game.assert_arrived("unit 5");
    game.assert_arrived("unit 6");
    let trails = game.trails.clone();
    game.play(100);
    assert_eq!(game.trails, trails);
}

/// Four corridors, each with a shut link from column 3 to column 5.
#[test]
fn agents_saved_at_gates_cross_only_with_leave() {
    let mut game = Loaded::open("gates");
    let reached = game.count::<GateReached>();
    game.play(150);
    game.assert_arrived_on("unit with leave", (8, 0));
    game.assert_arrived_on("walker with leave", (8, 4));
    for (role, tile) in [("unit", (3, 2)), ("walker", (3, 6))] {
        let agent = game.the(role);
        assert_eq!(game.tile_of(role), tile.into());
        assert_eq!(game.state(agent), AgentState::Waiting);
        assert!(!game.get::<AtGate>(agent).is_let_through());
    }
    assert_eq!(reached(&game), 0);

    let [map, walker] = ["map", "walker"].map(|role| game.the(role));
    game.edit::<Gates>(map).open("door 2");
    game.edit::<AtGate>(walker).let_through();
    game.play(150);
    game.assert_arrived_on("unit", (8, 2));
    game.assert_arrived_on("unit behind", (7, 2));
    game.assert_arrived_on("walker", (8, 6));
}

/// Each is on its way out of a house of 5 by 5 tiles that was built over it.
#[test]
fn agents_saved_inside_an_obstacle_step_out_and_go_on() {
    let mut game = Loaded::open("built-over");
    game.play(200);
    for (role, y) in [("follower", 3), ("walker", 9), ("unit", 15)] {
        game.assert_arrived_on(role, (11, y));
    }
}

/// The same orders in both files: under way in one, and without an outcome yet in the other.
#[test]
fn orders_of_every_kind_are_carried_out() {
    for (name, open_requests) in [("orders-under-way", 1), ("orders-pending", 9)] {
        let mut game = Loaded::open(name);
        game.play(400);
        assert_eq!(game.record().outcomes.len(), open_requests, "{name}");

        // This one got its second order just before either save.
        let stops = [(8, 0), (8, 5)];
        assert_eq!(game.visits("queued late", &stops), stops, "{name}");
        game.assert_arrived_on("queued late", (8, 5));
        let stops = [(6, 9), (1, 10), (1, 6)];
        assert_eq!(game.visits("queued", &stops), stops, "{name}");
        game.assert_arrived_on("queued", (1, 6));

        game.assert_arrived("within");
        assert!((2.0..=3.0).contains(&game.distance("within", (16, 5))));
        game.assert_arrived("within sight");
        let (grid, tile) = (game.the("map"), game.tile_of("within sight"));
        assert!(game.get::<NavGrid>(grid).is_in_sight(tile, (12, 5)));
        assert!(game.distance("within sight", (12, 5)) <= 4.0);

        game.assert_arrived("fall back");
        let tile = game.tile_of("fall back");
        assert_eq!(game.cost("map", (tile.x, tile.y)), 0.0, "{name}");

        let stops = [(7, 3), NEAR_GAP, (20, 0)];
        assert_eq!(game.visits("waypoints", &stops), stops, "{name}");
        game.assert_arrived_on("waypoints", (20, 0));
        game.assert_arrived_on("follow", (20, 0));
        game.assert_arrived("escort");
        assert!(game.distance("escort", (20, 0)) <= 2.0);

        let round = [(13, 0), (19, 3), (13, 3)];
        let visits = game.visits("patrol", &round);
        let first = usize::from(name == "orders-under-way");
        let expected = round.iter().cycle().skip(first).take(visits.len());
        assert!(visits.len() > 6 && visits.iter().eq(expected), "{visits:?}");

        // Following goes on after catching up.
        let leader = game.the("waypoints");
        game.order(leader, (20, 5));
        game.play(100);
        game.assert_arrived_on("follow", (20, 5));
    }
}
