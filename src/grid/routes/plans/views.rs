//! Where scenarios look different, worked out for each tile when the search first stands on it.

use std::collections::BTreeMap;

use smallvec::{SmallVec, smallvec};

use super::cues::Cue;
use super::paged::Paged;
use crate::decision::ScenarioSet;
use crate::grid::map::{CHUNK_SIDE, Tile, address};
use crate::grid::routes::Snapshot;
use crate::grid::scenarios::Sight;
use crate::search::{Meter, NodeId};

/// Sets of scenarios that look alike among themselves, and different from each other.
pub(super) type Parts = SmallVec<[ScenarioSet; 4]>;

const UNKNOWN: u32 = u32::MAX;

/// Cues that the same scenarios show. To see one of them is as good as to see all.
struct CueGroup {
    scenarios: ScenarioSet,
    tiles: Vec<Tile>,
}

pub(super) struct Views<'a> {
    snapshot: &'a Snapshot,
    sight: Sight,
    counted: ScenarioSet,
    /// For each chunk, the cues that may be seen from it.
    groups: BTreeMap<usize, Vec<CueGroup>>,
    /// For each node, its place in `partitions`.
    seen: Paged<u32>,
    /// The first has one part: nothing is seen.
    partitions: Vec<Parts>,
    bytes: usize,
}

fn splits(cut: ScenarioSet, set: ScenarioSet) -> bool {
    let rest = set.without(cut);
    !rest.is_empty() && rest != set
}

impl<'a> Views<'a> {
    pub fn new(snapshot: &'a Snapshot, sight: Sight, counted: ScenarioSet) -> Self {
        Self {
            snapshot,
            sight,
            counted,
            groups: BTreeMap::new(),
            seen: Paged::new(snapshot.shape().chunk_count(), UNKNOWN),
            partitions: vec![smallvec![counted]],
            bytes: 0,
        }
    }

    pub fn bytes(&self) -> usize {
        self.bytes + self.seen.bytes()
    }

    #[inline]
    pub fn has_looked(&self, node: NodeId) -> bool {
        self.seen.get(node) != UNKNOWN
    }

    /// The parts into which the view from `node` splits `set`, if it does. Call `look` first.
    #[inline]
    pub fn split(&self, set: ScenarioSet, node: NodeId) -> Option<Parts> {
        let partition = &self.partitions[self.seen.get(node) as usize];
        partition.iter().any(|&part| splits(part, set)).then(|| {
            let parts = partition.iter().map(|&part| part.intersection(set));
            parts.filter(|part| !part.is_empty()).collect()
        })
    }

    /// Takes the view from `node`, unless that was done before.
    pub async fn look(&mut self, node: NodeId, meter: &Meter) {
        if self.has_looked(node) {
            return;
        }
        let chunk = address(node).0;
        if !self.groups.contains_key(&chunk) {
            let groups = self.gather(chunk, meter).await;
            let tiles: usize = groups.iter().map(|group| 4 + group.tiles.len()).sum();
            self.bytes += 64 + tiles * size_of::<Tile>();
            self.groups.insert(chunk, groups);
        }
        let grid = &self.snapshot.terrain.grid;
        let from = grid.shape().tile(node);
        let line_work = if self.sight.is_through_walls() {
            1
        } else {
            1 + self.sight.range() as u64 / 2
        };
        let mut partition: Parts = smallvec![self.counted];
        for group in &self.groups[&chunk] {
            if !partition.iter().any(|&part| splits(group.scenarios, part)) {
                continue;
            }
            for tiles in group.tiles.chunks(16) {
                meter.spend(line_work * tiles.len() as u64).await;
                if tiles.iter().any(|&to| self.sight.sees(grid, from, to)) {
                    refine(&mut partition, group.scenarios);
                    break;
                }
            }
        }
        *self.seen.get_mut(node) = self.store(partition);
        meter.spend(4).await;
    }

    /// Neighbours mostly have the same view, so the latest few are shared.
    fn store(&mut self, partition: Parts) -> u32 {
        if partition.len() == 1 {
            return 0;
        }
        let count = self.partitions.len();
        let mut latest = (count.saturating_sub(8)..count).rev();
        let twin = latest.find(|&place| self.partitions[place] == partition);
        twin.unwrap_or_else(|| {
            self.bytes += size_of::<Parts>() + size_of_val(&partition[..]);
            self.partitions.push(partition);
            count
        }) as u32
    }

    async fn gather(&self, chunk: usize, meter: &Meter) -> Vec<CueGroup> {
        let grid = &self.snapshot.terrain.grid;
        let low = grid.shape().corner(chunk);
        let high = low.offset(CHUNK_SIDE - 1, CHUNK_SIDE - 1);
        let mut shown: BTreeMap<Cue, ScenarioSet> = BTreeMap::new();
        for index in self.counted.iter() {
            let scenario = &self.snapshot.layers.scenarios()[index];
            let scanned = scenario.threats.len() + grid.links().len();
            meter.spend(4 + scanned as u64 / 2).await;
            for cue in self.sight.cues_near(grid, scenario, low, high) {
                let set = shown.entry(cue).or_default();
                *set = set.with(index);
                meter.spend(10).await;
            }
        }
        let mut groups: BTreeMap<Vec<usize>, CueGroup> = BTreeMap::new();
        for (cue, scenarios) in shown {
            if scenarios != self.counted {
                let tiles = Vec::new();
                let group = groups.entry(scenarios.iter().collect());
                let group = group.or_insert(CueGroup { scenarios, tiles });
                group.tiles.push(cue.at);
            }
            meter.spend(10).await;
        }
        groups.into_values().collect()
    }
}

fn refine(partition: &mut Parts, cut: ScenarioSet) {
    for place in 0..partition.len() {
        let part = partition[place];
        if splits(cut, part) {
            partition[place] = part.without(cut);
            partition.push(part.intersection(cut));
        }
    }
}
