//! The cost model written out from its description, and random worlds to try it on.

use bevy_choquet::grid::*;
use fastrand::Rng;

use crate::oracle::{Arcs, Attitude, CLOSE, assert_close, assert_costs_belong_to, pareto_front};

pub const TOPOLOGIES: [Topology; 10] = [
    Topology::EightWay(Corners::BothOpen),
    Topology::EightWay(Corners::OneOpen),
    Topology::EightWay(Corners::Ignored),
    Topology::FourWay,
    Topology::Hex(HexLayout::PointyAxial),
    Topology::Hex(HexLayout::FlatAxial),
    Topology::Hex(HexLayout::OddRows),
    Topology::Hex(HexLayout::EvenRows),
    Topology::Hex(HexLayout::OddColumns),
    Topology::Hex(HexLayout::EvenColumns),
];

pub fn distance(topology: Topology, a: Tile, b: Tile) -> f64 {
    let centre = |Tile { x, y, .. }| {
        let (odd_row, odd_column) = (
            f64::from(y.rem_euclid(2)) / 2.0,
            f64::from(x.rem_euclid(2)) / 2.0,
        );
        let (x, y, pitch) = (f64::from(x), f64::from(y), 0.75_f64.sqrt());
        match topology {
            Topology::Hex(HexLayout::PointyAxial) => (x + y / 2.0, y * pitch),
            Topology::Hex(HexLayout::FlatAxial) => (x * pitch, y + x / 2.0),
            Topology::Hex(HexLayout::OddRows) => (x + odd_row, y * pitch),
            Topology::Hex(HexLayout::EvenRows) => (x - odd_row, y * pitch),
            Topology::Hex(HexLayout::OddColumns) => (x * pitch, y + odd_column),
            Topology::Hex(HexLayout::EvenColumns) => (x * pitch, y - odd_column),
            _ => (x, y),
        }
    };
    (centre(a).0 - centre(b).0).hypot(centre(a).1 - centre(b).1)
}

#[derive(Clone, Debug)]
pub struct World {
    pub grid: Grid,
    pub scenarios: Vec<ScenarioSpec>,
    pub size: u32,
    /// The agent's own cost for `m`, and whether it keeps off `r`.
    pub marsh_cost: Option<f64>,
    pub shuns_roads: bool,
}

pub fn any_tile(shape: &Shape, random: &mut Rng) -> Tile {
    let (x, y) = (
        random.i32(0..shape.width() as i32),
        random.i32(0..shape.height() as i32),
    );
    shape
        .origin()
        .offset(x, y)
        .on_floor(random.u16(..shape.floors()))
}

pub fn any_terrain(random: &mut Rng) -> Terrain {
    match random.u8(..20) {
        0 | 1 => Terrain::WALL,
        2 => Terrain::GAP,
        3 | 4 => Terrain::new('m', 3.0).unwrap(),
        5 => Terrain::new('r', 0.25).unwrap(),
        _ => Terrain::GROUND,
    }
}

pub fn any_threat(shape: &Shape, random: &mut Rng) -> ThreatSpec {
    let falloff = [
        Falloff::Linear,
        Falloff::Quadratic,
        Falloff::Smooth,
        Falloff::Constant,
    ][random.usize(..4)];
    let radius = 1.1 + random.f64() * f64::from(shape.width()) / 2.5;
    let mut threat = ThreatSpec::new(any_tile(shape, random), radius, random.u8(2..12).into())
        .with_falloff(falloff);
    threat.line_of_sight = random.u8(..3) == 0;
    threat
}

impl World {
    pub fn plain(grid: Grid, scenarios: Vec<ScenarioSpec>) -> Self {
        Self {
            grid,
            scenarios,
            size: 1,
            marsh_cost: None,
            shuns_roads: false,
        }
    }

