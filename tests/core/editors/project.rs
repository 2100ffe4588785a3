//! The fixtures of the editors, with changes made in memory.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use bevy_choquet::format::{FormatError, Level};

use crate::file_variants::encodings;
use crate::fuzzing::mutate;
use crate::random::for_seeds;

pub const LEVEL: &str = "test.level.ron";

pub fn fixture(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/editors");
    folder.join(name)
}

/// In any file, `§` marks the place that an error must point at.
#[derive(Clone)]
pub struct Project(BTreeMap<String, Vec<u8>>);

impl Project {
    pub fn with_level(text: &str) -> Self {
        Self(BTreeMap::new()).with(LEVEL, text)
    }

    pub fn of(level: &str) -> Self {
        Self::with_level(&std::fs::read_to_string(fixture(level)).unwrap())
    }

    pub fn with(mut self, file: &str, bytes: impl Into<Vec<u8>>) -> Self {
        self.0.insert(file.into(), bytes.into());
        self
    }

    fn read(&self, file: &str) -> std::io::Result<Vec<u8>> {
        let changed = self.0.get(file).cloned();
        changed.map_or_else(|| std::fs::read(fixture(file)), Ok)
    }

    pub fn text(&self, file: &str) -> String {
        String::from_utf8(self.read(file).unwrap()).unwrap()
    }

    /// Replaces the first `old` in a file.
    #[track_caller]
    pub fn edit(&self, file: &str, old: &str, new: &str) -> Self {
        let text = self.text(file);
        assert!(text.contains(old), "{file} has no {old}");
        self.clone().with(file, text.replacen(old, new, 1))
    }

    pub fn load(&self) -> Result<Level, FormatError> {
        let unmarked = |file: &str| {
            self.read(file).map(|bytes| match String::from_utf8(bytes) {
                Ok(text) => text.replace('§', "").into_bytes(),
                Err(other) => other.into_bytes(),
            })
        };
        Level::from_ron_with_maps(LEVEL, unmarked(LEVEL).unwrap(), unmarked)
    }

    #[track_caller]
    pub fn assert_refused(&self, cause: &str) {
        self.assert_at_mark(&self.load().expect_err(cause), cause);
    }

    #[track_caller]
    pub fn assert_warns(&self, cause: &str) {
        let level = self.load().unwrap();
        assert_eq!(level.warnings().len(), 1, "{:?}", level.warnings());
        self.assert_at_mark(&level.warnings()[0], cause);
    }

    #[track_caller]
    fn assert_at_mark(&self, error: &FormatError, cause: &str) {
        assert!(error.cause().contains(cause), "{error}");
        let text = self.text(error.file());
        let (before, _) = text.split_once('§').unwrap_or_else(|| panic!("{error}"));
        let column = before.rsplit('\n').next().unwrap().chars().count() + 1;
        let place = (before.split('\n').count(), column);
        assert_eq!(error.position(), Some(place), "{error}");
    }

    pub fn assert_encodings_change_nothing(&self, files: &[&str]) {
        let clean = self.load().unwrap();
        for file in files {
            for bytes in encodings(&self.text(file)) {
                assert_eq!(self.clone().with(file, bytes).load().unwrap(), clean);
            }
        }
    }

    /// A mutated file is refused with a place, or gives a level that can be written and read.
    pub fn fuzz(&self, files: &[&str]) {
        let accepted = std::cell::Cell::new(0);
        for_seeds(1_500, |seed, random| {
            let file = files[seed as usize % files.len()];
            let bytes = mutate(self.read(file).unwrap(), random);
            match self.clone().with(file, bytes).load() {
                Ok(level) => {
                    let written = level.to_ron().unwrap();
                    assert_eq!(Level::from_ron("written", written).unwrap(), level);
                    level.placement().unwrap().check().unwrap();
                    accepted.update(|count| count + 1);
                }
                Err(error) => assert!(error.position().is_some(), "{error}"),
            }
        });
        assert!(accepted.get() > 100);
    }
}

/// The letters of floor 0.
pub fn rows(level: &Level) -> Vec<String> {
    let grid = level.grid();
    let tiles = grid.shape().tiles().filter(|tile| tile.floor == 0);
    let letters: Vec<char> = tiles
        .map(|tile| grid.terrain(tile).unwrap().letter())
        .collect();
    let rows = letters.chunks(grid.shape().width() as usize);
    rows.map(String::from_iter).collect()
}
