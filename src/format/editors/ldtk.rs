//! Reads an IntGrid layer and the entities of an LDtk level.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::entry::{Entry, missing, read_named};
use super::json::{Json, Object};
use super::marker::{Kind, Marker, Target, is_spelling_of};
use super::sheet::{Area, Drawing, Sheet};
use super::value::{MAX_COORDINATE, Tags};
use crate::format::FormatError;
use crate::format::document::Step::{Field, Item};
use crate::format::files::{Files, beside};
use crate::format::text::Text;
use crate::grid::{MAX_SIDE, Terrain, Tile};

impl Entry<'_> {
    pub async fn ldtk(
        &self,
        level: &str,
        layer: &str,
        letters: &[(u32, char)],
        files: &mut impl Files,
    ) -> Result<Sheet, FormatError> {
        let (name, bytes) = self.read(files).await?;
        let text = Arc::new(Text::decode(&name, &bytes)?);
        let project = Json::parse(&text)?;
        let level = self.find_level(&project, level)?;
        let mut sheet = match level.value("externalRelPath") {
            Some(source) if level.get("layerInstances").is_none() => {
                let path = beside(&self.path, &source.text);
                let (name, bytes) = read_named(files, &path, &source, "level").await?;
                let text = Arc::new(Text::decode(&name, &bytes)?);
                self.read_level(&Json::parse(&text)?, layer, letters)?
            }
            _ => self.read_level(&level, layer, letters)?,
        };
        self.check_values(&project, layer, letters, &mut sheet)?;
        Ok(sheet)
    }

    /// `name` is a level's identifier, `world/identifier`, or its id. If empty, it fits any level.
    fn find_level<'a>(&self, project: &Object<'a>, name: &str) -> Result<Object<'a>, FormatError> {
        let mut levels = Vec::new();
        for world in project.list("worlds")? {
            let prefix = world.required_value("identifier")?.text + "/";
            let of_world = world.list("levels")?.into_iter();
            levels.extend(of_world.map(|level| (prefix.clone(), level)));
        }
        let inline = project.list("levels")?.into_iter();
        levels.extend(inline.map(|level| (String::new(), level)));
        if project.get("layerInstances").is_some() {
            levels.push((String::new(), project.clone()));
        } else if levels.is_empty() {
            let cause = "this is no LDtk project: it has no levels";
            return Err(project.place().error(cause));
        }
        let mut known = Vec::new();
        let mut found = Vec::new();
        for (prefix, level) in levels {
            let identifier = level.required_value("identifier")?.text;
            let full = prefix + &identifier;
            let has_id = level.value("iid").is_some_and(|id| id.text == name);
            if name.is_empty() || name == identifier || name == full || has_id {
                found.push((full.clone(), level));
            }
            known.push(full);
        }
        let cause = match found.len() {
            0 => missing("level", name, known),
            1 => return Ok(found.remove(0).1),
            _ => {
                let names: Vec<_> = found.into_iter().map(|(name, _)| name).collect();
                format!("`level` must say which of `{}`", names.join("`, `"))
            }
        };
        Err(self.error(&[Field("level")], cause))
    }

    fn read_level(
        &self,
        level: &Object,
        layer: &str,
        letters: &[(u32, char)],
    ) -> Result<Sheet, FormatError> {
        level.required("layerInstances")?;
        let layers = level.list("layerInstances")?;
        let layer = self.find_layer(&layers, layer)?;
        let side = |name| layer.required_value(name)?.whole(1..=MAX_SIDE);
        let area = Area::new(0, 0, side("__cWid")?, side("__cHei")?);
        let checked = area.shape().check();
        checked.map_err(|cause| layer.place().error(cause))?;
        if layer.get("intGridCsv").is_none() && layer.get("intGrid").is_some() {
            let cause = "the old `intGrid` format is not supported; save with a newer LDtk";
            return Err(layer.place().error(cause));
        }

        let mut palette = self.palette(letters)?;
        let ground = palette.len() as u16;
        palette.push(self.terrain('.', &[])?);
        palette.push(self.terrain('#', &[])?);
        let mut indices = BTreeMap::new();
        for (index, &(value, _)) in (0_u16..).zip(letters) {
            if indices.insert(value, index).is_some() {
                let place = [Field("letters"), Item(index.into())];
                return Err(self.error(&place, format!("the value {value} is given twice")));
            }
        }
        let mut cells = Vec::new();
        let values = layer.required_value("intGridCsv")?;
        values.for_each_number(area.tile_count() as usize, |value| {
            let default = ground + u16::from(value != 0);
            cells.push(indices.get(&value).copied().unwrap_or(default));
        })?;

        let grid = CellLayout::of(layer)?;
        let mut sheet = Sheet {
            floor: self.floor,
            area,
            hexagons: None,
            drawing: grid.drawing(area),
            warnings: Vec::new(),
            cells,
            palette,
            outside: Terrain::GAP,
            markers: Vec::new(),
            entities: BTreeMap::new(),
        };
        if self.reads_objects {
            for layer in &layers {
                read_entities(layer, grid, &mut sheet)?;
            }
        }
        Ok(sheet)
    }

    fn find_layer<'l, 'a>(
        &self,
        layers: &'l [Object<'a>],
        name: &str,
    ) -> Result<&'l Object<'a>, FormatError> {
        let mut known = Vec::new();
        let mut other_type = String::new();
        for layer in layers {
            let identifier = layer.required_value("__identifier")?.text;
            let kind = layer.required_value("__type")?.text;
            match (identifier == name, kind == "IntGrid") {
                (true, true) => return Ok(layer),
                (true, false) => other_type = format!("this layer's type is {kind}; "),
                (false, true) => known.push(identifier),
                (false, false) => {}
            }
        }
        let cause = other_type + &missing("IntGrid layer", name, known);
        Err(self.error(&[Field("layer")], cause))
    }

    /// Refuses a value that the layer does not define, and warns of one that it does not use.
    fn check_values(
        &self,
        project: &Object,
        layer: &str,
        letters: &[(u32, char)],
        sheet: &mut Sheet,
    ) -> Result<(), FormatError> {
        let mut is_used = vec![false; sheet.palette.len()];
        for &cell in &sheet.cells {
            is_used[usize::from(cell)] = true;
        }
        let defined = defined_values(project, layer)?;
        for (index, (value, _)) in letters.iter().enumerate() {
            if is_used[index] {
                continue;
            }
            let place = [Field("letters"), Item(index)];
            let value = value.to_string();
            if let Some(defined) = &defined
                && !defined.contains(&value)
            {
                return Err(self.error(&place, missing("IntGrid value", &value, defined.clone())));
            }
            let cause = format!("the value {value} fits no tile");
            sheet.warnings.push(self.error(&place, cause));
        }
        Ok(())
    }
}

