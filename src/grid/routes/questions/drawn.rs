//! Questions about a given list of tiles.

use super::movement::movement_of;
use super::{Movement, QuestionError};
use crate::decision::{Criterion, PerScenario};
use crate::grid::map::Tile;
use crate::grid::routes::{Planner, Snapshot};
use crate::search::{ArcCost, Graph, Weights};

/// What a path costs an agent.
#[derive(Clone, Debug, PartialEq)]
pub struct PathCost {
    pub(super) costs: PerScenario,
    pub(super) value: f64,
    pub(super) movement: f64,
}

impl PathCost {
    /// Its total cost in each scenario.
    pub fn costs(&self) -> &[f64] {
        &self.costs
    }

    /// The sure cost that the agent finds as bad.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// What its terrain and links cost, with no scenario's additions.
    pub fn movement(&self) -> f64 {
        self.movement
    }

    /// How much of the value the scenarios add. It is exactly 0 if none adds anything.
    pub fn danger(&self) -> f64 {
        if self.costs.iter().all(|&cost| cost == self.movement) {
            0.0
        } else {
            (self.value - self.movement).max(0.0)
        }
    }
}

impl Planner {
    /// The cost of walking `tiles` in order. Each is a step or a link from the one before, or the
    /// same tile again, which costs nothing.
    pub fn cost_of(
        &self,
        tiles: &[Tile],
        criterion: &Criterion,
    ) -> Result<PathCost, QuestionError> {
        self.snapshot.cost_of(tiles, criterion)
    }

    /// Cuts a path into the fewest turns, with the least mean danger on the tiles where they stop.
    /// Each turn begins with the tile on which the last ended.
    /// The first has only that tile if what is left of it is too little for a move.
    pub fn turns<'a>(
        &self,
        tiles: &'a [Tile],
        movement: &Movement,
    ) -> Result<Vec<&'a [Tile]>, QuestionError> {
        let mean = |added: &[f32]| {
            (added.iter().zip(&self.probabilities))
                .map(|(&cost, p)| f64::from(cost) * p)
                .sum()
        };
        self.snapshot.turns(tiles, movement, mean)
    }
}

impl Snapshot {
    pub(crate) fn cost_of(
        &self,
        tiles: &[Tile],
        criterion: &Criterion,
    ) -> Result<PathCost, QuestionError> {
        self.standing_node(*tiles.first().ok_or(QuestionError::EmptyPath)?)?;
        let weights = Weights::new(criterion.max_entropy());
        let mut costs = PerScenario::from_elem(0.0, self.scenario_count());
        let mut movement = 0.0;
        for pair in tiles.windows(2).filter(|pair| pair[0] != pair[1]) {
            let (used, added) =
                self.cheapest_arc(pair[0], pair[1], |arc| weights.of(arc).into())?;
            movement += used;
            for (total, added) in costs.iter_mut().zip(added) {
                *total += added;
            }
        }
        Ok(PathCost {
            value: criterion.value(&costs)?,
            costs,
            movement,
        })
    }

    pub(crate) fn turns<'a>(
        &self,
        tiles: &'a [Tile],
        movement: &Movement,
        exposure: impl Fn(&[f32]) -> f64,
    ) -> Result<Vec<&'a [Tile]>, QuestionError> {
        let [first_limit, whole] = movement.limits()?;
        let first = *tiles.first().ok_or(QuestionError::EmptyPath)?;
        self.standing_node(first)?;
        let (start, last) = (self.footprint(first), tiles.len() - 1);
        let mut used = vec![0.0];
        for (place, pair) in (1..).zip(tiles.windows(2)) {
            let mut total = used[place - 1];
            if pair[0] != pair[1] {
                total += self.cheapest_arc(pair[0], pair[1], movement_of)?.0;
            }
            used.push(total);
            let is_allowed = if place == last {
                Movement::may_end
            } else {
                Movement::may_pass
            };
            if !is_allowed(movement, start, pair[1]) {
                return Err(QuestionError::Taken(pair[1]));
            }
        }
        // For each place, the fewest turns that end there, their danger, and where the last began.
        let mut best = vec![None::<(usize, f64, usize)>; tiles.len()];
        let mut farthest = 0;
        let idle = (first_limit < whole).then_some((0, 1, whole));
        let later = (1..last).map(|from| (from, 0, whole));
        for (from, waits, limit) in [(0, 0, first_limit)].into_iter().chain(idle).chain(later) {
            let Some((count, danger, _)) = best[from].or((from == 0).then_some((waits, 0.0, 0)))
            else {
                continue;
            };
            let stops = from > 0 || waits > 0;
            let added = self.layers.row(self.standing_node(tiles[from])?);
            let after = (count + 1, danger + f64::from(stops) * exposure(added), from);
            for to in (from + 1..=last).take_while(|&to| used[to] - used[from] <= limit) {
                let is_best = best[to].is_none_or(|old| (after.0, after.1) <= (old.0, old.1));
                if is_best && movement.may_end(start, tiles[to]) {
                    best[to] = Some(after);
                    farthest = farthest.max(to);
                }
            }
        }
        if farthest < last {
            return Err(QuestionError::TooFar(tiles[farthest]));
        }
        let (mut turns, mut to) = (Vec::new(), last);
        while let Some((count, _, from)) = best[to] {
            turns.push(&tiles[from..=to]);
            turns.extend((from == 0 && count > 1).then_some(&tiles[..1]));
            to = from;
        }
        turns.reverse();
        Ok(turns)
    }

    /// The movement and the scenario costs of the arc between two tiles that `measure` puts lowest.
    fn cheapest_arc(
        &self,
        from: Tile,
        to: Tile,
        measure: impl Fn(ArcCost<'_>) -> f64,
    ) -> Result<(f64, PerScenario), QuestionError> {
        let (tail, head) = (self.standing_node(from)?, self.standing_node(to)?);
        let (mut least, mut found) = (f64::INFINITY, None);
        self.arcs_from(tail, |node, arc| {
            if node == head && measure(arc) < least {
                let mut costs = PerScenario::from_elem(0.0, self.scenario_count());
                arc.add_to(&mut costs);
                least = measure(arc);
                found = Some((movement_of(arc), costs));
            }
        });
        found.ok_or(QuestionError::NoStep { from, to })
    }
}
