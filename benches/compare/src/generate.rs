//! Seeded maps of four kinds, with randomly placed threats.

use bevy_choquet::decision::{CapacitySpec, Disutility};
use bevy_choquet::format::{Level, Profile};
use bevy_choquet::grid::{Grid, Planner, RouteRequest, ScenarioSpec, Terrain, ThreatSpec, Tile};
use fastrand::Rng;

use crate::Fallible;
use crate::cases::{Case, Trip};

#[derive(Clone, Copy, Debug)]
pub enum Style {
    Rooms,
    Caves,
    City,
    Field,
}

pub fn cases() -> Fallible<Vec<Case>> {
    let profiles = [
        ("neutral", Profile::default()),
        (
            "cautious",
            Profile::new(CapacitySpec::Cautious(2.0), Disutility::Power(2.0))?,
        ),
        (
            "tail",
            Profile::new(CapacitySpec::Tail(0.4), Disutility::Linear)?,
        ),
        (
            "paranoid",
            Profile::new(CapacitySpec::WorstCase, Disutility::Linear)?,
        ),
    ];
    let maps = [
        (Style::Field, 64),
        (Style::Rooms, 128),
        (Style::Caves, 256),
        (Style::City, 256),
        (Style::Caves, 512),
    ];
    let mut cases = Vec::new();
    for (style, side) in maps {
        for scenario_count in [3, 5, 8] {
            let level = level(style, side, scenario_count)?;
            let trips = trips(&level, 10, side / 3)?;
            for (name, profile) in &profiles {
                let name = format!("{style:?}{side}-{scenario_count} {name}");
                cases.push(Case::new(name, &level, profile, trips.clone())?);
            }
        }
    }
    Ok(cases)
}

pub fn open_tile(grid: &Grid, random: &mut Rng) -> Tile {
    let (origin, width, height) = (
        grid.shape().origin(),
        grid.shape().width(),
        grid.shape().height(),
    );
    loop {
        let tile = origin.offset(random.i32(0..width as i32), random.i32(0..height as i32));
        if grid.is_open(tile) {
            return tile;
        }
    }
}

/// Each scenario's threats cover about a third of the map.
pub fn level(style: Style, side: u32, scenario_count: usize) -> Fallible<Level> {
    let mut random = Rng::with_seed(u64::from(side) + style as u64);
    let walls = walls(style, side as i32, &mut random);
    let mut grid = Grid::new(side, side)?;
    for (tile, _) in grid
        .shape()
        .tiles()
        .zip(walls)
        .filter(|&(_, is_wall)| is_wall)
    {
        grid.set_terrain(tile, Terrain::WALL)?;
    }
    let radius = (f64::from(side) / 18.0).clamp(7.0, 26.0);
    let threat_count = (0.11 * (f64::from(side) / radius).powi(2)) as usize;
    let scenario = |index| {
        let mut scenario =
            ScenarioSpec::new(format!("s{index}")).with_weight(random.u8(1..=4).into());
        for _ in 0..threat_count {
            let at = open_tile(&grid, &mut random);
            scenario.threats.push(ThreatSpec::new(
                at,
                radius * (0.8 + 0.4 * random.f64()),
                random.u8(4..=10).into(),
            ));
        }
        scenario
    };
    let scenarios = (0..scenario_count).map(scenario).collect();
    Ok(Level::new(grid, scenarios)?)
}

/// Connected pairs of tiles at least `least` columns or rows apart.
pub fn trips(level: &Level, count: usize, least: u32) -> Fallible<Vec<Trip>> {
    let planner = Planner::new(level.grid(), level.scenarios())?;
    let neutral = Profile::default().criterion(level.beliefs())?;
    let mut random = Rng::with_seed(7);
    let pairs = std::iter::repeat_with(|| [(); 2].map(|()| open_tile(level.grid(), &mut random)));
    Ok(pairs
        .filter(|[a, b]| a.x.abs_diff(b.x).max(a.y.abs_diff(b.y)) >= least)
        .filter(|&[start, goal]| {
            planner
                .plan(RouteRequest::new(start, goal, neutral.clone()))
                .is_ok()
        })
        .map(|[start, goal]| Trip {
            start,
            goal,
            best_known: None,
        })
        .take(count)
        .collect())
}

fn walls(style: Style, side: i32, random: &mut Rng) -> Vec<bool> {
    let places = (0..side * side).map(|index| (index % side, index / side));
    let mut lots = |size: i32| {
        let across = side / size + 2;
        let draws: Vec<f64> = (0..across * across).map(|_| random.f64()).collect();
        move |x: i32, y: i32| draws[(y / size * across + x / size) as usize]
    };
    match style {
        Style::Field => {
            let rock = lots(3);
            places.map(|(x, y)| rock(x, y) < 0.08).collect()
        }
        Style::Rooms => {
            let (east, south) = (lots(16), lots(16));
            let is_door = |along: i32, draw: f64| {
                draw < 0.8 && (1..4).contains(&(along % 16 - (draw * 14.0) as i32))
            };
            places
                .map(|(x, y)| {
                    (x % 16 == 15 && !is_door(y, east(x, y)))
                        || (y % 16 == 15 && !is_door(x, south(x, y)))
                })
                .collect()
        }
        Style::City => {
            let block = lots(20);
            let is_built = |x: i32, y: i32, draw: f64| {
                draw < 0.8 && x % 20 > 3 + (draw * 5.0) as i32 && y % 20 > 7 - (draw * 5.0) as i32
            };
            places.map(|(x, y)| is_built(x, y, block(x, y))).collect()
        }
        Style::Caves => {
            let octaves = [(28, 0.7), (9, 0.3)].map(|(size, share)| (size, share, lots(size)));
            let height = |x: i32, y: i32| -> f64 {
                let octave = octaves.iter().map(|(size, share, corner)| {
                    let [u, v] = [x, y].map(|axis| f64::from(axis % size) / f64::from(*size));
                    let along = |y| corner(x, y) * (1.0 - u) + corner(x + size, y) * u;
                    share * (along(y) * (1.0 - v) + along(y + size) * v)
                });
                octave.sum()
            };
            places.map(|(x, y)| height(x, y) > 0.58).collect()
        }
    }
}
