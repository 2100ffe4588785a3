//! Plans written out from their definition: what is seen, what is legal, and what is best.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use bevy_choquet::grid::*;

use crate::oracle::{Arcs, Attitude, assert_close};
use crate::reference_grid::{World, distance};

type Front = Vec<Vec<f64>>;

pub struct Reference<'a> {
    world: &'a World,
    arcs: Arcs,
    /// For each tile and scenario, the first scenario that looks the same from there.
    classes: Vec<Vec<usize>>,
    goals: Vec<usize>,
}

fn look(world: &World, scenario: &ScenarioSpec, sight: Sight, from: Tile) -> BTreeSet<String> {
    let grid = &world.grid;
    let sees = |to: Tile| {
        to.floor == from.floor
            && distance(grid.shape().topology(), from, to) <= sight.range()
            && (sight.is_through_walls() || grid.is_in_sight(from, to))
    };
    let threats = scenario.threats.iter().filter(|threat| sees(threat.at));
    let tiles = scenario.tile_costs.iter().filter(|&(tile, _)| sees(tile));
    let links = grid.links().iter().enumerate().filter_map(|(index, link)| {
        let cost = *scenario.link_costs.get(&link.name)?;
        (cost > 0.0 && (sees(link.from) || sees(link.to))).then(|| format!("link {index} {cost}"))
    });
    threats
        .map(|threat| format!("threat {}", threat.at))
        .chain(tiles.map(|(tile, cost)| format!("tile {tile} {cost}")))
        .chain(links)
        .collect()
}

fn insert(front: &mut Front, costs: Vec<f64>) -> bool {
    let covers = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| *a <= b + 1e-9);
    let is_new = !front.iter().any(|known| covers(known, &costs));
    if is_new {
        front.retain(|known| !covers(&costs, known));
        front.push(costs);
    }
    is_new
}

impl<'a> Reference<'a> {
    pub fn new(world: &'a World, sight: Sight, goals: &[Tile]) -> Self {
        let classes_from = |tile: Tile| {
            let scenarios = world.scenarios.iter();
            let looks: Vec<_> = scenarios.map(|it| look(world, it, sight, tile)).collect();
            let class = |own| looks.iter().position(|other| other == own).unwrap();
            looks.iter().map(class).collect()
        };
        Self {
            world,
            arcs: world.arcs(),
            classes: world.grid.shape().tiles().map(classes_from).collect(),
            goals: goals.iter().map(|&goal| world.index(goal)).collect(),
        }
    }

    /// The least value of any plan.
    pub fn optimum(&self, attitude: &Attitude, start: Tile) -> Option<f64> {
        let all: Vec<usize> = (0..self.world.scenarios.len()).collect();
        let mut fronts = BTreeMap::new();
        self.fill(&all, &mut fronts);
        attitude.best(&fronts[&all][self.world.index(start)])
    }

    /// For each tile, every cost vector of a plan for `standing` that no other beats.
    fn fill(&self, standing: &[usize], known: &mut BTreeMap<Vec<usize>, Vec<Front>>) {
        if known.contains_key(standing) {
            return;
        }
        let zero = vec![0.0; self.world.scenarios.len()];
        let mut fronts = vec![Front::new(); self.arcs.len()];
        let mut entering = vec![Vec::new(); self.arcs.len()];
        let mut waiting = VecDeque::new();
        for (tile, front) in fronts.iter_mut().enumerate() {
            let mut parts: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
            for &scenario in standing {
                let part = parts.entry(self.classes[tile][scenario]).or_default();
                part.push(scenario);
            }
            if self.goals.contains(&tile) {
                front.push(zero.clone());
            } else if parts.len() == 1 {
                for (head, costs) in &self.arcs[tile] {
                    entering[*head].push((tile, costs));
                }
            } else {
                front.push(zero.clone());
                for part in parts.values() {
                    self.fill(part, known);
                    for first in std::mem::take(front) {
                        for second in &known[part][tile] {
                            front.push(first.iter().zip(second).map(|(a, b)| a + b).collect());
                        }
                    }
                }
            }
            waiting.extend(front.iter().map(|costs| (tile, costs.clone())));
        }
        while let Some((head, rest)) = waiting.pop_front() {
            for &(tail, step) in entering[head].iter() {
                let mut costs = rest.clone();
                standing.iter().for_each(|&at| costs[at] += step[at]);
                if insert(&mut fronts[tail], costs.clone()) {
                    waiting.push_back((tail, costs));
                }
            }
        }
        known.insert(standing.to_vec(), fronts);
    }

    /// Checks the walks, the tree, and that the plan costs what it says.
    #[track_caller]
    pub fn assert_sound(&self, plan: &Plan, attitude: &Attitude, start: Tile) {
        self.assert_walks(plan, start);
        assert_close(plan.value(), attitude.value(plan.costs()));
        assert!(plan.lower_bound() <= plan.value());
        self.assert_tree(plan, attitude);
    }

    /// Checks that each walk is legal, costs what it says, and has no foresight.
    #[track_caller]
    pub fn assert_walks(&self, plan: &Plan, start: Tile) {
        let index = |tile: &Tile| self.world.index(*tile);
        let walks: Vec<Vec<usize>> = (0..self.world.scenarios.len())
            .map(|scenario| plan.walk(scenario).iter().map(index).collect())
            .collect();
        for (scenario, walk) in walks.iter().enumerate() {
            assert_eq!(walk[0], index(&start));
            assert!(self.goals.contains(walk.last().unwrap()));
            self.assert_costs(walk, scenario, plan.costs()[scenario]);
            for (other, twin) in walks.iter().enumerate() {
                let is_alike = |&at: &usize| self.classes[at][scenario] == self.classes[at][other];
                let blind = walk.iter().take_while(|at| is_alike(at)).count();
                let mut shared = walk.iter().zip(twin).take(blind + 1);
                assert!(shared.all(|(a, b)| a == b), "{scenario} and {other} part");
                assert!(blind < walk.len() || walk == twin);
            }
        }
    }

    /// Parallel arcs leave a range.
    fn assert_costs(&self, walk: &[usize], scenario: usize, said: f64) {
        let (mut least, mut most) = (0.0, 0.0);
        for step in walk.windows(2) {
            let arcs = self.arcs[step[0]].iter().filter(|arc| arc.0 == step[1]);
            let costs = arcs.map(|arc| arc.1[scenario]);
            least += costs.clone().reduce(f64::min).expect("an illegal step");
            most += costs.fold(0.0, f64::max);
        }
        assert_close(said, said.clamp(least, most));
    }

    fn assert_tree(&self, plan: &Plan, attitude: &Attitude) {
        let stretches = plan.stretches();
        let counted = attitude.criterion().capacity().possible();
        assert_eq!(stretches[0].scenarios(), counted);
        for (place, stretch) in stretches.iter().enumerate() {
            let seen = &self.classes[self.world.index(stretch.end())];
            let (mut passed_on, mut classes) = (Vec::new(), BTreeSet::new());
            for branch in stretch.branches().iter().map(|&at| &stretches[at]) {
                assert_eq!(branch.parent(), Some(place));
                assert_eq!(branch.tiles()[0], stretch.end());
                let own: BTreeSet<_> = branch.scenarios().iter().map(|at| seen[at]).collect();
                assert!(own.len() == 1 && own.is_disjoint(&classes));
                classes.extend(own);
                passed_on.extend(branch.scenarios().iter());
            }
            passed_on.sort_unstable();
            assert!(passed_on.is_empty() || stretch.scenarios().iter().eq(passed_on));
            assert_ne!(stretch.branches().len(), 1);
        }
    }
}
