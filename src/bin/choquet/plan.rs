//! `plan`: answers each query on its own.

use std::io::{self, Write};
use std::time::Instant;

use crate::Fallible;
use crate::progress::ProgressLine;
use crate::report::Report;
use crate::session::{Query, Session, Solution};

/// Prints a line for each query, and returns what the picture is to show.
pub fn run(
    session: &Session,
    mut progress: ProgressLine,
    output: &mut impl Write,
) -> Fallible<Vec<Solution>> {
    let (planner, beliefs) = (&session.planner, session.level.beliefs());
    let likeliest = likeliest(&beliefs.probabilities());
    let mut drawn = Vec::new();
    for (done, query) in session.queries.iter().enumerate() {
        let began = Instant::now();
        let tick = || progress.show(done);
        let outcome = match session.sight {
            None => {
                let begin = |request| planner.start(request);
                session.search(query, begin, tick)?.map(Solution::Route)
            }
            Some(sight) => {
                let begin = |request| planner.start_with_sight(request, sight);
                session.search(query, begin, tick)?.map(Solution::Plan)
            }
        };
        let seconds = began.elapsed().as_secs_f64();
        let mut report = match &outcome {
            Ok(Solution::Route(route)) => Report::of_route(route),
            Ok(Solution::Plan(plan)) => Report::of_plan(plan, likeliest),
            Err(error) => Report::of_error(error),
        };
        report.seconds = seconds;
        progress.make_way();
        if session.arguments.as_json {
            report.write_json(output)?;
        } else {
            if done == 0 {
                let titles = ["from", "to", "steps", "value", "at least", "gap", "ms"];
                write_cells(output, titles, beliefs.names(), beliefs.names())?;
            }
            write_row(output, query, &report, beliefs.names())?;
        }
        if session.arguments.picture.is_some() {
            drawn.extend(outcome);
        }
    }
    Ok(drawn)
}

/// The index of the largest probability; of equals, the first.
fn likeliest(probabilities: &[f64]) -> usize {
    let scenarios = (0..probabilities.len()).rev();
    let likeliest = scenarios.max_by(|&a, &b| probabilities[a].total_cmp(&probabilities[b]));
    likeliest.unwrap_or(0)
}

fn write_row(
    output: &mut impl Write,
    (start, goals): &Query,
    report: &Report,
    scenarios: &[String],
) -> io::Result<()> {
    let from = start.to_string();
    let Some(end) = report.path.last() else {
        let to = goals[0].to_string();
        return writeln!(output, "{from:<12} {to:<12} {}", report.full_status());
    };
    let cells = [
        from,
        end.to_string(),
        (report.path.len() - 1).to_string(),
        report.value.map(figure).unwrap_or_default(),
        report.lower_bound.map(figure).unwrap_or_default(),
        format!("{:.2}%", report.gap * 100.0),
        format!("{:.2}", report.seconds * 1e3),
    ];
    let costs: Vec<_> = report.costs.iter().copied().map(figure).collect();
    write_cells(output, cells, &costs, scenarios)
}

/// The column of each cost is as wide as the name of its scenario.
fn write_cells(
    output: &mut impl Write,
    [from, to, steps, value, bound, gap, ms]: [impl std::fmt::Display; 7],
    costs: &[String],
    scenarios: &[String],
) -> io::Result<()> {
    let mut row = format!("{from:<12} {to:<12} {steps:>5} {value:>9} {bound:>9} {gap:>7} {ms:>8}");
    for (cost, name) in costs.iter().zip(scenarios) {
        let width = name.chars().count().max(8);
        row += &format!(" {cost:>width$}");
    }
    writeln!(output, "{row}")
}

/// Two decimals, unless that would hide a small number or stretch the table.
fn figure(number: f64) -> String {
    if number == 0.0 || (0.1..1e7).contains(&number) {
        format!("{number:.2}")
    } else {
        format!("{number:.2e}")
    }
}
