//! With every walk known, each unit looks for a quicker one among the others' as they are. This
//! turns most backing away into a short wait or another door.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::claims::Space;
use super::{TimedWalk, Unit};
use crate::grid::map::{FastMap, Tile};
use crate::grid::routes::Snapshot;
use crate::search::{Graph, NodeId, RESOLUTION};

const ROUNDS: usize = 2;
/// How many steps from its old walk a new one may stray.
const BAND: usize = 20;
/// How many states a search may expand for each tick of the old walk.
const STATES_A_TICK: usize = 300;
/// What a tick on the cheapest terrain costs. Whole numbers keep ties exact.
const TICK: u64 = 256;

/// Who uses each space on each tick.
struct Timetable<'a> {
    snapshot: &'a Snapshot,
    unit: &'a Unit,
    /// A corner is used on the tick on which the step over it ends.
    users: FastMap<(Space, u32), usize>,
    /// The tick from which a unit stays on a tile.
    rests: FastMap<Tile, u32>,
    /// The number of ticks in the longest walk so far.
    horizon: u32,
}

pub(super) fn shorten(walks: &mut [TimedWalk], snapshot: &Snapshot, unit: &Unit) {
    let mut table = Timetable {
        snapshot,
        unit,
        users: FastMap::default(),
        rests: FastMap::default(),
        horizon: 0,
    };
    for (user, walk) in walks.iter().enumerate() {
        table.record(&walk.tiles, Some(user));
    }
    for _ in 0..ROUNDS {
        for (user, walk) in walks.iter_mut().enumerate() {
            table.record(&walk.tiles, None);
            if let Some(tiles) = table.quicker(&walk.tiles) {
                walk.tiles = tiles;
            }
            table.record(&walk.tiles, Some(user));
        }
    }
}

