use smallvec::SmallVec;
use wide::f32x4;

use super::ArcCost;

/// The length to which a row of per-scenario costs is padded, to fill whole vector registers.
pub(crate) fn padded(scenario_count: usize) -> usize {
    scenario_count.next_multiple_of(4)
}

/// A share for each scenario, adding up to 1. It turns an arc's costs into one number.
#[derive(Clone, Debug, PartialEq)]
pub struct Weights {
    lanes: SmallVec<[[f32; 4]; 2]>,
}

impl Weights {
    pub(crate) fn new(shares: &[f64]) -> Self {
        // Shares this small change nothing, and denormal products are slow.
        let lane = |&share: &f64| if share > 1e-25 { share as f32 } else { 0.0 };
        let four = |shares: &[f64]| std::array::from_fn(|at| shares.get(at).map_or(0.0, lane));
        let lanes = shares.chunks(4).map(four);
        Self {
            lanes: lanes.collect(),
        }
    }

    pub(crate) fn only(scenario: usize, scenario_count: usize) -> Self {
        let mut shares = vec![0.0; scenario_count];
        shares[scenario] = 1.0;
        Self::new(&shares)
    }

    /// The share of one scenario.
    pub fn share(&self, scenario: usize) -> f32 {
        self.shares().get(scenario).copied().unwrap_or(0.0)
    }

    fn shares(&self) -> &[f32] {
        self.lanes.as_flattened()
    }

    /// The largest part of these weights that `other` can make up. A bound under `other` holds
    /// for that part of a cost.
    pub(crate) fn share_made_of(&self, other: &Self) -> f32 {
        let pairs = self.shares().iter().zip(other.shares());
        let weighed = pairs.filter(|(_, other)| **other > 0.0);
        weighed.map(|(own, other)| own / other).fold(1.0, f32::min)
    }

    /// The weighted cost of an arc.
    #[inline(always)]
    pub fn of(&self, cost: ArcCost<'_>) -> f32 {
        cost.length * (cost.shared + self.dot(cost.extra))
    }

    /// [`dot`](Self::dot) for a row that is empty or padded, with the usual lengths unrolled.
    #[inline(always)]
    pub(crate) fn dot_padded(&self, costs: &[f32]) -> f32 {
        debug_assert!(costs.len().is_multiple_of(4));
        let lanes = &self.lanes[..];
        let product = |a: [f32; 4], b: [f32; 4]| f32x4::from(a) * f32x4::from(b);
        let sums = match (costs.as_chunks::<4>().0, lanes) {
            (&[a], &[p]) => product(a, p),
            (&[a, b], &[p, q]) => product(a, p) + product(b, q),
            (costs, lanes) => costs
                .iter()
                .zip(lanes)
                .fold(f32x4::ZERO, |sum, (&a, &p)| sum + product(a, p)),
        };
        let [a, b, c, d] = sums.to_array();
        (a + c) + (b + d)
    }

    /// Four running sums joined in a fixed order, with no fused multiply-add: the result has the
    /// same bits on every platform, with or without vector instructions.
    #[inline(always)]
    pub(crate) fn dot(&self, costs: &[f32]) -> f32 {
        let (whole, rest) = costs.as_chunks::<4>();
        if rest.is_empty() {
            return self.dot_padded(costs);
        }
        let mut sums = f32x4::ZERO;
        for (&costs, &shares) in whole.iter().zip(&self.lanes) {
            sums += f32x4::from(costs) * f32x4::from(shares);
        }
        if let Some(&shares) = self.lanes.get(whole.len()) {
            let costs = std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0.0));
            sums += f32x4::from(costs) * f32x4::from(shares);
        }
        let [a, b, c, d] = sums.to_array();
        (a + c) + (b + d)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vector_dot_has_the_bits_of_scalar_code() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in (1..=64).cycle().take(640) {
            let shares: Vec<f64> = (0..count).map(|_| random.f64()).collect();
            let costs: Vec<f32> = (0..count).map(|_| random.f32() * 1e6).collect();
            let mut sums = [0.0_f32; 4];
            (0..count).for_each(|index| sums[index % 4] += costs[index] * shares[index] as f32);
            let scalar = (sums[0] + sums[2]) + (sums[1] + sums[3]);
            let (weights, mut row) = (Weights::new(&shares), costs.clone());
            row.resize(padded(count), 0.0);
            assert_eq!(
                [weights.dot(&costs), weights.dot_padded(&row)].map(f32::to_bits),
                [scalar.to_bits(); 2]
            );
        }
    }
}
