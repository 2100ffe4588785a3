//! Seeded inputs for property tests.

use bevy_choquet::decision::{CapacitySpec, Disutility};
use fastrand::Rng;

use crate::oracle::Attitude;

/// The number of pairs of a kind of capacity and a kind of disutility.
pub const KINDS: u64 = 32;

/// Runs `check` on each seed, and says which one failed. `CHOQUET_SEEDS=50` runs 50 times as many.
pub fn for_seeds(count: u64, check: impl Fn(u64, &mut Rng)) {
    struct Blame(u64);
    impl Drop for Blame {
        fn drop(&mut self) {
            if std::thread::panicking() {
                eprintln!("failed with seed {}", self.0);
            }
        }
    }
    let factor = std::env::var("CHOQUET_SEEDS").map_or(1, |factor| factor.parse().unwrap());
    for seed in 0..count * factor {
        let _blame = Blame(seed);
        check(seed, &mut Rng::with_seed(seed));
    }
}

pub fn names(set: usize) -> Vec<String> {
    (0..16)
        .filter(|index| set >> index & 1 == 1)
        .map(|index| (index + 1).to_string())
        .collect()
}

fn shares(count: usize, random: &mut Rng) -> Vec<f64> {
    let draws: Vec<f64> = (0..count).map(|_| 0.05 + random.f64()).collect();
    draws
        .iter()
        .map(|draw| draw / draws.iter().sum::<f64>())
        .collect()
}

/// Consecutive seeds go through every pair of kinds.
pub fn attitude(seed: u64, scenarios: usize, random: &mut Rng) -> Attitude {
    let mut weights: Vec<f64> = (0..scenarios).map(|_| random.u8(0..6).into()).collect();
    weights[random.usize(..scenarios)] += 1.0;
    let capacity = match seed % 8 {
        0 => CapacitySpec::Expected,
        1 => CapacitySpec::Cautious(1.0 + f64::from(random.u8(0..8)) / 2.0),
        2 => CapacitySpec::Tail(0.05 + 0.95 * random.f64()),
        3 => CapacitySpec::Contaminated(random.f64()),
        4 => CapacitySpec::WorstCase,
        5 => {
            let around = shares(scenarios, random).into_iter().zip(1..);
            let ends = around.map(|(p, name): (f64, u8)| {
                (
                    name.to_string(),
                    (p * random.f64(), (p + 0.4 * random.f64()).min(1.0)),
                )
            });
            CapacitySpec::Intervals(ends.collect())
        }
        6 => CapacitySpec::Plausibility(
            shares(5, random)
                .into_iter()
                .map(|mass| (names(random.usize(1..1 << scenarios)), mass))
                .collect(),
        ),
        _ => {
            // A mean of concave capacities is concave.
            let parts = [2, 6].map(|kind| attitude(kind, scenarios, random));
            let mean =
                |set| (parts.iter().map(|part| part.capacity_of(set)).sum::<f64>() / 2.0).min(1.0);
            CapacitySpec::Table(
                (1..(1 << scenarios) - 1)
                    .map(|set| (names(set), mean(set)))
                    .collect(),
            )
        }
    };
    let disutility = match seed / 8 % 4 {
        0 => Disutility::Linear,
        1 => Disutility::Power(1.0 + f64::from(random.u8(1..6)) / 2.0),
        2 => Disutility::Exponential(0.005 + 0.2 * random.f64()),
        _ => Disutility::Piecewise(vec![
            (5.0, 1.0),
            (15.0, 6.0),
            (30.0, 30.0 + 50.0 * random.f64()),
        ]),
    };
    Attitude {
        weights,
        capacity,
        disutility,
    }
}
