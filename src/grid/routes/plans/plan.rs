use super::Stretch;
use crate::decision::PerScenario;
use crate::grid::map::Tile;
use crate::search::{Effort, gap_between, reported_bound};

/// A walk for each scenario. Two walks are the same until their scenarios look different.
///
/// An agent keeps to its plan, and what it sees only picks a branch. To plan again after a
/// sighting can be worse by the agent's own first measure, as Choquet preferences are not
/// consistent over time.
///
/// A scenario that does not count for the agent, such as one ruled out, causes no fork. It
/// goes with the scenarios that it looks like, and else with the first branch.
///
/// A scenario in which every way crosses something [`IMPASSABLE`](crate::grid::IMPASSABLE) gets
/// a walk that does so, and a cost to match. That cost would swamp all others, so the choice of
/// the plan leaves out the part of it that no walk can avoid.
///
/// ```
/// use bevy_choquet::decision::{CapacitySpec, Criterion, Disutility};
/// use bevy_choquet::grid::{Grid, Planner, RouteRequest, ScenarioSpec, Sight, ThreatSpec};
///
/// let scenarios = [
///     ScenarioSpec::new("ford").with_threat(ThreatSpec::new((16, 12), 6.0, 8.0)),
///     ScenarioSpec::new("ridge").with_threat(ThreatSpec::new((16, 20), 6.0, 8.0)),
/// ];
/// let capacity = CapacitySpec::Cautious(2.0).build(&ScenarioSpec::beliefs(&scenarios)?)?;
/// let request = RouteRequest::new((0, 16), (31, 16), Criterion::new(capacity, Disutility::Linear)?);
/// let planner = Planner::new(&Grid::new(32, 32)?, &scenarios)?;
///
/// let plan = planner.plan_with_sight(request.clone(), Sight::new(8.0)?)?;
/// assert_eq!(plan.stretches()[0].branches().len(), 2);
/// assert!(plan.value() < planner.plan(request)?.value());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub(super) stretches: Vec<Stretch>,
    /// For each scenario, the stretch on which its walk ends.
    pub(super) ends: Vec<usize>,
    pub(super) costs: PerScenario,
    pub(super) value: f64,
    pub(super) bound: f64,
    pub(super) is_partial: bool,
    pub(super) effort: Effort,
}

impl Plan {
    /// A plan that has no value, bound or effort yet.
    pub(super) fn new(stretches: Vec<Stretch>, ends: Vec<usize>) -> Self {
        let mut plan = Self {
            stretches,
            ends,
            costs: PerScenario::new(),
            value: 0.0,
            bound: 0.0,
            is_partial: false,
            effort: Effort::default(),
        };
        for scenario in 0..plan.ends.len() {
            let places = plan.stretches_of(scenario).into_iter();
            let total = places.fold(0.0, |sum, at| sum + plan.stretches[at].costs[scenario]);
            plan.costs.push(total);
        }
        plan
    }

    /// The tree. The first stretch leaves the start, and each other comes after its parent.
    pub fn stretches(&self) -> &[Stretch] {
        &self.stretches
    }

    /// Every tile that the agent passes in one scenario, with both ends. Empty if there is no
    /// such scenario.
    pub fn walk(&self, scenario: usize) -> Vec<Tile> {
        let mut tiles = Vec::new();
        for place in self.stretches_of(scenario) {
            tiles.pop();
            tiles.extend(&self.stretches[place].tiles);
        }
        tiles
    }

    /// The places of the stretches of one scenario's walk, in order.
    pub(crate) fn stretches_of(&self, scenario: usize) -> Vec<usize> {
        let end = self.ends.get(scenario).copied();
        let mut places: Vec<usize> =
            std::iter::successors(end, |&place| self.stretches[place].parent).collect();
        places.reverse();
        places
    }

    /// Whether the walks end at the reachable tiles nearest to a goal, not at the goal.
    pub fn is_partial(&self) -> bool {
        self.is_partial
    }

    /// For each scenario, what its own walk costs in it.
    pub fn costs(&self) -> &[f64] {
        &self.costs
    }

    /// The sure cost that the agent finds as bad as this plan.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// No plan has a lower value than this, up to [`RESOLUTION`](crate::search::RESOLUTION).
    pub fn lower_bound(&self) -> f64 {
        reported_bound(self.value, self.bound)
    }

    /// `value / lower_bound - 1`.
    pub fn gap(&self) -> f64 {
        gap_between(self.value, self.bound)
    }

    /// What the search spent, with that for the fixed path from which it starts.
    pub fn effort(&self) -> Effort {
        self.effort
    }
}
