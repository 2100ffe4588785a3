/// The most tiles along one side of a grid.
pub const MAX_SIDE: u32 = 16_384;
/// The most tiles in a grid, over all its floors: as many as 8192 by 8192.
pub const MAX_TILES: u64 = 1 << 26;
/// The most floors in a grid.
pub const MAX_FLOORS: u16 = 256;
/// The most links in a grid.
pub const MAX_LINKS: usize = 16_384;
/// The most threats in a list of scenarios.
pub const MAX_THREATS: usize = 65_536;
/// The lowest cost of terrain.
pub const MIN_COST: f64 = 1e-6;
/// The highest cost of terrain, of a link, or that one threat or tile cost adds.
pub const MAX_COST: f64 = 1e9;
/// What a tile or link costs in a scenario where it cannot be passed.
///
/// A route avoids it while that scenario is possible, unless every route is cut in some
/// scenario. The agent then takes the gamble that it minds least.
pub const IMPASSABLE: f64 = 1e12;
