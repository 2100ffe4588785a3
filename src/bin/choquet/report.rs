use std::io::{self, Write};
use std::time::Duration;

use bevy_choquet::format::Level;
use bevy_choquet::grid::{RouteError, Tile};
use serde::Serialize;

use crate::plan::Found;

/// Prints one line for each query: JSON, or a row of a table.
pub struct Report<'a> {
    level: &'a Level,
    as_json: bool,
    has_header: bool,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Line<'a> {
    Found {
        status: &'a str,
        path: Vec<Tile>,
        #[serde(skip_serializing_if = "Option::is_none")]
        paths: Option<Vec<Vec<Tile>>>,
        costs: &'a [f64],
        value: f64,
        lower_bound: f64,
        seconds: f64,
    },
    Failed {
        status: &'a str,
        message: String,
        seconds: f64,
    },
}

fn status(error: &RouteError) -> &'static str {
    match error {
        RouteError::Unreachable => "unreachable",
        RouteError::OutOfBudget => "out_of_budget",
        _ => "invalid",
    }
}

/// Two decimals, unless that would hide a small number or stretch the table.
fn figure(number: f64) -> String {
    if number == 0.0 || (0.1..1e7).contains(&number) {
        format!("{number:.2}")
    } else {
        format!("{number:.2e}")
    }
}

impl<'a> Report<'a> {
    pub fn new(level: &'a Level, as_json: bool) -> Self {
        Self {
            level,
            as_json,
            has_header: false,
        }
    }

    pub fn write(
        &mut self,
        output: &mut impl Write,
        start: Tile,
        goal: Tile,
        outcome: &Result<Found, RouteError>,
        elapsed: Duration,
    ) -> io::Result<()> {
        let seconds = elapsed.as_secs_f64();
        let line = match outcome {
            Ok(found) => Line::Found {
                status: "found",
                path: found.path(),
                paths: found.walks(),
                costs: found.costs(),
                value: found.value(),
                lower_bound: found.lower_bound(),
                seconds,
            },
            Err(error) => Line::Failed {
                status: status(error),
                message: error.to_string(),
                seconds,
            },
        };
        if self.as_json {
            return writeln!(output, "{}", serde_json::to_string(&line)?);
        }
        let names = self.level.beliefs().names();
        if !std::mem::replace(&mut self.has_header, true) {
            let titles =
                ["from", "to", "steps", "value", "at least", "gap", "ms"].map(String::from);
            self.row(output, titles.iter().chain(names))?;
        }
        match outcome {
            Err(error) => writeln!(
                output,
                "{:<12} {:<12} {}: {error}",
                start.to_string(),
                goal.to_string(),
                status(error)
            ),
            Ok(found) => {
                let path = found.path();
                let cells = [
                    start.to_string(),
                    path[path.len() - 1].to_string(),
                    (path.len() - 1).to_string(),
                    figure(found.value()),
                    figure(found.lower_bound()),
                    format!("{:.2}%", found.gap() * 100.0),
                    format!("{:.2}", seconds * 1e3),
                ];
                self.row(
                    output,
                    cells
                        .into_iter()
                        .chain(found.costs().iter().copied().map(figure)),
                )
            }
        }
    }

    fn row(
        &self,
        output: &mut impl Write,
        cells: impl Iterator<Item = impl AsRef<str>>,
    ) -> io::Result<()> {
        let scenario_widths = self
            .level
            .beliefs()
            .names()
            .iter()
            .map(|name| name.chars().count().max(8));
        let widths = [12, 12, 5, 9, 9, 7, 8].into_iter().chain(scenario_widths);
        let padded = cells
            .zip(widths)
            .enumerate()
            .map(|(column, (cell, width))| match column {
                0 | 1 => format!("{:<width$}", cell.as_ref()),
                _ => format!("{:>width$}", cell.as_ref()),
            });
        writeln!(output, "{}", padded.collect::<Vec<_>>().join(" "))
    }
}
