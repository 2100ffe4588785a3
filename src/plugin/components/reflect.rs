//! Reflection for the engine-free types that components hold.

use bevy::app::App;
use bevy::math::IVec2;
use bevy::reflect::{impl_reflect, impl_reflect_opaque};

use crate::format::{Level, Profile};
use crate::grid::{Falloff, Grid, Placement, Route, Terrain, Tile, TileCosts};
use crate::search::{Options, Work};

impl_reflect! {
    #[reflect(Clone, Debug, PartialEq, Hash)]
    #[type_path = "bevy_choquet::grid"]
    struct Tile { floor: u16, y: i32, x: i32 }
}

impl_reflect! {
    #[reflect(Clone, Debug, PartialEq)]
    #[type_path = "bevy_choquet::grid"]
    enum Falloff { Linear, Quadratic, Smooth, Constant }
}

impl_reflect! {
    #[reflect(Clone, Debug, PartialEq)]
    #[type_path = "bevy_choquet::search"]
    struct Work(u64);
}

// These hold invariants that an inspector must not break.
impl_reflect_opaque!((in bevy_choquet::grid) Grid(Clone, Debug, PartialEq));
impl_reflect_opaque!((in bevy_choquet::grid) Placement(Clone, Debug, PartialEq));
impl_reflect_opaque!((in bevy_choquet::grid) Route(Clone, Debug));
impl_reflect_opaque!((in bevy_choquet::grid) Terrain(Clone, Debug, PartialEq));
impl_reflect_opaque!((in bevy_choquet::grid) TileCosts(Clone, Debug, PartialEq));
impl_reflect_opaque!((in bevy_choquet::search) Options(Clone, Debug, PartialEq));
impl_reflect_opaque!((in bevy_choquet::format) Level(Clone, Debug, PartialEq));
impl_reflect_opaque!((in bevy_choquet::format) Profile(Clone, Debug, PartialEq));

impl From<IVec2> for Tile {
    fn from(place: IVec2) -> Self {
        Self::new(place.x, place.y)
    }
}

pub(crate) fn register(app: &mut App) {
    use crate::plugin::*;

    macro_rules! register {
        ($($kind:ty),*) => { app$(.register_type::<$kind>())* };
    }
    register!(
        ChoquetSettings,
        NavGrid,
        NavPlacement,
        LevelHandle,
        Faction,
        Knowledge
    );
    register!(
        Scenario,
        ScenarioOf,
        Scenarios,
        ScenarioCosts,
        Threat,
        InScenario,
        Threats,
        SpawnScenarios
    );
    register!(ChoquetAgent, AgentState, ChoquetPath, PathFollower, OnFloor);
    #[cfg(feature = "bevy_ecs_tilemap")]
    register!(TilemapNav, TileTerrain);
}
