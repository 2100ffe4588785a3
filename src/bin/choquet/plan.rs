use std::io::Write;
use std::time::{Duration, Instant};

use bevy_choquet::grid::{Planner, Route, RouteError, RouteRequest};
use bevy_choquet::search::{Progress, Work};

use crate::arguments::PlanArguments;
use crate::progress::ProgressLine;
use crate::report::Report;
use crate::setup::Setup;
use crate::{Fallible, picture};

/// The work between two looks at the clock.
const SLICE: Work = Work(50_000);

pub fn run(arguments: &PlanArguments, output: &mut impl Write) -> Fallible {
    let Setup {
        level,
        profile,
        criterion,
        queries,
    } = Setup::load(arguments)?;
    let mut progress = ProgressLine::new(queries.len());
    progress.announce_preparation(level.grid().shape());
    let planner = Planner::for_mobility(level.grid(), level.scenarios(), profile.mobility())?;

    let mut report = Report::new(&level, arguments.as_json);
    let mut routes = Vec::new();
    for (done, (start, goals)) in queries.into_iter().enumerate() {
        let began = Instant::now();
        let request = RouteRequest::to_any(start, goals.clone(), criterion.clone());
        let request = request.with_options(arguments.options.clone());
        let outcome = search(&planner, request, arguments.time_limit, || {
            progress.show(done)
        });
        let elapsed = began.elapsed();
        progress.make_way();
        if let Err(RouteError::BadRequest(error)) = outcome {
            return Err(error.into());
        }
        report.write(output, start, goals[0], &outcome, elapsed)?;
        routes.extend(outcome.ok().filter(|_| arguments.picture.is_some()));
    }
    drop(progress);
    let Some(file) = &arguments.picture else {
        return Ok(());
    };
    picture::save(file, &level, &planner, &routes)
        .map_err(|error| format!("{}: {error}", file.display()).into())
}

fn search(
    planner: &Planner,
    request: RouteRequest,
    time_limit: Option<Duration>,
    mut tick: impl FnMut(),
) -> Result<Route, RouteError> {
    let began = Instant::now();
    let mut search = planner.start(request);
    tick();
    while time_limit.is_none_or(|limit| began.elapsed() < limit)
        && search.step(SLICE) == Progress::Running
    {
        tick();
    }
    search.finish()
}
