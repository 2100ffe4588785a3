//! Draws places where an enemy could be hiding.

use super::motion::{Motion, offset_between};
use super::particle::{below, spread};
use super::{Fog, Prior};
use crate::grid::map::{Flood, Step, Tile};
use crate::split_mix::SplitMix;

/// How many draws may fail for each place that is wanted.
const DRAWS: usize = 16;
/// How many tiles the search for the nearest hiding places may visit.
const MOST_VISITED: usize = 600;

#[derive(Clone, Copy)]
pub(super) struct Hiding<'a> {
    pub motion: Motion<'a>,
    pub fog: &'a Fog,
}

impl Hiding<'_> {
    pub fn allows(&self, tile: Tile) -> bool {
        self.motion.rule.is_open(tile) && !self.fog.is_visible(tile)
    }

    /// At most `count` places, each with the number of the waypoint that follows it.
    pub fn draw(&self, prior: &Prior, count: usize, random: &mut SplitMix) -> Vec<(Tile, u32)> {
        let draws = (0..DRAWS * count).filter_map(|_| self.draw_one(prior, random));
        let allowed = draws.filter(|&(tile, _)| self.allows(tile));
        allowed.take(count).collect()
    }

    fn draw_one(&self, prior: &Prior, random: &mut SplitMix) -> Option<(Tile, u32)> {
        let (shape, topology) = (self.motion.rule.grid.shape(), self.motion.rule.topology());
        let mut pick = |count: u32| below(random, count as usize) as i32;
        match prior {
            Prior::Anywhere => {
                let tile = (shape.origin()).offset(pick(shape.width()), pick(shape.height()));
                Some((tile.on_floor(pick(shape.floors().into()) as u16), 0))
            }
            &Prior::Near(centre, radius) => {
                // Lines of hexagons are closer than 1.
                let reach = (radius * 1.16).ceil() as i32;
                let low = shape.clamp(centre.offset(-reach, -reach));
                let [x, y] = offset_between(low, shape.clamp(centre.offset(reach, reach)));
                let tile = low.offset(pick(x as u32 + 1), pick(y as u32 + 1));
                let is_near =
                    tile.floor == centre.floor && topology.distance(centre, tile) <= radius;
                is_near.then_some((tile, 0))
            }
            Prior::Among(tiles) => Some((tiles[below(random, tiles.len())], 0)),
            Prior::Patrol(waypoints) => {
                let next = below(random, waypoints.len());
                let from = waypoints[(next + waypoints.len() - 1) % waypoints.len()];
                let is_level = from.floor == waypoints[next].floor;
                let share = if is_level { random.fraction() } else { 0.0 };
                let [x, y] = offset_between(from, waypoints[next])
                    .map(|axis| (f64::from(axis) * share).round() as i32 + spread(random, 1));
                Some((from.offset(x, y), next as u32))
            }
        }
    }

    /// Where an enemy is that was on `at` a moment ago. With no cover beside it, it must have been
    /// let through a gate, if one starts there.
    pub fn after_vanishing(&self, at: Tile) -> Vec<Tile> {
        let (rule, mut starts) = (self.motion.rule, vec![at]);
        if !self.motion.neighbours(at).any(|tile| self.allows(tile)) {
            let ends = (rule.grid.links().iter()).flat_map(|link| [link.from, link.to]);
            starts.extend(ends.filter(|&to| rule.step(at, to) == Some(Step::Gate)));
        }
        self.nearest(starts, 0)
    }

    /// The hidden tiles that are fewest steps from `starts`, and those up to `slack` steps further.
    /// None if they are far.
    pub fn nearest(&self, starts: Vec<Tile>, slack: usize) -> Vec<Tile> {
        let mut flood = Flood::new(starts);
        let (mut found, mut last_step) = (Vec::new(), usize::MAX);
        for _ in 0..MOST_VISITED {
            let next = flood.next(|tile| self.motion.neighbours(tile));
            let Some((tile, steps)) = next.filter(|&(_, steps)| steps <= last_step) else {
                break;
            };
            if self.allows(tile) {
                found.push(tile);
                last_step = last_step.min(steps + slack);
            }
        }
        found
    }
}
