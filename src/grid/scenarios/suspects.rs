use std::collections::BTreeMap;

use super::{ScenarioSpec, ThreatSpec};
use crate::decision::{DecisionError, MAX_SCENARIOS};
use crate::grid::map::{GridError, within};
use crate::split_mix::SplitMix;

/// Builds scenarios from "this enemy is at one of these places", for independent enemies.
///
/// ```
/// use bevy_choquet::grid::{Suspects, ThreatSpec};
///
/// let sniper = |at| ThreatSpec::new(at, 9.0, 6.0);
/// let tank = |at| ThreatSpec::new(at, 5.0, 12.0);
/// let scenarios = Suspects::default()
///     .enemy("sniper", [(sniper((4, 20)), 3.0), (sniper((30, 8)), 1.0)])
///     .enemy("tank", [(tank((12, 12)), 1.0), (tank((20, 25)), 1.0)])
///     .scenarios()?;
/// assert_eq!(scenarios[1].name, "sniper 1, tank 2");
/// assert_eq!(scenarios[1].weight, 0.375);
/// # Ok::<(), bevy_choquet::grid::GridError>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Suspects {
    enemies: Vec<(String, Vec<(ThreatSpec, f64)>)>,
}

/// An enemy's places that can happen: the number of each, from 0, and its probability.
type Chances = Vec<(usize, f64)>;

impl Suspects {
    /// Adds an enemy that is at exactly one of these weighted places.
    pub fn enemy(
        mut self,
        name: impl Into<String>,
        places: impl IntoIterator<Item = (ThreatSpec, f64)>,
    ) -> Self {
        self.enemies
            .push((name.into(), places.into_iter().collect()));
        self
    }

    /// One scenario for each combination of places. Refuses to make more than 64.
    pub fn scenarios(&self) -> Result<Vec<ScenarioSpec>, GridError> {
        let chances = self.chances()?;
        let count = combinations(&chances);
        if count > MAX_SCENARIOS as u128 {
            return Err(GridError::TooManyScenarios(count));
        }
        let mut all = vec![(Vec::new(), 1.0)];
        for places in &chances {
            let extended = all.iter().flat_map(|(picks, weight): &(Vec<usize>, f64)| {
                places
                    .iter()
                    .map(move |&(place, chance)| ([picks, &[place][..]].concat(), weight * chance))
            });
            all = extended.collect();
        }
        Ok(all.into_iter().map(|row| self.scenario(row)).collect())
    }

    /// At most `count` scenarios: all the combinations if they fit, else a sample.
    ///
    /// The sample is a Latin hypercube. Each enemy's distribution is cut into `count` equal
    /// slices, one place is drawn in each, and the draws are shuffled, all by SplitMix64 from
    /// `seed`. Equal combinations merge. So each place keeps its probability to within `2 / count`.
    pub fn sample(&self, count: usize, seed: u64) -> Result<Vec<ScenarioSpec>, GridError> {
        if !(1..=MAX_SCENARIOS).contains(&count) {
            return Err(DecisionError::ScenarioCount(count).into());
        }
        let chances = self.chances()?;
        if combinations(&chances) <= count as u128 {
            return self.scenarios();
        }
        let mut random = SplitMix(seed);
        let mut rows = vec![Vec::new(); count];
        for places in &chances {
            let mut draws: Vec<(u64, usize)> = (0..count)
                .map(|slice| {
                    let place = quantile(places, (slice as f64 + random.fraction()) / count as f64);
                    (random.next(), place)
                })
                .collect();
            draws.sort_unstable();
            rows.iter_mut()
                .zip(draws)
                .for_each(|(row, (_, place))| row.push(place));
        }
        let mut weights = BTreeMap::new();
        rows.into_iter()
            .for_each(|row| *weights.entry(row).or_insert(0.0) += 1.0 / count as f64);
        Ok(weights.into_iter().map(|row| self.scenario(row)).collect())
    }

    fn chances(&self) -> Result<Vec<Chances>, GridError> {
        let of_enemy = |(name, places): &(String, Vec<(ThreatSpec, f64)>)| {
            for (threat, weight) in places {
                threat.check()?;
                within("the weight of a place", *weight, 0.0, 1e100)?;
            }
            let weights = places.iter().map(|&(_, weight)| weight);
            let total: f64 = weights.clone().sum();
            let possible = weights.enumerate().filter(|&(_, weight)| weight > 0.0);
            let shares = possible.map(|(place, weight)| (place, weight / total));
            let chances: Chances = shares.collect();
            if chances.is_empty() {
                Err(GridError::NoPlace(name.clone()))
            } else {
                Ok(chances)
            }
        };
        self.enemies.iter().map(of_enemy).collect()
    }

    fn scenario(&self, (picks, weight): (Vec<usize>, f64)) -> ScenarioSpec {
        let chosen = || self.enemies.iter().zip(&picks);
        let names: Vec<_> = chosen()
            .map(|((name, _), pick)| format!("{name} {}", pick + 1))
            .collect();
        let threats = chosen()
            .map(|((_, places), &pick)| places[pick].0)
            .collect();
        ScenarioSpec {
            threats,
            weight,
            ..ScenarioSpec::new(names.join(", "))
        }
    }
}

fn combinations(chances: &[Chances]) -> u128 {
    chances.iter().fold(1, |count, places| {
        count.saturating_mul(places.len() as u128)
    })
}

fn quantile(places: &Chances, mut level: f64) -> usize {
    let mut reached = 0;
    for &(place, chance) in places {
        (reached, level) = (place, level - chance);
        if level < 0.0 {
            break;
        }
    }
    reached
}
