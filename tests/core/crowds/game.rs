//! A game that moves the units of a crowd at their own speeds, and checks every step itself.

use std::collections::BTreeMap;

use bevy_choquet::format::Level;
use bevy_choquet::grid::*;
use bevy_choquet::search::Work;

use crate::oracle::{Arcs, Attitude};
use crate::reference_grid::{World, distance};

const FRAME: f32 = 0.1;

pub fn world(topology: &str, rows: &[&str]) -> World {
    let text = format!("(map: Rows({rows:?}), topology: {topology}, terrain: {{'r': 1.0}})");
    let level = Level::from_ron("rows", text).unwrap();
    World::plain(level.grid().clone(), vec![ScenarioSpec::new("1")])
}

/// For sizes up to 3.
pub fn tiles_under(world: &World, tile: Tile) -> Vec<Tile> {
    let topology = world.grid.shape().topology();
    let around = (0..9).map(|index| tile.offset(index % 3 - 1, index / 3 - 1));
    let is_under = |&other: &Tile| match (world.size, topology) {
        (1, _) => other == tile,
        (_, Topology::Hex(_)) => distance(topology, tile, other) < 1.1,
        (size, _) => size == 3 || (other.x >= tile.x && other.y >= tile.y),
    };
    around.filter(is_under).collect()
}

/// Where a step between neighbouring squares is half-way, doubled.
pub fn midpoint(world: &World, from: Tile, to: Tile) -> Option<Tile> {
    let is_square = matches!(world.grid.shape().topology(), Topology::EightWay(_));
    let is_near = from.floor == to.floor && from.x.abs_diff(to.x) < 2 && from.y.abs_diff(to.y) < 2;
    (is_square && is_near).then(|| from.offset(to.x, to.y))
}

/// One kind of unit.
pub struct Kind {
    pub world: World,
    pub planner: Planner,
    pub attitude: Attitude,
    arcs: Arcs,
}

impl Kind {
    pub fn new(world: &World) -> Self {
        Self {
            planner: world.planner(),
            attitude: Attitude::neutral(world.scenarios.len()),
            arcs: world.arcs(),
            world: world.clone(),
        }
    }

    pub fn unit(&self) -> Unit {
        Unit::new(&self.planner, self.attitude.criterion())
    }

    pub fn route(&self, from: Tile, to: Tile) -> Option<Vec<Tile>> {
        let request = RouteRequest::new(from, to, self.attitude.criterion());
        Some(self.planner.plan(request).ok()?.tiles().to_vec())
    }

    pub fn can_step(&self, from: Tile, to: Tile) -> bool {
        let arcs = &self.arcs[self.world.index(from)];
        arcs.iter().any(|arc| arc.0 == self.world.index(to))
    }
}

pub struct Walker<'a> {
    pub id: UnitId,
    pub kind: &'a Kind,
    /// What the game moves it at, whatever the crowd was told.
    pub speed: f32,
    pub trail: Vec<Tile>,
    /// The tile that it is entering, and how much of the step is done.
    step: Option<(Tile, f32)>,
}

#[derive(Default)]
pub struct Game<'a> {
    pub crowd: Crowd,
    pub walkers: Vec<Walker<'a>>,
    pub seconds: f32,
    /// Units that were put on top of each other need time to part.
    pub allows_overlap: bool,
}

impl<'a> Game<'a> {
    pub fn add(&mut self, kind: &'a Kind, tile: impl Into<Tile>, speed: f32) -> usize {
        self.add_as(kind, kind.unit(), tile, speed)
    }

    pub fn add_as(
        &mut self,
        kind: &'a Kind,
        unit: Unit,
        tile: impl Into<Tile>,
        speed: f32,
    ) -> usize {
        let tile = tile.into();
        self.walkers.push(Walker {
            id: self.crowd.add(unit.with_speed(speed), tile),
            kind,
            speed,
            trail: vec![tile],
            step: None,
        });
        self.walkers.len() - 1
    }

