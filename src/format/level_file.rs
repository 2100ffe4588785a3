//! The layout of a `.level.ron` file, and the checks that turn it into a level.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::document::Step::{Field, Item};
use super::document::{Document, Version};
use super::editors::{Markers, Rule};
use super::files::{Files, read_now};
use super::legend::Legend;
use super::level_map::MapReader;
use super::scenario_entry::ScenarioEntry;
use super::{FormatError, Level};
use crate::decision::{DecisionError, MAX_SCENARIOS};
use crate::grid::{
    GridError, Link, MAX_FLOORS, MAX_THREATS, Terrain, Tile, Topology, check_threat_count,
};

#[derive(Serialize, Deserialize)]
#[serde(rename = "Level", deny_unknown_fields)]
pub(super) struct LevelFile {
    #[serde(default)]
    pub version: Version,
    pub map: MapEntry,
    #[serde(with = "crate::serde_pairs")]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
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
        let level = Self { document, file };
        level.check_counts()?;
        Ok(level)
    }

    fn check_counts(&self) -> Result<(), FormatError> {
        let (scenarios, document) = (&self.file.scenarios, &self.document);
        if let MapEntry::Floors(floors) = &self.file.map
            && !(1..=MAX_FLOORS.into()).contains(&floors.len())
        {
            let count = floors.len();
            let cause = format!("a map must have 1 to {MAX_FLOORS} floors, not {count}");
            return Err(document.error(&[Field("map")], cause));
        }
        if scenarios.len() > MAX_SCENARIOS {
            let cause = DecisionError::ScenarioCount(scenarios.len());
            return Err(document.error(&[Field("scenarios"), Item(MAX_SCENARIOS)], cause));
        }
        let mut before = 0;
        for (index, scenario) in scenarios.iter().enumerate() {
            if let Err(cause) = check_threat_count(before + scenario.threats.len()) {
                let threats = [Field("scenarios"), Item(index), Field("threats")];
                let extra = [Item(MAX_THREATS - before), Item(0)];
                return Err(document.error(&[&threats[..], &extra].concat(), cause));
            }
            before += scenario.threats.len();
        }
        Ok(())
    }

    /// For files that can be had without waiting.
    pub fn build(
        &self,
        mut read: impl FnMut(&str) -> Result<(String, Vec<u8>), FormatError>,
    ) -> Result<Level, FormatError> {
        read_now(self.load(&mut read))
    }

    /// Asks for each file as it is found: a map may name tilesets, templates and level files.
    pub async fn load(&self, files: &mut impl Files) -> Result<Level, FormatError> {
        let (file, document) = (&self.file, &self.document);
        let reader = MapReader::new(file, document, self.legend()?);
        let (mut grid, sheets) = reader.read(files).await?;
        document.try_each(&[Field("links")], &file.links, |link| {
            grid.add_link(link.clone())?;
            Ok(())
        })?;
        let markers = Markers(&sheets);
        markers.add_links(&mut grid)?;
        let mut scenarios = Vec::new();
        for (index, entry) in file.scenarios.iter().enumerate() {
            scenarios.push(entry.build(&grid, document, index)?);
        }
        let scenarios = markers.scenarios(&grid, scenarios)?;
        let mut level = Level::new(grid, scenarios).map_err(|cause| self.scenario_error(&cause))?;
        level.drawing = sheets.first().map(|sheet| sheet.drawing);
        let of_sheets = sheets.iter().flat_map(|sheet| &sheet.warnings);
        level.warnings = of_sheets.cloned().chain(markers.warnings()).collect();
        Ok(level)
    }

    /// Places an error at the scenario that it names, or else at the list of scenarios.
    fn scenario_error(&self, cause: &GridError) -> FormatError {
        let (name, field) = match cause {
            GridError::Decision(DecisionError::DuplicateScenario(name)) => (name, "name"),
            GridError::Decision(DecisionError::Weight { name, .. }) => (name, "weight"),
            _ => return self.document.error(&[Field("scenarios")], cause),
        };
        let mut entries = self.file.scenarios.iter();
        let index = entries.rposition(|entry| entry.name == *name).unwrap_or(0);
        let place = [Field("scenarios"), Item(index), Field(field)];
        self.document.error(&place, cause)
    }

    fn legend(&self) -> Result<Legend, FormatError> {
        let (file, document) = (&self.file, &self.document);
        let mut given = BTreeMap::new();
        let mut add = |terrain: Terrain| match given.insert(terrain.letter(), terrain) {
            Some(other) if other != terrain => Err(GridError::DuplicateLetter(terrain.letter())),
            _ => Ok(()),
        };
        document.try_each(&[Field("terrain")], &file.terrain, |&(letter, cost)| {
            Ok(add(Terrain::new(letter, cost)?)?)
        })?;
        for (field, letters, kind) in [
            ("blocked", &file.blocked, Terrain::WALL),
            ("gaps", &file.gaps, Terrain::GAP),
        ] {
            for letter in letters.chars() {
                add(kind.with_letter(letter))
                    .map_err(|cause| document.error(&[Field(field)], cause))?;
            }
        }
        let mut legend = Legend::default();
        legend.0.extend(given);
        Ok(legend)
    }
}
