use super::PerScenario;

/// A set of scenarios, each given by its position in the list of scenarios.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ScenarioSet(pub(super) u64);

impl ScenarioSet {
    /// The set with no scenario.
    pub const EMPTY: Self = Self(0);

    /// The first `count` scenarios.
    pub fn all(count: usize) -> Self {
        Self(bit(count).wrapping_sub(1))
    }

    /// This set and one more scenario. A position past the scenario limit adds nothing.
    #[must_use]
    pub fn with(self, scenario: usize) -> Self {
        Self(self.0 | bit(scenario))
    }

    /// The scenarios of this set that are not in `other`.
    #[must_use]
    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Whether the scenario at this position is in the set.
    pub fn contains(self, scenario: usize) -> bool {
        self.0 & bit(scenario) != 0
    }

    /// How many scenarios the set has.
    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Whether the set has no scenario.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The positions in the set, in increasing order.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            let lowest = (rest != 0).then(|| rest.trailing_zeros() as usize)?;
            rest &= rest - 1;
            Some(lowest)
        })
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(crate) fn intersection(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub(crate) fn is_subset(self, other: Self) -> bool {
        self.without(other).is_empty()
    }

    /// One number for each of `count` scenarios: `of` for those in the set, and 0 for the others.
    pub(crate) fn values(self, count: usize, of: impl Fn(usize) -> f64) -> PerScenario {
        let mut values = PerScenario::from_elem(0.0, count);
        self.iter().for_each(|index| values[index] = of(index));
        values
    }

    pub(super) fn sum(self, values: &[f64]) -> f64 {
        self.iter().filter_map(|index| values.get(index)).sum()
    }

    /// Every subset but the empty one, this set first.
    pub(super) fn subsets(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self.0), move |set| Some(set.wrapping_sub(1) & self.0))
            .take_while(|&set| set != 0)
            .map(Self)
    }
}

fn bit(position: usize) -> u64 {
    if position < 64 { 1 << position } else { 0 }
}

impl FromIterator<usize> for ScenarioSet {
    fn from_iter<I: IntoIterator<Item = usize>>(positions: I) -> Self {
        positions.into_iter().fold(Self::EMPTY, Self::with)
    }
}