    /// Any topology, origin, floors, links, terrain, threats, tile costs and kind of agent.
    pub fn random(sides: std::ops::Range<u32>, scenario_count: usize, random: &mut Rng) -> Self {
        let shape = Shape::new(random.u32(sides.clone()), random.u32(sides))
            .with_origin(random.i32(-20..20), random.i32(-20..20))
            .with_floors(if random.u8(..4) == 0 { 2 } else { 1 })
            .with_topology(
                TOPOLOGIES[if random.bool() {
                    random.usize(..4)
                } else {
                    random.usize(..10)
                }],
            );
        let mut grid = Grid::filled(shape, Terrain::GROUND).unwrap();
        let size = if random.u8(..5) == 0 {
            random.u32(2..4)
        } else {
            1
        };
        for tile in shape.tiles() {
            if random.u32(..size.pow(3)) == 0 {
                grid.set_terrain(tile, any_terrain(random)).unwrap();
            }
        }
        for _ in 0..random.u16(..3 * shape.floors()).saturating_sub(1) {
            let link = Link::new(
                any_tile(&shape, random),
                any_tile(&shape, random),
                random.u8(0..6).into(),
            )
            .named("way");
            grid.add_link(if random.bool() { link.one_way() } else { link })
                .unwrap();
        }
        let scenario = |number: usize| {
            let mut scenario = ScenarioSpec::new(number.to_string());
            scenario.link_costs.extend(
                grid.links()
                    .first()
                    .map(|link| (link.name.clone(), random.u8(0..9).into())),
            );
            scenario.threats = (0..random.u32(1..3 + shape.width() / 8))
                .map(|_| any_threat(&shape, random))
                .collect();
            scenario
                .tile_costs
                .set(any_tile(&shape, random), random.u8(0..9).into())
                .unwrap();
            scenario
        };
        let scenarios = (1..=scenario_count).map(scenario).collect();
        Self {
            grid,
            scenarios,
            size,
            marsh_cost: (random.u8(..4) == 0).then_some(0.5),
            shuns_roads: random.u8(..6) == 0,
        }
    }

    pub fn mobility(&self) -> Mobility {
        let sized = Mobility::default().with_size(self.size).unwrap();
        let priced = self.marsh_cost.map_or(sized.clone(), |cost| {
            sized.with_terrain_cost('m', cost).unwrap()
        });
        if self.shuns_roads {
            priced.forbidding('r').unwrap()
        } else {
            priced
        }
    }

    pub fn planner(&self) -> Planner {
        Planner::for_mobility(&self.grid, &self.scenarios, &self.mobility()).unwrap()
    }

    fn topology(&self) -> Topology {
        self.grid.shape().topology()
    }

    fn ground_cost(&self, tile: Tile) -> Option<f64> {
        let terrain = self.grid.terrain(tile)?;
        match terrain.letter() {
            'r' if self.shuns_roads => None,
            'm' => self.marsh_cost.or(terrain.cost()),
            _ => terrain.cost(),
        }
    }

    /// For sizes up to 3.
    pub fn can_stand(&self, tile: Tile) -> bool {
        let is_under = |x: i32, y: i32| match (self.size, self.topology()) {
            (1, _) => (x, y) == (0, 0),
            (_, Topology::Hex(_)) => distance(self.topology(), tile, tile.offset(x, y)) < 1.1,
            (size, _) => size == 3 || (x >= 0 && y >= 0),
        };
        around().all(|(x, y)| !is_under(x, y) || self.ground_cost(tile.offset(x, y)).is_some())
    }

    pub fn standing_tile(&self, random: &mut Rng) -> Option<Tile> {
        (0..200)
            .map(|_| any_tile(self.grid.shape(), random))
            .find(|&tile| self.can_stand(tile))
    }

    pub fn added(&self, scenario: &ScenarioSpec, tile: Tile) -> f64 {
        let from_threat = |threat: &ThreatSpec| {
            let d = distance(self.topology(), threat.at, tile) / threat.radius;
            let is_hidden = || threat.line_of_sight && !self.grid.is_in_sight(threat.at, tile);
            threat.peak
                * match threat.falloff {
                    _ if d >= 1.0 || threat.at.floor != tile.floor || is_hidden() => 0.0,
                    Falloff::Linear => 1.0 - d,
                    Falloff::Quadratic => (1.0 - d).powi(2),
                    Falloff::Smooth => 1.0 - 3.0 * d * d + 2.0 * d * d * d,
                    _ => 1.0,
                }
        };
        scenario.tile_costs.get(tile) + scenario.threats.iter().map(from_threat).sum::<f64>()
    }

