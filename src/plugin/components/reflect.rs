//! Reflection for the engine-free types that components hold.

use bevy::app::App;
use bevy::math::IVec2;
use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{ReflectDeserialize, ReflectSerialize, impl_reflect, impl_reflect_opaque};

use crate::decision::{CapacitySpec, Disutility};
use crate::format::{Level, Profile};
use crate::grid::{Falloff, Grid, Mobility, Placement, Route, Sight, Terrain, Tile, TileCosts};
use crate::search::{Algorithm, Options, Probabilities, Work};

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

// An inspector can make the following invalid, so each is checked where it is used.
impl_reflect! {
    #[reflect(Default, Clone, Debug, PartialEq, Serialize, Deserialize)]
    #[type_path = "bevy_choquet::grid"]
    struct Placement { origin: [f64; 3], axes: [[f64; 3]; 2], up: [f64; 3], floor_height: f64 }
}

impl_reflect! {
    #[reflect(Default, Clone, Debug, PartialEq, Serialize, Deserialize)]
    #[type_path = "bevy_choquet::format"]
    struct Profile {
        capacity: CapacitySpec,
        disutility: Disutility,
        mobility: Mobility,
        sight: Option<Sight>,
        #[reflect(ignore)]
        source: Option<std::sync::Arc<crate::format::Document>>,
    }
}

impl_reflect! {
    #[reflect(Default, Clone, Debug, PartialEq)]
    #[type_path = "bevy_choquet::decision"]
    enum CapacitySpec {
        Expected,
        Cautious(f64),
        Tail(f64),
        Contaminated(f64),
        WorstCase,
        Intervals(Vec<(String, (f64, f64))>),
        Plausibility(Vec<(Vec<String>, f64)>),
        Table(Vec<(Vec<String>, f64)>),
    }
}

impl_reflect! {
    #[reflect(Default, Clone, Debug, PartialEq)]
    #[type_path = "bevy_choquet::decision"]
    enum Disutility { Linear, Power(f64), Exponential(f64), Piecewise(Vec<(f64, f64)>) }
}

impl_reflect! {
    #[reflect(Default, Clone, Debug, PartialEq)]
    #[type_path = "bevy_choquet::grid"]
    struct Mobility { size: u32, overrides: Vec<(char, Option<f64>)> }
}

impl_reflect! {
    #[reflect(Clone, Debug, PartialEq)]
    #[type_path = "bevy_choquet::grid"]
    struct Sight { range: f64, through_walls: bool }
}

impl_reflect! {
    #[reflect(Default, Clone, Debug, PartialEq, Serialize, Deserialize)]
    #[type_path = "bevy_choquet::search"]
    struct Options { tolerance: f64, work: Option<Work>, memory: usize, algorithm: Algorithm, is_quick: bool }
}

impl_reflect! {
    #[reflect(Default, Clone, Debug, PartialEq)]
    #[type_path = "bevy_choquet::search"]
    enum Algorithm { Adaptive, Multiobjective(Probabilities), Ranking(Probabilities) }
}

impl_reflect! {
    #[reflect(Default, Clone, Debug, PartialEq)]
    #[type_path = "bevy_choquet::search"]
    enum Probabilities { MaxEntropy, Shapley, Given(Vec<f64>) }
}

// These hold invariants that an inspector must not break.
impl_reflect_opaque!((in bevy_choquet::grid) Grid(Clone, Debug, PartialEq, Serialize, Deserialize));
impl_reflect_opaque!((in bevy_choquet::grid) Route(Clone, Debug));
impl_reflect_opaque!((in bevy_choquet::grid) Terrain(Clone, Debug, PartialEq, Serialize, Deserialize));
impl_reflect_opaque!((in bevy_choquet::grid) TileCosts(Default, Clone, Debug, PartialEq, Serialize, Deserialize));
impl_reflect_opaque!((in bevy_choquet::format) Level(Clone, Debug, PartialEq));

impl From<IVec2> for Tile {
    fn from(place: IVec2) -> Self {
        Self::new(place.x, place.y)
    }
}

pub(super) fn register(app: &mut App) {
    use super::*;

    macro_rules! register {
        ($($kind:ty),*) => { app$(.register_type::<$kind>())* };
    }
    register!(ChoquetSettings, NavGrid, NavPlacement, Faction, SpawnOrder);
    register!(LevelHandle, LevelSpawned, FromLevel, AwaitsScenario);
    register!(Scenario, ScenarioOf, Scenarios, ScenarioCosts, Knowledge);
    register!(Threat, InScenario, Threats, SpawnScenarios, OnFloor);
    register!(ChoquetAgent, AgentState, PathFollower, Obstacle);
    register!(ChoquetPath, PendingRequest, RequestId);
    // Without `reflect_auto_register`, nothing else puts these in a save.
    register!(
        bevy::prelude::Transform,
        bevy_ecs::entity_disabling::Disabled
    );
    register!(bevy_ecs::hierarchy::ChildOf, bevy_ecs::hierarchy::Children);
}
