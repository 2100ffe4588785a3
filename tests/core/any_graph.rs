//! All three algorithms against brute force, on graphs that are not grids.

use std::sync::Arc;

use bevy_choquet::decision::{CapacitySpec, DecisionError, Disutility};
use bevy_choquet::search::*;
use fastrand::Rng;

use crate::oracle::{
    Arcs, Attitude, CLOSE, all_paths, assert_close, assert_costs_belong_to, pareto_front,
};
use crate::random::{self, KINDS, for_seeds};

pub fn algorithms() -> impl Iterator<Item = Algorithm> {
    let published = [Probabilities::MaxEntropy, Probabilities::Shapley]
        .into_iter()
        .flat_map(|p| [Algorithm::Multiobjective(p.clone()), Algorithm::Ranking(p)]);
    [Algorithm::Adaptive].into_iter().chain(published)
}

struct Instance {
    arcs: Arcs,
    graph: ExplicitGraph,
    goals: Vec<usize>,
    attitude: Attitude,
}

impl Instance {
    fn new(arcs: Arcs, goals: Vec<usize>, attitude: Attitude) -> Self {
        let mut graph = ExplicitGraph::new(attitude.weights.len()).unwrap();
        let nodes: Vec<NodeId> = arcs.iter().map(|_| graph.add_node()).collect();
        for (&tail, leaving) in nodes.iter().zip(&arcs) {
            leaving
                .iter()
                .for_each(|(head, costs)| graph.add_arc(tail, nodes[*head], costs).unwrap());
        }
        Self {
            arcs,
            graph,
            goals,
            attitude,
        }
    }

    /// Cycles, loops, parallel arcs and many zero costs.
    fn tangled(seed: u64, random: &mut Rng) -> Self {
        let (nodes, scenarios) = (random.usize(2..10), random.usize(1..5));
        let arc = |random: &mut Rng| {
            let scale = f64::from(random.u8(0..4).min(1));
            (
                random.usize(..nodes),
                (0..scenarios)
                    .map(|_| scale * f64::from(random.u8(0..15).saturating_sub(3)))
                    .collect(),
            )
        };
        let arcs = (0..nodes)
            .map(|_| (0..random.usize(1..5)).map(|_| arc(random)).collect())
            .collect();
        let goals = (0..random.usize(1..3))
            .map(|_| random.usize(1..nodes))
            .collect();
        Self::new(arcs, goals, random::attitude(seed, scenarios, random))
    }

    /// Many stages whose choices pull in different directions, so that blends beat every path.
    fn staged(seed: u64, random: &mut Rng) -> Self {
        let (stages, scenarios) = (6, random.usize(2..5));
        let mut arc = |head| {
            (
                head,
                (0..scenarios)
                    .map(|_| (random.f32() * random.f32() * 20.0).into())
                    .collect(),
            )
        };
        let mut arcs: Arcs = (0..3 * stages)
            .map(|node| (0..3).map(|lane| arc(node / 3 * 3 + 3 + lane)).collect())
            .collect();
        arcs.resize(3 * stages + 3, Vec::new());
        Self::new(
            arcs,
            (3 * stages..3 * stages + 3).collect(),
            random::attitude(seed, scenarios, random),
        )
    }

    fn query(&self, options: Options) -> Query {
        let goals = self.goals.iter().map(|&goal| NodeId(goal as u32));
        Query::new(NodeId(0), goals, self.attitude.criterion()).with_options(options)
    }

    fn optimum(&self) -> Option<f64> {
        self.attitude.best(&all_paths(
            &self.arcs,
            self.attitude.weights.len(),
            0,
            &self.goals,
        ))
    }

    #[track_caller]
    fn assert_sound(&self, answer: &Answer, optimum: f64) {
        let path: Vec<usize> = answer.nodes().iter().map(|node| node.index()).collect();
        assert!(path[0] == 0 && self.goals.contains(&path[path.len() - 1]));
        assert_costs_belong_to(&self.arcs, &path, answer.costs());
        assert_close(answer.value(), self.attitude.value(answer.costs()));
        assert!(
            answer.lower_bound() <= optimum * (1.0 + CLOSE) + 1e-12,
            "{answer:?} against {optimum}"
        );
    }

    #[track_caller]
    fn assert_optimal(&self, outcome: Result<Answer, SearchError>, optimum: Option<f64>) {
        let Some(optimum) = optimum else {
            return assert_eq!(outcome, Err(SearchError::Unreachable));
        };
        let answer = outcome.unwrap();
        self.assert_sound(&answer, optimum);
        assert_close(answer.value(), optimum);
        assert_eq!(answer.gap(), 0.0);
    }
}

