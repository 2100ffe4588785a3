mod found;

use std::io::Write;
use std::time::Instant;

use bevy_choquet::grid::{Planner, RouteError, RouteRequest};
use bevy_choquet::search::{Progress, Search, Work};

pub use self::found::Found;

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
    let sight = arguments.sight.or(profile.sight());
    let likeliest = likeliest(&level.beliefs().probabilities());
    let mut drawn = Vec::new();
    for (done, (start, goals)) in queries.into_iter().enumerate() {
        let began = Instant::now();
        let request = RouteRequest::to_any(start, goals.clone(), criterion.clone());
        let request = request.with_options(arguments.options.clone());
        let deadline = arguments.time_limit.map(|limit| began + limit);
        let tick = || progress.show(done);
        let outcome = match sight {
            None => finish(planner.start(request), deadline, tick).map(Found::Route),
            Some(sight) => finish(planner.start_with_sight(request, sight), deadline, tick)
                .map(|plan| Found::Plan { plan, likeliest }),
        };
        let elapsed = began.elapsed();
        progress.make_way();
        if let Err(RouteError::BadRequest(error)) = outcome {
            return Err(error.into());
        }
        report.write(output, start, goals[0], &outcome, elapsed)?;
        drawn.extend(outcome.ok().filter(|_| arguments.picture.is_some()));
    }
    drop(progress);
    let Some(file) = &arguments.picture else {
        return Ok(());
    };
    picture::save(file, &level, &planner, &drawn)
        .map_err(|error| format!("{}: {error}", file.display()).into())
}

/// Of equals, the first.
fn likeliest(probabilities: &[f64]) -> usize {
    let scenarios = (0..probabilities.len()).rev();
    let likeliest = scenarios.max_by(|&a, &b| probabilities[a].total_cmp(&probabilities[b]));
    likeliest.unwrap_or(0)
}

fn finish<T>(mut search: Search<T>, deadline: Option<Instant>, mut tick: impl FnMut()) -> T {
    tick();
    while deadline.is_none_or(|deadline| Instant::now() < deadline)
        && search.step(SLICE) == Progress::Running
    {
        tick();
    }
    search.finish()
}
