//! A small zero-sum matrix game, solved by the dual simplex method as its rows arrive.
//!
//! The column player mixes paths to keep the payoff low; the row player mixes tangents to raise
//! it. Any mix on either side gives a valid bound, so rounding here costs speed, never truth.

const TINY: f64 = 1e-11;

#[derive(Clone, Copy, PartialEq)]
enum Variable {
    Column(usize),
    Slack(usize),
}

/// The tableau of: maximise `sum(y)` subject to `payoffs * y <= 1` and `y >= 0`.
pub(super) struct Game {
    /// Rows of `width` numbers, each ending in its right-hand side. Row 0 is the objective.
    tableau: Vec<f64>,
    width: usize,
    basic: Vec<Variable>,
    nonbasic: Vec<Variable>,
    /// Payoffs are stored as `1 + (payoff - floor) / span`, which puts the value near 1.
    floor: f64,
    span: f64,
    pub work: u64,
}

impl Game {
    /// A game with one row. `ceiling` is a guess at the most that its value will reach.
    pub fn new(first_row: &[f64], ceiling: f64) -> Self {
        let columns = 0..first_row.len();
        let by_payoff = |&a: &usize, &b: &usize| first_row[a].total_cmp(&first_row[b]);
        let lowest = columns.clone().min_by(by_payoff).unwrap_or(0);
        let floor = first_row[lowest];
        let mut game = Self {
            tableau: columns.clone().map(|_| -1.0).chain([0.0]).collect(),
            width: first_row.len() + 1,
            basic: Vec::new(),
            nonbasic: columns.map(Variable::Column).collect(),
            floor,
            span: (ceiling - floor)
                .max(ceiling.abs() * 1e-3)
                .max(f64::MIN_POSITIVE),
            work: 0,
        };
        game.append(first_row);
        game.pivot(0, lowest);
        game
    }

    pub fn add_row(&mut self, payoffs: &[f64]) {
        self.append(payoffs);
        for _ in 0..4 * (self.width + self.basic.len()) {
            let Some((row, column)) = self.next_pivot() else {
                break;
            };
            self.pivot(row, column);
        }
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.tableau[(row + 1) * self.width..][..self.width]
    }

    fn append(&mut self, payoffs: &[f64]) {
        let stored = |column: usize| 1.0 + (payoffs[column] - self.floor) / self.span;
        let start = self.tableau.len();
        self.tableau
            .extend(self.nonbasic.iter().map(|variable| match *variable {
                Variable::Column(column) => stored(column),
                Variable::Slack(_) => 0.0,
            }));
        self.tableau.push(1.0);
        let (old, new) = self.tableau.split_at_mut(start);
        for (variable, row) in self.basic.iter().zip(old.chunks_exact(self.width).skip(1)) {
            if let Variable::Column(column) = *variable {
                let factor = stored(column);
                new.iter_mut()
                    .zip(row)
                    .for_each(|(new, old)| *new -= factor * old);
            }
        }
        self.basic.push(Variable::Slack(self.basic.len()));
    }

    fn next_pivot(&self) -> Option<(usize, usize)> {
        let side = |row: usize| self.row(row)[self.width - 1];
        let infeasible = (0..self.basic.len()).filter(|&row| side(row) < -TINY);
        let row = infeasible.min_by(|&a, &b| side(a).total_cmp(&side(b)))?;
        let entries = self.row(row);
        let ratio = |column: usize| self.tableau[column].max(0.0) / -entries[column];
        let usable = (0..self.width - 1).filter(|&column| entries[column] < -TINY);
        Some((row, usable.min_by(|&a, &b| ratio(a).total_cmp(&ratio(b)))?))
    }

    fn pivot(&mut self, row: usize, column: usize) {
        let (above, rest) = self.tableau.split_at_mut((row + 1) * self.width);
        let (pivot_row, below) = rest.split_at_mut(self.width);
        let inverse = 1.0 / std::mem::replace(&mut pivot_row[column], 1.0);
        pivot_row.iter_mut().for_each(|entry| *entry *= inverse);
        let others = above.chunks_exact_mut(self.width);
        for other in others.chain(below.chunks_exact_mut(self.width)) {
            let factor = std::mem::take(&mut other[column]);
            for (entry, pivot) in other.iter_mut().zip(&*pivot_row) {
                *entry -= factor * pivot;
            }
        }
        std::mem::swap(&mut self.basic[row], &mut self.nonbasic[column]);
        self.work += 30 + self.tableau.len() as u64 / 4;
    }

    pub fn value(&self) -> f64 {
        self.floor + (1.0 / self.tableau[self.width - 1] - 1.0) * self.span
    }

    /// The column player's shares, not scaled to add up to 1.
    pub fn column_shares(&self) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.basic
            .iter()
            .enumerate()
            .filter_map(|(row, variable)| match *variable {
                Variable::Column(column) => positive(column, self.row(row)[self.width - 1]),
                Variable::Slack(_) => None,
            })
    }

    /// The row player's shares, not scaled to add up to 1.
    pub fn row_shares(&self) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.nonbasic
            .iter()
            .zip(&self.tableau)
            .filter_map(|(variable, &share)| match *variable {
                Variable::Slack(row) => positive(row, share),
                Variable::Column(_) => None,
            })
    }
}

fn positive(index: usize, share: f64) -> Option<(usize, f64)> {
    (share > TINY && share.is_finite()).then_some((index, share))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_players_can_hold_the_value() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..300 {
            let (rows, columns) = (random.usize(1..9), random.usize(1..9));
            let payoffs: Vec<Vec<f64>> = (0..rows)
                .map(|_| {
                    (0..columns)
                        .map(|_| f64::from(random.i32(-5..10)))
                        .collect()
                })
                .collect();
            let mut game = Game::new(&payoffs[0], 10.0);
            payoffs[1..].iter().for_each(|row| game.add_row(row));
            let mean = |shares: Vec<(usize, f64)>, payoff: &dyn Fn(usize) -> f64| {
                let total: f64 = shares.iter().map(|(_, share)| share).sum();
                shares
                    .iter()
                    .map(|&(index, share)| payoff(index) * share / total)
                    .sum::<f64>()
            };
            for row in &payoffs {
                assert!(mean(game.column_shares().collect(), &|c| row[c]) <= game.value() + 1e-7);
            }
            let held = |column: usize| mean(game.row_shares().collect(), &|r| payoffs[r][column]);
            assert!((0..columns).all(|column| held(column) >= game.value() - 1e-7));
        }
    }
}