fn exact(algorithm: Algorithm) -> Options {
    Options::default()
        .with_tolerance(0.0)
        .with_algorithm(algorithm)
}

#[test]
fn every_algorithm_finds_the_optimum() {
    for (make, rounds) in [
        (Instance::tangled as fn(u64, &mut Rng) -> Instance, 30),
        (Instance::staged, 5),
    ] {
        for_seeds(rounds * KINDS, |seed, random| {
            let instance = make(seed, random);
            let optimum = instance.optimum();
            algorithms().for_each(|algorithm| {
                instance.assert_optimal(
                    instance.query(exact(algorithm)).solve(&instance.graph),
                    optimum,
                )
            });
        });
    }
}

#[test]
fn bounds_hold_under_any_budget_and_tolerance() {
    let cut_short = std::cell::Cell::new(0);
    for_seeds(5 * KINDS, |seed, random| {
        let instance = Instance::staged(seed, random);
        let optimum = instance.optimum().unwrap();
        for algorithm in algorithms() {
            let tolerance = 0.2 * random.f64();
            let loose = instance
                .query(exact(algorithm.clone()).with_tolerance(tolerance))
                .solve(&instance.graph)
                .unwrap();
            instance.assert_sound(&loose, optimum);
            assert!(loose.gap() <= tolerance);

            let short = exact(algorithm.clone()).with_work_limit(Work(random.u64(0..20_000)));
            for options in [
                short,
                exact(algorithm).with_memory_limit(random.usize(0..6_000)),
            ] {
                match instance.query(options).solve(&instance.graph) {
                    Ok(answer) => {
                        instance.assert_sound(&answer, optimum);
                        cut_short.update(|count| count + u32::from(answer.gap() > 0.0));
                    }
                    Err(error) => assert_eq!(error, SearchError::OutOfBudget),
                }
            }
        }
    });
    assert!(cut_short.get() > 100);
}

#[test]
fn pausing_changes_nothing_and_finishing_early_gives_a_true_gap() {
    for_seeds(2 * KINDS, |seed, random| {
        let instance = Instance::staged(seed, random);
        for algorithm in algorithms() {
            let query =
                instance.query(exact(algorithm).with_work_limit(Work(random.u64(500..30_000))));
            let mut search = query.clone().start(&instance.graph);
            while search.step(Work(random.u64(0..300))) == Progress::Running {}
            assert_eq!(search.finish(), query.clone().solve(&instance.graph));

            let mut search = query.start(&instance.graph);
            search.step(Work(1_500));
            search
                .finish()
                .iter()
                .for_each(|answer| instance.assert_sound(answer, instance.optimum().unwrap()));
        }
    });
}

/// Each node's whole Pareto front as its set of vectors, all shrunk by a factor of the node's own.
struct Fronts(Vec<(f64, Vec<Vec<f64>>)>);

impl Heuristics for Fronts {
    fn mean(&self, node: NodeId) -> f64 {
        self.0[node.index()].0
    }

    fn vectors(&self, node: NodeId, visit: &mut dyn FnMut(&[f64])) {
        self.0[node.index()]
            .1
            .iter()
            .for_each(|vector| visit(vector));
    }
}

#[test]
fn the_published_algorithms_take_sets_of_vectors_and_inconsistent_heuristics() {
    for_seeds(20 * KINDS, |seed, random| {
        let instance = if seed % 5 == 0 {
            Instance::staged(seed, random)
        } else {
            Instance::tangled(seed, random)
        };
        let probabilities = instance.attitude.criterion().capacity().shapley();
        let heuristics = Arc::new(Fronts(Vec::from_iter((0..instance.arcs.len()).map(
            |node| {
                let (mut front, factor) = (
                    pareto_front(&instance.arcs, probabilities.len(), node, &instance.goals),
                    random.f64(),
                );
                front.iter_mut().flatten().for_each(|cost| *cost *= factor);
                let means = front.iter().map(|costs| {
                    costs
                        .iter()
                        .zip(&probabilities)
                        .map(|(cost, p)| cost * p)
                        .sum()
                });
                (means.fold(f64::INFINITY, f64::min), front)
            },
        ))));
        for algorithm in [Algorithm::Multiobjective, Algorithm::Ranking] {
            let query = instance.query(exact(algorithm(Probabilities::Given(
                probabilities.clone(),
            ))));
            instance.assert_optimal(
                query
                    .with_heuristics(heuristics.clone())
                    .solve(&instance.graph),
                instance.optimum(),
            );
        }
    });
}

