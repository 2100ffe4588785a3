use std::path::Path;

use bevy_choquet::decision::{CapacitySpec, Criterion, Disutility};
use bevy_choquet::format::{BenchmarkQuery, Level, Profile};
use bevy_choquet::grid::{Planner, RouteRequest, Tile};

use crate::Fallible;

/// One level, one profile, and some queries.
pub struct Case {
    pub name: String,
    pub level: Level,
    pub criterion: Criterion,
    pub is_averse: bool,
    pub trips: Vec<Trip>,
}

#[derive(Clone, Copy)]
pub struct Trip {
    pub start: Tile,
    pub goal: Tile,
    /// The value of the best path that another solver found.
    pub best_known: Option<f64>,
}

impl Case {
    pub fn new(name: String, level: &Level, profile: &Profile, trips: Vec<Trip>) -> Fallible<Self> {
        let is_neutral = *profile.capacity() == CapacitySpec::Expected
            && *profile.disutility() == Disutility::Linear;
        let criterion = profile.criterion(level.beliefs())?;
        Ok(Self {
            name,
            level: level.clone(),
            criterion,
            is_averse: !is_neutral,
            trips,
        })
    }

    pub fn planner(&self) -> Fallible<Planner> {
        Ok(Planner::new(self.level.grid(), self.level.scenarios())?)
    }

    /// The same world, reached by moving every threat one tile.
    pub fn planner_after_move(&self) -> Fallible<Planner> {
        let mut before = self.level.scenarios().to_vec();
        for threat in before.iter_mut().flat_map(|scenario| &mut scenario.threats) {
            threat.at = threat.at.offset(1, 0);
        }
        let mut planner = Planner::new(self.level.grid(), &before)?;
        planner.update(self.level.grid(), self.level.scenarios())?;
        Ok(planner)
    }

    pub fn request(&self, trip: Trip) -> RouteRequest {
        RouteRequest::new(trip.start, trip.goal, self.criterion.clone())
    }
}

pub fn load(folder: &Path) -> Fallible<Vec<Case>> {
    let entries =
        std::fs::read_dir(folder).map_err(|error| format!("{}: {error}", folder.display()))?;
    let mut names: Vec<String> = entries
        .flatten()
        .map(|entry| entry.file_name().to_string_lossy().into())
        .collect();
    names.sort();
    let stems = |suffix: &'static str| {
        names
            .iter()
            .filter_map(move |name| name.strip_suffix(suffix))
    };
    let answers = std::fs::read_to_string(folder.join("answers.tsv")).unwrap_or_default();
    let mut cases = Vec::new();
    for level_name in stems(".level.ron") {
        let level = Level::load(folder.join(format!("{level_name}.level.ron")))?;
        let map = level_name
            .rsplit_once('-')
            .map_or(level_name, |(map, _)| map);
        let queries = BenchmarkQuery::load_all(folder.join(format!("{map}.queries.scen")))?;
        for profile_name in stems(".profile.ron") {
            let profile = Profile::load(folder.join(format!("{profile_name}.profile.ron")))?;
            let trip = |(index, query): (usize, &BenchmarkQuery)| {
                let key = format!("{level_name}\t{profile_name}\t{index}\t");
                let row = answers.lines().find(|line| line.starts_with(&key));
                let best_known = row.and_then(|row| row.rsplit('\t').next()?.parse().ok());
                Trip {
                    start: query.start,
                    goal: query.goal,
                    best_known,
                }
            };
            let trips = queries.iter().enumerate().map(trip).collect();
            cases.push(Case::new(
                format!("{level_name} {profile_name}"),
                &level,
                &profile,
                trips,
            )?);
        }
    }
    Ok(cases)
}
