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

/// More would hide the first, and each costs a pass over its file.
const MAX_WARNINGS: usize = 32;

pub(in crate::format) struct Markers<'a> {
    sheets: &'a [(u16, Sheet)],
}

impl<'a> Markers<'a> {
    pub fn new(sheets: &'a [(u16, Sheet)]) -> Self {
        Self { sheets }
    }

    fn all(&self) -> impl Iterator<Item = (u16, &'a Marker)> + use<'a> {
        let sheets = self.sheets.iter();
        sheets.flat_map(|(floor, sheet)| sheet.markers.iter().map(|marker| (*floor, marker)))
    }

    fn of_kind(&self, kind: Kind) -> impl Iterator<Item = (u16, &'a Marker)> + use<'a> {
        self.all().filter(move |(_, marker)| marker.kind == kind)
    }

    pub fn warnings(&self) -> impl Iterator<Item = FormatError> + use<'a> {
        let warnings = self.all().flat_map(|(_, marker)| marker.misspellings());
        warnings.take(MAX_WARNINGS)
    }

    pub fn add_links(&self, grid: &mut Grid) -> Result<(), FormatError> {
        for (floor, marker) in self.of_kind(Kind::Link) {
            let from = marker.at.on_floor(floor);
            let mut link = Link::new(from, self.far_end(marker, floor)?, marker.amount("cost")?);
            link.name = marker.name().into();
            link.one_way = marker.flag("one_way")?;
            grid.add_link(link).map_err(|cause| marker.error(cause))?;
        }
        Ok(())
    }

    fn far_end(&self, link: &Marker, floor: u16) -> Result<Tile, FormatError> {
        let to_floor = link.get("to_floor");
        let end = match &link.to {
            Some(Target::Tile(tile)) => tile.on_floor(floor),
            Some(Target::Entity(id)) => {
                let own = self.sheets.iter().filter(|(number, _)| *number == floor);
                let mut found = own.chain(self.sheets).filter_map(|(number, sheet)| {
                    Some(sheet.entities.get(&id.text)?.on_floor(*number))
                });
                let cause = "`to` is an entity that is on no floor of this level";
                found.next().ok_or_else(|| id.error(cause))?
            }
            None if to_floor.is_some() => link.at,
            None => return Err(link.needs("the property `to` or `to_floor`")),
        };
        match to_floor {
            Some(value) => Ok(end.on_floor(value.whole(0..=i64::from(MAX_FLOORS) - 1)? as u16)),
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
        for (floor, marker) in self.of_kind(Kind::Threat) {
            let threat = threat_on(grid, marker, floor)?;
            let listed = listed(&scenarios, marker, "scenario")?;
            for (index, scenario) in scenarios.iter_mut().enumerate() {
                if listed.is_empty() || listed.contains(&index) {
                    scenario.threats.push(threat);
                }
            }
            check_threat_count(threat_count(&scenarios)).map_err(|cause| marker.error(cause))?;
        }
        for (_, marker) in self.of_kind(Kind::Link) {
            for index in listed(&scenarios, marker, "closed_in")? {
                let name = marker.required_name()?.into();
                scenarios[index].link_costs.insert(name, IMPASSABLE);
            }
        }
        self.with_suspects(grid, scenarios, is_named)
    }

    /// Where no scenario is declared, naming one makes it. Elsewhere that would hide a misspelling.
    fn declare(&self, scenarios: &mut Vec<ScenarioSpec>) -> Result<(), FormatError> {
        let add = |scenarios: &mut Vec<_>, scenario, marker: &Marker| {
            if scenarios.len() == MAX_SCENARIOS {
                return Err(marker.error(DecisionError::ScenarioCount(MAX_SCENARIOS + 1)));
            }
            scenarios.push(scenario);
            Ok(())
        };
        for (_, marker) in self.of_kind(Kind::Scenario) {
            let name = marker.required_name()?;
            if index_of(scenarios, name).is_some() {
                return Err(marker.error(DecisionError::DuplicateScenario(name.into())));
            }
            let scenario = ScenarioSpec::new(name).with_weight(marker.amount("weight")?);
            add(scenarios, scenario, marker)?;
        }
        if let Some((_, last)) = self.of_kind(Kind::Scenario).last()
            && scenarios.iter().all(|scenario| scenario.weight == 0.0)
        {
            return Err(last.error(DecisionError::NothingPossible));
        }
        if !scenarios.is_empty() {
            return Ok(());
        }
        for (_, marker) in self.all() {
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
        let Some((_, last)) = self.of_kind(Kind::Suspect).last() else {
            return Ok(scenarios);
        };
        let mut enemies: Vec<(&str, Vec<(ThreatSpec, f64)>)> = Vec::new();
        let mut numbers = std::collections::BTreeMap::new();
        for (floor, marker) in self.of_kind(Kind::Suspect) {
            let name = marker.required_name()?;
            let number = *numbers.entry(name).or_insert(enemies.len());
            if number == enemies.len() {
                enemies.push((name, Vec::new()));
            }
            let place = (threat_on(grid, marker, floor)?, marker.amount("weight")?);
            enemies[number].1.push(place);
        }
        let suspects = enemies
            .into_iter()
            .fold(Suspects::default(), |all, (name, places)| {
                all.enemy(name, places)
            });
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
    scenarios
        .iter()
        .map(|scenario| scenario.threats.len())
        .sum()
}

fn threat_on(grid: &Grid, marker: &Marker, floor: u16) -> Result<ThreatSpec, FormatError> {
    let threat = marker.threat(floor)?;
    if threat.can_touch(grid.shape()) {
        return Ok(threat);
    }
    Err(marker.error(format!("the threat at {} cannot reach the map", threat.at)))
}

fn index_of(scenarios: &[ScenarioSpec], name: &str) -> Option<usize> {
    scenarios.iter().position(|scenario| scenario.name == name)
}

/// The indices of the scenarios that a property lists.
fn listed(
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
