use bevy_choquet::decision::Criterion;
use bevy_choquet::format::{BenchmarkQuery, Level, Profile};
use bevy_choquet::grid::Tile;

use crate::Fallible;
use crate::arguments::{PlanArguments, Queries};

/// The files that `plan` names, read and checked against each other.
pub struct Setup {
    pub level: Level,
    pub profile: Profile,
    pub criterion: Criterion,
    /// Each start with its goals.
    pub queries: Vec<(Tile, Vec<Tile>)>,
}

impl Setup {
    pub fn load(arguments: &PlanArguments) -> Fallible<Self> {
        let level = Level::load(&arguments.level)?;
        crate::check::warn(&level);
        let profile = arguments
            .profile
            .as_ref()
            .map(Profile::load)
            .transpose()?
            .unwrap_or_default();
        let criterion = profile.criterion(level.beliefs())?;
        let queries = match &arguments.queries {
            Queries::One(start, goals) => vec![(*start, goals.clone())],
            Queries::File(file) => BenchmarkQuery::load_all(file)?
                .iter()
                .map(|query| (query.start, vec![query.goal]))
                .collect(),
        };
        Ok(Self {
            level,
            profile,
            criterion,
            queries,
        })
    }
}
