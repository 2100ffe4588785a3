//! Loads a level again when a file that made it fail is mended or appears.
//!
//! Bevy forgets what a failed load has read. So while a level is broken, each file that it asked
//! for is held as an asset of its own, which Bevy does watch.

use std::hash::{DefaultHasher, Hasher};
use std::sync::mpsc::{Receiver, Sender, channel};

use bevy::app::{App, PreUpdate};
use bevy::asset::io::Reader;
use bevy::asset::{
    Asset, AssetApp, AssetEvent, AssetLoader, AssetPath, AssetServer, Assets, Handle, LoadContext,
};
use bevy::platform::cell::SyncCell;
use bevy::platform::collections::HashMap;
use bevy::reflect::TypePath;
use bevy_ecs::prelude::*;

/// Tells whether a file still has the contents that a level failed on.
#[derive(Asset, Clone, Copy, PartialEq, TypePath)]
pub(super) struct Fingerprint(u64);

impl Fingerprint {
    pub fn of(bytes: &[u8]) -> Self {
        let mut hasher = DefaultHasher::new();
        hasher.write(bytes);
        Self(hasher.finish())
    }
}

/// The files that one load asked for, each with what it held if it could be read.
pub(super) type Attempt = Vec<(AssetPath<'static>, Option<Fingerprint>)>;

/// A level that was loaded, with the attempt if that failed.
pub(super) type Outcome = (AssetPath<'static>, Option<Attempt>);

type Watched = Vec<(Handle<Fingerprint>, Option<Fingerprint>)>;

#[derive(Resource)]
struct BrokenLevels {
    outcomes: SyncCell<Receiver<Outcome>>,
    files: HashMap<AssetPath<'static>, Watched>,
}

/// Gives the loader somewhere to report to, if the game watches for changes.
pub(super) fn register(app: &mut App) -> Option<Sender<Outcome>> {
    if !app.world().resource::<AssetServer>().watching_for_changes() {
        return None;
    }
    let (sender, receiver) = channel();
    app.init_asset::<Fingerprint>()
        .register_asset_loader(FingerprintLoader)
        .insert_resource(BrokenLevels {
            outcomes: SyncCell::new(receiver),
            files: HashMap::new(),
        })
        .add_systems(PreUpdate, retry);
    Some(sender)
}

fn retry(
    mut broken: ResMut<BrokenLevels>,
    mut events: MessageReader<AssetEvent<Fingerprint>>,
    fingerprints: Res<Assets<Fingerprint>>,
    server: Res<AssetServer>,
) {
    while let Ok((level, failed)) = broken.outcomes.get().try_recv() {
        let Some(attempt) = failed else {
            broken.files.remove(&level);
            continue;
        };
        let files = attempt.into_iter();
        let watched = files.map(|(path, seen)| (server.load(path), seen));
        broken.files.insert(level, watched.collect());
    }
    broken
        .files
        .retain(|level, _| server.get_path_id(level).is_some());
    for event in events.read() {
        let (&AssetEvent::Added { id } | &AssetEvent::Modified { id }) = event else {
            continue;
        };
        let now = fingerprints.get(id).copied();
        for (level, files) in &broken.files {
            let mut files = files.iter();
            if files.any(|(file, seen)| file.id() == id && *seen != now) {
                server.reload(level);
            }
        }
    }
}

/// It claims no extension, and so loads only what is asked for by type.
#[derive(TypePath)]
struct FingerprintLoader;

impl AssetLoader for FingerprintLoader {
    type Asset = Fingerprint;
    type Settings = ();
    type Error = std::io::Error;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        (): &(),
        _: &mut LoadContext<'_>,
    ) -> std::io::Result<Fingerprint> {
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).await?;
        Ok(Fingerprint::of(&bytes))
    }
}
