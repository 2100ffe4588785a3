//! What each scenario adds to each tile. A tile's scenarios lie side by side, as vector lanes.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::pieces::{CHUNK_BLOCKS, slot_in};
use super::{ChangeLog, Revision};
use crate::decision::ScenarioSet;
use crate::grid::map::{CHUNK_SIDE, CHUNK_TILES, Grid, Tile, address};
use crate::grid::scenarios::{ScenarioSpec, ThreatSpec};
use crate::search::{Meter, NodeId, padded};

pub(crate) struct Layers {
    grid: Grid,
    /// Each with its threats sorted.
    scenarios: Vec<ScenarioSpec>,
    lanes: usize,
    /// A row for each tile, then one with the means of each block, then room to read the last row
    /// as whole vectors. `None` where no scenario adds anything.
    chunks: Vec<Option<Arc<[f32]>>>,
    /// One row of lanes for each link of the grid.
    link_rows: Vec<f32>,
    pub(crate) log: ChangeLog,
}

/// For each chunk that must be stamped again, the scenarios concerned.
#[derive(Default)]
struct Stale(BTreeMap<usize, ScenarioSet>);

impl Stale {
    async fn mark(&mut self, scenario: usize, chunks: impl Iterator<Item = usize>, meter: &Meter) {
        for chunk in chunks {
            let set = self.0.entry(chunk).or_default();
            *set = set.with(scenario);
            meter.spend(15).await;
        }
    }
}

impl Layers {
    /// Stamps again only what differs from `old`. The scenarios must have passed their checks.
    pub async fn build(
        old: Option<&Self>,
        grid: &Grid,
        mut scenarios: Vec<ScenarioSpec>,
        meter: &Meter,
    ) -> Self {
        for scenario in &mut scenarios {
            scenario.threats.sort_unstable_by_key(ThreatSpec::key);
            meter.spend(20 * scenario.threats.len() as u64).await;
        }
        let old = old.filter(|old| {
            old.grid.shape() == grid.shape() && old.scenarios.len() == scenarios.len()
        });
        let (count, now) = (grid.shape().chunk_count(), Revision::next());
        let mut layers = Self {
            grid: grid.clone(),
            lanes: padded(scenarios.len()),
            scenarios,
            chunks: old.map_or_else(|| vec![None; count], |old| old.chunks.clone()),
            link_rows: Vec::new(),
            log: old.map_or_else(|| ChangeLog::new(count, now), |old| old.log.clone()),
        };
        meter.spend(2 * count as u64).await;
        let reach = |threat: &ThreatSpec| threat.reach(grid.shape().topology());
        let longest = |one: &ScenarioSpec| one.threats.iter().map(reach).max().unwrap_or(0);
        let reaches: Vec<i32> = layers.scenarios.iter().map(longest).collect();
        for (chunk, stale) in layers.find_stale(old, meter).await.0 {
            layers.restamp(chunk, stale, &reaches, now, meter).await;
        }
        layers.price_links(meter).await;
        if old.is_some_and(|old| old.link_rows != layers.link_rows) {
            layers.log.record_everywhere(now);
        }
        layers
    }

    async fn find_stale(&self, old: Option<&Self>, meter: &Meter) -> Stale {
        let (shape, nothing) = (self.grid.shape(), ScenarioSpec::certain());
        let edited = Vec::from_iter(old.iter().flat_map(|old| self.grid.edited_since(&old.grid)));
        let mut stale = Stale::default();
        for (index, now) in self.scenarios.iter().enumerate() {
            let before = old.map_or(&nothing, |old| &old.scenarios[index]);
            let is_edited = |chunk| edited.binary_search(&chunk).is_ok();
            let sees_edit = |threat: &&ThreatSpec| {
                threat.line_of_sight && !edited.is_empty() && threat.chunks(shape).any(is_edited)
            };
            for threat in
                unmatched(&before.threats, &now.threats).chain(now.threats.iter().filter(sees_edit))
            {
                stale.mark(index, threat.chunks(shape), meter).await;
            }
            for (low, high) in now.tile_costs.differences(&before.tile_costs) {
                stale.mark(index, shape.chunks_in(low, high), meter).await;
            }
        }
        stale
    }

    async fn restamp(
        &mut self,
        chunk: usize,
        stale: ScenarioSet,
        reaches: &[i32],
        now: Revision,
        meter: &Meter,
    ) {
        let (count, lanes) = (self.scenarios.len(), self.lanes);
        let length = (CHUNK_TILES + CHUNK_BLOCKS - 1) * count + lanes;
        let mut rows = self.chunks[chunk]
            .take()
            .unwrap_or_else(|| std::iter::repeat_n(0.0, length).collect());
        let (mut has_risen, mut has_fallen) = (false, false);
        for scenario in stale.iter() {
            let spec = &self.scenarios[scenario];
            let added = self.stamp(chunk, spec, reaches[scenario], meter).await;
            let (tiles, blocks) = Arc::make_mut(&mut rows).split_at_mut(CHUNK_TILES * count);
            for block in 0..CHUNK_BLOCKS {
                let sum: f64 = (0..16).map(|tile| added[slot_in(block, tile)]).sum();
                blocks[block * count + scenario] = (sum / 16.0) as f32;
            }
            for (row, added) in tiles.chunks_exact_mut(count).zip(added) {
                let before = std::mem::replace(&mut row[scenario], added as f32);
                has_risen |= row[scenario] > before;
                has_fallen |= row[scenario] < before;
            }
            meter.spend(200 + 20 * lanes as u64).await;
        }
        if has_risen || has_fallen {
            self.log.record(chunk, has_fallen, now);
        }
        self.chunks[chunk] = (has_risen || rows.iter().any(|&cost| cost != 0.0)).then_some(rows);
    }

