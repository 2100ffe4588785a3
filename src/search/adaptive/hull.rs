//! The best blend of the paths found so far, and the tangent that separates it from better ones.

use std::sync::Arc;

use super::game::Game;
use crate::decision::{Criterion, PerScenario, Tangent};
use crate::search::{Incumbent, Meter, Path};

/// The share of the best weights so far in the next ones. It damps the swings of the game's own.
const DAMPING: f64 = 0.3;
/// How close the game's value must come to the blend's score, as a share of the open gap.
const PRECISION: f64 = 0.03;

/// Anything with a cost in each scenario, such as a path.
pub(crate) trait Costed {
    fn costs(&self) -> &[f64];
}

impl Costed for Path {
    fn costs(&self) -> &[f64] {
        &self.costs
    }
}

#[derive(Clone)]
pub(crate) struct Hull<P = Path> {
    /// Each path with its share in the blend; the heaviest first, then the newest.
    pub paths: Vec<(Arc<P>, f64)>,
    /// The tangents that decided the last game.
    pub rows: Vec<Tangent>,
}

pub(crate) struct Blend {
    /// No bound on these paths can pass this.
    pub score: f64,
    /// Every path in the hull is at least `floor` under `tangent`.
    pub tangent: Tangent,
    floor: f64,
}

impl Blend {
    /// The tangent to search under next, given the best one so far.
    pub fn damped(&self, best: &Tangent) -> Tangent {
        Tangent::mix([(DAMPING, best), (1.0 - DAMPING, &self.tangent)])
    }

    /// Whether a path with these costs is no better under the tangent than those in the hull.
    pub fn gains_nothing_from(&self, costs: &[f64]) -> bool {
        self.tangent.at(costs) >= self.floor - self.floor.abs() * 1e-7
    }
}

impl<P> Default for Hull<P> {
    fn default() -> Self {
        Self {
            paths: Vec::new(),
            rows: Vec::new(),
        }
    }
}

impl Hull {
    pub fn add_best(&mut self, incumbent: &Incumbent) {
        if let Some(best) = incumbent.best() {
            self.add(Arc::new(best.clone()));
        }
    }

    pub fn node_count(&self) -> usize {
        self.paths.iter().map(|(path, _)| path.nodes.len()).sum()
    }
}

impl<P: Costed> Hull<P> {
    pub fn add(&mut self, path: Arc<P>) {
        let is_twin = |(known, _): &(Arc<P>, f64)| known.costs() == path.costs();
        if !self.paths.iter().any(is_twin) {
            self.paths.truncate(2 * path.costs().len() + 10);
            self.paths.insert(0, (path, 0.0));
        }
    }

    /// Solves the game, adding tangents on demand. `known` is a tangent that proves `bound`.
    pub async fn blend(
        &mut self,
        criterion: &Criterion,
        known: &Tangent,
        bound: f64,
        meter: &Meter,
    ) -> Option<Blend> {
        let count = criterion.scenario_count();
        let payoffs = |row: &Tangent| -> Vec<f64> {
            let paths = self.paths.iter();
            paths.map(|(path, _)| row.at(path.costs())).collect()
        };
        let ceiling = criterion.score(self.paths.first()?.0.costs());
        let mut game = Game::new(&payoffs(known), ceiling);
        let mut rows = vec![known.clone()];
        for row in std::mem::take(&mut self.rows) {
            game.add_row(&payoffs(&row));
            rows.push(row);
        }
        let (mut score, mut shares) = (ceiling, vec![(0, 1.0)]);
        for _ in 0..20 + 4 * count {
            let total: f64 = game.column_shares().map(|(_, share)| share).sum();
            if total <= 0.0 {
                break;
            }
            let scaled = || game.column_shares().map(|(at, share)| (at, share / total));
            let mut point = PerScenario::from_elem(0.0, count);
            for (column, share) in scaled() {
                for (sum, cost) in point.iter_mut().zip(self.paths[column].0.costs()) {
                    *sum += share * cost;
                }
            }
            let row = criterion.tangent_at(&point);
            if row.at(&point) < score {
                (score, shares) = (row.at(&point), scaled().collect());
            }
            if score - game.value() <= (PRECISION * (score - bound)).max(score * 1e-7) {
                break;
            }
            game.add_row(&payoffs(&row));
            rows.push(row);
            let work = std::mem::take(&mut game.work) + (100 + count * self.paths.len()) as u64;
            meter.spend(work).await;
        }
        game.row_shares().next()?;
        let deciding = game.row_shares().map(|(row, share)| (share, &rows[row]));
        let tangent = Tangent::mix(deciding.clone());
        let floor = payoffs(&tangent).into_iter().fold(f64::INFINITY, f64::min);
        self.rows = deciding.map(|(_, row)| row.clone()).collect();
        self.paths.iter_mut().for_each(|(_, share)| *share = 0.0);
        shares
            .into_iter()
            .for_each(|(column, share)| self.paths[column].1 = share);
        self.paths.sort_by(|a, b| b.1.total_cmp(&a.1));
        Some(Blend {
            score,
            tangent,
            floor,
        })
    }
}
