//! Mutated files are refused with a place, or read into something that works. Nothing panics.

use bevy_choquet::format::{BenchmarkQuery, FormatError, Level, Profile};
use bevy_choquet::grid::{Planner, RouteRequest};
use bevy_choquet::search::{Options, Work};
use fastrand::Rng;

use crate::compatibility::fixture;
use crate::file_variants::{read_level, text};
use crate::random::for_seeds;
use crate::reference_grid::any_tile;

const PIECES: [&str; 30] = [
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    ",",
    ":",
    "\"",
    "'",
    "\\",
    "/*",
    "//",
    "r#\"",
    "#",
    "\n",
    "\0",
    "é",
    "🦀",
    "-",
    "0",
    "1e308",
    "1e-320",
    "NaN",
    "inf",
    "4294967296",
    "999999999",
    "File(",
    "version:",
    "map",
];
const NUMBERS: [&str; 9] = [
    "0", "1", "3", "16", "-1", "0.000001", "1e-300", "1e9", "1e300",
];

fn mutated(name: &str, random: &mut Rng) -> Vec<u8> {
    mutate(text(name).into_bytes(), random)
}

pub fn mutate(mut bytes: Vec<u8>, random: &mut Rng) -> Vec<u8> {
    for _ in 0..random.u8(1..4) {
        let start = random.usize(..=bytes.len());
        let span = start..(start + random.usize(..8)).min(bytes.len());
        let digit = (start..bytes.len()).find(|&at| bytes[at].is_ascii_digit());
        let (span, new): (_, Vec<u8>) = match (random.u8(..8), digit) {
            (0, _) => (span, Vec::new()),
            (1, _) => (span, vec![random.u8(..)]),
            (2, _) => (start..start, bytes[span].to_vec()),
            (3 | 4, _) | (_, None) => (start..start, PIECES[random.usize(..PIECES.len())].into()),
            (_, Some(at)) => {
                let length = bytes[at..]
                    .iter()
                    .take_while(|byte| b"0123456789.".contains(byte))
                    .count();
                (
                    at..at + length,
                    NUMBERS[random.usize(..NUMBERS.len())].into(),
                )
            }
        };
        bytes.splice(span, new);
    }
    bytes
}

fn placed<T>(outcome: Result<T, FormatError>) -> Option<T> {
    outcome
        .inspect_err(|error| {
            assert!(
                error.position().is_some() && !error.cause().is_empty(),
                "{error}"
            )
        })
        .ok()
}

fn plan_on(level: &Level, profile: &Profile, random: &mut Rng) {
    let Some(criterion) = placed(profile.criterion(level.beliefs())) else {
        return;
    };
    let planner =
        Planner::for_mobility(level.grid(), level.scenarios(), profile.mobility()).unwrap();
    let [start, goal] = [(); 2].map(|()| any_tile(level.grid().shape(), random));
    let options = Options::default()
        .with_tolerance(0.0)
        .with_work_limit(Work(200_000));
    if let Ok(route) = planner.plan(
        RouteRequest::new(start, goal, criterion)
            .with_options(options)
            .allowing_partial()
            .smoothed(),
    ) {
        assert!(
            route.value().is_finite() && (0.0..=route.value()).contains(&route.lower_bound()),
            "{route:?}"
        );
    }
}

#[test]
fn mutated_levels_and_maps() {
    let accepted = std::cell::Cell::new(0);
    for_seeds(6_000, |seed, random| {
        let outcome = match seed % 3 {
            0 => Level::from_map("test", mutated("yard.map", random)),
            1 => read_level(&mutated("yard.level.ron", random)),
            _ => read_level(&mutated("tower.level.ron", random)),
        };
        if let Some(level) = placed(outcome) {
            assert_eq!(
                read_level(level.to_ron().unwrap().as_bytes()).unwrap(),
                level
            );
            plan_on(
                &level,
                &Profile::load(fixture("cautious.profile.ron")).unwrap(),
                random,
            );
            accepted.update(|count| count + 1);
        }
    });
    assert!(accepted.get() > 300);
}

#[test]
fn mutated_profiles_and_queries() {
    let (level, accepted) = (
        Level::load(fixture("yard.level.ron")).unwrap(),
        std::cell::Cell::new(0),
    );
    let names = [
        "cautious",
        "tail",
        "contaminated",
        "worst",
        "intervals",
        "plausibility",
        "table",
    ];
    for_seeds(7_000, |seed, random| {
        placed(BenchmarkQuery::from_scen(
            "test",
            mutated("yard.scen", random),
        ));
        if let Some(profile) = placed(Profile::from_ron(
            "test",
            mutated(&format!("{}.profile.ron", names[seed as usize % 7]), random),
        )) {
            assert_eq!(
                Profile::from_ron("written", profile.to_ron().unwrap()).unwrap(),
                profile
            );
            plan_on(&level, &profile, random);
            accepted.update(|count| count + 1);
        }
    });
    assert!(accepted.get() > 300);
}
