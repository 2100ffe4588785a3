//! Table 1 of Galand and Perny, with adaptive ranking beside their two algorithms.
//!
//! ```text
//! cargo bench --bench table1 --no-default-features [-- INSTANCES]
//! ```

mod instance;
#[path = "../memory.rs"]
mod memory;

use std::sync::Arc;
use std::time::Instant;

use bevy_choquet::decision::Criterion;
use bevy_choquet::search::{Algorithm, Options, Probabilities, RESOLUTION, Work};
use instance::Instance;

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

const COLUMNS: [&str; 5] = [
    "A2 entropy",
    "A2 Shapley",
    "A3 entropy",
    "A3 Shapley",
    "adaptive",
];

/// Sums over the instances of a cell.
#[derive(Default)]
struct Cell {
    seconds: [f64; 5],
    labels: [f64; 5],
    set_up: [f64; 5],
}

fn main() -> Fallible<()> {
    let instances = std::env::args()
        .find_map(|argument| argument.parse().ok())
        .unwrap_or(10_u32);
    println!("Means over {instances} instances: milliseconds (labels stored).\n");
    println!(
        "| nodes | scenarios | capacity | {} | set-up ms: A2, A3, adaptive |",
        COLUMNS.join(" | ")
    );
    println!("| ---: | ---: | --- |{}", " ---: |".repeat(6));
    let mut cells = Vec::new();
    for (nodes, scenarios) in [1_000, 2_000, 3_000]
        .into_iter()
        .flat_map(|nodes| [3, 5, 10].map(|scenarios| (nodes, scenarios)))
    {
        let mut pair = [Cell::default(), Cell::default()];
        for seed in 0..instances {
            let instance = Instance::new(nodes, scenarios, seed)?;
            for (cell, criterion) in pair.iter_mut().zip(&instance.criteria) {
                cell.add(&instance, criterion)?;
            }
        }
        for (cell, capacity) in pair.iter().zip(["v1", "v2"]) {
            let mean = |sum: f64| sum / f64::from(instances);
            let entries = [0, 1, 2, 3, 4].map(|column| {
                format!(
                    "{:.2} ({:.0})",
                    1e3 * mean(cell.seconds[column]),
                    mean(cell.labels[column])
                )
            });
            let set_up = [0, 2, 4].map(|column| format!("{:.0}", 1e3 * mean(cell.set_up[column])));
            println!(
                "| {nodes} | {scenarios} | {capacity} | {} | {} |",
                entries.join(" | "),
                set_up.join(", ")
            );
        }
        cells.extend(pair);
    }
    let count = |holds: &dyn Fn([f64; 5]) -> bool| {
        format!(
            "{} of {}",
            cells.iter().filter(|cell| holds(cell.seconds)).count(),
            cells.len()
        )
    };
    println!("\nAll values agree. Rows in which:");
    println!(
        "- Algorithm 3 is faster than Algorithm 2: {}",
        count(&|t| t[2] + t[3] < t[0] + t[1])
    );
    println!(
        "- max-entropy is faster than Shapley: {}",
        count(&|t| t[0] + t[2] < t[1] + t[3])
    );
    println!(
        "- adaptive ranking is no slower than any other column: {}",
        count(&|t| t.iter().all(|&other| t[4] <= other))
    );
    println!("\nPeak memory: {} MB", memory::megabytes("VmHWM"));
    Ok(())
}

impl Cell {
    fn add(&mut self, instance: &Instance, criterion: &Criterion) -> Fallible<()> {
        let options = Options::default()
            .with_tolerance(0.0)
            .with_work_limit(Work::UNLIMITED)
            .with_memory_limit(2_000 << 20);
        let query = |algorithm| {
            instance
                .query(criterion)
                .with_options(options.clone().with_algorithm(algorithm))
        };
        let mut values = Vec::new();
        let mut record = |column: usize,
                          set_up: f64,
                          solve: &dyn Fn() -> Result<bevy_choquet::search::Answer, _>|
         -> Fallible<()> {
            // The faster of two short runs, so that no column pays for warming the cache.
            let (answer, first) = timed(solve);
            let second = if first < 0.1 { timed(solve).1 } else { first };
            let answer =
                answer.map_err(|error: bevy_choquet::search::SearchError| error.to_string())?;
            self.seconds[column] += first.min(second);
            self.labels[column] += answer.effort().labels as f64;
            self.set_up[column] += set_up;
            values.push(answer.value());
            if answer.gap() == 0.0 {
                Ok(())
            } else {
                Err(format!("{} did not prove its path optimal", COLUMNS[column]).into())
            }
        };
        let capacity = criterion.capacity();
        for (column, (kind, probabilities)) in [
            (Probabilities::MaxEntropy, capacity.max_entropy()),
            (Probabilities::Shapley, capacity.shapley()),
        ]
        .into_iter()
        .enumerate()
        {
            let (heuristics, set_up) = timed(|| Arc::new(instance.heuristics(&probabilities)));
            let published = |algorithm| {
                query(algorithm)
                    .with_heuristics(heuristics.clone())
                    .solve(&instance.graph)
            };
            record(column, set_up + instance.vector_seconds, &|| {
                published(Algorithm::Multiobjective(kind.clone()))
            })?;
            record(2 + column, set_up, &|| {
                published(Algorithm::Ranking(kind.clone()))
            })?;
        }
        let (guided, set_up) = timed(|| instance.guided(capacity.max_entropy()));
        record(4, set_up, &|| query(Algorithm::Adaptive).solve(&guided))?;
        let agree = values
            .iter()
            .all(|value| (value / values[0] - 1.0).abs() <= 2.0 * RESOLUTION);
        if agree {
            Ok(())
        } else {
            Err(format!("the values differ: {values:?}").into())
        }
    }
}

fn timed<T>(run: impl FnOnce() -> T) -> (T, f64) {
    let began = Instant::now();
    (run(), began.elapsed().as_secs_f64())
}
