//! Reach, turns, drawn paths and ranges, against searches of every path.

use std::collections::BTreeMap;

use bevy_choquet::grid::*;

use crate::oracle::{Arcs, Attitude, assert_close, assert_costs_belong_to};
use crate::random::{KINDS, attitude, for_seeds};
use crate::reference_grid::{World, any_tile, distance};

/// Tries every path without a loop, and keeps the least value for each tile.
struct Exhaustive<'a> {
    /// The last cost of each arc is its movement.
    arcs: &'a Arcs,
    attitude: &'a Attitude,
    allowance: f64,
    closed: Vec<usize>,
    best: BTreeMap<usize, f64>,
}

impl Exhaustive<'_> {
    fn visit(&mut self, node: usize, costs: &[f64]) {
        let (&movement, scenarios) = costs.split_last().unwrap();
        if movement > self.allowance || self.closed.contains(&node) {
            return;
        }
        let best = self.best.entry(node).or_insert(f64::INFINITY);
        *best = best.min(self.attitude.value(scenarios));
        self.closed.push(node);
        for (next, step) in &self.arcs[node] {
            let sums: Vec<f64> = costs.iter().zip(step).map(|(a, b)| a + b).collect();
            self.visit(*next, &sums);
        }
        self.closed.pop();
    }
}

fn row(terrain: &str) -> (Planner, Vec<Tile>) {
    let mut grid = Grid::new(terrain.len() as u32, 1).unwrap();
    for (x, letter) in (0..).zip(terrain.chars()) {
        let cost = letter
            .to_digit(10)
            .map(|cost| Terrain::new(letter, cost.into()).unwrap());
        grid.set_terrain((x, 0), cost.unwrap_or(Terrain::WALL))
            .unwrap();
    }
    let planner = Planner::new(&grid, &[ScenarioSpec::new("1")]).unwrap();
    (planner, grid.shape().tiles().collect())
}

#[test]
fn reach_has_the_tiles_and_values_of_an_exhaustive_search() {
    for_seeds(2 * KINDS, |seed, random| {
        let world = World::random(5..9, 3, random);
        let Some(start) = world.standing_tile(random) else {
            return;
        };
        let (attitude, shape) = (attitude(seed, 3, random), *world.grid.shape());
        let taken = |random: &mut fastrand::Rng| -> Vec<Tile> {
            let tiles = (0..4).map(|_| any_tile(&shape, random));
            tiles
                .filter(|&tile| tile != start && world.size == 1)
                .collect()
        };
        let (enemies, friends) = (taken(random), taken(random));
        let allowance = 2.1 + f64::from(random.u8(..3));
        let movement = Movement::new(allowance)
            .blocked_by(enemies.clone())
            .passing(friends.clone());
        let planner = world.planner();
        let reach = planner
            .reach(start, &movement, &attitude.criterion())
            .unwrap();

        let mut with_movement = world.clone();
        with_movement.scenarios.push(ScenarioSpec::new("none"));
        let arcs = with_movement.arcs();
        let mut oracle = Exhaustive {
            arcs: &arcs,
            attitude: &attitude,
            allowance,
            closed: enemies.iter().map(|&tile| world.index(tile)).collect(),
            best: BTreeMap::new(),
        };
        oracle.visit(world.index(start), &[0.0; 4]);
        oracle
            .best
            .retain(|&node, _| friends.iter().all(|&tile| world.index(tile) != node));

        assert!(reach.is_exact());
        assert_eq!(reach.tiles().len(), oracle.best.len());
        for reached in reach.tiles() {
            assert_close(
                reached.cost.value(),
                oracle.best[&world.index(reached.tile)],
            );
            let path = reach.path_to(reached.tile).unwrap();
            let nodes: Vec<usize> = path.iter().map(|&tile| world.index(tile)).collect();
            let costs = [reached.cost.costs(), &[reached.cost.movement()]].concat();
            assert_costs_belong_to(&arcs, &nodes, &costs);
            assert!(planner.turns(&path, &movement).unwrap().len() <= 1);
            let added = world
                .scenarios
                .iter()
                .map(|scenario| world.added(scenario, reached.tile));
            assert!((reached.exposure - attitude.value(&added.collect::<Vec<_>>())).abs() < 1e-4);
            assert!(reach.safest().exposure <= reached.exposure);
        }
    });
}

