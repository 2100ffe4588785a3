use bevy_choquet::decision::ScenarioSet;
use bevy_choquet::grid::{GridError, Observation, Suspects, ThreatSpec, Tile};

use crate::oracle::assert_close;

/// Enemy `n` is in row `n`, at column 0, 1 or 2 with weights 5, 3 and 2.
fn enemies(count: i32) -> Suspects {
    let places = |row| {
        [(0, 5.0), (1, 3.0), (2, 2.0), (3, 0.0)]
            .map(|(x, weight)| (ThreatSpec::new((x, row), 2.0, 1.0), weight))
    };
    (0..count).fold(Suspects::default(), |all, row| {
        all.enemy(format!("e{row}"), places(row))
    })
}

#[test]
fn every_combination_gets_the_product_of_its_chances() {
    let scenarios = enemies(3).scenarios().unwrap();
    assert_eq!(
        (scenarios.len(), scenarios[5].name.as_str()),
        (27, "e0 1, e1 2, e2 3")
    );
    assert_close(scenarios[5].weight, 0.5 * 0.3 * 0.2);
    assert_eq!(
        scenarios[5]
            .threats
            .iter()
            .map(|threat| threat.at.x)
            .collect::<Vec<_>>(),
        [0, 1, 2]
    );
    assert_eq!(enemies(3).sample(64, 1), Ok(scenarios));
    assert_eq!(
        Suspects::default().enemy("ghost", []).scenarios(),
        Err(GridError::NoPlace("ghost".into()))
    );
}

#[test]
fn too_many_are_refused_or_sampled_by_the_seed() {
    assert_eq!(
        enemies(5).scenarios(),
        Err(GridError::TooManyScenarios(243))
    );
    assert!(enemies(5).sample(65, 0).is_err());
    let sample = enemies(5).sample(40, 7).unwrap();
    assert!(
        enemies(5).sample(40, 7).unwrap() == sample && enemies(5).sample(40, 8).unwrap() != sample
    );
    for (row, (x, chance)) in (0..5).flat_map(|row| {
        (0..)
            .zip([0.5, 0.3, 0.2, 0.0])
            .map(move |place| (row, place))
    }) {
        let holding = sample
            .iter()
            .filter(|scenario| scenario.threats[row].at.x == x);
        assert_close(holding.map(|scenario| scenario.weight).sum(), chance);
    }
}

#[test]
fn observations_contradict_the_right_scenarios() {
    let scenarios = enemies(2).scenarios().unwrap();
    let contradicted = |observation: Observation| observation.contradicts(&scenarios);
    assert_eq!(
        contradicted(Observation::empty([(0, 0), (2, 1)])),
        ScenarioSet::from_iter([0, 1, 2, 5, 8])
    );
    assert_eq!(
        contradicted(Observation::enemy_at((1, 0))),
        ScenarioSet::from_iter([0, 1, 2, 6, 7, 8])
    );
    assert_eq!(
        contradicted(Observation::enemy_at(Tile::new(9, 9))),
        ScenarioSet::all(9)
    );
}
