//! The asset loaders of profiles and levels.

use std::sync::mpsc::Sender;

use bevy::app::App;
use bevy::asset::io::Reader;
use bevy::asset::{
    Asset, AssetApp, AssetId, AssetLoader, AssetPlugin, AssetServer, Assets, AsyncReadExt,
    LoadContext, LoadState, UnapprovedPathMode, UntypedAssetId, VisitAssetDependencies,
};
use bevy::reflect::TypePath;

use super::level_files::LevelFiles;
use super::retry::{self, Outcome};
use crate::format::{FormatError, Level, MAX_FILE_BYTES, ParsedLevel, Profile};

pub(crate) fn register(app: &mut App) {
    let world = app.world();
    if world.contains_resource::<AssetServer>() && !world.contains_resource::<Assets<Profile>>() {
        app.init_asset::<Profile>()
            .register_asset_reflect::<Profile>()
            .register_asset_loader(ProfileLoader);
        let plugins = app.get_added_plugins::<AssetPlugin>();
        let mut modes = plugins.iter().map(|plugin| &plugin.unapproved_path_mode);
        let loader = LevelLoader {
            allows_unapproved: modes.any(|mode| matches!(mode, UnapprovedPathMode::Allow)),
            outcomes: retry::register(app),
        };
        app.init_asset::<Level>().register_asset_loader(loader);
    }
}

/// Why an asset that is not there will never come, or `None` while it still may.
pub(crate) fn failure_of<A: Asset>(server: Option<&AssetServer>, id: AssetId<A>) -> Option<String> {
    match server.map(|server| server.load_state(id)) {
        Some(LoadState::Loading) => None,
        Some(LoadState::Failed(error)) => Some(error.to_string()),
        Some(_) => Some(format!(
            "the {} was removed, or never added",
            A::short_type_path()
        )),
        None => Some("the app has no `AssetPlugin`".into()),
    }
}

impl Asset for Profile {}
impl Asset for Level {}

impl VisitAssetDependencies for Profile {
    fn visit_dependencies(&self, _: &mut impl FnMut(UntypedAssetId)) {}
}

impl VisitAssetDependencies for Level {
    fn visit_dependencies(&self, _: &mut impl FnMut(UntypedAssetId)) {}
}

/// Stops one byte past the size limit, which the parsers then refuse.
async fn read(
    reader: &mut dyn Reader,
    context: &LoadContext<'_>,
) -> Result<(String, Vec<u8>), FormatError> {
    let (name, mut bytes) = (context.path().to_string(), Vec::new());
    let mut limited = reader.take(MAX_FILE_BYTES + 1);
    let read = limited.read_to_end(&mut bytes).await;
    read.map_err(|error| FormatError::unreadable(&name, error))?;
    Ok((name, bytes))
}

#[derive(TypePath)]
#[type_path = "bevy_choquet::plugin::assets"]
struct ProfileLoader;

impl AssetLoader for ProfileLoader {
    type Asset = Profile;
    type Settings = ();
    type Error = FormatError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        (): &(),
        context: &mut LoadContext<'_>,
    ) -> Result<Profile, FormatError> {
        let (name, bytes) = read(reader, context).await?;
        Profile::from_ron(&name, bytes)
    }

    fn extensions(&self) -> &[&str] {
        &["profile.ron"]
    }
}

#[derive(TypePath)]
#[type_path = "bevy_choquet::plugin::assets"]
struct LevelLoader {
    allows_unapproved: bool,
    /// `None` unless the game watches for changes.
    outcomes: Option<Sender<Outcome>>,
}

impl AssetLoader for LevelLoader {
    type Asset = Level;
    type Settings = ();
    type Error = FormatError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        (): &(),
        context: &mut LoadContext<'_>,
    ) -> Result<Level, FormatError> {
        let (name, bytes) = read(reader, context).await?;
        if name.to_lowercase().ends_with(".map") {
            return Level::from_map(&name, bytes);
        }
        let parsed = ParsedLevel::parse(&name, &bytes)?;
        let path = context.path().clone();
        let mut files = LevelFiles {
            context,
            allows_unapproved: self.allows_unapproved,
            attempt: self.outcomes.as_ref().map(|_| Vec::new()),
        };
        let level = parsed.load(&mut files).await;
        if let Some(outcomes) = &self.outcomes {
            // This fails only once the app is gone.
            let _ = outcomes.send((path, files.attempt.filter(|_| level.is_err())));
        }
        for warning in level.iter().flat_map(Level::warnings) {
            bevy::log::warn!("{warning}");
        }
        level
    }

    /// A `.map` loads when it is asked for as a `Level`; other crates may claim that extension.
    fn extensions(&self) -> &[&str] {
        &["level.ron"]
    }
}
