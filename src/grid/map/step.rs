use super::{DIRECTIONS, Grid, Mobility, Tile};

/// How an agent gets from one tile to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Step {
    Walk,
    Jump,
}

impl Mobility {
    /// Judges one step on the grid as it is now, which may be ahead of every snapshot.
    /// Whether `from` is still open does not matter.
    pub(crate) fn step(&self, grid: &Grid, from: Tile, to: Tile) -> Option<Step> {
        let is_open = |tile| self.cost_on(grid, tile).is_some();
        let direction = DIRECTIONS
            .iter()
            .position(|&(x, y)| from.offset(x, y) == to);
        let can_walk = direction.is_some_and(|direction| {
            let (x, y) = DIRECTIONS[direction];
            let is_beside =
                |side: usize| direction >= 4 && [(x, 0), (0, y)].contains(&DIRECTIONS[side]);
            let sides = (0..4).filter(|&side| {
                is_beside(side) && is_open(from.offset(DIRECTIONS[side].0, DIRECTIONS[side].1))
            });
            let open = sides.fold(1 << direction, |open, side| open | 1 << side);
            grid.shape().topology().moves(from, open) >> direction & 1 == 1
        });
        let is_linked = || grid.links().iter().any(|link| link.leads(from, to));
        if !is_open(to) {
            None
        } else if can_walk || from == to {
            Some(Step::Walk)
        } else {
            is_linked().then_some(Step::Jump)
        }
    }
}
