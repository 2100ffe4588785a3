//! Turns the `map` of a level file into a grid.

use super::FormatError;
use super::document::Step::{Field, Item};
use super::document::{Document, Step};
use super::editors::{Entry, Sheet, TileBudget};
use super::files::{Files, tidy_path};
use super::legend::Legend;
use super::level_file::{LevelFile, MapEntry};
use super::moving_ai::MapFile;
use crate::grid::{Grid, Shape, Terrain, Topology};

pub(super) struct LevelMap {
    pub grid: Grid,
    /// The floors that came from an editor, each with its number.
    pub sheets: Vec<(u16, Sheet)>,
}

pub(super) struct MapReader<'a> {
    file: &'a LevelFile,
    document: &'a Document,
    legend: Legend,
    floors: Vec<Floor<'a>>,
}

struct Floor<'a> {
    number: u16,
    entry: &'a MapEntry,
    /// The way to it in the document.
    place: Vec<Step<'static>>,
}

impl<'a> MapReader<'a> {
    pub fn new(file: &'a LevelFile, document: &'a Document, legend: Legend) -> Self {
        let floors = match &file.map {
            MapEntry::Floors(floors) => (0..)
                .zip(floors)
                .map(|(number, entry)| Floor {
                    number,
                    entry,
                    place: vec![Field("map"), Item(0), Item(number.into())],
                })
                .collect(),
            entry => vec![Floor {
                number: 0,
                entry,
                place: vec![Field("map")],
            }],
        };
        Self {
            file,
            document,
            legend,
            floors,
        }
    }

    pub async fn read(&self, files: &mut impl Files) -> Result<LevelMap, FormatError> {
        if self.file.origin.floor != 0 {
            return Err(self.error(&[Field("origin")], "the origin is (x, y), with no floor"));
        }
        // Editors' floors come first, since they decide the origin and the topology.
        let mut sheets = Vec::new();
        let mut shape = None;
        let mut budget = TileBudget::default();
        for floor in &self.floors {
            if let Some(sheet) = self.sheet(floor, files, &mut budget).await? {
                shape = Some(self.widened(shape, &sheet, floor)?);
                sheets.push((floor.number, sheet));
            }
        }
        let mut grid = None;
        if let Some(shape) = shape {
            let grid = grid.insert(self.ground(shape, &[Field("map")])?);
            for (number, sheet) in &mut sheets {
                sheet.paint(grid, *number);
            }
        }
        for floor in &self.floors {
            match floor.entry {
                MapEntry::File(path) => {
                    let (name, bytes) = match files.read(&tidy_path(path)).await {
                        Ok(file) => file,
                        Err(error) => {
                            return Err(self.error(&floor.place, format!("the map {error}")));
                        }
                    };
                    let map = MapFile::parse(&name, &bytes)?;
                    let grid = self.grid_for(&mut grid, map.shape, floor)?;
                    map.paint(grid, floor.number, &self.legend)?;
                }
                MapEntry::Rows(rows) => self.paint_rows(&mut grid, rows, floor)?,
                MapEntry::Floors(_) => {
                    return Err(self.error(&floor.place, "a floor is one map, not more `Floors`"));
                }
                MapEntry::Tiled { .. } | MapEntry::Ldtk { .. } => {}
            }
        }
        let grid = grid.ok_or_else(|| self.error(&[Field("map")], "the map has no floor"))?;
        Ok(LevelMap { grid, sheets })
    }

    fn error(&self, place: &[Step], cause: impl ToString) -> FormatError {
        self.document.error(place, cause)
    }

    /// The floor, if it is an editor's.
    async fn sheet(
        &self,
        floor: &Floor<'_>,
        files: &mut impl Files,
        budget: &mut TileBudget,
    ) -> Result<Option<Sheet>, FormatError> {
        let (MapEntry::Tiled { file, objects, .. } | MapEntry::Ldtk { file, objects, .. }) =
            floor.entry
        else {
            return Ok(None);
        };
        let entry = Entry {
            document: self.document,
            place: &floor.place,
            legend: &self.legend,
            path: tidy_path(file),
            reads_objects: *objects,
        };
        match floor.entry {
            MapEntry::Tiled { letters, empty, .. } => {
                entry.tiled(letters, *empty, files, budget).await.map(Some)
            }
            MapEntry::Ldtk {
                level,
                layer,
                letters,
                ..
            } => entry.ldtk(level, layer, letters, files).await.map(Some),
            _ => Ok(None),
        }
    }

