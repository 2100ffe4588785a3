//! What the referee can hold against the plugin.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    // Where an order ends.
    /// A full `Arrived` on a tile that does not satisfy the order.
    FalseArrival,
    /// A partial `Arrived` where the order could have been satisfied.
    NeedlessPartial,
    /// A `PathFailed`, `NoDetour`, `Dropped` or `Blocked` whose reason is not true.
    FalseFailure,
    /// A failure that blames a profile or scenarios, all of which are valid.
    ProfileRefused,
    InputRefused,
    /// `GotStuck` with a free and safe way round.
    FalseStuck,
    /// It rests short of its order, although a tile that satisfies it is free.
    RestsShort,
    /// It settled far from the goal, or in danger, with much better tiles free.
    PoorPlace,
    /// A retreat that is longer than its allowance.
    OverAllowance,
    /// It stands for good with its order undone, and nothing explains that.
    Stalled,
    NeverRests,

    // Steps.
    OnWall,
    ThroughWall,
    OnImpassable,
    IllegalRoute,
    OnAnotherUnit,
    ThroughShutGate,
    DetourToShutGate,
    StuckAtGate,
    FrozenInLink,
    DangerousDetour,
    /// A path for `along` that is not the list of tiles.
    LeftItsTiles,

    // What a side knows.
    WrongTerrain,
    /// `FogOfWar::sees` disagrees with the visible tiles.
    WrongSight,
    MissingCost,
    PhantomCost,
    MissingBelief,
    PhantomBelief,
    /// A scenario that the game has ruled out stands.
    FalseScenario,

    // Paths.
    WorsePath,
    WorseEnd,
    /// A path that is still priced in scenarios that are gone.
    StalePrice,

    // Orders and events.
    OutOfTurn,
    /// `Superseded`, `Cancelled` or `NoAgent` with no such cause.
    OrderLost,
    WaypointSkipped,
    PatrolEnded,
    EventTwice,
    EventMissing,
    EventWithoutCause,
    /// An agent on its goal left `Arrived` when it was ordered there again.
    StateFlicker,
    Starved,

    // Games that must end alike.
    ReloadDiffers,
    BystandersMatter,
    PlacementMatters,
    IdleEditsMatter,

    Panic,
}

#[derive(Clone, Debug)]
pub struct Violation {
    pub kind: Kind,
    pub frame: u32,
    /// What is wrong, and a picture of the map.
    pub account: String,
}
