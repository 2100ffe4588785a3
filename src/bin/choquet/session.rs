//! What `plan` does with and without `--together`.

use std::time::Instant;

use bevy_choquet::decision::Criterion;
use bevy_choquet::format::{BenchmarkQuery, Level, Profile};
use bevy_choquet::grid::{Plan, Planner, Route, RouteError, RouteRequest, Sight, Tile};
use bevy_choquet::search::{Progress, Search, Work};

use crate::Fallible;
use crate::arguments::{PlanArguments, Queries};
use crate::progress::ProgressLine;

/// The work between two looks at the clock.
const SLICE: Work = Work(50_000);

/// A start with its goals.
pub type Query = (Tile, Vec<Tile>);

/// The answer to one query.
pub enum Solution {
    Route(Route),
    Plan(Plan),
}

/// The files that `plan` names, read and checked against each other, and a planner for them.
pub struct Session {
    pub arguments: PlanArguments,
    pub level: Level,
    pub criterion: Criterion,
    pub sight: Option<Sight>,
    pub queries: Vec<Query>,
    pub planner: Planner,
}

impl Session {
    /// Also gives the progress line, which starts before the planner is prepared.
    pub fn load(arguments: PlanArguments) -> Fallible<(Self, ProgressLine)> {
        let level = Level::load(&arguments.level)?;
        crate::check::warn(&level);
        let profile = match &arguments.profile {
            Some(file) => Profile::load(file)?,
            None => Profile::default(),
        };
        let criterion = profile.criterion(level.beliefs())?;
        let queries = match &arguments.queries {
            Queries::One(start, goals) => vec![(*start, goals.clone())],
            Queries::File(file) => BenchmarkQuery::load_all(file)?
                .iter()
                .map(|query| (query.start, vec![query.goal]))
                .collect(),
        };
        if arguments.together && profile.sight().is_some() {
            let cause = "--together takes fixed routes, so the profile must have no `sight`";
            return Err(cause.into());
        }
        let mut progress = ProgressLine::new(queries.len());
        progress.announce_preparation(level.grid().shape());
        let session = Self {
            planner: Planner::for_mobility(level.grid(), level.scenarios(), profile.mobility())?,
            sight: arguments.sight.or(profile.sight()),
            arguments,
            level,
            criterion,
            queries,
        };
        Ok((session, progress))
    }

    /// Runs the search that `begin` starts, within the time limit, and calls `tick` between its
    /// slices. A bad request ends the command; any other failure concerns only this query.
    pub fn search<'a, T>(
        &self,
        (start, goals): &Query,
        begin: impl FnOnce(RouteRequest) -> Search<'a, Result<T, RouteError>>,
        mut tick: impl FnMut(),
    ) -> Fallible<Result<T, RouteError>> {
        let (began, time_limit) = (Instant::now(), self.arguments.time_limit);
        let request = RouteRequest::to_any(*start, goals.clone(), self.criterion.clone());
        let mut search = begin(request.with_options(self.arguments.options.clone()));
        tick();
        while time_limit.is_none_or(|limit| began.elapsed() < limit)
            && search.step(SLICE) == Progress::Running
        {
            tick();
        }
        match search.finish() {
            Err(RouteError::BadRequest(error)) => Err(error.into()),
            outcome => Ok(outcome),
        }
    }
}
