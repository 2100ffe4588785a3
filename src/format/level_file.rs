//! The layout of a `.level.ron` file, and the checks that turn it into a level.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::document::Step::{Field, Item};
use super::document::{Document, Step, Version};
use super::legend::Legend;
use super::moving_ai::MapFile;
use super::scenario_entry::ScenarioEntry;
use super::{FormatError, Level};
use crate::decision::{DecisionError, MAX_SCENARIOS};
use crate::grid::{Grid, GridError, Link, MAX_FLOORS, Shape, Terrain, Tile, Topology};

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
pub(super) enum MapEntry {
    File(String),
    Rows(Vec<String>),
    Floors(Vec<MapEntry>),
}

/// A level that still needs the map files which it names.
pub(crate) struct ParsedLevel {
    document: Document,
    file: LevelFile,
}

/// The name and the contents of a map file.
type MapBytes = Result<(String, Vec<u8>), FormatError>;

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
        Ok(Self { document, file })
    }

    /// Each floor, with the way to it in the document.
    fn floors(&self) -> Vec<(&MapEntry, Vec<Step<'static>>)> {
        match &self.file.map {
            MapEntry::Floors(floors) => {
                let place = |floor| vec![Field("map"), Item(0), Item(floor)];
                floors
                    .iter()
                    .enumerate()
                    .map(|(floor, entry)| (entry, place(floor)))
                    .collect()
            }
            only => vec![(only, vec![Field("map")])],
        }
    }

    /// The paths that `build` will ask for.
    #[cfg(feature = "_plugin")]
    pub fn map_files(&self) -> Vec<String> {
        let path = |(entry, _): (&MapEntry, _)| {
            if let MapEntry::File(path) = entry {
                Some(tidy_path(path))
            } else {
                None
            }
        };
        self.floors().into_iter().filter_map(path).collect()
    }

    pub fn build(&self, read_map: impl FnMut(&str) -> MapBytes) -> Result<Level, FormatError> {
        let (file, document) = (&self.file, &self.document);
        if file.scenarios.len() > MAX_SCENARIOS {
            let cause = DecisionError::ScenarioCount(file.scenarios.len());
            return Err(document.error(&[Field("scenarios"), Item(MAX_SCENARIOS)], cause));
        }
        let mut grid = self.grid(read_map)?;
        for (index, link) in file.links.iter().enumerate() {
            grid.add_link(link.clone())
                .map_err(|cause| document.error(&[Field("links"), Item(index)], cause))?;
        }
        let scenarios = file
            .scenarios
            .iter()
            .enumerate()
            .map(|(index, entry)| entry.build(&grid, document, index));
        let scenarios = scenarios.collect::<Result<_, _>>()?;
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

    fn grid(&self, mut read_map: impl FnMut(&str) -> MapBytes) -> Result<Grid, FormatError> {
        let (legend, floors) = (self.legend()?, self.floors());
        let mut grid = None;
        for (floor, (entry, place)) in (0..).zip(&floors) {
            let refused = |cause: String| self.document.error(place, cause);
            match entry {
                MapEntry::Floors(_) => {
                    return Err(refused(
                        "a floor is `File` or `Rows`, not more `Floors`".into(),
                    ));
                }
                MapEntry::File(path) => {
                    let (name, bytes) = read_map(&tidy_path(path))
                        .map_err(|error| refused(format!("the map {error}")))?;
                    let map = MapFile::parse(&name, &bytes)?;
                    map.paint(
                        self.grid_for(&mut grid, map.shape, floors.len(), place)?,
                        floor,
                        &legend,
                    )?;
                }
                MapEntry::Rows(rows) => {
                    let width = rows.first().map_or(0, |row| row.chars().count());
                    let shape = Shape::new(width as u32, rows.len() as u32);
                    let grid = self.grid_for(&mut grid, shape, floors.len(), place)?;
                    for (y, row) in rows.iter().enumerate() {
                        legend.paint(grid, floor, y, row).map_err(|fault| {
                            let token = self
                                .document
                                .token(&[place, &[Item(0), Item(y)][..]].concat());
                            let start = token.map_or(0, |row| {
                                row.offset + row.text.find('"').map_or(0, |quote| quote + 1)
                            });
                            self.document.text.error(start + fault.offset, fault.cause)
                        })?;
                    }
                }
            }
        }
        grid.ok_or_else(|| self.document.error(&[Field("map")], "the map has no floor"))
    }

    /// The first floor makes the grid; the others must have its size.
    fn grid_for<'a>(
        &self,
        grid: &'a mut Option<Grid>,
        size: Shape,
        floors: usize,
        place: &[Step],
    ) -> Result<&'a mut Grid, FormatError> {
        let origin = self.file.origin;
        if origin.floor != 0 {
            return Err(self
                .document
                .error(&[Field("origin")], "the origin is (x, y), with no floor"));
        }
        let shape = size
            .with_floors(floors as u16)
            .with_topology(self.file.topology)
            .with_origin(origin.x, origin.y);
        let made = grid
            .take()
            .map_or_else(|| Grid::filled(shape, Terrain::GROUND), Ok);
        let grid = grid.insert(made.map_err(|cause| self.document.error(place, cause))?);
        if *grid.shape() != shape {
            let sides = |shape: &Shape| format!("{} by {}", shape.width(), shape.height());
            let cause = format!(
                "this floor is {}, but the first is {}",
                sides(&shape),
                sides(grid.shape())
            );
            return Err(self.document.error(place, cause));
        }
        Ok(grid)
    }
}

/// An escaped backslash has become two slashes by now.
fn tidy_path(path: &str) -> String {
    path.replace("//", "/")
}
