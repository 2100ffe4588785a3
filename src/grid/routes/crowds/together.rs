//! The walks of units that leave at once, worked out ahead.

use super::shorten::shorten;
use super::{Crowd, Unit, UnitStatus};
use crate::decision::Criterion;
use crate::grid::map::Tile;
use crate::grid::routes::Planner;

/// How many ticks may pass, beside those of the longest route, with the crowd no nearer its goals.
const PATIENCE: usize = 400;

/// Where one of several units is on each tick.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TimedWalk {
    /// One tile for each tick, repeated while the unit waits. It stays on the last.
    pub tiles: Vec<Tile>,
    /// Whether it found no way past the others. If not, it ends on its goal, or beside the unit
    /// that has taken it.
    pub is_stuck: bool,
}

/// Two units that are to leave at once start on top of each other.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("units {} and {} both start on {tile}", units[0] + 1, units[1] + 1)]
#[non_exhaustive]
pub struct SharedStart {
    /// Their places in the list, from 0.
    pub units: [usize; 2],
    /// A tile under both.
    pub tile: Tile,
}

impl Planner {
    /// Times the routes of units that leave at once and take up room. Every step takes one tick.
    /// A unit with one tile is idle there, and one with none is not on the map.
    pub fn walk_together(
        &self,
        routes: &[&[Tile]],
        criterion: &Criterion,
    ) -> Result<Vec<TimedWalk>, SharedStart> {
        let unit = Unit::new(self, criterion.clone());
        let mut crowd = Crowd::new();
        let mut ids = Vec::new();
        for (place, route) in routes.iter().enumerate() {
            let Some(&start) = route.first() else {
                continue;
            };
            for tile in unit.footprint(start).tiles() {
                let other = crowd.unit_on(tile);
                if let Some(&(other, _)) = other.and_then(|id| ids.get(id.0 as usize)) {
                    let units = [other, place];
                    return Err(SharedStart { units, tile });
                }
            }
            let id = crowd.add(unit.clone(), start);
            crowd.send(id, *route);
            ids.push((place, id));
        }

        let mut walks: Vec<TimedWalk> = routes.iter().map(|route| TimedWalk::at(route)).collect();
        let patience = PATIENCE + 4 * routes.iter().map(|route| route.len()).max().unwrap_or(0);
        let (mut least_left, mut fruitless) = (usize::MAX, 0);
        while !crowd.is_at_rest() && fruitless < patience {
            crowd.tick();
            let mut left = 0;
            for &(place, id) in &ids {
                let state = &crowd.member(id).state;
                walks[place].tiles.push(state.tile);
                left += state.steps_left();
            }
            fruitless = if left < least_left { 0 } else { fruitless + 1 };
            least_left = least_left.min(left);
        }
        for &(place, id) in &ids {
            walks[place].is_stuck = crowd.status(id) != Some(UnitStatus::Resting);
            walks[place].drop_last_wait();
        }
        shorten(&mut walks, &self.snapshot, &unit);
        Ok(walks)
    }
}

impl TimedWalk {
    fn at(route: &[Tile]) -> Self {
        Self {
            tiles: route.first().copied().into_iter().collect(),
            is_stuck: false,
        }
    }

    fn drop_last_wait(&mut self) {
        while matches!(self.tiles[..], [.., before, last] if before == last) {
            self.tiles.pop();
        }
    }
}
