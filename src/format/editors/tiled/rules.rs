//! Gives each place the first rule that fits a tile there.

use super::GID_MASK;
use super::layout::Pixels;
use super::map::{Map, TileLayer};
use super::tileset::Tilesets;
use crate::format::FormatError;
use crate::format::document::Step::{Field, Item};
use crate::format::editors::entry::{Entry, Rule, missing};
use crate::format::editors::sheet::Area;
use crate::format::editors::value::Tags;

/// How many gids of a layer keep their rule at hand.
const CACHE_SLOTS: usize = 1024;

pub(super) struct Painted {
    pub area: Area,
    /// For each place the index of its rule. The next index is for a tile that fits none, and the
    /// one after that for no tile.
    pub cells: Vec<u16>,
    /// The tile size of the largest tileset in use.
    pub largest_image: Pixels,
    pub warnings: Vec<FormatError>,
}

pub(super) fn paint(
    entry: &Entry,
    map: &Map,
    tilesets: &Tilesets,
    rules: &[(Rule, char)],
) -> Result<Painted, FormatError> {
    let area = map.area.map_or_else(|| painted_area(map), Ok)?;
    let no_rule = rules.len() as u16;
    let mut cells = vec![no_rule + 1; area.tile_count() as usize];
    let mut has_fitted = vec![false; rules.len()];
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
    Ok(Painted {
        area,
        cells,
        largest_image,
        warnings,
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
            let known = tags.map(|tags| tags.class.clone());
            (
                "class",
                name,
                known.filter(|class| !class.is_empty()).collect(),
            )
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
