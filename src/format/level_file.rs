//! The layout of a `.level.ron` file, and the checks that turn it into a level.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::document::Step::{Field, Item};
use super::document::{Document, Version};
use super::editors::{Markers, Rule};
use super::files::{Files, Ready, read_now};
use super::legend::Legend;
use super::level_map::{LevelMap, MapReader};
use super::scenario_entry::ScenarioEntry;
use super::{FormatError, Level};
use crate::decision::{DecisionError, MAX_SCENARIOS};
use crate::grid::{
    Grid, GridError, Link, MAX_FLOORS, MAX_THREATS, ScenarioSpec, Terrain, Tile, Topology,
    check_threat_count,
};

#[derive(Serialize, Deserialize)]
#[serde(rename = "Level", deny_unknown_fields)]
pub(super) struct LevelFile {
    #[serde(default)]
    pub version: Version,
    pub map: MapEntry,
    #[serde(
        default,
        with = "crate::serde_pairs",
        skip_serializing_if = "Vec::is_empty"
    )]
    pub terrain: Vec<(char, f64)>,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub blocked: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub gaps: String,
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub topology: Topology,
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub origin: Tile,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub links: Vec<Link>,
    #[serde(default)]
    pub scenarios: Vec<ScenarioEntry>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) enum MapEntry {
    File(String),
    Rows(Vec<String>),
    Floors(Vec<MapEntry>),
    #[serde(skip_serializing)]
    Tiled {
        file: String,
        #[serde(default)]
        letters: Vec<(Rule, char)>,
        #[serde(default = "gap")]
        empty: char,
        #[serde(default = "yes")]
        objects: bool,
    },
    #[serde(skip_serializing)]
    Ldtk {
        file: String,
        #[serde(default)]
        level: String,
        layer: String,
        #[serde(default, with = "crate::serde_pairs")]
        letters: Vec<(u32, char)>,
        #[serde(default = "yes")]
        objects: bool,
    },
}

fn gap() -> char {
    Terrain::GAP.letter()
}

fn yes() -> bool {
    true
}

/// A level that still needs the map files which it names.
pub(crate) struct ParsedLevel {
    document: Document,
    file: LevelFile,
}

impl ParsedLevel {
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, FormatError> {
        let (document, file) = Document::parse::<LevelFile>(name, bytes)?;
        if let MapEntry::Floors(floors) = &file.map
            && !(1..=MAX_FLOORS.into()).contains(&floors.len())
        {
            let cause = format!(
                "a map must have 1 to {MAX_FLOORS} floors, not {}",
                floors.len()
            );
            return Err(document.error(&[Field("map")], cause));
        }
        let level = Self { document, file };
        level.check_counts()?;
        Ok(level)
    }

    fn check_counts(&self) -> Result<(), FormatError> {
        let (scenarios, document) = (&self.file.scenarios, &self.document);
        if scenarios.len() > MAX_SCENARIOS {
            let cause = DecisionError::ScenarioCount(scenarios.len());
            return Err(document.error(&[Field("scenarios"), Item(MAX_SCENARIOS)], cause));
        }
        let mut before = 0;
        for (index, scenario) in scenarios.iter().enumerate() {
            if let Err(cause) = check_threat_count(before + scenario.threats.len()) {
                let extra = Item(MAX_THREATS - before);
                let place = [
                    Field("scenarios"),
                    Item(index),
                    Field("threats"),
                    extra,
                    Item(0),
                ];
                return Err(document.error(&place, cause));
            }
            before += scenario.threats.len();
        }
        Ok(())
    }

    /// For files that can be had without waiting.
    pub fn build(
        &self,
        read: impl FnMut(&str) -> Result<(String, Vec<u8>), FormatError>,
    ) -> Result<Level, FormatError> {
        read_now(self.load(&mut Ready(read)))
    }

    /// Asks for each file as it is found: a map may name tilesets, templates and level files.
    pub async fn load(&self, files: &mut impl Files) -> Result<Level, FormatError> {
        let reader = MapReader::new(&self.file, &self.document, self.legend()?);
        let map = reader.read(files).await?;
        self.furnish(map)
    }

    /// Adds the links and the scenarios, of this file and of the editor's.
    fn furnish(&self, map: LevelMap) -> Result<Level, FormatError> {
        let (file, document) = (&self.file, &self.document);
        let mut grid = map.grid;
        for (index, link) in file.links.iter().enumerate() {
            grid.add_link(link.clone())
                .map_err(|cause| document.error(&[Field("links"), Item(index)], cause))?;
        }
        let markers = Markers::new(&map.sheets);
        markers.add_links(&mut grid)?;
        let scenarios = file
            .scenarios
            .iter()
            .enumerate()
            .map(|(index, entry)| entry.build(&grid, document, index));
        let scenarios = scenarios.collect::<Result<_, _>>()?;
        let scenarios = markers.scenarios(&grid, scenarios)?;
        let mut level = self.level(grid, scenarios)?;
        level.drawing = map.sheets.first().map(|(_, sheet)| sheet.drawing);
        let of_sheets = map.sheets.iter().flat_map(|(_, sheet)| &sheet.warnings);
        level.warnings = of_sheets.cloned().chain(markers.warnings()).collect();
        Ok(level)
    }

    fn level(&self, grid: Grid, scenarios: Vec<ScenarioSpec>) -> Result<Level, FormatError> {
        let (file, document) = (&self.file, &self.document);
        Level::new(grid, scenarios).map_err(|cause| {
            let last_named = |name: &String| {
                file.scenarios
                    .iter()
                    .rposition(|entry| entry.name == *name)
                    .unwrap_or(0)
            };
            let place = match &cause {
                GridError::Decision(DecisionError::DuplicateScenario(name)) => {
                    vec![Item(last_named(name)), Field("name")]
                }
                GridError::Decision(DecisionError::Weight { name, .. }) => {
                    vec![Item(last_named(name)), Field("weight")]
                }
                _ => Vec::new(),
            };
            document.error(&[&[Field("scenarios")], &place[..]].concat(), cause)
        })
    }

    fn legend(&self) -> Result<Legend, FormatError> {
        let file = &self.file;
        let priced = file
            .terrain
            .iter()
            .enumerate()
            .map(|(index, &(letter, cost))| (Terrain::new(letter, cost), "terrain", index));
        let walls = file
            .blocked
            .chars()
            .map(|letter| (Ok(Terrain::WALL.with_letter(letter)), "blocked", 0));
        let gaps = file
            .gaps
            .chars()
            .map(|letter| (Ok(Terrain::GAP.with_letter(letter)), "gaps", 0));
        let mut given = BTreeMap::new();
        for (terrain, field, index) in priced.chain(walls).chain(gaps) {
            let refused = |cause| self.document.error(&[Field(field), Item(index)], cause);
            let terrain = terrain.map_err(refused)?;
            if given
                .insert(terrain.letter(), terrain)
                .is_some_and(|earlier| earlier != terrain)
            {
                return Err(refused(GridError::DuplicateLetter(terrain.letter())));
            }
        }
        let mut legend = Legend::default();
        legend.0.extend(given);
        Ok(legend)
    }
}