#[test]
fn a_drawn_path_costs_what_its_steps_do() {
    for_seeds(KINDS, |seed, random| {
        let world = World::random(5..9, 3, random);
        let Some(start) = world.standing_tile(random) else {
            return;
        };
        let (attitude, arcs) = (attitude(seed, 3, random), world.arcs());
        let mut nodes = vec![world.index(start)];
        while let Some(arc) = random
            .choice(&arcs[nodes[nodes.len() - 1]])
            .filter(|_| nodes.len() < 8)
        {
            nodes.push(arc.0);
        }
        nodes.dedup();
        let all: Vec<Tile> = world.grid.shape().tiles().collect();
        let tiles: Vec<Tile> = nodes.iter().map(|&node| all[node]).collect();
        let cost = world
            .planner()
            .cost_of(&tiles, &attitude.criterion())
            .unwrap();
        assert_costs_belong_to(&arcs, &nodes, cost.costs());
        assert_close(cost.value(), attitude.value(cost.costs()));
    });
}

#[test]
fn a_path_is_cut_into_the_fewest_turns_that_end_on_free_tiles() {
    let (planner, tiles) = row("11131111");
    let ends = |movement: Movement| {
        let turns = planner.turns(&tiles, &movement)?;
        Ok(turns
            .iter()
            .map(|turn| turn[turn.len() - 1].x)
            .collect::<Vec<_>>())
    };
    let four = || Movement::new(4.0);
    assert_eq!(ends(four()), Ok(vec![2, 4, 7]));
    assert_eq!(ends(four().passing([(4, 0)])), Ok(vec![2, 3, 7]));
    assert_eq!(ends(four().having_used(3.0)), Ok(vec![1, 3, 7]));
    assert_eq!(ends(four().having_used(3.5)), Ok(vec![0, 2, 4, 7]));
    assert_eq!(
        ends(Movement::new(2.0)),
        Err(QuestionError::TooFar(tiles[2]))
    );
    assert_eq!(
        ends(four().blocked_by([(4, 0)])),
        Err(QuestionError::Taken(tiles[4]))
    );
    assert_eq!(
        ends(four().passing([(7, 0)])),
        Err(QuestionError::Taken(tiles[7]))
    );
    assert_eq!(
        ends(Movement::new(-1.0)),
        Err(QuestionError::BadAllowance(-1.0))
    );
}

#[test]
fn a_wide_unit_keeps_all_its_tiles_off_those_that_are_taken() {
    let world = World {
        size: 2,
        ..World::plain(Grid::new(7, 2).unwrap(), vec![ScenarioSpec::new("1")])
    };
    let columns = |movement: Movement| {
        let reach = world
            .planner()
            .reach((0, 0), &movement, &Attitude::neutral(1).criterion());
        reach
            .unwrap()
            .tiles()
            .iter()
            .map(|reached| reached.tile.x)
            .collect::<Vec<_>>()
    };
    assert_eq!(columns(Movement::new(9.0).passing([(3, 1)])), [0, 1, 4, 5]);
    assert_eq!(
        columns(Movement::new(9.0).blocked_by([(3, 1), (1, 1)])),
        [0, 1]
    );
}

#[test]
fn a_bad_path_is_refused_at_its_fault() {
    let (planner, tiles) = row("111#");
    let fault = |path: &[Tile]| {
        planner
            .cost_of(path, &Attitude::neutral(1).criterion())
            .unwrap_err()
    };
    assert_eq!(fault(&[]), QuestionError::EmptyPath);
    assert_eq!(fault(&tiles), QuestionError::Blocked(tiles[3]));
    assert_eq!(
        fault(&[tiles[0], Tile::new(0, 1)]),
        QuestionError::OffMap(Tile::new(0, 1))
    );
    let (from, to) = (tiles[0], tiles[2]);
    assert_eq!(fault(&[from, to]), QuestionError::NoStep { from, to });
    let other = planner.cost_of(&tiles[..2], &Attitude::neutral(2).criterion());
    assert!(matches!(other, Err(QuestionError::Criterion(_))));
}

#[test]
fn the_tiles_in_range_are_all_those_near_enough_and_in_sight() {
    for_seeds(40, |_, random| {
        let world = World::random(8..24, 1, random);
        let (shape, planner) = (world.grid.shape(), world.planner());
        let (target, range) = (any_tile(shape, random), 9.0 * random.f64());
        let mut near: Vec<Tile> = shape
            .tiles()
            .filter(|&tile| world.can_stand(tile))
            .collect();
        near.retain(|&tile| {
            tile.floor == target.floor && distance(shape.topology(), tile, target) <= range
        });
        let sight = Sight::new(range).unwrap();
        assert_eq!(planner.tiles_in_range(target, sight.through_walls()), near);
        near.retain(|&tile| world.grid.is_in_sight(tile, target));
        assert_eq!(planner.tiles_in_range(target, sight), near);
    });
}
