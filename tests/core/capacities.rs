use bevy_choquet::decision::{
    Beliefs, Capacity, CapacitySpec, Criterion, DecisionError, Disutility, ScenarioSet,
};

use crate::oracle::{Attitude, assert_close};
use crate::random::{self, KINDS, for_seeds, names};

fn set(bits: usize) -> ScenarioSet {
    (0..64).filter(|index| bits >> index & 1 == 1).collect()
}

fn share(probabilities: &[f64], bits: usize) -> f64 {
    set(bits).iter().map(|index| probabilities[index]).sum()
}

fn is_in_core(capacity: &Capacity, probabilities: &[f64]) -> bool {
    (0..1 << probabilities.len())
        .all(|bits| share(probabilities, bits) <= capacity.of(set(bits)) + 1e-9)
}

fn entropy(probabilities: &[f64]) -> f64 {
    probabilities
        .iter()
        .filter(|&&p| p > 0.0)
        .map(|p| -p * p.ln())
        .sum()
}

fn build(spec: CapacitySpec, weights: &[f64]) -> Result<Capacity, DecisionError> {
    spec.build(&Beliefs::numbered(weights)?)
}

#[test]
fn capacities_and_values_match_their_definitions() {
    for_seeds(10 * KINDS, |seed, random| {
        let count = random.usize(1..6);
        let attitude = random::attitude(seed, count, random);
        let (criterion, all) = (attitude.criterion(), (1 << count) - 1);
        for bits in 0..=all {
            assert_close(
                criterion.capacity().of(set(bits)),
                attitude.capacity_of(bits),
            );
            assert_close(
                criterion.capacity().dual(set(bits)),
                1.0 - attitude.capacity_of(all ^ bits),
            );
        }
        let costs: Vec<f64> = (0..count).map(|_| random.u8(0..9) as f64 * 7.5).collect();
        assert_close(
            criterion.expected_disutility(&costs).unwrap(),
            attitude.psi(&costs),
        );
        assert_close(criterion.value(&costs).unwrap(), attitude.value(&costs));
    });
}

#[test]
fn max_entropy_is_in_the_core_and_no_shift_within_the_core_raises_its_entropy() {
    for_seeds(5 * KINDS, |seed, random| {
        let count = random.usize(1..6);
        let capacity = random::attitude(seed, count, random)
            .criterion()
            .capacity()
            .clone();
        let best = capacity.max_entropy();
        assert_close(best.iter().sum(), 1.0);
        assert!(is_in_core(&capacity, &best));
        for (from, to) in (0..count * count).map(|pair| (pair / count, pair % count)) {
            let mut shifted = best.clone();
            shifted[from] -= 1e-3;
            shifted[to] += 1e-3;
            assert!(
                shifted[from] < 0.0
                    || !is_in_core(&capacity, &shifted)
                    || entropy(&shifted) <= entropy(&best) + 1e-12
            );
        }
    });
}

#[test]
fn shapley_values_are_in_the_core_and_average_over_all_orders() {
    for_seeds(3 * KINDS, |seed, random| {
        let attitude = random::attitude(seed, 4, random);
        let mut expected = [0.0; 4];
        for order in (0..256).map(|code| [0, 2, 4, 6].map(|shift| code >> shift & 3)) {
            if order.iter().fold(0, |seen, index| seen | 1 << index) == 15 {
                order.iter().fold(0, |before, &index| {
                    expected[index] += (attitude.capacity_of(before | 1 << index)
                        - attitude.capacity_of(before))
                        / 24.0;
                    before | 1 << index
                });
            }
        }
        let capacity = attitude.criterion().capacity().clone();
        capacity
            .shapley()
            .iter()
            .zip(expected)
            .for_each(|(&found, expected)| assert_close(found, expected));
        assert!(is_in_core(&capacity, &capacity.shapley()));
    });
}

#[test]
fn the_core_check_agrees_with_trying_every_set() {
    let verdicts = std::cell::Cell::new([0, 0]);
    for_seeds(20 * KINDS, |seed, random| {
        let capacity = random::attitude(seed, 4, random)
            .criterion()
            .capacity()
            .clone();
        let draws: Vec<f64> = capacity
            .shapley()
            .iter()
            .map(|p| p * (0.5 + random.f64()))
            .collect();
        let tried: Vec<f64> = draws
            .iter()
            .map(|draw| draw / draws.iter().sum::<f64>())
            .collect();
        let is_in = is_in_core(&capacity, &tried);
        assert_eq!(capacity.check_in_core(&tried).is_ok(), is_in);
        verdicts
            .update(|[inside, outside]| [inside + u32::from(is_in), outside + u32::from(!is_in)]);
    });
    assert!(verdicts.get().iter().all(|&count| count > 100));
}

