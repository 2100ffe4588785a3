//! Keeps an agent on its route, whatever moves it.

use std::sync::Arc;

use crate::grid::map::{Flood, StepRule, Tile};
use crate::grid::routes::Cursor;

/// A route that is found within this many tiles is about three steps away, or nearer.
const NEARBY_TILES: usize = 25;
const NEARBY_STEPS: usize = 3;
const FARTHEST_TILES: usize = 150;
/// How many tiles are searched for the way out of an obstacle.
const WAY_OUT_TILES: usize = 70_000;

impl Cursor {
    /// Puts it on `here`, heading for the route's tile at `next`.
    pub fn restart(&mut self, here: Tile, next: usize) {
        *self = Self {
            stop: self.stop,
            ..Self::new(here, self.route.clone(), next)
        };
    }

    /// Makes the agent go to the centre of its tile before the next step.
    pub fn centre_first(&mut self) {
        if self.remaining().next() != Some(self.here) {
            self.detour.push(self.here);
        }
    }

    /// Moves on to `tile` if it is one of those ahead.
    pub fn skip_to(&mut self, tile: Tile) -> bool {
        let Some(steps) = self.remaining().position(|ahead| ahead == tile) else {
            return false;
        };
        for _ in 0..=steps {
            self.advance();
        }
        if self.has_ended() {
            self.put_back(tile);
        }
        true
    }

    /// Goes on from `tile`, to which the agent was moved. If that is off the route, it looks at up
    /// to `most_tiles` for a way back. Without one the next step is closed.
    pub fn relocate(&mut self, tile: Tile, rule: StepRule, most_tiles: usize) {
        if self.skip_to(tile) {
            return;
        }
        if let Some(place) = self.route[..self.next].iter().rposition(|&on| on == tile) {
            // The last tile still has to be walked to its end.
            return self.restart(tile, (place + 1).min(self.route.len() - 1));
        }
        self.restart(tile, self.next.min(self.route.len() - 1));
        self.find_route(most_tiles, |from, to| rule.can_walk(from, to));
    }

    /// Sets off on `route` from `tile`, where an agent has got to while it was being planned.
    /// `old` is what the agent was following.
    pub fn joining(route: Arc<[Tile]>, tile: Tile, old: Option<&Self>, rule: StepRule) -> Self {
        let place_of = |tile: Tile| route.iter().position(|&other| other == tile);
        if let Some(place) = place_of(tile) {
            // An agent in mid-step finishes it, unless the new route leads elsewhere.
            let goes_on = |old: &&Self| {
                let next = route[place..].iter().copied().take(2);
                old.remaining().take(2).eq(next) && rule.step(old.here, tile).is_some()
            };
            return match old.filter(goes_on) {
                Some(old) => Self::new(old.here, route, place),
                None => Self::new(tile, route, place + 1),
            };
        }
        let mut cursor = Self::new(tile, route.clone(), 0);
        let can_walk = |from, to| rule.can_walk(from, to);
        if cursor.find_route(1, can_walk) {
            return cursor;
        } else if !rule.is_open(tile) {
            let is_way_out =
                |from, to| rule.can_step_out(from, to) && (to == route[0] || !rule.is_open(to));
            let is_inside = |from, to| !rule.is_open(from) && is_way_out(from, to);
            cursor.is_stepping_out = cursor.find_route(WAY_OUT_TILES, is_inside);
            return cursor;
        }
        let trodden = old.into_iter().flat_map(|old| {
            [old.here]
                .into_iter()
                .chain(old.route[..old.next].iter().rev().copied())
        });
        let mut way_back = Vec::new();
        for back in trodden.filter(|&back| back != tile) {
            if let Some(place) = place_of(back) {
                // It cuts across to a route that runs beside its own, if the way back is long.
                if way_back.len() <= NEARBY_STEPS || !cursor.find_route(NEARBY_TILES, can_walk) {
                    way_back.dedup();
                    cursor.replace(place, &way_back);
                }
                break;
            }
            way_back.push(back);
        }
        // Detours and the game can take it where its old route shows no way back.
        let is_closed = |(from, to)| rule.step(from, to).is_none();
        if cursor.steps().take(cursor.detour.len() + 1).any(is_closed) {
            cursor.find_route(FARTHEST_TILES, can_walk);
        }
        cursor
    }

    /// Takes the fewest steps to a tile of the route, and of those the one farthest along.
    fn find_route(
        &mut self,
        most_tiles: usize,
        can_step: impl Fn(Tile, Tile) -> bool + Copy,
    ) -> bool {
        let mut flood = Flood::new([self.here]);
        for _ in 0..most_tiles {
            let onwards = |from: Tile| from.around().filter(move |&to| can_step(from, to));
            let Some((tile, _)) = flood.next(onwards) else {
                break;
            };
            let is_next = |&on: &Tile| {
                tile.x.abs_diff(on.x) <= 1 && tile.y.abs_diff(on.y) <= 1 && can_step(tile, on)
            };
            if let Some(place) = self.route.iter().rposition(is_next) {
                self.restart(self.here, place);
                self.replace(0, &flood.way_to(tile));
                return true;
            }
        }
        false
    }
}
