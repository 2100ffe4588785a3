use serde::{Deserialize, Serialize};

use super::error::require;
use super::{DecisionError, ROUNDING};

/// How much a total cost `t` hurts: a convex, increasing function `w` with `w(0) = 0`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Disutility {
    /// `t`.
    #[default]
    Linear,
    /// `t^k`, for `k >= 1`.
    Power(f64),
    /// `exp(rate * t) - 1`, for a rate above 0.
    Exponential(f64),
    /// Straight pieces from `(0, 0)` through these `(cost, disutility)` points. The last goes on.
    Piecewise(Vec<(f64, f64)>),
}

impl Disutility {
    /// `w(cost)`. It can overflow; [`Criterion::value`](super::Criterion::value) does not.
    pub fn of(&self, cost: f64) -> f64 {
        match self {
            Self::Linear => cost,
            Self::Power(exponent) => libm::pow(cost, *exponent),
            Self::Exponential(rate) => libm::expm1(rate * cost),
            Self::Piecewise(points) => Piece::at(points, cost).of(cost),
        }
    }

    pub(crate) fn check(&self) -> Result<(), DecisionError> {
        match self {
            Self::Linear => Ok(()),
            &Self::Power(k) => require(k >= 1.0, "the k of Power(k)", "1 or more", k),
            &Self::Exponential(rate) => require(
                rate >= 1e-100,
                "the rate of Exponential(rate)",
                "above 0",
                rate,
            ),
            Self::Piecewise(points) => {
                let count = pieces(points).count();
                let what = "the number of points after (0, 0)";
                require(count > 0, what, "1 or more", 0.0)?;
                let mut last_slope = 1e-100;
                for Piece { from, to, slope } in pieces(points) {
                    if !(to.0 > from.0 && slope >= last_slope * (1.0 - ROUNDING) && slope < 1e100) {
                        return Err(DecisionError::NotConvex {
                            cost: to.0,
                            disutility: to.1,
                        });
                    }
                    last_slope = slope;
                }
                Ok(())
            }
        }
    }
}

/// One straight part of a piecewise disutility.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    from: (f64, f64),
    to: (f64, f64),
    pub(super) slope: f64,
}

fn pieces(points: &[(f64, f64)]) -> impl Iterator<Item = Piece> {
    let points = points.strip_prefix(&[(0.0, 0.0)]).unwrap_or(points);
    let starts = std::iter::once(&(0.0, 0.0)).chain(points);
    starts.zip(points).map(|(&from, &to)| Piece {
        from,
        to,
        slope: (to.1 - from.1) / (to.0 - from.0),
    })
}

impl Piece {
    fn last_where(points: &[(f64, f64)], has_begun: impl Fn((f64, f64)) -> bool) -> Self {
        let later_if_begun = |last, next: Self| if has_begun(next.from) { next } else { last };
        let linear = Self {
            from: (0.0, 0.0),
            to: (1.0, 1.0),
            slope: 1.0,
        };
        pieces(points).reduce(later_if_begun).unwrap_or(linear)
    }

    pub(super) fn at(points: &[(f64, f64)], cost: f64) -> Self {
        Self::last_where(points, |from| from.0 <= cost)
    }

    pub(super) fn of(self, cost: f64) -> f64 {
        self.from.1 + self.slope * (cost - self.from.0)
    }

    pub(super) fn cost_with(points: &[(f64, f64)], disutility: f64) -> f64 {
        let piece = Self::last_where(points, |from| from.1 <= disutility);
        piece.from.0 + (disutility - piece.from.1) / piece.slope
    }
}
