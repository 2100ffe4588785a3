//! Capacities stored set by set, indexed by the bits of the set.

use super::capacity::Kind;
use super::error::require;
use super::{Beliefs, DecisionError, MAX_TABLE_SCENARIOS, ROUNDING, ScenarioSet};

type Entries = [(Vec<String>, f64)];

fn scenario_count(beliefs: &Beliefs) -> Result<usize, DecisionError> {
    match beliefs.names().len() {
        count if count > MAX_TABLE_SCENARIOS => Err(DecisionError::TableTooLarge(count)),
        count => Ok(count),
    }
}

/// The plausibility of a set is the mass of every set that meets it.
pub(super) fn from_masses(masses: &Entries, beliefs: &Beliefs) -> Result<Kind, DecisionError> {
    let count = scenario_count(beliefs)?;
    let mut inside = vec![0.0; 1 << count];
    for (names, mass) in masses {
        inside[beliefs.set_of(names)?.0 as usize] += mass;
    }
    for bit in (0..count).map(|scenario| 1 << scenario) {
        for set in (0..inside.len()).filter(|set| set & bit != 0) {
            inside[set] += inside[set ^ bit];
        }
    }
    let total = inside[inside.len() - 1];
    // Counting down visits the complement of each set.
    let values = inside.iter().rev().map(|missed| 1.0 - missed / total);
    Ok(Kind::Table(values.collect()))
}

pub(super) fn from_entries(entries: &Entries, beliefs: &Beliefs) -> Result<Kind, DecisionError> {
    let count = scenario_count(beliefs)?;
    let describe = |set: usize| beliefs.describe(ScenarioSet(set as u64));
    let mut given = vec![None; 1 << count];
    for (names, value) in entries {
        let set = beliefs.set_of(names)?.0 as usize;
        if given[set].replace(*value).is_some() {
            return Err(DecisionError::DuplicateSet(describe(set)));
        }
    }
    for (set, fixed, allowed) in [(0, 0.0, "0"), (given.len() - 1, 1.0, "1")] {
        let value = *given[set].get_or_insert(fixed);
        let what = format!("the capacity of {}", describe(set));
        require(value == fixed, what, allowed, value)?;
    }
    let values = (given.iter().enumerate())
        .map(|(set, value)| value.ok_or_else(|| DecisionError::MissingSet(describe(set))))
        .collect::<Result<Vec<f64>, _>>()?;
    check_concave(&values, count, describe)?;
    Ok(Kind::Table(values))
}

/// Concavity on sets that differ by one scenario each implies it on all pairs.
fn check_concave(
    values: &[f64],
    count: usize,
    describe: impl Fn(usize) -> String,
) -> Result<(), DecisionError> {
    for set in 0..values.len() {
        let one_more = || {
            (0..count)
                .map(|index| set | 1 << index)
                .filter(|&other| other != set)
        };
        for a in one_more() {
            if values[a] < values[set] - ROUNDING {
                let (smaller, larger) = (describe(set), describe(a));
                return Err(DecisionError::NotMonotone { smaller, larger });
            }
            for b in one_more().filter(|&b| b > a) {
                let (apart, joined) = (values[a] + values[b], values[a | b] + values[set]);
                if joined > apart + ROUNDING {
                    let tidy = |sum: f64| (sum * 1e9).round() / 1e9;
                    let (a, b, apart, joined) =
                        (describe(a), describe(b), tidy(apart), tidy(joined));
                    return Err(DecisionError::NotConcave {
                        a,
                        b,
                        apart,
                        joined,
                    });
                }
            }
        }
    }
    Ok(())
}
