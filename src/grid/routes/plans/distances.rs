//! Each scenario's own distance to the goals, filled only as far as it is asked for.
//!
//! These are what an agent would pay if it knew the scenario, so they do not depend on weights.

use std::collections::BTreeSet;

use super::paged::Paged;
use crate::decision::ScenarioSet;
use crate::grid::map::address;
use crate::grid::routes::Snapshot;
use crate::search::{Graph, Meter, NodeId, Queue};

/// How much further than it must a search goes, in cheapest steps, so that it resumes less often.
const STRIDE: f64 = 1.0;
/// The work of expanding one node.
const NODE_WORK: u64 = 5;

/// The memory limit was reached.
#[derive(Clone, Copy, Debug)]
pub(super) struct OutOfMemory;

/// An A* from the goals towards the start, in one scenario, that can be resumed.
struct Wave {
    /// Negative once the node has been expanded at that distance.
    distances: Paged<f64>,
    queue: Queue,
    /// A node whose distance and estimate add up to no more than this is exact.
    level: f64,
    /// Keys are counted in cheapest steps.
    per_unit: f64,
}

/// Bounds the cost from the start to each node in every scenario.
struct Estimates<'a> {
    estimate: Box<dyn Fn(NodeId) -> f32 + Send + Sync + 'a>,
    /// Negative where not yet known.
    known: Paged<f32>,
}

impl Estimates<'_> {
    #[inline(always)]
    fn of(&mut self, node: NodeId) -> f64 {
        let known = self.known.get_mut(node);
        if *known < 0.0 {
            *known = (self.estimate)(node).clamp(0.0, f32::MAX);
        }
        f64::from(*known)
    }
}

pub(super) struct Distances<'a> {
    snapshot: &'a Snapshot,
    /// Sorted.
    goals: &'a [NodeId],
    waves: Vec<Option<Wave>>,
    estimates: Estimates<'a>,
    /// By how much the estimates may miss the triangle inequality.
    slack: f64,
    batch: Vec<NodeId>,
    memory_limit: usize,
    bytes: usize,
}

impl<'a> Distances<'a> {
    pub fn new(
        snapshot: &'a Snapshot,
        start: NodeId,
        goals: &'a [NodeId],
        memory_limit: usize,
    ) -> Self {
        Self {
            snapshot,
            goals,
            waves: (0..snapshot.scenario_count()).map(|_| None).collect(),
            estimates: Estimates {
                estimate: Box::new(move |node| snapshot.estimate(start, node)),
                known: Paged::new(snapshot.shape().chunk_count(), -1.0),
            },
            slack: snapshot.triangle_slack().map_or(f64::INFINITY, f64::from),
            batch: Vec::new(),
            memory_limit,
            bytes: 0,
        }
    }

    pub fn bytes(&self) -> usize {
        self.bytes + self.estimates.known.bytes()
    }

    #[inline]
    pub fn is_goal(&self, node: NodeId) -> bool {
        self.goals.binary_search(&node).is_ok()
    }

    /// The distance of a node that has been [filled](Self::fill). Infinite if it has no way.
    #[inline(always)]
    pub fn get(&self, scenario: usize, node: NodeId) -> f64 {
        let wave = self.waves[scenario].as_ref();
        wave.map_or(f64::INFINITY, |wave| wave.distances.get(node).abs())
    }

    /// What a distance at `node` must stay below the level by, to be exact.
    #[inline(always)]
    fn margin(&mut self, node: NodeId) -> f64 {
        self.estimates.of(node) * (1.0 + 1e-5) + self.slack
    }

    /// The weighted sum of the distances of `set`, unless one of them has yet to be filled.
    #[inline]
    pub fn weighted(&mut self, set: ScenarioSet, weights: &[f64], node: NodeId) -> Option<f64> {
        let (margin, mut sum) = (self.margin(node), 0.0);
        for scenario in set.iter() {
            let wave = self.waves[scenario].as_ref()?;
            let distance = wave.distances.get(node).abs();
            if distance + margin > wave.level {
                return None;
            }
            sum += weights[scenario] * distance;
        }
        Some(sum)
    }

    /// Goes on until the distances of `set` at `node` are exact, and gives their weighted sum.
    pub async fn fill(
        &mut self,
        set: ScenarioSet,
        weights: &[f64],
        node: NodeId,
        meter: &Meter,
    ) -> Result<f64, OutOfMemory> {
        let mut sum = 0.0;
        for scenario in set.iter() {
            loop {
                let work = self.spread_a_little(scenario, node);
                meter.spend(work).await;
                if self.bytes() > self.memory_limit {
                    return Err(OutOfMemory);
                } else if work < Meter::QUANTUM {
                    break;
                }
            }
            sum += weights[scenario] * self.get(scenario, node);
        }
        Ok(sum)
    }

