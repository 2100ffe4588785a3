//! Makes each Rust snippet of the README and the manual a doctest.

macro_rules! pages {
    ($($(#[$condition:meta])* $name:ident: $file:literal,)*) => {$(
        $(#[$condition])*
        #[doc = include_str!($file)]
        mod $name {}
    )*};
}

pages! {
    readme: "../README.md",
    agents: "../docs/agents.md",
    algorithms: "../docs/algorithms.md",
    fog: "../docs/fog.md",
    frame_budget: "../docs/frame-budget.md",
    getting_started: "../docs/getting-started.md",
    maps: "../docs/maps.md",
    profiles: "../docs/profiles.md",
    #[cfg(feature = "scenes")]
    saving: "../docs/saving.md",
    units: "../docs/units.md",
    sight: "../docs/sight.md",
    scenarios: "../docs/scenarios.md",
    #[cfg(feature = "bevy_ecs_tilemap")]
    tilemaps: "../docs/tilemaps.md",
}
