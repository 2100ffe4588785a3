//! Gives each place the first rule that fits a tile there.

use std::collections::BTreeMap;

use super::GID_MASK;
use super::map::{Map, TileLayer};
use super::tileset::Tilesets;
use crate::format::FormatError;
use crate::format::document::Step::{Field, Item};
use crate::format::editors::entry::{Entry, Rule, missing};
use crate::format::editors::sheet::{Area, Sheet};
use crate::format::editors::value::Tags;
use crate::grid::Terrain;

/// The size of the cache of the first rule that fits each gid of a layer.
const CACHE_SLOTS: usize = 1024;

/// The sheet, without its markers. `palette` has the terrain of each rule, then that of a tile that
/// fits none, and last that of a place with no tile.
pub(super) fn paint(
    entry: &Entry,
    map: &Map,
    tilesets: &Tilesets,
    rules: &[(Rule, char)],
    palette: Vec<Terrain>,
) -> Result<Sheet, FormatError> {
    let area = map.area.map_or_else(|| painted_area(map), Ok)?;
    let no_rule = rules.len() as u16;
    let mut cells = vec![no_rule + 1; area.tile_count() as usize];
    let mut has_fitted = vec![false; rules.len()];
    // The tile size of the largest tileset in use.
    let mut largest_image = [0.0; 2];
    for layer in &map.layers {
        let names = layer.names();
        let mut first_rule = |gid| {
            let found = tilesets.find(gid);
            let mut tags: Vec<&Tags> = Vec::new();
            if let Some((tileset, tile)) = found {
                tags.extend(tile.map(|tile| &**tile));
                tags.push(&tileset.tags);
                if tileset.tile_size > largest_image {
                    largest_image = tileset.tile_size;
                }
            }
            tags.extend(layer_tags(layer));
            let mut first = no_rule;
            for (index, (rule, _)) in rules.iter().enumerate() {
                if fits(rule, gid, &names, &tags) {
                    has_fitted[index] = true;
                    first = first.min(index as u16);
                }
            }
            first
        };
        let mut cache = [(0, no_rule); CACHE_SLOTS];
        for chunk in &layer.chunks {
            chunk.for_each_tile(|x, y, gid| {
                let slot = &mut cache[gid as usize % CACHE_SLOTS];
                if slot.0 != gid {
                    *slot = (gid, first_rule(gid));
                }
                if let Some(index) = area.index(x, y) {
                    cells[index] = cells[index].min(slot.1);
                }
            })?;
        }
    }
    let mut warnings = Vec::new();
    for (index, (rule, _)) in rules.iter().enumerate() {
        if !has_fitted[index] {
            let place = [Field("letters"), Item(index), Item(0)];
            let cause = format!("the rule {rule:?} fits no tile");
            match why_it_never_fits(rule, map, tilesets) {
                Some(reason) => return Err(entry.error(&place, format!("{cause}: {reason}"))),
                None => warnings.push(entry.error(&place, cause)),
            }
        }
    }
    let drawn_area = map.drawn_area(area);
    Ok(Sheet {
        floor: entry.floor,
        area,
        hexagons: map.layout.hexagons(),
        drawing: map.layout.drawing(drawn_area, largest_image, map.offset()),
        warnings,
        cells,
        outside: palette[rules.len() + 1],
        palette,
        markers: Vec::new(),
        entities: BTreeMap::new(),
    })
}

/// The tags of a layer and of its groups, from the nearest.
fn layer_tags(layer: &TileLayer) -> impl Iterator<Item = &Tags> {
    layer.lineage.iter().rev().map(|heading| &heading.tags)
}

/// `tags` runs from the tile's own outwards. The nearest setting of a property decides.
fn fits(rule: &Rule, gid: u32, layer_names: &[String], tags: &[&Tags]) -> bool {
    match rule {
        Rule::Layer(name) => layer_names.contains(name),
        Rule::Gid(wanted) => wanted & GID_MASK == gid,
        Rule::Class(class) => !class.is_empty() && tags.iter().any(|tags| tags.class == *class),
        Rule::Property(name) => {
            let value = tags.iter().find_map(|tags| tags.properties.get(name));
            value.is_some_and(|value| !value.text.trim().eq_ignore_ascii_case("false"))
        }
    }
}

/// `None` if the map has what the rule names, and only no such tile is painted.
fn why_it_never_fits(rule: &Rule, map: &Map, tilesets: &Tilesets) -> Option<String> {
    let of_tilesets = tilesets.0.values().flat_map(|tileset| {
        let tiles = tileset.tiles.values().map(|tile| &**tile);
        tiles.chain([&tileset.tags])
    });
    let tags = of_tilesets.chain(map.layers.iter().flat_map(layer_tags));
    let (what, name, known): (_, _, Vec<String>) = match rule {
        Rule::Gid(gid) => {
            return (!tilesets.may_have(gid & GID_MASK)).then(|| "no tileset has it".into());
        }
        Rule::Layer(name) => {
            let known = map.layers.iter().flat_map(TileLayer::names);
            ("tile layer", name, known.collect())
        }
        Rule::Class(name) => {
            let classes = tags.map(|tags| tags.class.clone());
            let known = classes.filter(|class| !class.is_empty());
            ("class", name, known.collect())
        }
        Rule::Property(name) => {
            let known = tags.flat_map(|tags| tags.properties.keys().cloned());
            ("property", name, known.collect())
        }
    };
    if known.contains(name) {
        return None;
    }
    let reason = missing(what, name, known);
    if matches!(rule, Rule::Layer(_)) && map.other_layers.contains(name) {
        return Some(format!("rules do not read objects or images, and {reason}"));
    }
    Some(reason)
}

/// The smallest area that holds every tile of an infinite map.
fn painted_area(map: &Map) -> Result<Area, FormatError> {
    let mut painted: Option<Area> = None;
    for chunk in map.chunks() {
        chunk.for_each_tile(|x, y, _| {
            let tile = Area::new(x, y, 1, 1);
            painted = Some(painted.map_or(tile, |area| area.union(tile)));
        })?;
        if let Some(Err(cause)) = painted.map(|area| area.shape().check()) {
            return Err(chunk.data.error(format!("with this chunk, {cause}")));
        }
    }
    painted.ok_or_else(|| map.place.error("this infinite map has no tiles"))
}