    pub fn send(&mut self, walker: usize, goal: impl Into<Tile>) {
        let route = self.walkers[walker]
            .kind
            .route(self.tile(walker), goal.into());
        self.crowd
            .send(self.walkers[walker].id, route.unwrap_or_default());
    }

    pub fn tile(&self, walker: usize) -> Tile {
        *self.walkers[walker].trail.last().unwrap()
    }

    pub fn status(&self, walker: usize) -> UnitStatus {
        self.crowd.status(self.walkers[walker].id).unwrap()
    }

    pub fn frame(&mut self) {
        self.crowd.update(FRAME, Work(20_000));
        self.seconds += FRAME;
        for walker in self.walkers.iter_mut().filter(|walker| walker.speed > 0.0) {
            if let Some((to, done)) = &mut walker.step {
                *done += FRAME * walker.speed;
                if *done < 1.0 {
                    continue;
                }
                walker.trail.push(*to);
                self.crowd.arrive(walker.id);
            }
            let from = *walker.trail.last().unwrap();
            walker.step = self.crowd.depart(walker.id).map(|to| (to, 0.0));
            assert!(
                walker
                    .step
                    .is_none_or(|(to, _)| walker.kind.can_step(from, to))
            );
        }
        if !self.allows_overlap {
            self.assert_apart();
        }
    }

    pub fn assert_apart(&self) {
        let (mut holders, mut crossings) = (BTreeMap::new(), BTreeMap::new());
        for (index, walker) in self.walkers.iter().enumerate() {
            let (from, world) = (self.tile(index), &walker.kind.world);
            let to = walker.step.map_or(from, |(to, _)| to);
            for tile in [from, to]
                .into_iter()
                .flat_map(|end| tiles_under(world, end))
            {
                assert_eq!(
                    *holders.entry(tile).or_insert(index),
                    index,
                    "two on {tile}"
                );
            }
            if let Some(middle) = midpoint(world, from, to) {
                assert_eq!(crossings.insert(middle, index), None, "two cross at {from}");
            }
        }
    }

    pub fn run(&mut self, seconds: f32) {
        (0..(seconds / FRAME) as u32).for_each(|_| self.frame());
    }

    /// Runs until every unit rests or is stuck, and returns whether that came in time.
    pub fn comes_to_rest(&mut self, seconds: f32) -> bool {
        (0..(seconds / FRAME) as u32).any(|_| {
            self.frame();
            let mut statuses = (0..self.walkers.len()).map(|walker| self.status(walker));
            statuses.all(|status| matches!(status, UnitStatus::Resting | UnitStatus::Stuck))
        })
    }

    #[track_caller]
    pub fn assert_ends_on(&mut self, goals: &[impl Into<Tile> + Copy], seconds: f32) {
        let goals: Vec<Tile> = goals.iter().map(|&goal| goal.into()).collect();
        let tiles = |game: &Self| {
            (0..goals.len())
                .map(|walker| game.tile(walker))
                .collect::<Vec<_>>()
        };
        let end = self.seconds + seconds;
        while self.seconds < end && !(self.comes_to_rest(1.0) && tiles(self) == goals) {}
        assert_eq!(tiles(self), goals, "{:#?}", self.restless());
    }

    /// The last steps of the units that do not rest.
    pub fn restless(&self) -> Vec<String> {
        let describe = |walker: usize| {
            let trail = &self.walkers[walker].trail;
            let last: String = trail
                .iter()
                .rev()
                .take(12)
                .rev()
                .map(Tile::to_string)
                .collect();
            let (size, steps) = (self.walkers[walker].kind.world.size, trail.len());
            format!(
                "{walker}, size {size}, {:?} after {steps}: {last}",
                self.status(walker)
            )
        };
        let restless =
            (0..self.walkers.len()).filter(|&walker| self.status(walker) != UnitStatus::Resting);
        restless.map(describe).collect()
    }
}
