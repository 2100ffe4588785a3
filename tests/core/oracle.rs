//! Answers worked out the slow and obvious way, sharing no code with the library.

use bevy_choquet::decision::{Beliefs, CapacitySpec, Criterion, Disutility};

/// The library's rounding, with a little room.
pub const CLOSE: f64 = 2e-5;

#[track_caller]
pub fn assert_close(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= CLOSE * expected.abs() + 1e-12,
        "found {found}, expected {expected}"
    );
}

/// An agent's attitude, with the scenarios numbered from 1.
#[derive(Clone, Debug)]
pub struct Attitude {
    pub weights: Vec<f64>,
    pub capacity: CapacitySpec,
    pub disutility: Disutility,
}

pub fn bits(names: &[String]) -> usize {
    names
        .iter()
        .map(|name| 1 << (name.parse::<usize>().unwrap() - 1))
        .sum()
}

impl Attitude {
    pub fn new(weights: &[f64], capacity: CapacitySpec, disutility: Disutility) -> Self {
        Self {
            weights: weights.to_vec(),
            capacity,
            disutility,
        }
    }

    pub fn neutral(scenarios: usize) -> Self {
        Self::new(
            &vec![1.0; scenarios],
            CapacitySpec::Expected,
            Disutility::Linear,
        )
    }

    pub fn criterion(&self) -> Criterion {
        let capacity = self
            .capacity
            .build(&Beliefs::numbered(&self.weights).unwrap())
            .unwrap();
        Criterion::new(capacity, self.disutility.clone()).unwrap()
    }

    /// The capacity of a set given as bits, straight from its definition.
    pub fn capacity_of(&self, set: usize) -> f64 {
        let inside = self
            .weights
            .iter()
            .enumerate()
            .filter(|(index, _)| set >> index & 1 == 1);
        let p = (inside.map(|(_, weight)| weight).sum::<f64>() / self.weights.iter().sum::<f64>())
            .min(1.0);
        match &self.capacity {
            CapacitySpec::Expected => p,
            CapacitySpec::Cautious(k) => 1.0 - (1.0 - p).powf(*k),
            CapacitySpec::Tail(a) => (p / a).min(1.0),
            CapacitySpec::Contaminated(e) => f64::from(p > 0.0) * ((1.0 - e) * p + e),
            CapacitySpec::WorstCase => f64::from(p > 0.0),
            CapacitySpec::Intervals(ends) => {
                let is_inside = |name: &String| set & bits(std::slice::from_ref(name)) != 0;
                let highs: f64 = ends
                    .iter()
                    .filter(|(name, _)| is_inside(name))
                    .map(|(_, (_, high))| high)
                    .sum();
                let lows: f64 = ends
                    .iter()
                    .filter(|(name, _)| !is_inside(name))
                    .map(|(_, (low, _))| low)
                    .sum();
                highs.min(1.0 - lows)
            }
            CapacitySpec::Plausibility(masses) => masses
                .iter()
                .filter(|(names, _)| bits(names) & set != 0)
                .map(|(_, mass)| mass)
                .sum(),
            CapacitySpec::Table(entries) => entries
                .iter()
                .find(|(names, _)| bits(names) == set)
                .map_or(f64::from(set != 0), |entry| entry.1),
            other => panic!("the oracle does not know {other:?}"),
        }
    }

    pub fn disutility_of(&self, cost: f64) -> f64 {
        match &self.disutility {
            Disutility::Linear => cost,
            Disutility::Power(k) => cost.powf(*k),
            Disutility::Exponential(rate) => (rate * cost).exp_m1(),
            // A convex function is the highest of its pieces.
            Disutility::Piecewise(points) => ([(0.0, 0.0)].iter().chain(points).zip(points))
                .map(|(from, to)| from.1 + (cost - from.0) * (to.1 - from.1) / (to.0 - from.0))
                .fold(0.0, f64::max),
            other => panic!("the oracle does not know {other:?}"),
        }
    }

