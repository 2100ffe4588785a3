use std::collections::BTreeMap;

use bevy::app::App;
use bevy::asset::io::Reader;
use bevy::asset::{
    Asset, AssetApp, AssetId, AssetLoader, AssetServer, Assets, AsyncReadExt, LoadContext,
    LoadState, UntypedAssetId, VisitAssetDependencies,
};
use bevy::reflect::TypePath;

use crate::format::{FormatError, Level, MAX_FILE_BYTES, ParsedLevel, Profile};

pub(crate) fn register(app: &mut App) {
    let world = app.world();
    if world.contains_resource::<AssetServer>() && !world.contains_resource::<Assets<Profile>>() {
        app.init_asset::<Profile>()
            .register_asset_reflect::<Profile>()
            .register_asset_loader(ProfileLoader);
        app.init_asset::<Level>().register_asset_loader(LevelLoader);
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
    let read = reader
        .take(MAX_FILE_BYTES + 1)
        .read_to_end(&mut bytes)
        .await;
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
struct LevelLoader;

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
        let level = ParsedLevel::parse(&name, &bytes)?;
        let mut maps = BTreeMap::new();
        for file in level.map_files() {
            maps.insert(file.clone(), read_map(&file, context).await);
        }
        level.build(|file| {
            maps.get(file)
                .cloned()
                .unwrap_or_else(|| Err(FormatError::unreadable(file, "not found")))
        })
    }

    /// A `.map` loads when it is asked for as a `Level`; other crates may claim that extension.
    fn extensions(&self) -> &[&str] {
        &["level.ron"]
    }
}

/// Reading through the context makes the level reload when its map is saved.
async fn read_map(
    file: &str,
    context: &mut LoadContext<'_>,
) -> Result<(String, Vec<u8>), FormatError> {
    let path = context
        .path()
        .resolve_embed_str(file)
        .map_err(|error| FormatError::unreadable(file, error))?;
    let name = path.to_string();
    let bytes = context
        .read_asset_bytes(path)
        .await
        .map_err(|error| FormatError::unreadable(&name, error))?;
    Ok((name, bytes))
}