    /// Sums from nothing, so that no trace of a threat stays after it leaves.
    async fn stamp(
        &self,
        chunk: usize,
        scenario: &ScenarioSpec,
        reach: i32,
        meter: &Meter,
    ) -> [f64; CHUNK_TILES] {
        let shape = self.grid.shape();
        let first = shape.corner(chunk);
        let last = shape.clamp(first.offset(CHUNK_SIDE - 1, CHUNK_SIDE - 1));
        let slot = |tile: Tile| ((tile.y - first.y) * CHUNK_SIDE + tile.x - first.x) as usize;
        let mut added = [0.0; CHUNK_TILES];
        for (tile, cost) in scenario.tile_costs.within(first, last) {
            added[slot(tile)] = cost;
        }
        let before = |tile: Tile| scenario.threats.partition_point(|threat| threat.at < tile);
        let band = before(first.offset(-reach, -reach))..before(last.offset(reach + 1, reach));
        meter.spend(band.len() as u64).await;
        for threat in &scenario.threats[band] {
            let (low, high) = threat.bounds(shape.topology());
            let columns = low.x.max(first.x)..high.x.min(last.x) + 1;
            let tile_work = if threat.line_of_sight {
                2 + 2 * threat.radius as u64
            } else {
                1
            };
            for y in (low.y.max(first.y)..=high.y.min(last.y)).filter(|_| !columns.is_empty()) {
                for tile in columns.clone().map(|x| Tile { x, y, ..first }) {
                    added[slot(tile)] += threat.cost_at(&self.grid, tile);
                }
                meter.spend(columns.len() as u64 * tile_work).await;
            }
        }
        added
    }

    async fn price_links(&mut self, meter: &Meter) {
        for link in self.grid.links() {
            let cost = |lane: usize| self.scenarios.get(lane)?.link_costs.get(&link.name);
            self.link_rows
                .extend((0..self.lanes).map(|lane| cost(lane).map_or(0.0, |&cost| cost as f32)));
            meter.spend(2 * self.lanes as u64).await;
        }
    }

    pub(crate) fn adds_cost(&self) -> bool {
        self.chunks.iter().any(Option::is_some)
    }

    #[cfg(feature = "_plugin")]
    pub fn revision(&self) -> Revision {
        self.log.latest()
    }

    pub(crate) fn scenarios(&self) -> &[ScenarioSpec] {
        &self.scenarios
    }

    pub fn scenario_count(&self) -> usize {
        self.scenarios.len()
    }

    /// What each scenario adds to a tile; empty if none adds anything near it.
    #[inline(always)]
    pub(crate) fn row(&self, node: NodeId) -> &[f32] {
        let (chunk, slot) = address(node);
        self.read(chunk, slot, self.scenarios.len())
    }

    /// The same as whole vectors. The lanes past the last scenario hold other tiles' costs.
    #[inline(always)]
    pub(crate) fn padded_row(&self, node: NodeId) -> &[f32] {
        let (chunk, slot) = address(node);
        self.read(chunk, slot, self.lanes)
    }

    /// The mean of the padded rows of a block.
    #[inline(always)]
    pub(crate) fn block_row(&self, chunk: usize, block: usize) -> &[f32] {
        self.read(chunk, CHUNK_TILES + block, self.lanes)
    }

    #[inline(always)]
    fn read(&self, chunk: usize, row: usize, length: usize) -> &[f32] {
        self.chunks[chunk]
            .as_ref()
            .map_or(&[], |rows| &rows[row * self.scenarios.len()..][..length])
    }

    pub fn added_cost(&self, tile: Tile, scenario: usize) -> f64 {
        let node = self.grid.shape().node(tile);
        let row = node.map_or(&[][..], |node| self.row(node));
        row.get(scenario).map_or(0.0, |&cost| cost.into())
    }

    pub(crate) fn link_row(&self, link: usize) -> &[f32] {
        &self.link_rows[link * self.lanes..][..self.lanes]
    }
}

/// The threats of two sorted lists that have no twin in the other.
fn unmatched<'a>(
    mut a: &'a [ThreatSpec],
    mut b: &'a [ThreatSpec],
) -> impl Iterator<Item = &'a ThreatSpec> {
    std::iter::from_fn(move || {
        while !a.is_empty() && a.first() == b.first() {
            (a, b) = (&a[1..], &b[1..]);
        }
        let is_a_first = b
            .first()
            .is_none_or(|b| a.first().is_some_and(|a| a.key() < b.key()));
        (if is_a_first { &mut a } else { &mut b }).split_off_first()
    })
}
