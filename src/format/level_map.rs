//! Turns the `map` of a level file into a grid.

use super::FormatError;
use super::document::Step::{Field, Item};
use super::document::{Document, Step};
use super::editors::{Area, Entry, Sheet};
use super::files::{Files, tidy_path};
use super::legend::Legend;
use super::level_file::{LevelFile, MapEntry};
use super::moving_ai::MapFile;
use crate::grid::{Grid, Shape, Terrain, Topology};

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
        let floor = |number, entry, within: &[Step<'static>]| Floor {
            number,
            entry,
            place: [&[Field("map")], within].concat(),
        };
        let floors = match &file.map {
            MapEntry::Floors(floors) => (0..)
                .zip(floors)
                .map(|(number, entry)| floor(number, entry, &[Item(0), Item(number.into())]))
                .collect(),
            entry => vec![floor(0, entry, &[])],
        };
        Self {
            file,
            document,
            legend,
            floors,
        }
    }

    /// Gives the grid, and the floors that came from an editor.
    pub async fn read(&self, files: &mut impl Files) -> Result<(Grid, Vec<Sheet>), FormatError> {
        if self.file.origin.floor != 0 {
            return Err(self.error(&[Field("origin")], "the origin is (x, y), with no floor"));
        }
        // Editors' floors come first, since they decide the origin and the topology.
        let mut sheets = Vec::new();
        let mut shape = None;
        let mut layer_tiles = 0;
        for floor in &self.floors {
            if let Some(sheet) = self.sheet(floor, files, &mut layer_tiles).await? {
                shape = Some(self.shape_for(&sheets, &sheet, floor)?);
                sheets.push(sheet);
            }
        }
        let mut grid = None;
        if let Some(shape) = shape {
            let grid = grid.insert(self.ground(shape, &[Field("map")])?);
            for sheet in &mut sheets {
                sheet.paint(grid);
            }
        }
        for floor in &self.floors {
            match floor.entry {
                MapEntry::File(path) => {
                    let unreadable = |error| self.error(&floor.place, format!("the map {error}"));
                    let (name, bytes) = files.read(&tidy_path(path)).await.map_err(unreadable)?;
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
        Ok((grid, sheets))
    }

    fn error(&self, place: &[Step], cause: impl ToString) -> FormatError {
        self.document.error(place, cause)
    }

    /// The floor, if it is an editor's. `layer_tiles` counts the tiles in the level's Tiled layers.
    async fn sheet(
        &self,
        floor: &Floor<'_>,
        files: &mut impl Files,
        layer_tiles: &mut u64,
    ) -> Result<Option<Sheet>, FormatError> {
        let (MapEntry::Tiled { file, objects, .. } | MapEntry::Ldtk { file, objects, .. }) =
            floor.entry
        else {
            return Ok(None);
        };
        let entry = Entry {
            document: self.document,
            floor: floor.number,
            place: &floor.place,
            legend: &self.legend,
            path: tidy_path(file),
            reads_objects: *objects,
        };
        match floor.entry {
            MapEntry::Tiled { letters, empty, .. } => entry
                .tiled(letters, *empty, files, layer_tiles)
                .await
                .map(Some),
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
    fn shape_for(
        &self,
        so_far: &[Sheet],
        sheet: &Sheet,
        floor: &Floor,
    ) -> Result<Shape, FormatError> {
        if self.file.origin != Default::default() {
            let cause = "an editor's map keeps its own columns and rows; remove `origin`";
            return Err(self.error(&[Field("origin")], cause));
        }
        let topology = self.topology_of(sheet)?;
        if so_far.iter().any(|other| other.hexagons != sheet.hexagons) {
            let cause = "this floor's tiles do not have the layout of the first";
            return Err(self.error(&floor.place, cause));
        }
        let areas = so_far.iter().map(|other| other.area);
        let area = areas.fold(sheet.area, Area::union);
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
