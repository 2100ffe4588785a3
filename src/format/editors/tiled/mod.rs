//! Reads a Tiled map, in XML or JSON, with its tilesets and templates.

mod chunk;
mod element;
mod layout;
mod map;
mod object;
mod rules;
mod tileset;

use std::collections::BTreeMap;
use std::sync::Arc;

use super::entry::{Entry, Rule, read_named};
use super::sheet::Sheet;
use crate::format::FormatError;
use crate::format::document::Step::Field;
use crate::format::files::{Files, beside};
use map::Map;
use object::Template;
use tileset::{Source, Tileset, Tilesets};

/// The bits of a gid that are left without those that flip and turn the tile.
const GID_MASK: u32 = 0x0FFF_FFFF;

impl Entry<'_> {
    pub async fn tiled(
        &self,
        rules: &[(Rule, char)],
        empty: char,
        files: &mut impl Files,
        layer_tiles: &mut u64,
    ) -> Result<Sheet, FormatError> {
        let mut palette = self.palette(rules)?;
        let empty = self.terrain(empty, &[Field("empty")])?;
        palette.extend([self.terrain('.', &[])?, empty]);

        let (name, bytes) = self.read(files).await?;
        let map = element::parse(&name, &bytes, "map", |root| {
            Map::read(root, self.reads_objects, layer_tiles)
        })?;
        let mut cache = TilesetCache::default();
        let tilesets = cache.tilesets(&map.tilesets, &self.path, files).await?;
        let templates = cache.templates(&map, &self.path, files).await?;

        let mut sheet = rules::paint(self, &map, &tilesets, rules, palette)?;
        sheet.markers = object::markers(&map, self.floor, &tilesets, &templates)?;
        Ok(sheet)
    }
}

/// The external tilesets so far, by path, so that each is read once.
#[derive(Default)]
struct TilesetCache(BTreeMap<String, Arc<Tileset>>);

impl TilesetCache {
    /// The tilesets that the file at `path` lists.
    async fn tilesets(
        &mut self,
        sources: &[(u32, Source)],
        path: &str,
        files: &mut impl Files,
    ) -> Result<Tilesets, FormatError> {
        let mut tilesets = Tilesets::default();
        for (first_gid, source) in sources {
            let tileset = match source {
                Source::Inline(tileset) => tileset.clone(),
                Source::File(source) => {
                    let path = beside(path, &source.text);
                    if !self.0.contains_key(&path) {
                        let (name, bytes) = read_named(files, &path, source, "tileset").await?;
                        let tileset = element::parse(&name, &bytes, "tileset", Tileset::read)?;
                        self.0.insert(path.clone(), Arc::new(tileset));
                    }
                    self.0[&path].clone()
                }
            };
            tilesets.0.insert(*first_gid, tileset);
        }
        Ok(tilesets)
    }

    /// The templates of the map's objects, by the path that those give.
    async fn templates(
        &mut self,
        map: &Map,
        path: &str,
        files: &mut impl Files,
    ) -> Result<BTreeMap<String, (Template, Tilesets)>, FormatError> {
        let mut templates = BTreeMap::new();
        for (object, _) in &map.objects {
            if let Some(source) = &object.template
                && !templates.contains_key(&source.text)
            {
                let path = beside(path, &source.text);
                let (name, bytes) = read_named(files, &path, source, "template").await?;
                let template = element::parse(&name, &bytes, "template", Template::read)?;
                let tilesets = self.tilesets(&template.tilesets, &path, files).await?;
                templates.insert(source.text.clone(), (template, tilesets));
            }
        }
        Ok(templates)
    }
}

/// Turns a panic in a parser or a decompressor into an error, where panics unwind.
fn without_panics<T>(work: impl FnOnce() -> T) -> Result<T, &'static str> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
    outcome.map_err(|_| "this is damaged in a way that stopped its decoder")
}
