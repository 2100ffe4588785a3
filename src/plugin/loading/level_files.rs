//! Reads the files that a level names, by Bevy's rules for asset paths.

use std::path::PathBuf;

use bevy::asset::io::AssetSourceId;
use bevy::asset::{AssetPath, LoadContext};

use super::retry::{Attempt, Fingerprint};
use crate::format::{Files, FormatError};

pub(super) struct LevelFiles<'a, 'c> {
    pub context: &'a mut LoadContext<'c>,
    /// Whether a file may lie outside its asset source's folder.
    pub allows_unapproved: bool,
    /// Kept only while the game watches for changes.
    pub attempt: Option<Attempt>,
}

impl Files for LevelFiles<'_, '_> {
    /// Reading through the context makes the level reload when the file is saved.
    async fn read(&mut self, file: &str) -> Result<(String, Vec<u8>), FormatError> {
        let level = self.context.path();
        let path = level.resolve_embed(&asset_path(file));
        let name = path.to_string();
        // A level outside the folder has been approved by the game, and its files with it.
        // Levels with a `.map` outside it have always opened, and must go on doing so.
        let is_exempt = file.to_lowercase().ends_with(".map");
        if path.is_unapproved() && !is_exempt && !self.allows_unapproved && !level.is_unapproved() {
            let cause = "it is outside the asset folder, which Bevy's `UnapprovedPathMode` forbids";
            return Err(FormatError::unreadable(&name, cause));
        }
        let bytes = self.context.read_asset_bytes(path.clone()).await;
        if let Some(attempt) = &mut self.attempt {
            attempt.push((path, bytes.as_deref().ok().map(Fingerprint::of)));
        }
        match bytes {
            Ok(bytes) => Ok((name, bytes)),
            Err(error) => Err(FormatError::unreadable(&name, error)),
        }
    }
}

/// A map has no labelled parts, so a `#` belongs to the name of the file.
fn asset_path(file: &str) -> AssetPath<'static> {
    let (source, path) = match file.split_once("://") {
        Some((source, path)) => (AssetSourceId::new(Some(source.to_owned())), path),
        None => (AssetSourceId::Default, file),
    };
    AssetPath::from_path_buf(PathBuf::from(path)).with_source(source)
}
