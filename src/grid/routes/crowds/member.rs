use super::{Footprint, Unit, UnitState};
use crate::grid::map::Tile;

/// A unit in a crowd.
#[derive(Clone)]
pub(super) struct Member {
    pub unit: Unit,
    pub state: UnitState,
    /// Where it will be after its bookings.
    pub planned: Footprint,
}

impl Member {
    pub fn is_moving(&self) -> bool {
        self.entering().is_some()
    }

    pub fn entering(&self) -> Option<Tile> {
        self.state.entering()
    }

    /// Whether it has nowhere to go after its bookings.
    pub fn is_done(&self) -> bool {
        self.state.way.is_empty()
    }

    pub fn is_halted(&self) -> bool {
        self.state.effort.is_halted || !self.unit.can_move()
    }

    pub fn yields_to(&self, team: u64) -> bool {
        self.unit.team == team && !self.unit.holds_ground && !self.is_halted()
    }

    /// Whether it has the right of way over `other`. One that is stuck has no use for it.
    pub fn outranks(&self, other: &Self) -> bool {
        let seniority = |member: &Self| {
            let (effort, rank) = (member.state.effort, member.state.rank);
            let right = effort
                .right_of_way
                .filter(|_| !effort.is_stuck && !member.is_done());
            right.map(|right| std::cmp::Reverse((right.since, rank)))
        };
        seniority(self) > seniority(other)
    }

    /// Whether it may take `other` into account: it sees that one, or is about to run into it.
    #[inline]
    pub fn knows_of(&self, other: &Self) -> bool {
        let is_ahead = |next| self.planned.at(next).overlaps(other.planned);
        !other.unit.unseen_by.contains(&self.unit.team)
            || self.state.way.first().is_some_and(is_ahead)
    }

    pub fn shares_goal(&self, other: &Self) -> bool {
        self.state.goal.is_some() && self.state.goal == other.state.goal
    }

    /// Where its way ends.
    pub fn end(&self) -> Footprint {
        self.planned
            .at(self.state.way.last().unwrap_or(self.planned.tile))
    }
}