    /// The shape that holds the editors' floors so far, and one more.
    fn widened(
        &self,
        so_far: Option<Shape>,
        sheet: &Sheet,
        floor: &Floor,
    ) -> Result<Shape, FormatError> {
        if self.file.origin != Default::default() {
            let cause = "an editor's map keeps its own columns and rows; remove `origin`";
            return Err(self.error(&[Field("origin")], cause));
        }
        let topology = self.topology_of(sheet)?;
        if so_far.is_some_and(|shape| shape.topology() != topology) {
            let cause = "this floor's tiles do not have the layout of the first";
            return Err(self.error(&floor.place, cause));
        }
        let area = so_far.map_or(sheet.area, |shape| sheet.area.union((&shape).into()));
        let shape = area.shape().with_topology(topology);
        let shape = shape.with_floors(self.floors.len() as u16);
        shape
            .check()
            .map_err(|cause| self.error(&floor.place, cause))?;
        Ok(shape)
    }

    fn topology_of(&self, sheet: &Sheet) -> Result<Topology, FormatError> {
        let place = [Field("topology")];
        let is_given = || self.document.exact_token(&place).is_some();
        match (sheet.hexagons.map(Topology::Hex), self.file.topology) {
            (Some(own), given) if own != given && is_given() => {
                let cause = format!("the editor's map is {own:?}; remove `topology`");
                Err(self.error(&place, cause))
            }
            (Some(own), _) => Ok(own),
            (None, Topology::Hex(_)) => {
                Err(self.error(&place, "the editor's map has squares, not hexagons"))
            }
            (None, given) => Ok(given),
        }
    }

    fn paint_rows(
        &self,
        grid: &mut Option<Grid>,
        rows: &[String],
        floor: &Floor,
    ) -> Result<(), FormatError> {
        let width = rows.first().map_or(0, |row| row.chars().count());
        let grid = self.grid_for(grid, Shape::new(width as u32, rows.len() as u32), floor)?;
        for (y, row) in rows.iter().enumerate() {
            if let Err(fault) = self.legend.paint(grid, floor.number, y, row) {
                let place = [&floor.place[..], &[Item(0), Item(y)]].concat();
                return Err(match self.document.exact_token(&place) {
                    Some(row) => {
                        let offset = row.offset_of_letter(fault.column);
                        self.document.text.error(offset, fault.cause)
                    }
                    None => self.error(&place, fault.cause),
                });
            }
        }
        Ok(())
    }

    fn ground(&self, shape: Shape, place: &[Step]) -> Result<Grid, FormatError> {
        Grid::filled(shape, Terrain::GROUND).map_err(|cause| self.error(place, cause))
    }

    /// The first floor makes the grid; the others must have its size.
    fn grid_for<'g>(
        &self,
        grid: &'g mut Option<Grid>,
        size: Shape,
        floor: &Floor,
    ) -> Result<&'g mut Grid, FormatError> {
        let grid = match grid {
            Some(grid) => grid,
            None => {
                let shape = size
                    .with_floors(self.floors.len() as u16)
                    .with_topology(self.file.topology)
                    .with_origin(self.file.origin.x, self.file.origin.y);
                grid.insert(self.ground(shape, &floor.place)?)
            }
        };
        let sides = |shape: &Shape| format!("{} by {}", shape.width(), shape.height());
        let (this, first) = (sides(&size), sides(grid.shape()));
        if this != first {
            let cause = format!("this floor is {this}, but the first is {first}");
            return Err(self.error(&floor.place, cause));
        }
        Ok(grid)
    }
}
