//! `plan --together`: the queries are units that leave at once and take up room.

use std::io::{self, Write};
use std::time::Instant;

use bevy_choquet::grid::{RouteError, Tile};

use crate::Fallible;
use crate::progress::ProgressLine;
use crate::report::Report;
use crate::session::{Session, Solution};

/// Prints a line for each unit, and returns what the picture is to show.
pub fn run(
    session: &Session,
    mut progress: ProgressLine,
    output: &mut impl Write,
) -> Fallible<Vec<Solution>> {
    let (planner, queries) = (&session.planner, &session.queries);
    let began = Instant::now();
    let mut outcomes = Vec::new();
    for (done, query) in queries.iter().enumerate() {
        progress.show(done);
        outcomes.push(session.search(query, |request| planner.start(request), || ())?);
    }
    // A unit with no route still takes up room, if it has a tile to stand on.
    let routes = outcomes
        .iter()
        .zip(queries)
        .map(|(outcome, (start, _))| match outcome {
            Ok(route) => route.tiles(),
            Err(RouteError::StartOffMap(_) | RouteError::StartBlocked(_)) => &[],
            Err(_) => std::slice::from_ref(start),
        });
    let walks = planner.walk_together(&routes.collect::<Vec<_>>(), &session.criterion)?;
    let seconds = began.elapsed().as_secs_f64() / queries.len() as f64;
    drop(progress);

    if !session.arguments.as_json {
        write_cells(output, ["from", "to", "ticks", "alone", "value", "status"])?;
    }
    for ((outcome, walk), (start, goals)) in outcomes.iter().zip(walks).zip(queries) {
        let mut report = match outcome {
            Ok(route) if walk.tiles.last() == Some(&route.end()) => Report {
                status: "found",
                lower_bound: Some(route.lower_bound()),
                ..Report::default()
            },
            Ok(_) if walk.is_stuck => Report::failed("stuck", "it cannot get past the others"),
            Ok(_) => Report::failed("settled", "another unit has taken the goal"),
            Err(error) => Report::of_error(error),
        };
        if let Ok(cost) = planner.cost_of(&walk.tiles, &session.criterion) {
            report.costs = cost.costs().to_vec();
            report.value = Some(cost.value());
        }
        report.path = walk.tiles;
        report.seconds = seconds;
        if session.arguments.as_json {
            report.write_json(output)?;
            continue;
        }
        let ticks = |tiles: &[Tile]| tiles.len().saturating_sub(1).to_string();
        let alone = outcome.as_ref().map(|route| ticks(route.tiles()));
        let value = report.value.map(|value| format!("{value:.2}"));
        let cells = [
            start.to_string(),
            goals[0].to_string(),
            ticks(&report.path),
            alone.unwrap_or_default(),
            value.unwrap_or_default(),
            report.full_status(),
        ];
        write_cells(output, cells)?;
    }
    let routes = outcomes.into_iter().flatten();
    Ok(routes.map(Solution::Route).collect())
}

fn write_cells(output: &mut impl Write, cells: [impl std::fmt::Display; 6]) -> io::Result<()> {
    let [from, to, ticks, alone, value, status] = cells;
    let row = format!("{from:<12} {to:<12} {ticks:>5} {alone:>5} {value:>9} {status}");
    writeln!(output, "{row}")
}
