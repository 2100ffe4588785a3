//! What a level file says about an editor's map.

use serde::Deserialize;

use super::value::Value;
use crate::decision::suggestion;
use crate::format::FormatError;
use crate::format::document::Step::{Field, Item};
use crate::format::document::{Document, Step};
use crate::format::files::Files;
use crate::format::legend::Legend;
use crate::grid::Terrain;

/// The most rules or letters for one map.
const MAX_RULES: usize = 4096;

/// Which tiles of a Tiled map get a letter.
#[derive(Debug, Deserialize)]
pub(in crate::format) enum Rule {
    Layer(String),
    Property(String),
    Class(String),
    Gid(u32),
}

/// A `Tiled` or an `Ldtk` in a level file.
pub(in crate::format) struct Entry<'a> {
    pub document: &'a Document,
    pub floor: u16,
    /// The way to it in the document.
    pub place: &'a [Step<'static>],
    pub legend: &'a Legend,
    /// The path of the editor's file.
    pub path: String,
    pub reads_objects: bool,
}

impl Entry<'_> {
    pub(super) fn error(&self, within: &[Step], cause: impl ToString) -> FormatError {
        self.document.error(&[self.place, within].concat(), cause)
    }

    /// The editor's file.
    pub(super) async fn read(
        &self,
        files: &mut impl Files,
    ) -> Result<(String, Vec<u8>), FormatError> {
        let file = files.read(&self.path).await;
        file.map_err(|error| self.error(&[Field("file")], format!("the map {error}")))
    }

    pub(super) fn terrain(&self, letter: char, within: &[Step]) -> Result<Terrain, FormatError> {
        let terrain = self.legend.terrain(letter);
        terrain.map_err(|cause| self.error(within, cause))
    }

    /// The terrain of each item of `letters`.
    pub(super) fn palette<T>(&self, letters: &[(T, char)]) -> Result<Vec<Terrain>, FormatError> {
        if letters.len() > MAX_RULES {
            let cause = format!("`letters` is longer than the limit of {MAX_RULES}");
            return Err(self.error(&[Field("letters"), Item(MAX_RULES)], cause));
        }
        let items = letters.iter().enumerate();
        items
            .map(|(index, (_, letter))| self.terrain(*letter, &[Field("letters"), Item(index)]))
            .collect()
    }

    #[cfg(not(all(feature = "tiled", feature = "ldtk")))]
    fn needs_feature(&self, editor: &str) -> FormatError {
        let feature = editor.to_lowercase();
        let cause = format!("a map from {editor} needs the `{feature}` feature of bevy_choquet");
        self.error(&[], cause)
    }

    #[cfg(not(feature = "tiled"))]
    pub async fn tiled(
        &self,
        _rules: &[(Rule, char)],
        _empty: char,
        _files: &mut impl Files,
        _layer_tiles: &mut u64,
    ) -> Result<super::Sheet, FormatError> {
        Err(self.needs_feature("Tiled"))
    }

    #[cfg(not(feature = "ldtk"))]
    pub async fn ldtk(
        &self,
        _level: &str,
        _layer: &str,
        _letters: &[(u32, char)],
        _files: &mut impl Files,
    ) -> Result<super::Sheet, FormatError> {
        Err(self.needs_feature("LDtk"))
    }
}

/// Reads a file that the editor's file names in `source`. `what` says what it is.
pub(super) async fn read_named(
    files: &mut impl Files,
    path: &str,
    source: &Value,
    what: &str,
) -> Result<(String, Vec<u8>), FormatError> {
    let file = files.read(path).await;
    file.map_err(|error| source.error(format!("the {what} {error}")))
}

/// The cause for a name that the editor's file does not have, with those that it has.
pub(super) fn missing(what: &str, name: &str, known: impl IntoIterator<Item = String>) -> String {
    const MOST_LISTED: usize = 64;
    let known = Vec::from_iter(std::collections::BTreeSet::from_iter(known));
    if known.is_empty() {
        return format!("there is no {what} \"{name}\", nor any other");
    }
    let mut list = format!("`{}`", known[..known.len().min(MOST_LISTED)].join("`, `"));
    if known.len() > MOST_LISTED {
        list += &format!(" and {} more", known.len() - MOST_LISTED);
    }
    let mut hint = suggestion(name, &known);
    // Without a near name, the hint would be the list again.
    if !hint.ends_with('?') {
        hint.clear();
    }
    format!("there is no {what} \"{name}\", only {list}{hint}")
}