    fn spread_a_little(&mut self, scenario: usize, target: NodeId) -> u64 {
        let (snapshot, margin) = (self.snapshot, self.margin(target));
        let unit = f64::from(snapshot.terrain.cheapest);
        let wave = self.waves[scenario].get_or_insert_with(|| Wave::new(snapshot, self.goals));
        let (bytes_before, mut work) = (wave.distances.bytes(), 1);
        while work < Meter::QUANTUM {
            let needed = wave.distances.get(target).abs() + margin;
            if needed <= wave.level {
                break;
            }
            let level = needed + STRIDE * unit;
            let last = wave.queue.bucket(level * wave.per_unit);
            let Some(bucket) = wave.queue.lowest(last) else {
                wave.level = level;
                break;
            };
            self.batch.clear();
            self.batch
                .extend(bucket.drain(bucket.len().saturating_sub(256)..));
            for &head in &self.batch {
                if wave.distances.get(head).is_sign_positive() {
                    wave.expand(snapshot, scenario, head, &mut self.estimates);
                    work += NODE_WORK;
                }
            }
        }
        self.bytes += wave.distances.bytes() - bytes_before;
        work
    }

    /// A shortest walk in one scenario from a node that has been filled and has a way.
    pub async fn trace(&self, scenario: usize, from: NodeId, meter: &Meter) -> Vec<NodeId> {
        let mut walk = vec![from];
        // Steps that cost nothing can lead in a circle, so those are remembered and taken back.
        let mut level_nodes = BTreeSet::new();
        while let Some(&tail) = walk.last().filter(|&&tail| !self.is_goal(tail)) {
            let (here, mut next) = (self.get(scenario, tail), None);
            self.snapshot.arcs_from(tail, |head, cost| {
                if next.is_none() {
                    let there = self.get(scenario, head);
                    let is_tight = there + f64::from(cost.in_scenario(scenario)) <= here;
                    if is_tight && (there < here || !level_nodes.contains(&head)) {
                        next = Some((head, there));
                    }
                }
            });
            match next {
                Some((head, there)) => {
                    if there == here {
                        level_nodes.extend([tail, head]);
                    }
                    walk.push(head);
                }
                None => walk.truncate(walk.len() - 1),
            }
            meter.spend(6).await;
        }
        walk
    }
}

impl Wave {
    fn new(snapshot: &Snapshot, goals: &[NodeId]) -> Self {
        let mut wave = Self {
            distances: Paged::new(snapshot.shape().chunk_count(), f64::INFINITY),
            queue: Queue::default(),
            level: -1.0,
            per_unit: 1.0 / f64::from(snapshot.terrain.cheapest),
        };
        wave.queue.reset(true);
        for &goal in goals {
            *wave.distances.get_mut(goal) = 0.0;
            wave.queue.push(0.0, goal);
        }
        wave
    }

    #[inline(always)]
    fn expand(
        &mut self,
        snapshot: &Snapshot,
        scenario: usize,
        head: NodeId,
        estimates: &mut Estimates,
    ) {
        let (terrain, (chunk, slot)) = (&*snapshot.terrain, address(head));
        let page = self.distances.page_mut(chunk);
        let here = page[slot];
        page[slot] = -here;
        if terrain.links.entering(head).next().is_some() {
            return snapshot.arcs_into(head, |tail, cost| {
                let distance = here + f64::from(cost.in_scenario(scenario));
                self.relax(tail, distance, estimates);
            });
        }
        let rate = snapshot.entering(head, 1.0).in_scenario(scenario);
        let diagonal = snapshot.shape().topology().diagonal();
        let distances = [rate, diagonal * rate].map(|cost| here + f64::from(cost));
        let tails = terrain.all_eight_steps(head);
        let tails = tails.as_flattened();
        // One bit for each tail that may improve, as a branch for each would be mispredicted.
        let mut hopeful = 0_u32;
        for (direction, &tail) in tails.iter().enumerate() {
            let (tail_chunk, tail_slot) = address(tail);
            let is_nearer = distances[direction / 4] < page[tail_slot].abs();
            hopeful |= u32::from(is_nearer | (tail_chunk != chunk)) << direction;
        }
        while hopeful != 0 {
            let direction = hopeful.trailing_zeros() as usize % 8;
            self.relax(tails[direction], distances[direction / 4], estimates);
            hopeful &= hopeful - 1;
        }
    }

    #[inline(always)]
    fn relax(&mut self, tail: NodeId, distance: f64, estimates: &mut Estimates) {
        let cell = self.distances.get_mut(tail);
        if distance < cell.abs() {
            *cell = distance;
            let key = distance + estimates.of(tail);
            self.queue.push(key * self.per_unit, tail);
        }
    }
}
