//! A best-first search of the few tiles around a unit. Its memory grows only with what it visits.

use std::cell::Cell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Unit;
use crate::grid::map::{FastMap, Step, Tile};
use crate::search::NodeId;

/// The work of expanding one tile.
pub(super) const TILE_WORK: u64 = 40;

/// The most danger, in steps, that a unit takes on to get past another or to let it by. Rather
/// than more, it waits.
pub(super) const MOST_RISK: f32 = 16.0;

/// How many tiles the searches for one decision may still expand.
pub(super) struct TileBudget(Cell<u32>);

impl TileBudget {
    pub fn new(tiles: u32) -> Self {
        Self(Cell::new(tiles))
    }

    pub fn left(&self) -> u32 {
        self.0.get()
    }

    pub fn take(&self) -> bool {
        self.0.replace(self.left().saturating_sub(1)) > 0
    }
}

/// What a search adds to the cost of entering a tile, in steps.
#[derive(Clone, Copy, Default)]
pub(super) struct Price {
    pub toll: f32,
    /// A guess at the cost that remains.
    pub estimate: f32,
}

impl Price {
    pub fn toll(toll: f32) -> Self {
        let estimate = 0.0;
        Self { toll, estimate }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub tile: Tile,
    /// In steps over the terrain that the unit starts on.
    pub cost: f32,
    /// How much more dangerous it is than the start, in steps; negative if it is safer.
    pub risk: f32,
    pub index: usize,
    pub parent: usize,
    node: NodeId,
    rate: f32,
    price: Option<Price>,
    is_closed: bool,
}

pub(super) struct Nearby<'a> {
    unit: &'a Unit,
    budget: &'a TileBudget,
    visits: Vec<Visit>,
    indices: FastMap<u32, u32>,
    /// The bits of a cost, which sort as the cost does; then the latest visit first.
    open: BinaryHeap<(Reverse<u32>, u32)>,
    step_cost: f32,
    start_danger: f32,
}

impl<'a> Nearby<'a> {
    pub fn new(unit: &'a Unit, start: Tile, budget: &'a TileBudget) -> Self {
        let mut search = Self {
            unit,
            budget,
            visits: Vec::with_capacity(64),
            indices: FastMap::with_capacity_and_hasher(64, Default::default()),
            open: BinaryHeap::with_capacity(64),
            step_cost: unit.terrain.cheapest,
            start_danger: 0.0,
        };
        let shape = unit.terrain.shape();
        if let Some(node) = shape.node(start) {
            if unit.terrain.is_open(node) {
                search.step_cost = unit.terrain.cost(node);
            }
            search.start_danger = unit.danger(node);
            let index = search.discover(node, &mut |_, _| Some(Price::default()));
            search.visits[index].cost = 0.0;
            search.open.push((Reverse(0), 0));
        }
        search
    }

    fn discover(
        &mut self,
        node: NodeId,
        price: &mut impl FnMut(Tile, f32) -> Option<Price>,
    ) -> usize {
        *self.indices.entry(node.0).or_insert_with(|| {
            let tile = self.unit.terrain.shape().tile(node);
            let danger = self.unit.danger(node);
            let risk = (danger - self.start_danger) / self.step_cost;
            self.visits.push(Visit {
                tile,
                cost: f32::INFINITY,
                risk,
                index: self.visits.len(),
                parent: 0,
                node,
                rate: (self.unit.terrain.cost(node) + danger) / self.step_cost,
                price: price(tile, risk),
                is_closed: false,
            });
            self.visits.len() as u32 - 1
        }) as usize
    }

    /// Expands the most promising tile. `price` is asked once for each tile, with its risk, and
    /// closes it with `None`. Only steps that can be taken back are tried, and no shut gate.
    pub fn next(&mut self, mut price: impl FnMut(Tile, f32) -> Option<Price>) -> Option<Visit> {
        let from = loop {
            let visit = &mut self.visits[self.open.pop()?.1 as usize];
            if !std::mem::replace(&mut visit.is_closed, true) {
                break *visit;
            }
        };
        if !self.budget.take() {
            return None;
        }
        let terrain = &self.unit.terrain;
        terrain.steps(from.node, |node, length| {
            let index = self.discover(node, &mut price);
            self.relax(&from, index, length * self.visits[index].rate);
        });
        if !terrain.is_open(from.node) {
            let exits =
                (from.tile.around()).filter(|&to| terrain.rule().can_step_out(from.tile, to));
            for node in exits.filter_map(|tile| terrain.shape().node(tile)) {
                let index = self.discover(node, &mut price);
                self.relax(&from, index, self.visits[index].rate.min(MOST_RISK));
            }
        }
        for arc in terrain.links_from(from.node) {
            let is_open = terrain.rule().over(&terrain.grid.links()[arc.link]) == Some(Step::Link);
            if is_open
                && terrain
                    .links_from(arc.head)
                    .any(|back| back.head == from.node)
            {
                let index = self.discover(arc.head, &mut price);
                let row = self.unit.layers.link_row(arc.link);
                let added = self.unit.criterion.exposure(row) as f32;
                let cost = self.visits[index].rate + (arc.cost + added) / self.step_cost;
                self.relax(&from, index, cost);
            }
        }
        Some(from)
    }

    #[inline]
    fn relax(&mut self, from: &Visit, index: usize, step: f32) {
        let visit = &mut self.visits[index];
        let Some(price) = visit.price else { return };
        let cost = from.cost + step + price.toll;
        if cost < visit.cost && !visit.is_closed {
            visit.cost = cost;
            visit.parent = from.index;
            let key = (cost + price.estimate).to_bits();
            self.open.push((Reverse(key), index as u32));
        }
    }

    /// The visits that lead to `end`, without the start.
    pub fn trail(&self, end: &Visit) -> Vec<Visit> {
        let mut trail = Vec::new();
        let mut index = end.index;
        while index != 0 {
            trail.push(self.visits[index]);
            index = self.visits[index].parent;
        }
        trail.reverse();
        trail
    }

    pub fn tiles_to(&self, end: &Visit) -> Vec<Tile> {
        self.trail(end).iter().map(|visit| visit.tile).collect()
    }

    pub fn before(&self, visit: &Visit) -> Tile {
        self.visits[visit.parent].tile
    }
}
