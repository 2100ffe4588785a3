use serde::{Deserialize, Serialize};

use super::{Restored, SavedTile, on_some_map, saved};
use crate::grid::routes::{Attempts, Booking, Cursor, UnitState};
use crate::plugin::components::Occupancy;

saved_as!(Occupancy, SavedOccupancy, "occupancy");

/// No game counts this far, and counting on cannot overflow.
const LATEST: u64 = 1 << 62;

#[derive(Serialize, Deserialize)]
struct SavedOccupancy {
    unit: Option<SavedUnit>,
    target: Option<[f32; 3]>,
    is_stuck: bool,
    #[serde(default)]
    holds_ground: bool,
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
    #[serde(default)]
    place: Option<SavedTile>,
}

impl From<&Occupancy> for SavedOccupancy {
    fn from(occupancy: &Occupancy) -> Self {
        let booking = |step: &Booking| (step.to.into(), step.turn);
        let unit = occupancy.state.as_ref().map(|state| SavedUnit {
            rank: state.rank,
            tile: state.tile.into(),
            bookings: state.bookings.iter().map(booking).collect(),
            detour: saved(&state.way.detour),
            route: saved(state.way.route.iter().skip(state.way.next)),
            stop: (state.way.stop).map(|stop| stop.saturating_sub(state.way.next)),
            goal: state.goal.map(Into::into),
            attempts: state.attempts,
            place: state.place.map(Into::into),
        });
        Self {
            unit,
            target: occupancy.target.map(Into::into),
            is_stuck: occupancy.is_stuck,
            holds_ground: occupancy.holds_ground,
        }
    }
}

impl SavedOccupancy {
    fn restore(self) -> Restored<Occupancy> {
        Ok(Occupancy {
            state: self.unit.map(SavedUnit::restore).transpose()?,
            target: self.target.map(Into::into),
            is_stuck: self.is_stuck,
            holds_ground: self.holds_ground,
        })
    }
}

impl SavedUnit {
    fn restore(self) -> Restored<UnitState> {
        let turns = self.bookings.iter().map(|&(_, turn)| turn);
        let since = self.attempts.right_of_way.map(|right| right.since);
        if !turns.clone().is_sorted_by(|a, b| a < b) {
            return Err("its steps are not in the order of their turns".into());
        }
        if let Some(number) = turns.chain(since).chain([self.rank]).find(|&n| n > LATEST) {
            return Err(format!("no rank or turn is {number}").into());
        }
        if self.stop.is_some_and(|stop| stop > self.route.len()) {
            return Err("it stops beyond the end of its route".into());
        }
        if !(self.attempts.waited >= 0.0 && self.attempts.pause.is_finite()) {
            return Err("its waits are not numbers of seconds".into());
        }
        let booking = |(to, turn): (SavedTile, _)| to.on_some_map().map(|to| Booking { to, turn });
        let bookings = self.bookings.iter().copied().map(booking);
        let planned = self.bookings.last().map_or(self.tile, |&(to, _)| to);
        Ok(UnitState {
            rank: self.rank,
            tile: self.tile.on_some_map()?,
            bookings: bookings.collect::<Result<_, _>>()?,
            way: Cursor {
                detour: on_some_map(self.detour)?,
                stop: self.stop,
                ..Cursor::new(planned.into(), on_some_map(self.route)?.into(), 0)
            },
            goal: self.goal.map(SavedTile::on_some_map).transpose()?,
            place: self.place.map(SavedTile::on_some_map).transpose()?,
            attempts: self.attempts,
        })
    }
}
