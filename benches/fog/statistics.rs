//! Figures over runs, with standard errors from resampling whole runs. Every figure uses the
//! same resamples, so a ratio between two policies is a paired comparison.

use fastrand::Rng;

use crate::game::Outcome;

const RESAMPLES: usize = 400;

/// The outcome of each agent in each run.
pub type Runs = [Vec<Outcome>];

/// A figure over all the runs, then over each resample.
pub struct Estimate(Vec<f64>);

pub fn mean(values: &mut [f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The mean of the highest tenth.
pub fn worst_tenth(values: &mut [f64]) -> f64 {
    let count = values.len().div_ceil(10);
    values.select_nth_unstable_by(count - 1, |a, b| b.total_cmp(a));
    mean(&mut values[..count])
}

impl Estimate {
    pub fn of(runs: &Runs, read: fn(&Outcome) -> f64, figure: fn(&mut [f64]) -> f64) -> Self {
        let mut random = Rng::with_seed(0);
        let resample = |number| {
            let pick = |own| {
                if number == 0 {
                    own
                } else {
                    random.usize(..runs.len())
                }
            };
            let outcomes = (0..runs.len()).map(pick).flat_map(|run| &runs[run]);
            figure(&mut outcomes.map(read).collect::<Vec<_>>())
        };
        Self((0..=RESAMPLES).map(resample).collect())
    }

    pub fn over(&self, other: &Self) -> Self {
        let ratio = |(a, b): (&f64, &f64)| if a == b { 1.0 } else { a / b };
        Self(self.0.iter().zip(&other.0).map(ratio).collect())
    }

    pub fn value(&self) -> f64 {
        self.0[0]
    }

    pub fn with_error(&self, decimals: usize) -> String {
        let squares = self.0[1..]
            .iter()
            .map(|value| (value - self.value()).powi(2));
        let error = (squares.sum::<f64>() / RESAMPLES as f64).sqrt();
        format!("{:.decimals$} ± {error:.decimals$}", self.value())
    }
}
