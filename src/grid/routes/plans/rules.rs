//! Rules that split a family of plans in two.
//!
//! A set of scenarios stands on at most one leg of a plan, and a best plan has no leg that comes
//! to a node twice. So each such plan obeys a rule or its opposite.

use super::tree::{Leg, Tree};
use crate::decision::ScenarioSet;
use crate::grid::routes::Snapshot;
use crate::search::{Graph, NodeId};

/// What the leg of one set of scenarios must do, in the plans that have such a leg.
#[derive(Clone, Copy)]
pub(super) struct Rule {
    pub scenarios: ScenarioSet,
    demand: Demand,
    /// Whether the demand must be met, or must not.
    is_wanted: bool,
}

#[derive(Clone, Copy)]
enum Demand {
    /// The leg ends in a fork, not on a goal.
    Fork,
    /// The leg ends no farther from the first node than from the second.
    ExitNearer(NodeId, NodeId),
    /// If the leg leaves the first node, it is for the second.
    Step(NodeId, NodeId),
}

impl Rule {
    pub fn must_fork(scenarios: ScenarioSet) -> Self {
        Self {
            scenarios,
            demand: Demand::Fork,
            is_wanted: true,
        }
    }

    pub fn opposite(self) -> Self {
        Self {
            is_wanted: !self.is_wanted,
            ..self
        }
    }

    /// A rule that `first` obeys and `second` breaks, about the legs that differ most.
    pub fn between(snapshot: &Snapshot, first: &Tree, second: &Tree) -> Option<Self> {
        let candidates = first.legs.iter().filter_map(|leg| {
            let twin = second.leg_of(leg.scenarios)?;
            let demand = difference(leg, twin).filter(|_| leg.scenarios.len() > 1)?;
            let apart = f64::from(snapshot.separation(leg.exit(), twin.exit()));
            let rule = Self {
                scenarios: leg.scenarios,
                demand,
                is_wanted: true,
            };
            Some((apart * leg.scenarios.len() as f64, rule))
        });
        let widest = candidates.reduce(|best, next| if next.0 > best.0 { next } else { best });
        widest.map(|(_, rule)| rule)
    }

    pub fn allows_exit(&self, snapshot: &Snapshot, exit: NodeId, is_goal: bool) -> bool {
        let is_met = match self.demand {
            Demand::Fork => !is_goal,
            Demand::ExitNearer(near, far) => {
                snapshot.separation(exit, near) <= snapshot.separation(exit, far)
            }
            Demand::Step(..) => return true,
        };
        is_met == self.is_wanted
    }

    #[inline]
    pub fn allows_step(&self, tail: NodeId, head: NodeId) -> bool {
        match self.demand {
            Demand::Step(from, to) if from == tail => (to == head) == self.is_wanted,
            _ => true,
        }
    }

    pub fn allows(&self, snapshot: &Snapshot, tree: &Tree) -> bool {
        let mut legs = tree.legs.iter();
        let Some(place) = legs.position(|leg| leg.scenarios == self.scenarios) else {
            return true;
        };
        let leg = &tree.legs[place];
        let is_leaf = tree.legs.iter().all(|leg| leg.parent != Some(place));
        let mut steps = leg.path.nodes.windows(2);
        self.allows_exit(snapshot, leg.exit(), is_leaf)
            && steps.all(|step| self.allows_step(step[0], step[1]))
    }
}

fn difference(first: &Leg, second: &Leg) -> Option<Demand> {
    if first.exit() != second.exit() {
        return Some(Demand::ExitNearer(first.exit(), second.exit()));
    }
    let (ours, theirs) = (&first.path.nodes, &second.path.nodes);
    let alike = ours.iter().zip(theirs).take_while(|(a, b)| a == b).count();
    (1..ours.len().min(theirs.len()))
        .contains(&alike)
        .then(|| Demand::Step(ours[alike - 1], ours[alike]))
}
