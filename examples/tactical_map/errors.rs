//! Keeps the errors of files that did not load, for the panel. The last good version stays in use.

use std::collections::BTreeMap;

use bevy::asset::{AssetLoadError, AssetLoadFailedEvent};
use bevy::prelude::*;
use bevy_choquet::prelude::*;

/// By the path of the file.
#[derive(Resource, Default)]
pub struct FileErrors(pub BTreeMap<String, String>);

pub fn plugin(app: &mut App) {
    app.init_resource::<FileErrors>()
        .add_systems(Update, (note::<Profile>, note::<Level>));
}

fn note<A: Asset>(
    mut loaded: MessageReader<AssetEvent<A>>,
    mut failed: MessageReader<AssetLoadFailedEvent<A>>,
    server: Res<AssetServer>,
    mut errors: ResMut<FileErrors>,
) {
    for event in loaded.read() {
        if let AssetEvent::Added { id } | AssetEvent::Modified { id } = event
            && let Some(path) = server.get_path(*id)
        {
            errors.0.remove(&path.to_string());
        }
    }
    for event in failed.read() {
        let message = match &event.error {
            AssetLoadError::AssetLoaderError(error) => error.error().to_string(),
            other => other.to_string(),
        };
        // A backtrace may follow.
        let first_line = message.lines().next().unwrap_or_default();
        errors.0.insert(event.path.to_string(), first_line.into());
    }
}