/// `None` for a level file on its own, which has no definitions.
fn defined_values(project: &Object, layer: &str) -> Result<Option<Vec<String>>, FormatError> {
    let Some(definitions) = project.get("defs") else {
        return Ok(None);
    };
    for definition in definitions.object()?.list("layers")? {
        if definition.required_value("identifier")?.text == layer {
            let mut values = vec!["0".to_owned()];
            for value in definition.list("intGridValues")? {
                values.extend(value.value("value").map(|value| value.text));
            }
            return Ok(Some(values));
        }
    }
    Ok(None)
}

/// Where a layer's cells lie in its level, in pixels.
#[derive(Clone, Copy)]
struct CellLayout {
    size: f64,
    offset: [f64; 2],
}

impl CellLayout {
    fn of(layer: &Object) -> Result<Self, FormatError> {
        let offset = |name| layer.value(name).map_or(Ok(0.0), |value| value.pixels());
        let size = layer.required_value("__gridSize")?;
        Ok(Self {
            size: size.whole(1..=MAX_COORDINATE)?.into(),
            offset: [offset("__pxTotalOffsetX")?, offset("__pxTotalOffsetY")?],
        })
    }

    /// `bevy_ecs_ldtk` puts the bottom left corner of a layer's cells at its level's origin.
    fn drawing(self, area: Area) -> Drawing {
        let top = f64::from(area.height()) * self.size - self.offset[1];
        let size = self.size as f32;
        Drawing {
            origin: [self.offset[0] as f32, top as f32],
            axes: [[size, 0.0], [0.0, -size]],
            anchor_box: None,
        }
    }

    /// The tile that holds the middle of a cell of `other`.
    fn tile_under(self, other: Self, cell: [Json; 2]) -> Result<Tile, FormatError> {
        let along = |axis: usize| -> Result<i32, FormatError> {
            let cell = cell[axis].value("cell").pixels()?;
            let pixel = (cell + 0.5) * other.size + other.offset[axis];
            Ok(((pixel - self.offset[axis]) / self.size).floor() as i32)
        };
        Ok(Tile::new(along(0)?, along(1)?))
    }
}

/// `grid` is the layout of the IntGrid layer, whose cells are the tiles.
fn read_entities(layer: &Object, grid: CellLayout, sheet: &mut Sheet) -> Result<(), FormatError> {
    for entity in layer.list("entityInstances")? {
        let own = CellLayout::of(layer)?;
        let cell = entity.required("__grid")?;
        let [x, y] = cell.items()?[..] else {
            return Err(cell.place().error("expected a column and a row"));
        };
        let at = grid.tile_under(own, [x, y])?.on_floor(sheet.floor);
        if let Some(id) = entity.value("iid") {
            sheet.entities.insert(id.text, at);
        }
        let Some(kind) = Kind::of(&entity.required_value("__identifier")?.text) else {
            continue;
        };
        let mut tags = Tags::default();
        let mut to = None;
        for field in entity.list("fieldInstances")? {
            let name = field.required_value("__identifier")?.text;
            let Some(value) = field.get("__value") else {
                continue;
            };
            if kind == Kind::Link && is_spelling_of(&name, "to") {
                to = Some(target(value, grid, own)?);
            }
            tags.properties.insert(name.clone(), value.property(&name)?);
        }
        sheet.markers.push(Marker {
            kind,
            place: entity.place(),
            name: String::new(),
            at,
            to,
            tags: vec![Arc::new(tags)],
        });
    }
    Ok(())
}

fn target(value: Json, grid: CellLayout, own: CellLayout) -> Result<Target, FormatError> {
    if !value.is_object() {
        return Err(value.value("to").must_be("one point or entity reference"));
    }
    let value = value.object()?;
    if let Some(id) = value.value("entityIid") {
        return Ok(Target::Entity(id));
    }
    let cell = [value.required("cx")?, value.required("cy")?];
    grid.tile_under(own, cell).map(Target::Tile)
}
