use std::sync::Arc;

use crate::grid::map::{Step, StepRule, Tile};

/// How far ahead an agent that is moved aside is recognised as being on its way.
const REJOIN: usize = 4;

/// How far along a route an agent is. What is left is a detour, and then the rest of the route.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Cursor {
    /// The tile reached last.
    pub here: Tile,
    /// Last tile first.
    pub detour: Vec<Tile>,
    pub route: Arc<[Tile]>,
    /// The place in `route` of the tile after the detour.
    pub next: usize,
    /// The place in `route` of a tile that may not be entered until a fork is decided.
    pub stop: Option<usize>,
    /// Whether the agent is leaving something that was built over it. Whoever moves it clears this.
    pub is_stepping_out: bool,
    /// Whether the agent is between the ends of a link, and so goes on even if that closes.
    pub is_crossing: bool,
}

impl Cursor {
    /// On `here`, heading for the route's tile at `next`.
    pub fn new(here: Tile, route: Arc<[Tile]>, next: usize) -> Self {
        Self {
            here,
            route,
            next,
            ..Self::default()
        }
    }

    /// The place in the route of the tile reached last, or of where the detour joins it.
    pub fn place(&self) -> usize {
        self.next.saturating_sub(1)
    }

    /// The tiles still to reach.
    pub fn remaining(&self) -> impl DoubleEndedIterator<Item = Tile> + Clone {
        self.until(self.route.len())
    }

    /// Those before the stop.
    #[inline]
    pub fn ahead(&self) -> impl DoubleEndedIterator<Item = Tile> + Clone {
        self.until(self.stop.unwrap_or(self.route.len()))
    }

    #[inline]
    fn until(&self, end: usize) -> impl DoubleEndedIterator<Item = Tile> + Clone {
        let rest = self.route.get(self.next..end).unwrap_or_default();
        self.detour.iter().rev().chain(rest).copied()
    }

    /// The current tile and all the remaining ones.
    pub fn onward(&self) -> impl Iterator<Item = Tile> + Clone {
        [self.here].into_iter().chain(self.remaining())
    }

    /// Both ends of each remaining step.
    pub fn steps(&self) -> impl Iterator<Item = (Tile, Tile)> {
        self.onward().zip(self.remaining())
    }

    #[inline]
    pub fn first(&self) -> Option<Tile> {
        self.ahead().next()
    }

    pub fn end(&self) -> Tile {
        self.remaining().next_back().unwrap_or(self.here)
    }

    pub fn steps_left(&self) -> usize {
        self.detour.len() + self.route.len().saturating_sub(self.next)
    }

    pub fn has_ended(&self) -> bool {
        self.steps_left() == 0
    }

    /// How the next tile is reached, or `None` if it cannot be or there is none.
    pub fn next_step(&self, rule: StepRule) -> Option<Step> {
        self.judge(rule, self.here, self.remaining().next()?)
    }

    /// The rule's word on one of its steps, with the two exceptions that an agent may be owed.
    pub fn judge(&self, rule: StepRule, from: Tile, to: Tile) -> Option<Step> {
        match rule.step(from, to) {
            Some(Step::Gate) | None if self.is_crossing && rule.is_open(to) => Some(Step::Link),
            None if self.is_stepping_out && rule.can_step_out(from, to) => Some(Step::Walk),
            step => step,
        }
    }

    /// Takes the next step, and returns the tile reached.
    pub fn advance(&mut self) -> Option<Tile> {
        let next = self.remaining().next()?;
        self.here = next;
        self.is_crossing = false;
        self.skip(1);
        Some(next)
    }

    /// Puts `tiles` in the place of the first `count`.
    pub fn replace(&mut self, count: usize, tiles: &[Tile]) {
        self.skip(count);
        self.detour.extend(tiles.iter().rev());
    }

    fn skip(&mut self, count: usize) {
        let of_detour = count.min(self.detour.len());
        self.detour.truncate(self.detour.len() - of_detour);
        self.next += count - of_detour;
    }

    /// Accounts for any step. One that leaves the way adds the step back.
    pub fn step_to(&mut self, to: Tile) {
        let place = self.ahead().take(REJOIN).position(|tile| tile == to);
        match place {
            Some(place) => self.skip(place + 1),
            None => self.detour.push(self.here),
        }
        self.here = to;
    }

    /// Makes the current tile the next one, to be reached from `before`.
    pub fn put_back(&mut self, before: Tile) {
        let tile = std::mem::replace(&mut self.here, before);
        if self.detour.is_empty() && self.next > 0 && self.route.get(self.place()) == Some(&tile) {
            self.next -= 1;
        } else {
            self.detour.push(tile);
        }
    }
}
