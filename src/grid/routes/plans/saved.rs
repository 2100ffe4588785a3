//! A plan as plain data, for saves.

use serde::{Deserialize, Serialize};

use super::{Plan, Stretch};
use crate::decision::{MAX_SCENARIOS, ScenarioSet};
use crate::grid::map::Tile;

/// A plan with nothing that can be derived. It may hold anything until it has been restored.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct SavedPlan {
    pub stretches: Vec<SavedStretch>,
    /// For each scenario, the stretch on which its walk ends.
    pub ends: Vec<usize>,
    pub value: f64,
    pub bound: f64,
    pub is_partial: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct SavedStretch {
    pub tiles: Vec<Tile>,
    pub corners: Option<Vec<usize>>,
    pub scenarios: Vec<usize>,
    pub costs: Vec<f64>,
    pub parent: Option<usize>,
}

/// Why saved data is no plan.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum BadPlan {
    #[error("a saved plan {0}")]
    Whole(&'static str),
    #[error("stretch {0} of a saved plan {1}")]
    Stretch(usize, &'static str),
}

fn is_cost(number: f64) -> bool {
    number.is_finite() && number >= 0.0
}

impl Plan {
    pub(crate) fn saved(&self) -> SavedPlan {
        let save = |stretch: &Stretch| SavedStretch {
            tiles: stretch.tiles.clone(),
            corners: stretch.corners.clone(),
            scenarios: stretch.scenarios.iter().collect(),
            costs: stretch.costs.to_vec(),
            parent: stretch.parent,
        };
        SavedPlan {
            stretches: self.stretches.iter().map(save).collect(),
            ends: self.ends.clone(),
            value: self.value,
            bound: self.bound,
            is_partial: self.is_partial,
        }
    }
}

impl SavedPlan {
    /// Checks that it is a tree whose walks join up. It knows no map, so steps are not checked.
    pub fn restore(&self) -> Result<Plan, BadPlan> {
        if !(1..=MAX_SCENARIOS).contains(&self.ends.len()) {
            return Err(BadPlan::Whole("must have 1 to 64 scenarios"));
        } else if !(is_cost(self.value) && is_cost(self.bound)) {
            return Err(BadPlan::Whole("has a negative or undefined value or bound"));
        }
        let mut stretches: Vec<Stretch> = Vec::new();
        for (place, saved) in self.stretches.iter().enumerate() {
            let stretch = saved.restore(&stretches, self.ends.len());
            stretches.push(stretch.map_err(|fault| BadPlan::Stretch(place, fault))?);
            if let Some(parent) = saved.parent {
                stretches[parent].branches.push(place);
            }
        }
        for (place, stretch) in stretches.iter().enumerate() {
            let parts = stretch.branches.iter().map(|&at| stretches[at].scenarios);
            let is_sound = if stretch.branches.is_empty() {
                stretch.scenarios.iter().all(|at| self.ends[at] == place)
            } else {
                stretch.branches.len() > 1
                    && parts.clone().map(ScenarioSet::len).sum::<usize>() == stretch.scenarios.len()
                    && parts.fold(ScenarioSet::EMPTY, ScenarioSet::union) == stretch.scenarios
            };
            if !is_sound {
                return Err(BadPlan::Stretch(place, "does not pass on its scenarios"));
            }
        }
        let is_leaf = |&end: &usize| stretches.get(end).is_some_and(|it| it.branches.is_empty());
        if !self.ends.iter().all(is_leaf) {
            return Err(BadPlan::Whole("has a walk that does not end on a leaf"));
        }
        Ok(Plan {
            value: self.value,
            bound: self.bound.min(self.value),
            is_partial: self.is_partial,
            ..Plan::new(stretches, self.ends.clone())
        })
    }
}

impl SavedStretch {
    fn restore(&self, earlier: &[Stretch], scenario_count: usize) -> Result<Stretch, &'static str> {
        let first = *self.tiles.first().ok_or("has no tile")?;
        let is_joined = match self.parent {
            None => earlier.is_empty(),
            Some(parent) => earlier.get(parent).is_some_and(|it| it.end() == first),
        };
        let are_sound = |corners: &Vec<usize>| {
            corners.is_sorted_by(|a, b| a < b)
                && corners.first() == Some(&0)
                && corners.last() == Some(&(self.tiles.len() - 1))
        };
        let highest = self.scenarios.iter().max();
        if !is_joined {
            Err("does not begin where an earlier stretch ends")
        } else if !self.corners.as_ref().is_none_or(are_sound) {
            Err("has corners that do not run from its first tile to its last")
        } else if highest.is_none_or(|&highest| highest >= scenario_count) {
            Err("has no scenario, or one that does not exist")
        } else if self.costs.len() != scenario_count || !self.costs.iter().copied().all(is_cost) {
            Err("needs a cost of 0 or more for each scenario")
        } else {
            Ok(Stretch {
                tiles: self.tiles.clone(),
                corners: self.corners.clone(),
                scenarios: self.scenarios.iter().copied().collect(),
                costs: self.costs[..].into(),
                parent: self.parent,
                branches: Vec::new(),
            })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decision::{CapacitySpec, Criterion, Disutility};
    use crate::grid::map::Grid;
    use crate::grid::routes::{Planner, RouteRequest};
    use crate::grid::scenarios::{ScenarioSpec, Sight, ThreatSpec};
    use crate::search::Effort;

    fn smoothed_plan() -> Plan {
        let scenarios = [("a", 10), ("b", 16), ("c", 22)].map(|(name, y)| {
            ScenarioSpec::new(name).with_threat(ThreatSpec::new((16, y), 6.0, 8.0))
        });
        let beliefs = ScenarioSpec::beliefs(&scenarios).unwrap();
        let capacity = CapacitySpec::Cautious(2.0).build(&beliefs).unwrap();
        let criterion = Criterion::new(capacity, Disutility::Linear).unwrap();
        let planner = Planner::new(&Grid::new(32, 32).unwrap(), &scenarios).unwrap();
        let request = RouteRequest::new((0, 16), (31, 17), criterion).smoothed();
        let plan = planner.plan_with_sight(request, Sight::new(12.0).unwrap());
        plan.unwrap()
    }

    #[test]
    fn a_saved_plan_comes_back_and_a_damaged_one_is_refused() {
        let mut plan = smoothed_plan();
        assert!(plan.stretches.len() > 2);
        plan.effort = Effort::default();
        assert_eq!(plan.saved().restore().as_ref(), Ok(&plan));

        let damages: [fn(&mut SavedPlan); 12] = [
            |saved| saved.ends.clear(),
            |saved| saved.ends[0] = 0,
            |saved| saved.value = f64::NAN,
            |saved| saved.stretches.clear(),
            |saved| drop(saved.stretches.pop()),
            |saved| saved.stretches[1].tiles.clear(),
            |saved| saved.stretches[1].tiles[0].x += 1,
            |saved| saved.stretches[1].parent = Some(1),
            |saved| saved.stretches[1].corners = Some(vec![0, 999]),
            |saved| saved.stretches[1].scenarios = vec![0, 1, 2],
            |saved| saved.stretches[1].scenarios.push(64),
            |saved| saved.stretches[1].costs[2] = -1.0,
        ];
        for (number, damage) in damages.iter().enumerate() {
            let mut saved = plan.saved();
            damage(&mut saved);
            assert!(saved.restore().is_err(), "damage {number} passed");
        }
    }
}
