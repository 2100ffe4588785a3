pub(crate) mod assets;
pub(crate) mod level;
#[cfg(feature = "bevy_ecs_tilemap")]
pub(crate) mod tilemap;