    /// Equation 2 of the paper.
    pub fn psi(&self, costs: &[f64]) -> f64 {
        let mut levels = costs.to_vec();
        levels.sort_by(f64::total_cmp);
        let at_least = |level| {
            (0..costs.len())
                .filter(|&index| costs[index] >= level)
                .map(|index| 1 << index)
                .sum()
        };
        let steps = [0.0].iter().chain(&levels).zip(&levels);
        steps
            .map(|(&below, &level)| {
                (self.disutility_of(level) - self.disutility_of(below))
                    * self.capacity_of(at_least(level))
            })
            .sum()
    }

    /// The cost whose disutility is ψ, by bisection.
    pub fn value(&self, costs: &[f64]) -> f64 {
        let (psi, mut low, mut high) = (
            self.psi(costs),
            0.0,
            costs.iter().copied().fold(0.0, f64::max),
        );
        for _ in 0..60 {
            let middle = f64::midpoint(low, high);
            *(if self.disutility_of(middle) < psi {
                &mut low
            } else {
                &mut high
            }) = middle;
        }
        low
    }

    pub fn best(&self, vectors: &[Vec<f64>]) -> Option<f64> {
        vectors
            .iter()
            .min_by(|a, b| self.psi(a).total_cmp(&self.psi(b)))
            .map(|costs| self.value(costs))
    }
}

/// For each node, the heads and costs of the arcs that leave it.
pub type Arcs = Vec<Vec<(usize, Vec<f64>)>>;

fn sum(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

/// The costs of every path without a repeated node.
pub fn all_paths(arcs: &Arcs, scenarios: usize, start: usize, goals: &[usize]) -> Vec<Vec<f64>> {
    let (mut found, mut stack) = (
        Vec::new(),
        vec![(start, 1_u64 << start, vec![0.0; scenarios])],
    );
    while let Some((node, visited, costs)) = stack.pop() {
        for (head, step) in arcs[node]
            .iter()
            .filter(|(head, _)| visited >> head & 1 == 0)
        {
            stack.push((*head, visited | 1 << head, sum(&costs, step)));
        }
        found.extend(goals.contains(&node).then_some(costs));
    }
    found
}

/// The costs that no other path beats in every scenario, for graphs with too many paths to list.
pub fn pareto_front(arcs: &Arcs, scenarios: usize, start: usize, goals: &[usize]) -> Vec<Vec<f64>> {
    let covers = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| *a <= b * (1.0 + 1e-9));
    let mut fronts: Vec<Vec<Vec<f64>>> = vec![Vec::new(); arcs.len()];
    let mut queue = std::collections::VecDeque::from([(start, vec![0.0; scenarios])]);
    while let Some((node, costs)) = queue.pop_front() {
        if !fronts[node].iter().any(|known| covers(known, &costs)) {
            queue.extend(
                arcs[node]
                    .iter()
                    .map(|(head, step)| (*head, sum(&costs, step))),
            );
            fronts[node].retain(|known| !covers(&costs, known));
            fronts[node].push(costs);
        }
    }
    goals
        .iter()
        .flat_map(|&goal| fronts[goal].clone())
        .collect()
}

/// Checks that `path` is made of arcs whose costs can add up to `costs`.
#[track_caller]
pub fn assert_costs_belong_to(arcs: &Arcs, path: &[usize], costs: &[f64]) {
    let totals = path
        .windows(2)
        .fold(vec![vec![0.0; costs.len()]], |totals, pair| {
            let steps = arcs[pair[0]].iter().filter(|(head, _)| *head == pair[1]);
            steps
                .flat_map(|(_, step)| totals.iter().map(move |total| sum(total, step)))
                .collect()
        });
    let matches = |total: &Vec<f64>| {
        total
            .iter()
            .zip(costs)
            .all(|(a, b)| (a - b).abs() <= CLOSE * a)
    };
    assert!(
        totals.iter().any(matches),
        "{path:?} costs one of {totals:?}, not {costs:?}"
    );
}
