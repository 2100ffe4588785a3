//! How an [`Occupancy`] is written in saves. A later release may add a field with a default.

use serde::{Deserialize, Serialize};

use super::Occupancy;
use crate::grid::Tile;
use crate::grid::routes::{Attempts, Booking, UnitState, Way};

/// No map reaches this far, and sums of such coordinates cannot overflow.
const FARTHEST: u32 = 1_050_000_000;
/// No game counts this far, and counting on cannot overflow.
const LATEST: u64 = 1 << 62;

/// Column, row and floor.
type SavedTile = (i32, i32, u16);

#[derive(Serialize, Deserialize)]
pub(super) struct SavedOccupancy {
    unit: Option<SavedUnit>,
    target: Option<[f32; 3]>,
    is_stuck: bool,
}

#[derive(Serialize, Deserialize)]
struct SavedUnit {
    rank: u64,
    tile: SavedTile,
    bookings: Vec<(SavedTile, u64)>,
    detour: Vec<SavedTile>,
    route: Vec<SavedTile>,
    stop: Option<usize>,
    goal: Option<SavedTile>,
    attempts: Attempts,
}

fn saved(tile: &Tile) -> SavedTile {
    (tile.x, tile.y, tile.floor)
}

fn restored((x, y, floor): SavedTile) -> Result<Tile, String> {
    let tile = Tile::new(x, y).on_floor(floor);
    if x.unsigned_abs().max(y.unsigned_abs()) > FARTHEST {
        return Err(format!("tile {tile} is off every map"));
    }
    Ok(tile)
}

impl From<Occupancy> for SavedOccupancy {
    fn from(occupancy: Occupancy) -> Self {
        let unit = occupancy.state.map(
            |UnitState {
                 rank,
                 tile,
                 bookings,
                 way,
                 goal,
                 effort,
             }| SavedUnit {
                rank,
                tile: saved(&tile),
                bookings: bookings
                    .iter()
                    .map(|booking| (saved(&booking.to), booking.turn))
                    .collect(),
                detour: way.detour.iter().map(saved).collect(),
                route: way.route.iter().skip(way.next).map(saved).collect(),
                stop: way.stop.map(|stop| stop.saturating_sub(way.next)),
                goal: goal.as_ref().map(saved),
                attempts: effort,
            },
        );
        Self {
            unit,
            target: occupancy.target.map(Into::into),
            is_stuck: occupancy.is_stuck,
        }
    }
}

impl TryFrom<SavedOccupancy> for Occupancy {
    type Error = String;

    fn try_from(saved: SavedOccupancy) -> Result<Self, String> {
        let state = saved.unit.map(SavedUnit::restore).transpose();
        Ok(Self {
            state: state.map_err(|cause| format!("a saved occupancy is invalid: {cause}"))?,
            target: saved.target.map(Into::into),
            is_stuck: saved.is_stuck,
        })
    }
}

impl SavedUnit {
    fn restore(self) -> Result<UnitState, String> {
        let turns = self.bookings.iter().map(|&(_, turn)| turn);
        let since = self.attempts.right_of_way.map(|right| right.since);
        if !turns.clone().is_sorted_by(|a, b| a < b) {
            return Err("its steps are not in the order of their turns".into());
        }
        if let Some(number) = turns
            .chain(since)
            .chain([self.rank])
            .find(|&number| number > LATEST)
        {
            return Err(format!("no rank or turn is {number}"));
        }
        if self.stop.is_some_and(|stop| stop > self.route.len()) {
            return Err("it stops beyond the end of its route".into());
        }
        if !(self.attempts.waited >= 0.0 && self.attempts.pause.is_finite()) {
            return Err("its waits are not numbers of seconds".into());
        }
        let all = |tiles: Vec<SavedTile>| {
            tiles
                .into_iter()
                .map(restored)
                .collect::<Result<Vec<_>, _>>()
        };
        let booking = |(to, turn)| {
            Ok(Booking {
                to: restored(to)?,
                turn,
            })
        };
        Ok(UnitState {
            rank: self.rank,
            tile: restored(self.tile)?,
            bookings: self
                .bookings
                .into_iter()
                .map(booking)
                .collect::<Result<_, String>>()?,
            way: Way {
                detour: all(self.detour)?,
                route: all(self.route)?.into(),
                next: 0,
                stop: self.stop,
            },
            goal: self.goal.map(restored).transpose()?,
            effort: self.attempts,
        })
    }
}
