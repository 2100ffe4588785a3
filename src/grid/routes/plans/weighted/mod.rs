//! The plan of least weighted cost: an A* forwards over a node and the scenarios that stand.
//!
//! Its estimate is what they would pay if each knew itself. At a fork the search goes on with the
//! largest part, and pays for each other part at once: a lone scenario by its distance, and a
//! set by a search of its own.

mod assemble;
mod states;

use std::collections::BTreeMap;
use std::pin::Pin;

use smallvec::SmallVec;

use self::states::{NONE, State, StateId, States};
use super::distances::{Distances, OutOfMemory};
use super::rules::Rule;
use super::views::{Parts, Views};
use crate::decision::{PerScenario, ScenarioSet};
use crate::grid::routes::Snapshot;
use crate::search::{Graph, Meter, NodeId};

/// The work of expanding a state, beside that for each of its scenarios.
const STATE_WORK: u64 = 16;
/// The share by which a weighted cost may be off, from `f32` products.
const SLACK: f64 = 3e-7;

/// How much of a plan's quality a search gives up for speed. Its bound stays true.
#[derive(Clone, Copy)]
pub(super) struct Haste {
    /// The estimate counts this share too much.
    pub inflation: f64,
    /// Whether a fork is chosen as if the smaller parts would know their scenario.
    pub trusts_side_branches: bool,
}

impl Haste {
    /// For a plan that need not be the best.
    pub fn with_inflation(inflation: f64) -> Self {
        Self {
            inflation,
            trusts_side_branches: true,
        }
    }
}

/// What one search is asked.
pub(super) struct Round<'a> {
    /// Above 0 for each scenario that counts.
    pub weights: &'a [f64],
    pub rules: &'a [Rule],
    pub haste: Haste,
    /// Plans that cost this much are not wanted.
    pub cutoff: f64,
}

/// The way of the largest part at each fork, down to a goal or a lone scenario.
struct Trunk {
    cost: f64,
    states: Vec<(ScenarioSet, NodeId)>,
}

type Boxed<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

pub(super) struct WeightedSearch<'a> {
    snapshot: &'a Snapshot,
    meter: &'a Meter,
    pub distances: Distances<'a>,
    views: Views<'a>,
    memory_limit: usize,
    /// For a scenario that has no way, its distance from the start. Else 0.
    pub unavoidable: PerScenario,
    /// No plan of the latest round costs less, even if that round was cut off.
    pub proved: f64,
    pub searches: u64,
    pub states_stored: u64,
    /// The weights of the estimate.
    inflated: PerScenario,
    /// The side branches solved in this round, by their node.
    solved: BTreeMap<NodeId, Vec<(ScenarioSet, Option<Trunk>)>>,
    solved_bytes: usize,
    spare: Vec<States>,
}

impl<'a> WeightedSearch<'a> {
    pub fn new(
        snapshot: &'a Snapshot,
        distances: Distances<'a>,
        views: Views<'a>,
        memory_limit: usize,
        meter: &'a Meter,
    ) -> Self {
        Self {
            snapshot,
            meter,
            distances,
            views,
            memory_limit,
            unavoidable: PerScenario::from_elem(0.0, snapshot.scenario_count()),
            proved: 0.0,
            searches: 0,
            states_stored: 0,
            inflated: PerScenario::new(),
            solved: BTreeMap::new(),
            solved_bytes: 0,
            spare: Vec::new(),
        }
    }

    fn begin(&mut self, round: &Round) {
        self.proved = 0.0;
        self.solved.clear();
        self.solved_bytes = 0;
        // A share of an impassable tile would outweigh everything else.
        let inflate = |(&weight, &unavoidable): (&f64, &f64)| match unavoidable {
            0.0 => weight * (1.0 + round.haste.inflation),
            _ => weight,
        };
        let pairs = round.weights.iter().zip(&self.unavoidable);
        self.inflated = pairs.map(inflate).collect();
    }

