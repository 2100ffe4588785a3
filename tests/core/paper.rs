//! The worked examples of Galand and Perny, "Search for Choquet-optimal paths under uncertainty".

use bevy_choquet::decision::{CapacitySpec, Criterion, Disutility, ScenarioSet};
use bevy_choquet::search::{ExplicitGraph, NodeId, Options, Query};

use crate::any_graph::algorithms;
use crate::oracle::{Attitude, assert_close};
use crate::random::{self, KINDS, for_seeds, names};

/// The paper's `w(0) = 0`, `w(100) = 1`.
fn per_hundred(capacity: CapacitySpec) -> Criterion {
    Attitude::new(
        &[1.0; 3],
        capacity,
        Disutility::Piecewise(vec![(100.0, 1.0)]),
    )
    .criterion()
}

fn ellsberg() -> Criterion {
    per_hundred(CapacitySpec::Intervals(vec![(
        "1".into(),
        (1.0 / 3.0, 1.0 / 3.0),
    )]))
}

fn assert_all_choose(graph: &ExplicitGraph, goal: NodeId, criterion: &Criterion, expected: &[f64]) {
    for algorithm in algorithms() {
        let options = Options::default()
            .with_tolerance(0.0)
            .with_algorithm(algorithm);
        let answer = Query::new(NodeId(0), [goal], criterion.clone())
            .with_options(options)
            .solve(graph)
            .unwrap();
        assert_eq!(answer.costs(), expected);
    }
}

fn choice_between(paths: &[&[f64]]) -> (ExplicitGraph, NodeId) {
    let mut graph = ExplicitGraph::new(paths[0].len()).unwrap();
    let [start, goal] = [(); 2].map(|()| graph.add_node());
    paths
        .iter()
        .for_each(|costs| graph.add_arc(start, goal, costs).unwrap());
    (graph, goal)
}

#[test]
fn example_1_has_the_printed_capacity_and_dual() {
    let criterion = ellsberg();
    let sets: [&[usize]; 8] = [&[], &[0], &[1], &[2], &[0, 1], &[0, 2], &[1, 2], &[0, 1, 2]];
    let thirds = [0, 1, 2, 2, 3, 3, 2, 3]
        .into_iter()
        .zip([0, 1, 0, 0, 1, 1, 2, 3]);
    for (set, (capacity, dual)) in sets.into_iter().zip(thirds) {
        let set: ScenarioSet = set.iter().copied().collect();
        assert_close(criterion.capacity().of(set), f64::from(capacity) / 3.0);
        assert_close(criterion.capacity().dual(set), f64::from(dual) / 3.0);
    }
}

#[test]
fn example_1_has_the_printed_values_bounds_and_choices() {
    let criterion = ellsberg();
    let (even, shapley) = (
        criterion.capacity().max_entropy(),
        criterion.capacity().shapley(),
    );
    even.iter()
        .chain(&shapley)
        .for_each(|&p| assert_close(p, 1.0 / 3.0));
    let paths = [
        [0.0, 100.0, 100.0],
        [100.0, 0.0, 100.0],
        [0.0, 100.0, 0.0],
        [100.0, 0.0, 0.0],
    ];
    for (costs, (psi, mean)) in paths
        .iter()
        .zip([(2.0, 2.0), (3.0, 2.0), (2.0, 1.0), (1.0, 1.0)])
    {
        assert_close(criterion.expected_disutility(costs).unwrap(), psi / 3.0);
        assert_close(
            costs
                .iter()
                .zip(&even)
                .map(|(&cost, p)| p * criterion.disutility().of(cost))
                .sum(),
            mean / 3.0,
        );
    }
    for (better, worse) in [(0, 1), (3, 2)] {
        let (graph, goal) = choice_between(&[&paths[worse], &paths[better]]);
        assert_all_choose(&graph, goal, &criterion, &paths[better]);
    }
}

#[test]
fn example_2_prefers_the_even_path_only_with_a_convex_disutility() {
    let table = CapacitySpec::Table(vec![(names(1), 2.0 / 3.0), (names(2), 2.0 / 3.0)]);
    let with = |disutility| Attitude::new(&[1.0; 2], table.clone(), disutility).criterion();
    let (x, y, z) = ([10.0, 0.0], [0.0, 10.0], [5.0, 5.0]);
    let squared = with(Disutility::Power(2.0));
    for (costs, psi) in [(x, 2.0 / 3.0), (y, 2.0 / 3.0), (z, 0.25)] {
        assert_close(squared.expected_disutility(&costs).unwrap() / 100.0, psi);
    }
    let (graph, goal) = choice_between(&[&x, &y, &z]);
    assert_all_choose(&graph, goal, &squared, &z);

    // A square root is refused as a disutility, so it is applied to the costs beforehand.
    assert!(Criterion::new(squared.capacity().clone(), Disutility::Power(0.5)).is_err());
    let rooted = |costs: [f64; 2]| {
        with(Disutility::Linear)
            .expected_disutility(&costs.map(|cost| (cost / 10.0).sqrt()))
            .unwrap()
    };
    assert_eq!(
        [x, y, z].map(|costs| format!("{:.2}", rooted(costs))),
        ["0.67", "0.67", "0.71"]
    );
}

#[test]
fn example_3_reverses_its_preference_on_a_real_graph() {
    // The paper leaves the sets 0b100 and 0b011 open; these values make the capacity concave.
    let table = [
        (0b001, 0.4),
        (0b010, 0.5),
        (0b110, 0.7),
        (0b101, 0.8),
        (0b100, 0.5),
        (0b011, 0.8),
    ];
    let criterion = per_hundred(CapacitySpec::Table(
        table.map(|(set, value)| (names(set), value)).into(),
    ));
    let (x, other_x, y) = ([0.0, 100.0, 0.0], [100.0, 0.0, 0.0], [0.0, 0.0, 100.0]);
    for (costs, psi) in [
        (x, 0.5),
        (other_x, 0.4),
        ([100.0, 0.0, 100.0], 0.8),
        ([0.0, 100.0, 100.0], 0.7),
    ] {
        assert_close(criterion.expected_disutility(&costs).unwrap(), psi);
    }
    let (mut graph, middle) = choice_between(&[&x, &other_x]);
    let goal = graph.add_node();
    graph.add_arc(middle, goal, &y).unwrap();
    assert_all_choose(&graph, middle, &criterion, &other_x);
    assert_all_choose(&graph, goal, &criterion, &[0.0, 100.0, 100.0]);
}

#[test]
fn proposition_1_holds_for_any_probabilities_in_the_core() {
    for_seeds(20 * KINDS, |seed, random| {
        let count = random.usize(1..7);
        let criterion = random::attitude(seed, count, random).criterion();
        let (even, shapley) = (
            criterion.capacity().max_entropy(),
            criterion.capacity().shapley(),
        );
        let costs: Vec<f64> = (0..count).map(|_| 100.0 * random.f64()).collect();
        for part in [0.0, 1.0, random.f64()] {
            let probabilities = || {
                even.iter()
                    .zip(&shapley)
                    .map(|(a, b)| part * a + (1.0 - part) * b)
            };
            let mean_disutility: f64 = probabilities()
                .zip(&costs)
                .map(|(p, &cost)| p * criterion.disutility().of(cost))
                .sum();
            let mean_cost: f64 = probabilities().zip(&costs).map(|(p, cost)| p * cost).sum();
            assert!(
                criterion.expected_disutility(&costs).unwrap() >= mean_disutility * (1.0 - 1e-9)
            );
            assert!(mean_disutility >= criterion.disutility().of(mean_cost) * (1.0 - 1e-9));
        }
    });
}