#[test]
fn ruling_out_keeps_every_capacity_concave_and_ignores_what_was_ruled_out() {
    for_seeds(10 * KINDS, |seed, random| {
        let attitude = random::attitude(seed, 4, random);
        let gone = random.usize(1..15);
        let Ok(beliefs) = Beliefs::numbered(&attitude.weights)
            .unwrap()
            .ruling_out(set(gone))
        else {
            return;
        };
        let capacity = attitude.capacity.build(&beliefs).unwrap();
        let of = |bits| capacity.of(set(bits));
        assert_close(of(15 ^ gone), 1.0);
        assert_eq!(of(gone), 0.0);
        for (a, b) in (0..256).map(|pair| (pair / 16, pair % 16)) {
            assert!(of(a | b) + of(a & b) <= of(a) + of(b) + 1e-9 && of(a) <= of(a | b) + 1e-9);
        }
        assert!(is_in_core(&capacity, &capacity.max_entropy()));
        assert_close(capacity.max_entropy().iter().sum(), 1.0);
    });
}

#[test]
fn sixty_four_scenarios_work_and_tables_stop_at_sixteen() {
    let weights: Vec<f64> = (1..=64).map(f64::from).collect();
    let intervals = CapacitySpec::Intervals(vec![("64".into(), (0.3, 0.4))]);
    for spec in [
        CapacitySpec::Cautious(3.0),
        CapacitySpec::Tail(0.3),
        CapacitySpec::WorstCase,
        intervals,
    ] {
        let capacity = build(spec, &weights).unwrap();
        assert_eq!(capacity.check_in_core(&capacity.max_entropy()), Ok(()));
        assert_eq!(capacity.check_in_core(&capacity.shapley()), Ok(()));
    }
    // For 1 - (1 - P)², each Shapley value is the probability itself.
    let cautious = build(CapacitySpec::Cautious(2.0), &weights).unwrap();
    cautious
        .shapley()
        .iter()
        .zip(&weights)
        .for_each(|(&found, weight)| assert_close(found, weight / 2080.0));

    let masses = || CapacitySpec::Plausibility(vec![(names(0xFFFF), 1.0)]);
    assert_close(
        build(masses(), &weights[..16]).unwrap().max_entropy()[5],
        1.0 / 16.0,
    );
    assert_eq!(
        build(masses(), &weights[..17]),
        Err(DecisionError::TableTooLarge(17))
    );
    assert_eq!(
        Beliefs::numbered(&[1.0; 65]),
        Err(DecisionError::ScenarioCount(65))
    );
}

#[test]
fn huge_costs_do_not_overflow() {
    let value = |disutility| {
        Attitude::new(&[1.0, 1.0], CapacitySpec::Expected, disutility)
            .criterion()
            .value(&[1e9, 10.0])
            .unwrap()
    };
    assert!((value(Disutility::Exponential(2.0)) - (1e9 - 2_f64.ln() / 2.0)).abs() < 1e-6);
    assert_close(
        value(Disutility::Power(400.0)),
        1e9 * 0.5_f64.powf(1.0 / 400.0),
    );
    assert_close(value(Disutility::Exponential(1e-30)), 5e8);
}

#[test]
fn what_would_seek_risk_is_refused_with_its_cause() {
    let table =
        |values: [f64; 2]| CapacitySpec::Table(vec![(names(1), values[0]), (names(2), values[1])]);
    let cases = [
        (
            table([0.3, 0.3]),
            r#"not concave: the union and intersection of ["1"] and ["2"] add up to 1, more than the 0.6"#,
        ),
        (
            CapacitySpec::Table(vec![(names(1), 0.6)]),
            r#"no entry for ["2"]"#,
        ),
        (CapacitySpec::Cautious(0.5), "must be 1 or more, not 0.5"),
        (CapacitySpec::Tail(0.0), "above 0"),
        (CapacitySpec::Contaminated(f64::NAN), "not NaN"),
        (
            CapacitySpec::Plausibility(vec![(names(1), 0.5)]),
            "the sum of the masses must be 1, not 0.5",
        ),
        (
            CapacitySpec::Intervals(vec![("1".into(), (0.0, 0.2)), ("2".into(), (0.0, 0.2))]),
            "at least 1, not 0.4",
        ),
    ];
    for (spec, cause) in cases {
        let message = build(spec, &[1.0, 1.0]).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    let bent = Disutility::Piecewise(vec![(10.0, 10.0), (20.0, 15.0)]);
    for disutility in [
        Disutility::Power(0.5),
        Disutility::Exponential(0.0),
        Disutility::Piecewise(Vec::new()),
        bent,
    ] {
        assert!(
            Criterion::new(build(CapacitySpec::Expected, &[1.0]).unwrap(), disutility).is_err()
        );
    }
    assert_eq!(
        Beliefs::numbered(&[0.0, 0.0]),
        Err(DecisionError::NothingPossible)
    );
}