#[test]
fn a_warm_start_from_another_graph_still_gives_the_optimum() {
    for_seeds(3 * KINDS, |seed, random| {
        let before = Instance::staged(seed, random);
        let earlier = before
            .query(Options::default())
            .solve(&before.graph)
            .unwrap();
        let mut arcs = before.arcs.clone();
        arcs.iter_mut()
            .flatten()
            .flat_map(|(_, costs)| costs)
            .for_each(|cost| *cost *= 0.5 + random.f64());
        let after = Instance::new(arcs, before.goals, before.attitude);
        after.assert_optimal(
            after
                .query(exact(Algorithm::Adaptive))
                .with_warm_start(&earlier)
                .solve(&after.graph),
            after.optimum(),
        );
    });
}

#[test]
fn bad_queries_are_refused() {
    let attitude = Attitude::new(&[1.0, 1.0], CapacitySpec::Tail(0.8), Disutility::Linear);
    let mut instance = Instance::new(
        vec![vec![(1, vec![1.0, 2.0])], Vec::new()],
        vec![1],
        attitude,
    );
    let refusal = |query: Query| query.solve(&instance.graph).unwrap_err();
    for algorithm in [Algorithm::Multiobjective, Algorithm::Ranking] {
        let outside =
            refusal(instance.query(exact(algorithm(Probabilities::Given(vec![0.7, 0.3])))));
        let expected = DecisionError::OutsideCore {
            scenarios: vec![0],
            probability: 0.7,
            capacity: 0.625,
        };
        assert_eq!(outside, expected.into());
    }
    let criterion = || instance.attitude.criterion();
    assert_eq!(
        refusal(instance.query(Options::default().with_tolerance(-1.0))),
        SearchError::Tolerance(-1.0)
    );
    assert_eq!(
        refusal(Query::new(NodeId(0), [], criterion())),
        SearchError::NoGoal
    );
    assert_eq!(
        refusal(Query::new(NodeId(0), [NodeId(9)], criterion())),
        SearchError::UnknownNode(NodeId(9))
    );
    let mismatch = refusal(Query::new(
        NodeId(0),
        [NodeId(1)],
        Attitude::neutral(3).criterion(),
    ));
    assert_eq!(
        mismatch,
        DecisionError::WrongLength {
            expected: 2,
            found: 3
        }
        .into()
    );
    for costs in [&[1.0][..], &[1.0, -1.0], &[f64::NAN, 0.0]] {
        assert!(instance.graph.add_arc(NodeId(0), NodeId(1), costs).is_err());
    }
}

/// Two nodes and one arc, whose cost and whose tail as seen from the head can be wrong.
struct Faulty(f32, NodeId);

impl Graph for Faulty {
    fn node_count(&self) -> usize {
        2
    }

    fn scenario_count(&self) -> usize {
        1
    }

    fn arcs_from(&self, tail: NodeId, mut visit: impl FnMut(NodeId, ArcCost<'_>)) {
        (tail == NodeId(0)).then(|| visit(NodeId(1), ArcCost::new(&[self.0])));
    }

    fn arcs_into(&self, head: NodeId, mut visit: impl FnMut(NodeId, ArcCost<'_>)) {
        (head == NodeId(1)).then(|| visit(self.1, ArcCost::new(&[self.0])));
    }
}

#[test]
fn a_users_graph_works_and_its_faults_are_named() {
    for algorithm in algorithms() {
        let query = Query::new(NodeId(0), [NodeId(1)], Attitude::neutral(1).criterion())
            .with_options(exact(algorithm));
        assert_eq!(
            query
                .clone()
                .solve(&Faulty(2.5, NodeId(0)))
                .unwrap()
                .value(),
            2.5
        );
        for graph in [
            Faulty(-1.0, NodeId(0)),
            Faulty(f32::NAN, NodeId(0)),
            Faulty(1.0, NodeId(700)),
        ] {
            assert_eq!(
                query.clone().solve(&graph),
                Err(SearchError::BadArc(graph.1, NodeId(1)))
            );
        }
    }
}

#[test]
fn a_quick_answer_is_sound_and_takes_few_searches() {
    for_seeds(4 * KINDS, |seed, random| {
        let instance = Instance::staged(seed, random);
        let query = instance.query(Options::default().quick());
        let answer = query.solve(&instance.graph).unwrap();
        instance.assert_sound(&answer, instance.optimum().unwrap());
        assert!(answer.effort().scalar_searches <= 9 && answer.effort().labels == 0);
    });
}