    /// `held` is the memory of the searches that wait for this one; 0 for the outermost.
    async fn search(
        &mut self,
        round: &Round<'_>,
        (scenarios, from): (ScenarioSet, NodeId),
        held: usize,
    ) -> Result<Option<Trunk>, OutOfMemory> {
        self.searches += 1;
        let chunk_count = self.snapshot.shape().chunk_count();
        let mut states = self.spare.pop().unwrap_or_else(|| States::new(chunk_count));
        while states.forget(Meter::QUANTUM as usize) {
            self.meter.spend(Meter::QUANTUM / 4).await;
        }
        let first = self.state(round, &mut states, scenarios, from).await?;
        states.reach(first, 0.0, NONE);
        let last = self.find_last(round, &mut states, held).await?;
        let trunk = last.map(|(last, cost)| Trunk {
            cost,
            states: states.trail(last),
        });
        self.states_stored += states.list.len() as u64;
        self.spare.push(states);
        Ok(trunk)
    }

    async fn find_last(
        &mut self,
        round: &Round<'_>,
        states: &mut States,
        held: usize,
    ) -> Result<Option<(StateId, f64)>, OutOfMemory> {
        let unavoidable = crate::decision::dot(round.weights, &self.unavoidable);
        let deflation = (1.0 - SLACK) / (1.0 + round.haste.inflation);
        while let Some((id, state)) = states.close_next() {
            let (scenarios, node) = (state.scenarios, state.node);
            if held == 0 {
                self.proved = self.proved.max((state.key() - unavoidable) * deflation);
                if self.proved >= round.cutoff {
                    return Ok(None);
                }
            }
            self.meter.spend(STATE_WORK + scenarios.len() as u64).await;
            if scenarios.len() == 1 {
                let rest = self.clairvoyant(round, scenarios, node);
                return Ok(Some((id, state.cost + rest)));
            } else if self.distances.is_goal(node) {
                if self.may_exit(round, &state, true) {
                    return Ok(Some((id, state.cost)));
                }
                continue;
            } else if is_dominated(round, states, &state) {
                continue;
            }
            let held = held + states.bytes();
            let shared = self.distances.bytes() + self.views.bytes() + self.solved_bytes;
            if held + shared > self.memory_limit {
                return Err(OutOfMemory);
            }
            if !self.views.has_looked(node) {
                self.views.look(node, self.meter).await;
            }
            match self.views.split(scenarios, node) {
                None => self.step(round, states, id).await?,
                Some(parts) if self.may_exit(round, &state, false) => {
                    self.fork(round, states, id, &parts, held).await?;
                }
                Some(_) => {}
            }
        }
        if held == 0 {
            self.proved = f64::INFINITY;
        }
        Ok(None)
    }

    fn may_exit(&self, round: &Round, state: &State, is_goal: bool) -> bool {
        round.rules.iter().all(|rule| {
            rule.scenarios != state.scenarios
                || rule.allows_exit(self.snapshot, state.node, is_goal)
        })
    }

    /// What `scenarios` pay from a node that has been filled, if each knows itself.
    fn clairvoyant(&self, round: &Round, scenarios: ScenarioSet, node: NodeId) -> f64 {
        let paid = |scenario| round.weights[scenario] * self.distances.get(scenario, node);
        scenarios.iter().map(paid).sum()
    }

    /// The state of `scenarios` on `node`, unless it is new and its distances have yet to be filled.
    #[inline(always)]
    fn state_at_hand(
        &mut self,
        round: &Round,
        states: &mut States,
        scenarios: ScenarioSet,
        node: NodeId,
    ) -> Option<StateId> {
        if let Some(id) = states.find(scenarios, node) {
            return Some(id);
        }
        let ahead = self.distances.weighted(scenarios, &self.inflated, node)?;
        Some(states.add(scenarios, node, ahead, self.rate(round, scenarios, node)))
    }

    async fn state(
        &mut self,
        round: &Round<'_>,
        states: &mut States,
        scenarios: ScenarioSet,
        node: NodeId,
    ) -> Result<StateId, OutOfMemory> {
        if let Some(id) = self.state_at_hand(round, states, scenarios, node) {
            return Ok(id);
        }
        let filled = self
            .distances
            .fill(scenarios, &self.inflated, node, self.meter);
        let ahead = filled.await?;
        Ok(states.add(scenarios, node, ahead, self.rate(round, scenarios, node)))
    }

    #[inline(always)]
    fn rate(&self, round: &Round, scenarios: ScenarioSet, node: NodeId) -> f64 {
        let cost = self.snapshot.entering(node, 1.0);
        let paid = |scenario| round.weights[scenario] * f64::from(cost.in_scenario(scenario));
        scenarios.iter().map(paid).sum()
    }

