use std::sync::Arc;

use crate::grid::map::Tile;

/// How many tiles of its way a unit looks at, and asks to have clear.
pub(super) const HORIZON: usize = 48;
/// How far ahead a unit that is moved aside is recognised as being on its way.
const REJOIN: usize = 4;

/// The tiles that a unit has still to book: a detour, and then the rest of its route.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Way {
    /// Last tile first.
    pub detour: Vec<Tile>,
    pub route: Arc<[Tile]>,
    /// The place in `route` of the tile after the detour.
    pub next: usize,
    /// The place in `route` of a tile that may neither be booked nor skipped yet.
    pub stop: Option<usize>,
}

impl Way {
    pub fn along(route: Arc<[Tile]>) -> Self {
        Self {
            route,
            ..Self::default()
        }
    }

    /// Those before the stop.
    #[inline]
    pub fn tiles(&self) -> impl DoubleEndedIterator<Item = Tile> + Clone {
        self.until(self.stop.unwrap_or(self.route.len()))
    }

    pub fn all_tiles(&self) -> impl DoubleEndedIterator<Item = Tile> + Clone {
        self.until(self.route.len())
    }

    #[inline]
    fn until(&self, end: usize) -> impl DoubleEndedIterator<Item = Tile> + Clone {
        let rest = self.route.get(self.next..end).unwrap_or_default();
        self.detour.iter().rev().chain(rest).copied()
    }

    #[inline]
    pub fn first(&self) -> Option<Tile> {
        self.tiles().next()
    }

    pub fn last(&self) -> Option<Tile> {
        self.all_tiles().next_back()
    }

    pub fn len(&self) -> usize {
        self.detour.len() + self.route.len().saturating_sub(self.next)
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn skip(&mut self, count: usize) {
        let of_detour = count.min(self.detour.len());
        self.detour.truncate(self.detour.len() - of_detour);
        self.next += count - of_detour;
    }

    /// Puts `tiles` in the place of the first `count`.
    pub fn replace(&mut self, count: usize, tiles: &[Tile]) {
        self.skip(count);
        self.detour.extend(tiles.iter().rev());
    }

    /// Accounts for a step. One that leaves the way adds the step back.
    pub fn follow(&mut self, from: Tile, to: Tile) {
        let place = self.tiles().take(REJOIN).position(|tile| tile == to);
        match place {
            Some(place) => self.skip(place + 1),
            None => self.detour.push(from),
        }
    }
}