impl Timetable<'_> {
    /// Enters a walk for a user, or with none strikes it out.
    fn record(&mut self, tiles: &[Tile], user: Option<usize>) {
        let Some(&first) = tiles.first() else { return };
        let mut from = self.unit.footprint(first);
        for (tick, &to) in (0..).zip(tiles) {
            let corner = from.corner_passed(to).map(Space::Corner);
            from = from.at(to);
            for space in from.tiles().map(Space::Tile).chain(corner) {
                match user {
                    Some(user) => self.users.insert((space, tick), user),
                    None => self.users.remove(&(space, tick)),
                };
            }
        }
        for tile in from.tiles() {
            match user {
                Some(_) => self.rests.insert(tile, tiles.len() as u32),
                None => self.rests.remove(&tile),
            };
        }
        self.horizon = self.horizon.max(tiles.len() as u32);
    }

    /// Whether a step, or a wait, may end on `tick`.
    fn allows(&self, from: Tile, to: Tile, tick: u32) -> bool {
        let from = self.unit.footprint(from);
        let user = |tile, tick| self.users.get(&(Space::Tile(tile), tick));
        let is_free = |tile| {
            user(tile, tick).is_none() && self.rests.get(&tile).is_none_or(|&rest| tick < rest)
        };
        let swaps = |other| from.tiles().any(|left| user(left, tick) == Some(other));
        let crosses = |corner| self.users.contains_key(&(Space::Corner(corner), tick));
        let mut displaced = from.entered(to).filter_map(|tile| user(tile, tick - 1));
        from.at(to).tiles().all(is_free)
            && !displaced.any(swaps)
            && !from.corner_passed(to).is_some_and(crosses)
    }

    /// The cost of a tick on a tile.
    fn rate(&self, node: NodeId) -> u64 {
        let terrain = &self.unit.terrain;
        let rate = (terrain.cost(node) + self.unit.danger(node)) / terrain.cheapest;
        (rate.min(1e6) * TICK as f32) as u64
    }

    /// For the tiles near a walk, the cost of getting to its end alone.
    fn costs_to_end(&self, walk: &[NodeId]) -> FastMap<u32, u64> {
        let mut costs: FastMap<u32, u64> = walk.iter().map(|node| (node.0, u64::MAX)).collect();
        let mut edge = walk.to_vec();
        for _ in 0..BAND {
            for node in std::mem::take(&mut edge) {
                self.unit.terrain.steps(node, |next, _| {
                    if costs.insert(next.0, u64::MAX).is_none() {
                        edge.push(next);
                    }
                });
            }
        }
        let end = walk[walk.len() - 1];
        costs.insert(end.0, 0);
        let mut open = BinaryHeap::from([Reverse((0, end))]);
        while let Some(Reverse((cost, head))) = open.pop() {
            if cost > costs[&head.0] {
                continue;
            }
            let through = cost + self.rate(head);
            self.snapshot.arcs_into(head, |tail, _| {
                if let Some(known) = costs.get_mut(&tail.0).filter(|known| through < **known) {
                    *known = through;
                    open.push(Reverse((through, tail)));
                }
            });
        }
        costs
    }

    /// A* over tiles and ticks, for a walk with the same ends that is cheaper and no more dangerous.
    fn quicker(&self, old: &[Tile]) -> Option<Vec<Tile>> {
        let (shape, criterion) = (self.snapshot.shape(), &self.unit.criterion);
        let old_danger = self.snapshot.cost_of(old, criterion).ok()?.danger();
        let nodes = old.iter().map(|&tile| shape.node(tile));
        let nodes: Vec<NodeId> = nodes.collect::<Option<_>>()?;
        let (start, end) = (nodes[0], nodes[nodes.len() - 1]);
        let old_cost: u64 = nodes[1..].iter().map(|&node| self.rate(node)).sum();
        let to_end = self.costs_to_end(&nodes);
        let goal = self.unit.footprint(shape.tile(end));
        let is_used = |tile, tick| self.users.contains_key(&(Space::Tile(tile), tick));
        let last_used = (0..self.horizon).rfind(|&tick| goal.tiles().any(|at| is_used(at, tick)));
        let earliest = last_used.map_or(0, |tick| tick + 1);

        // For each tile and tick, the cost so far and the tile before.
        let mut states = FastMap::default();
        states.insert((start.0, 0), (0, start));
        let mut open = BinaryHeap::from([(Reverse(0), 0, 0, start)]);
        for _ in 0..STATES_A_TICK * old.len() {
            let (_, cost, tick, node) = open.pop()?;
            if cost > states[&(node.0, tick)].0 {
                continue;
            }
            if node == end && tick >= earliest {
                let before = |&(node, tick): &(NodeId, u32)| {
                    Some((states[&(node.0, tick)].1, tick.checked_sub(1)?))
                };
                let back = std::iter::successors(Some((node, tick)), before);
                let mut tiles: Vec<Tile> = back.map(|(node, _)| shape.tile(node)).collect();
                tiles.reverse();
                let danger = self.snapshot.cost_of(&tiles, criterion).ok()?.danger();
                return (danger <= old_danger * (1.0 + RESOLUTION)).then_some(tiles);
            }
            let (tile, tick) = (shape.tile(node), tick + 1);
            let mut try_step = |next: NodeId| {
                let Some(&alone) = to_end.get(&next.0) else {
                    return;
                };
                let cost = cost + self.rate(next);
                let waiting = TICK * u64::from(earliest.saturating_sub(tick));
                let total = cost.saturating_add(alone.max(waiting));
                let is_cheaper = |&(known, _): &(u64, NodeId)| cost < known;
                if total < old_cost
                    && states.get(&(next.0, tick)).is_none_or(is_cheaper)
                    && self.allows(tile, shape.tile(next), tick)
                {
                    states.insert((next.0, tick), (cost, node));
                    open.push((Reverse(total), cost, tick, next));
                }
            };
            try_step(node);
            self.snapshot.arcs_from(node, |next, _| try_step(next));
        }
        None
    }
}
