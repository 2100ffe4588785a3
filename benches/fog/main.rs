//! Plays closed-loop runs under fog, and compares what agents suffer under each policy.

mod arena;
mod enemies;
mod game;
mod minds;
mod statistics;

use std::error::Error;
use std::process::ExitCode;

use bevy_choquet::decision::{CapacitySpec, Disutility};
use bevy_choquet::format::Level;
use bevy_choquet::grid::{Danger, Planner, ScenarioSpec, Sight, ThreatSpec, Tile};
use fastrand::Rng;

use arena::Arena;
use game::{AGENTS, Outcome, Rules, Setup};
use minds::{Memory, Policy};
use statistics::{Estimate, Runs, mean, worst_tenth};

const USAGE: &str = "usage: cargo bench --bench fog --no-default-features -- \
    [FILE.map] [--seed N] [--runs N] [--sight TILES] [--samples]";
/// How many runs are played in one part of a large map.
const RUNS_PER_ARENA: usize = 10;
const FEWEST_TILES: usize = 50;

struct Arguments {
    map: Option<String>,
    seed: u64,
    runs: usize,
    sight: f64,
    has_samples: bool,
}

fn arguments() -> Result<Arguments, String> {
    fn number<T: std::str::FromStr>(flag: &str, value: Option<String>) -> Result<T, String> {
        let value = value.ok_or(format!("{flag} needs a number"))?;
        value
            .parse()
            .map_err(|_| format!("{flag} cannot be {value:?}"))
    }
    let mut parsed = Arguments {
        map: None,
        seed: 1,
        runs: 120,
        has_samples: false,
        sight: 7.0,
    };
    let mut words = std::env::args().skip(1);
    while let Some(word) = words.next() {
        match word.as_str() {
            "--bench" => {}
            "--samples" => parsed.has_samples = true,
            "--seed" => parsed.seed = number(&word, words.next())?,
            "--runs" => parsed.runs = number::<std::num::NonZero<_>>(&word, words.next())?.get(),
            "--sight" => parsed.sight = number(&word, words.next())?,
            _ if word.starts_with('-') || parsed.map.is_some() => {
                return Err(format!("unexpected argument {word:?}\n{USAGE}"));
            }
            _ => parsed.map = Some(word),
        }
    }
    Ok(parsed)
}

fn policies() -> Vec<(&'static str, Policy)> {
    let last_seen = |seconds, floor, widening, margin| {
        Policy::LastSeen(Memory {
            seconds,
            floor,
            widening,
            margin,
        })
    };
    vec![
        ("ignore enemies", Policy::Ignore),
        ("last seen, kept", last_seen(1.0, 1.0, 0.0, 0.0)),
        ("last seen, fading", last_seen(6.0, 0.25, 0.0, 0.0)),
        ("last seen, widening", last_seen(6.0, 0.25, 4.0, 2.0)),
        (
            "tracker, neutral",
            Policy::Track(CapacitySpec::Expected, Disutility::Linear),
        ),
        (
            "tracker, cautious",
            Policy::Track(CapacitySpec::Cautious(2.0), Disutility::Power(2.0)),
        ),
        (
            "tracker, tail",
            Policy::Track(CapacitySpec::Tail(0.4), Disutility::Linear),
        ),
        (
            "tracker, paranoid",
            Policy::Track(CapacitySpec::WorstCase, Disutility::Linear),
        ),
    ]
}

fn run() -> Result<(), Box<dyn Error>> {
    let arguments = arguments()?;
    let mut random = Rng::with_seed(arguments.seed);
    let map = match &arguments.map {
        Some(path) => Level::load(path)?.grid().clone(),
        None => arena::generate(&mut random)?,
    };
    let open: Vec<Tile> = map
        .shape()
        .tiles()
        .filter(|&tile| map.is_open(tile))
        .collect();
    if open.len() < FEWEST_TILES {
        return Err(format!("the map needs at least {FEWEST_TILES} open tiles").into());
    }
    let rules = Rules {
        sight: Sight::new(arguments.sight)?,
        threat: ThreatSpec::new((0, 0), 10.0, 6.0).with_line_of_sight(),
        enemy_speed: 3.0,
    };
    let mut policies = policies();
    if arguments.has_samples {
        for (name, is_branching) in [("samples, fixed path", false), ("samples, branching", true)] {
            policies.push((name, Policy::Sample { is_branching }));
        }
    }
    let mut results = vec![Vec::new(); policies.len()];
    for first in (0..arguments.runs).step_by(RUNS_PER_ARENA) {
        let arena = Arena::within(&map, &open, &mut random)?;
        let planner = Planner::new(&arena.grid, &[ScenarioSpec::new("empty")])?;
        // Neither carries anything over from one run to the next but saved work.
        let mut caches = (planner, Danger::default());
        for run in first..arguments.runs.min(first + RUNS_PER_ARENA) {
            let setup = Setup::new(&arena, &rules, &mut random);
            for ((name, policy), results) in policies.iter().zip(&mut results) {
                let outcomes = setup.play(&arena, &rules, policy, &mut caches);
                results.push(outcomes.map_err(|error| format!("run {run}, {name}: {error}"))?);
            }
        }
    }
    let map = arguments.map.as_deref().unwrap_or("a generated map");
    let (runs, seed) = (arguments.runs, arguments.seed);
    println!("{runs} runs of {AGENTS} agents on {map}, seed {seed}. Every agent arrived.");
    report(&policies, &results);
    Ok(())
}

fn report(policies: &[(&str, Policy)], results: &[Vec<Vec<Outcome>>]) {
    let damage = |runs: &Runs, figure| Estimate::of(runs, |outcome| outcome.damage, figure);
    let rows = || policies.iter().zip(results);
    println!("Each figure is for one agent, ± one standard error.\n");
    println!(
        "{:<22}{:>15}{:>15}{:>15}",
        "", "mean damage", "worst tenth", "distance"
    );
    for ((name, _), runs) in rows() {
        let distance = Estimate::of(runs, |outcome| outcome.distance, mean);
        let [mean, worst, distance] = [damage(runs, mean), damage(runs, worst_tenth), distance]
            .map(|estimate| estimate.with_error(1));
        println!("{name:<22}{mean:>15}{worst:>15}{distance:>15}");
    }
    let named = |wanted: &str| rows().find(|((name, _), _)| *name == wanted);
    let best_last_seen = rows()
        .filter(|((_, policy), _)| matches!(policy, Policy::LastSeen(_)))
        .min_by(|a, b| {
            damage(a.1, mean)
                .value()
                .total_cmp(&damage(b.1, mean).value())
        });
    let compare = |((name, _), runs): (&(&str, Policy), &Vec<_>), base: &Runs| {
        let [mean, worst] = [mean, worst_tenth].map(|figure| {
            damage(runs, figure)
                .over(&damage(base, figure))
                .with_error(2)
        });
        println!("{name:<22}{mean:>15}{worst:>15}");
    };
    let trackers = || {
        rows()
            .filter(|((_, policy), _)| matches!(policy, Policy::Track(..) | Policy::Sample { .. }))
    };
    if let Some((_, neutral)) = named("tracker, neutral") {
        println!("\nOver the neutral tracker:");
        trackers().skip(1).for_each(|row| compare(row, neutral));
    }
    if let Some((((name, _), base), (_, cautious))) = best_last_seen.zip(named("tracker, cautious"))
    {
        println!("\nOver the best of the last-seen agents ({name}):");
        trackers().for_each(|row| compare(row, base));
        let ratio = damage(cautious, mean).over(&damage(base, mean));
        println!("\ndamage over last seen: {:.2}", ratio.value());
    }
}

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
