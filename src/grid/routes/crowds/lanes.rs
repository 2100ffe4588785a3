//! In a narrow passage, units that meet others keep to one side.

use super::{Crowd, Unit, UnitId};
use crate::grid::map::Tile;

/// How far ahead a unit looks for traffic, and how far before a passage it gets into its lane.
const LOOKAHEAD: usize = 24;
const APPROACH: i32 = 3;
/// In a wider passage keeping to one side costs more than it saves. Wide units add a tile.
const WIDEST: i32 = 3;
/// In steps: each tile of the other lane.
const LANE_TOLL: f32 = 10.0;

/// One tile along the columns or the rows, and the widest passage that has lanes.
#[derive(Clone, Copy)]
pub(super) struct Heading(i32, i32, i32);

impl Heading {
    fn shift(self, tile: Tile, ahead: i32, right: i32) -> Tile {
        let Self(x, y, _) = self;
        tile.offset(ahead * x + right * y, ahead * y - right * x)
    }

    fn is_other_lane(self, unit: &Unit, tile: Tile) -> bool {
        let node = |ahead, right| unit.terrain.open_node(self.shift(tile, ahead, right));
        let is_shut = |&(ahead, right): &(i32, i32)| node(ahead, right).is_none();
        // A rock or two are no wall.
        let is_closed = |side: i32| {
            let out = side.signum();
            let beside = [(0, side + out), (0, side + 2 * out), (1, side), (-1, side)];
            is_shut(&(0, side)) && beside.into_iter().filter(is_shut).count() >= 2
        };
        // How far it is to the wall on each side. A middle lane goes to one of the two directions.
        let Some(left) = (1..=2).find(|&far| is_closed(-far)) else {
            return false;
        };
        let right = (1..=self.2 + 1 - left).find(|&far| is_closed(far));
        let shuns_middle = left > 1 && (self.0 + self.1 < 0 || unit.terrain.mobility.size() > 1);
        right.is_some_and(|right| left < right || (left == right && shuns_middle))
    }

    pub fn toll(self, unit: &Unit, tile: Tile) -> f32 {
        let bars = |ahead| self.is_other_lane(unit, self.shift(tile, ahead, 0));
        LANE_TOLL * f32::from((0..=APPROACH).any(bars))
    }
}

impl Crowd {
    /// Where a unit is heading, if others come towards it through a passage with lanes.
    pub(super) fn against_traffic(&self, id: UnitId) -> Option<Heading> {
        let member = self.member(id);
        let here = member.planned.tile;
        let way = member.state.way.ahead().take(LOOKAHEAD);
        let far = way.clone().last()?;
        let (x, y) = (far.x - here.x, far.y - here.y);
        let along_x = i32::from(x.abs() >= y.abs());
        let (x, y) = (x.signum() * along_x, y.signum() * (1 - along_x));
        let has_lanes = |widest| {
            let both = [Heading(x, y, widest), Heading(-x, -y, widest)];
            let is_lane = |tile| both.iter().any(|one| one.is_other_lane(&member.unit, tile));
            way.clone().any(is_lane).then_some(both[0])
        };
        let heading = has_lanes(WIDEST + 1)?;
        let comes = |&other: &UnitId| {
            let other = self.member(other);
            let (from, way) = (other.planned.tile, &other.state.way);
            let to = way.ahead().take(4).last().unwrap_or(from);
            (to.x - from.x) * x + (to.y - from.y) * y < -1
        };
        let abreast = |tile| [-1, 0, 1].map(|right| heading.shift(tile, 0, right));
        let near = self.known_occupants(way.clone().flat_map(abreast), id);
        let is_wide = |&one: &UnitId| !self.member(one).planned.is_one_tile();
        if !near.iter().any(comes) {
            return None;
        }
        let any_wide = near.iter().chain([&id]).any(is_wide);
        any_wide.then_some(heading).or_else(|| has_lanes(WIDEST))
    }
}
