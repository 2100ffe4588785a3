//! `plan --together`: the queries are units that leave at once and take up room.

use std::io::Write;
use std::time::Instant;

use bevy_choquet::grid::{Planner, Route, RouteError, RouteRequest, Tile, TimedWalk};
use bevy_choquet::search::{Progress, Work};
use serde::Serialize;

use crate::arguments::PlanArguments;
use crate::plan::Found;
use crate::progress::ProgressLine;
use crate::setup::Setup;
use crate::{Fallible, picture};

/// The work between two looks at the clock.
const SLICE: Work = Work(50_000);

#[derive(Default, Serialize)]
struct Line<'a> {
    status: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    path: &'a [Tile],
    #[serde(skip_serializing_if = "Vec::is_empty")]
    costs: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lower_bound: Option<f64>,
    seconds: f64,
}

pub fn run(arguments: &PlanArguments, output: &mut impl Write) -> Fallible {
    let setup = Setup::load(arguments)?;
    if setup.profile.sight().is_some() {
        return Err("--together takes fixed routes, so the profile must have no `sight`".into());
    }
    let (level, queries) = (&setup.level, &setup.queries);
    let mut progress = ProgressLine::new(queries.len());
    progress.announce_preparation(level.grid().shape());
    let planner = Planner::for_mobility(level.grid(), level.scenarios(), setup.profile.mobility())?;

    let began = Instant::now();
    let mut outcomes = Vec::new();
    for (done, (start, goals)) in queries.iter().enumerate() {
        progress.show(done);
        let request = RouteRequest::to_any(*start, goals.clone(), setup.criterion.clone());
        match search(&planner, request, arguments) {
            Err(RouteError::BadRequest(error)) => return Err(error.into()),
            outcome => outcomes.push(outcome),
        }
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
    let walks = planner.walk_together(&routes.collect::<Vec<_>>(), &setup.criterion)?;
    let seconds = began.elapsed().as_secs_f64() / queries.len() as f64;
    drop(progress);

    if !arguments.as_json {
        row(
            output,
            ["from", "to", "ticks", "alone", "value", "status"].map(String::from),
        )?;
    }
    for ((outcome, walk), (start, goals)) in outcomes.iter().zip(&walks).zip(queries) {
        let cost = planner.cost_of(&walk.tiles, &setup.criterion).ok();
        let line = Line {
            costs: cost.iter().flat_map(|cost| cost.costs().to_vec()).collect(),
            value: cost.map(|cost| cost.value()),
            seconds,
            ..Line::new(outcome, walk)
        };
        if arguments.as_json {
            writeln!(output, "{}", serde_json::to_string(&line)?)?;
        } else {
            line.write_row(output, *start, goals[0], outcome.as_ref().ok())?;
        }
    }
    let Some(file) = &arguments.picture else {
        return Ok(());
    };
    let routes: Vec<Found> = outcomes.into_iter().flatten().map(Found::Route).collect();
    picture::save(file, level, &planner, &routes)
        .map_err(|error| format!("{}: {error}", file.display()).into())
}

fn search(
    planner: &Planner,
    request: RouteRequest,
    arguments: &PlanArguments,
) -> Result<Route, RouteError> {
    let began = Instant::now();
    let mut search = planner.start(request.with_options(arguments.options.clone()));
    while arguments
        .time_limit
        .is_none_or(|limit| began.elapsed() < limit)
        && search.step(SLICE) == Progress::Running
    {}
    search.finish()
}

impl<'a> Line<'a> {
    fn new(outcome: &Result<Route, RouteError>, walk: &'a TimedWalk) -> Self {
        let arrived = outcome
            .as_ref()
            .ok()
            .filter(|route| walk.tiles.last() == Some(&route.end()));
        let (status, message) = match outcome {
            Ok(_) if arrived.is_some() => ("found", None),
            Ok(_) if walk.is_stuck => ("stuck", Some("it cannot get past the others".into())),
            Ok(_) => ("settled", Some("another unit has taken the goal".into())),
            Err(error @ RouteError::Unreachable) => ("unreachable", Some(error.to_string())),
            Err(error @ RouteError::OutOfBudget) => ("out_of_budget", Some(error.to_string())),
            Err(error) => ("invalid", Some(error.to_string())),
        };
        Self {
            status,
            message,
            path: &walk.tiles,
            lower_bound: arrived.map(Route::lower_bound),
            ..Self::default()
        }
    }

    fn write_row(
        &self,
        output: &mut impl Write,
        start: Tile,
        goal: Tile,
        alone: Option<&Route>,
    ) -> std::io::Result<()> {
        let ticks = |tiles: &[Tile]| tiles.len().saturating_sub(1).to_string();
        let cells = [
            start.to_string(),
            goal.to_string(),
            ticks(self.path),
            alone.map_or_else(String::new, |route| ticks(route.tiles())),
            self.value
                .map_or_else(String::new, |value| format!("{value:.2}")),
            match &self.message {
                Some(message) => format!("{}: {message}", self.status),
                None => self.status.to_owned(),
            },
        ];
        row(output, cells)
    }
}

fn row(output: &mut impl Write, cells: [String; 6]) -> std::io::Result<()> {
    let [from, to, ticks, alone, value, status] = cells;
    writeln!(
        output,
        "{from:<12} {to:<12} {ticks:>5} {alone:>5} {value:>9} {status}"
    )
}