    fn step_length(&self, from: Tile, x: i32, y: i32) -> Option<f64> {
        let length = distance(self.topology(), from, from.offset(x, y));
        let open_sides = [from.offset(x, 0), from.offset(0, y)]
            .into_iter()
            .filter(|&side| self.can_stand(side))
            .count();
        let is_legal = match self.topology() {
            _ if length < 1.1 => length > 0.0,
            Topology::EightWay(Corners::BothOpen) => open_sides == 2,
            Topology::EightWay(Corners::OneOpen) => open_sides >= 1,
            other => other == Topology::EightWay(Corners::Ignored),
        };
        (is_legal && self.can_stand(from.offset(x, y))).then_some(length)
    }

    pub fn index(&self, tile: Tile) -> usize {
        let (shape, origin) = (self.grid.shape(), self.grid.shape().origin());
        ((i32::from(tile.floor) * shape.height() as i32 + tile.y - origin.y) * shape.width() as i32
            + tile.x
            - origin.x) as usize
    }

    pub fn arcs(&self) -> Arcs {
        let added: Vec<Vec<f64>> = self
            .grid
            .shape()
            .tiles()
            .map(|tile| {
                self.scenarios
                    .iter()
                    .map(|scenario| self.added(scenario, tile))
                    .collect()
            })
            .collect();
        let leaving = |from: Tile| {
            let steps = around().filter_map(|(x, y)| {
                let (length, to) = (self.step_length(from, x, y)?, from.offset(x, y));
                let ground = self.ground_cost(to)?;
                Some((
                    self.index(to),
                    added[self.index(to)]
                        .iter()
                        .map(|added| length * (ground + added))
                        .collect(),
                ))
            });
            let links = self.grid.links().iter().filter_map(|link| {
                let backwards = (link.to == from && !link.one_way).then_some(link.from);
                let to = self.index(
                    (link.from == from)
                        .then_some(link.to)
                        .or(backwards)
                        .filter(|&to| self.can_stand(to))?,
                );
                let toll = |scenario: &ScenarioSpec| {
                    scenario.link_costs.get(&link.name).copied().unwrap_or(0.0)
                };
                Some((
                    to,
                    self.scenarios
                        .iter()
                        .zip(&added[to])
                        .map(|(scenario, added)| link.cost + toll(scenario) + added)
                        .collect(),
                ))
            });
            steps
                .chain(links)
                .filter(|_| self.can_stand(from))
                .collect()
        };
        self.grid.shape().tiles().map(leaving).collect()
    }

    pub fn optimum(&self, attitude: &Attitude, start: Tile, goals: &[Tile]) -> Option<f64> {
        let goals: Vec<usize> = goals.iter().map(|&goal| self.index(goal)).collect();
        attitude.best(&pareto_front(
            &self.arcs(),
            self.scenarios.len(),
            self.index(start),
            &goals,
        ))
    }

    /// Checks that a route is legal, costs what it says, and has no bound above `optimum`.
    #[track_caller]
    pub fn assert_sound(&self, route: &Route, attitude: &Attitude, optimum: f64) {
        let path: Vec<usize> = route.tiles().iter().map(|&tile| self.index(tile)).collect();
        assert_costs_belong_to(&self.arcs(), &path, route.costs());
        assert_close(route.value(), attitude.value(route.costs()));
        assert!(
            route.lower_bound() <= optimum * (1.0 + CLOSE) + 1e-12,
            "{} is above {optimum}",
            route.lower_bound()
        );
    }
}

fn around() -> impl Iterator<Item = (i32, i32)> {
    (0..9).map(|index| (index % 3 - 1, index / 3 - 1))
}