    async fn step(
        &mut self,
        round: &Round<'_>,
        states: &mut States,
        id: StateId,
    ) -> Result<(), OutOfMemory> {
        let state = states.list[id as usize];
        let (scenarios, tail, cost) = (state.scenarios, state.node, state.cost);
        let terrain = &*self.snapshot.terrain;
        let is_ruled = round.rules.iter().any(|rule| rule.scenarios == scenarios);
        let is_allowed = |head| {
            let allows = |rule: &Rule| rule.scenarios != scenarios || rule.allows_step(tail, head);
            head != tail && (!is_ruled || round.rules.iter().all(allows))
        };
        if terrain.links_from(tail).next().is_some() {
            let mut arcs: SmallVec<[(NodeId, f64); 12]> = SmallVec::new();
            self.snapshot.arcs_from(tail, |head, arc| {
                let paid = |index| round.weights[index] * f64::from(arc.in_scenario(index));
                arcs.push((head, scenarios.iter().map(paid).sum()));
            });
            for (head, paid) in arcs.into_iter().filter(|&(head, _)| is_allowed(head)) {
                let next = self.state(round, states, scenarios, head).await?;
                states.reach(next, cost + paid, id);
            }
            return Ok(());
        }
        let lengths = [1.0, self.snapshot.shape().topology().diagonal().into()];
        let heads = terrain.all_eight_steps(tail);
        for (direction, &head) in heads.as_flattened().iter().enumerate() {
            if is_allowed(head) {
                let next = match self.state_at_hand(round, states, scenarios, head) {
                    Some(next) => next,
                    None => self.state(round, states, scenarios, head).await?,
                };
                let paid = lengths[direction / 4] * states.list[next as usize].rate;
                states.reach(next, cost + paid, id);
            }
        }
        Ok(())
    }

    async fn fork(
        &mut self,
        round: &Round<'_>,
        states: &mut States,
        id: StateId,
        parts: &Parts,
        held: usize,
    ) -> Result<(), OutOfMemory> {
        let State { node, mut cost, .. } = states.list[id as usize];
        let largest = parts.iter().copied().max_by_key(|part| part.len());
        for &part in parts.iter().filter(|&&part| Some(part) != largest) {
            cost += if part.len() == 1 || round.haste.trusts_side_branches {
                self.clairvoyant(round, part, node)
            } else {
                let trunk = self.side_branch(round, part, node, held).await?;
                trunk.map_or(f64::INFINITY, |trunk| trunk.cost)
            };
        }
        if let Some(largest) = largest {
            let next = self.state(round, states, largest, node).await?;
            states.reach(next, cost, id);
        }
        Ok(())
    }

    /// `None` if the rules leave `scenarios` no way from `node`.
    fn side_branch<'s>(
        &'s mut self,
        round: &'s Round<'_>,
        scenarios: ScenarioSet,
        node: NodeId,
        held: usize,
    ) -> Boxed<'s, Result<Option<&'s Trunk>, OutOfMemory>> {
        Box::pin(async move {
            let known = self.solved.entry(node).or_default();
            let place = known.iter().position(|(set, _)| *set == scenarios);
            let place = match place {
                Some(place) => place,
                None => {
                    let trunk = self.search(round, (scenarios, node), held.max(1)).await?;
                    let states = trunk.as_ref().map_or(&[][..], |trunk| &trunk.states);
                    self.solved_bytes += 128 + size_of_val(states);
                    let known = self.solved.entry(node).or_default();
                    known.push((scenarios, trunk));
                    known.len() - 1
                }
            };
            Ok(self.solved[&node][place].1.as_ref())
        })
    }
}

/// Whether a subset of the state's scenarios was expanded on its node with a key no higher. An
/// agent that has ruled out more can do at least as well from here on, unless a rule binds it.
#[inline]
fn is_dominated(round: &Round, states: &States, state: &State) -> bool {
    states.on(state.node).any(|(_, other)| {
        let is_within = |rule: &Rule| rule.scenarios.is_subset(other.scenarios);
        other.is_closed
            && other.scenarios != state.scenarios
            && other.scenarios.is_subset(state.scenarios)
            && other.key() <= state.key()
            && !round.rules.iter().any(is_within)
    })
}
