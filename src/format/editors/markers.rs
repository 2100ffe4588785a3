//! Makes links and scenarios of the markers on every floor.

use super::Sheet;
use super::entry::missing;
use super::marker::{Kind, Marker, Target};
use crate::decision::{DecisionError, MAX_SCENARIOS};
use crate::format::FormatError;
use crate::grid::{
    Grid, GridError, IMPASSABLE, Link, MAX_FLOORS, ScenarioSpec, Suspects, ThreatSpec, Tile,
    check_threat_count,
};

/// More warnings would bury the first, and placing each costs a pass over its file.
const MAX_WARNINGS: usize = 32;

pub(in crate::format) struct Markers<'a>(pub &'a [Sheet]);

impl Markers<'_> {
    fn all(&self) -> impl Iterator<Item = &Marker> {
        self.0.iter().flat_map(|sheet| &sheet.markers)
    }

    fn of_kind(&self, kind: Kind) -> impl Iterator<Item = &Marker> {
        self.all().filter(move |marker| marker.kind == kind)
    }

    pub fn warnings(&self) -> impl Iterator<Item = FormatError> {
        self.all().flat_map(Marker::misspellings).take(MAX_WARNINGS)
    }

    pub fn add_links(&self, grid: &mut Grid) -> Result<(), FormatError> {
        for marker in self.of_kind(Kind::Link) {
            let mut link = Link::new(marker.at, self.far_end(marker)?, marker.amount("cost")?);
            link.name = marker.name().into();
            link.one_way = marker.flag("one_way")?;
            grid.add_link(link).map_err(|cause| marker.error(cause))?;
        }
        Ok(())
    }

    fn far_end(&self, link: &Marker) -> Result<Tile, FormatError> {
        let to_floor = link.get("to_floor");
        let end = match &link.to {
            Some(Target::Tile(tile)) => tile.on_floor(link.at.floor),
            Some(Target::Entity(id)) => {
                // Several floors may be read from one LDtk level. The link's own comes first.
                let sheets = self.0.iter();
                let found = sheets.filter_map(|sheet| sheet.entities.get(&id.text));
                let end = found.min_by_key(|tile| tile.floor != link.at.floor);
                let cause = "`to` is an entity that is on no floor of this level";
                *end.ok_or_else(|| id.error(cause))?
            }
            None if to_floor.is_some() => link.at,
            None => return Err(link.needs("the property `to` or `to_floor`")),
        };
        match to_floor {
            Some(value) => Ok(end.on_floor(value.whole(0..=MAX_FLOORS - 1)?)),
            None => Ok(end),
        }
    }

    /// Adds the editor's scenarios, threats and suspects to those of the level file.
    pub fn scenarios(
        &self,
        grid: &Grid,
        mut scenarios: Vec<ScenarioSpec>,
    ) -> Result<Vec<ScenarioSpec>, FormatError> {
        self.declare(&mut scenarios)?;
        let is_named = !scenarios.is_empty();
        if !is_named {
            scenarios.push(ScenarioSpec::certain());
        }
        for marker in self.of_kind(Kind::Threat) {
            let threat = marker.threat(grid)?;
            let listed = listed_scenarios(&scenarios, marker, "scenario")?;
            for (index, scenario) in scenarios.iter_mut().enumerate() {
                if listed.is_empty() || listed.contains(&index) {
                    scenario.threats.push(threat);
                }
            }
            check_threat_count(threat_count(&scenarios)).map_err(|cause| marker.error(cause))?;
        }
        for marker in self.of_kind(Kind::Link) {
            for index in listed_scenarios(&scenarios, marker, "closed_in")? {
                let name = marker.required_name()?.into();
                scenarios[index].link_costs.insert(name, IMPASSABLE);
            }
        }
        self.with_suspects(grid, scenarios, is_named)
    }

    /// Adds the `Scenario` markers. If the level then has no scenario, each name that a threat or a
    /// link lists makes one. Otherwise it does not, so that a misspelt name is an error.
    fn declare(&self, scenarios: &mut Vec<ScenarioSpec>) -> Result<(), FormatError> {
        let add = |scenarios: &mut Vec<_>, scenario, marker: &Marker| {
            if scenarios.len() == MAX_SCENARIOS {
                return Err(marker.error(DecisionError::ScenarioCount(MAX_SCENARIOS + 1)));
            }
            scenarios.push(scenario);
            Ok(())
        };
        for marker in self.of_kind(Kind::Scenario) {
            let name = marker.required_name()?;
            if index_of(scenarios, name).is_some() {
                return Err(marker.error(DecisionError::DuplicateScenario(name.into())));
            }
            let scenario = ScenarioSpec::new(name).with_weight(marker.amount("weight")?);
            add(scenarios, scenario, marker)?;
        }
        if let Some(last) = self.of_kind(Kind::Scenario).last()
            && scenarios.iter().all(|scenario| scenario.weight == 0.0)
        {
            return Err(last.error(DecisionError::NothingPossible));
        }
        if !scenarios.is_empty() {
            return Ok(());
        }
        for marker in self.all() {
            let names = match marker.kind {
                Kind::Threat => marker.names("scenario"),
                Kind::Link => marker.names("closed_in"),
                Kind::Suspect | Kind::Scenario => continue,
            };
            for name in names {
                if index_of(scenarios, name).is_none() {
                    add(scenarios, ScenarioSpec::new(name), marker)?;
                }
            }
        }
        Ok(())
    }

    /// Splits each scenario into one for each combination of the suspects' places.
    fn with_suspects(
        &self,
        grid: &Grid,
        scenarios: Vec<ScenarioSpec>,
        is_named: bool,
    ) -> Result<Vec<ScenarioSpec>, FormatError> {
        let Some(last) = self.of_kind(Kind::Suspect).last() else {
            return Ok(scenarios);
        };
        let mut enemies: Vec<(&str, Vec<(ThreatSpec, f64)>)> = Vec::new();
        let mut numbers = std::collections::BTreeMap::new();
        for marker in self.of_kind(Kind::Suspect) {
            let name = marker.required_name()?;
            let number = *numbers.entry(name).or_insert(enemies.len());
            if number == enemies.len() {
                enemies.push((name, Vec::new()));
            }
            let place = (marker.threat(grid)?, marker.amount("weight")?);
            enemies[number].1.push(place);
        }
        let mut suspects = Suspects::default();
        for (name, places) in enemies {
            suspects = suspects.enemy(name, places);
        }
        let too_many = |count: u128| {
            let count = count.saturating_mul(scenarios.len() as u128);
            last.error(format!(
                "the suspects make {count} scenarios, and the limit is {MAX_SCENARIOS}"
            ))
        };
        let combinations = suspects.scenarios().map_err(|cause| match cause {
            GridError::TooManyScenarios(count) => too_many(count),
            other => last.error(other),
        })?;
        if combinations.len() * scenarios.len() > MAX_SCENARIOS {
            return Err(too_many(combinations.len() as u128));
        }
        let threats = threat_count(&scenarios) * combinations.len()
            + threat_count(&combinations) * scenarios.len();
        check_threat_count(threats).map_err(|cause| last.error(cause))?;
        let mut split = Vec::new();
        for scenario in &scenarios {
            for combination in &combinations {
                let mut both = scenario.clone();
                both.name = if is_named {
                    format!("{}, {}", scenario.name, combination.name)
                } else {
                    combination.name.clone()
                };
                both.weight *= combination.weight;
                both.threats.extend(&combination.threats);
                split.push(both);
            }
        }
        Ok(split)
    }
}

fn threat_count(scenarios: &[ScenarioSpec]) -> usize {
    scenarios.iter().map(|one| one.threats.len()).sum()
}

fn index_of(scenarios: &[ScenarioSpec], name: &str) -> Option<usize> {
    scenarios.iter().position(|scenario| scenario.name == name)
}

/// The indices of the scenarios that a property lists.
fn listed_scenarios(
    scenarios: &[ScenarioSpec],
    marker: &Marker,
    property: &str,
) -> Result<Vec<usize>, FormatError> {
    let Some(value) = marker.get(property) else {
        return Ok(Vec::new());
    };
    let index = |name| {
        let known = scenarios.iter().map(|scenario| scenario.name.clone());
        index_of(scenarios, name).ok_or_else(|| value.error(missing("scenario", name, known)))
    };
    marker.names(property).into_iter().map(index).collect()
}
