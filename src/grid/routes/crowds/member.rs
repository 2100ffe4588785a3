use super::{Unit, UnitGoal, UnitState};
use crate::grid::map::{Footprint, Step, Tile};
use crate::grid::routes::Nearness;

/// A unit that is set back so often gets nowhere, and has no right over its followers.
const LEADING_SETBACKS: u16 = 3;

/// A unit in a crowd.
#[derive(Clone)]
pub(super) struct Member {
    pub unit: Unit,
    pub state: UnitState,
    /// Where it will be after its bookings.
    pub planned: Footprint,
    pub goal: Option<UnitGoal>,
}

impl Member {
    pub fn is_moving(&self) -> bool {
        self.state.entering().is_some()
    }

    /// Whether it has nowhere to go after its bookings.
    pub fn is_done(&self) -> bool {
        self.state.way.has_ended()
    }

    pub fn is_halted(&self) -> bool {
        self.state.attempts.is_halted || !self.unit.can_move()
    }

    /// Whether it will go nowhere by itself.
    pub fn is_standing(&self) -> bool {
        self.is_done() || self.is_halted()
    }

    pub fn yields_to(&self, team: u64) -> bool {
        self.unit.team == team && !self.unit.holds_ground && !self.is_halted()
    }

    /// Whether it has the right of way over `other`. One that is stuck, or at a gate, has no use for it.
    pub fn outranks(&self, other: &Self) -> bool {
        let seniority = |member: &Self| {
            let (attempts, rank) = (member.state.attempts, member.state.rank);
            let right = attempts.right_of_way.filter(|_| {
                !attempts.is_stuck && !member.is_done() && member.gate_ahead().is_none()
            });
            right.map(|right| std::cmp::Reverse((right.since, rank)))
        };
        match (self.leads(other), other.leads(self)) {
            (a, b) if a == b => seniority(self) > seniority(other),
            (leads, _) => leads,
        }
    }

    fn follows(&self, other: &Self) -> bool {
        let is_theirs = |&tile: &Tile| other.planned.covers(tile) || other.state.tile == tile;
        let region = self.goal.as_ref().map(|goal| &goal.region);
        region.is_some_and(|to| to.nearness != Nearness::On && to.targets.iter().any(is_theirs))
    }

    /// Whether it is under way, and `other` follows it.
    fn leads(&self, other: &Self) -> bool {
        other.follows(self)
            && !self.is_standing()
            && !self.state.attempts.is_stuck
            && self.state.attempts.setbacks < LEADING_SETBACKS
            && self.gate_ahead().is_none()
    }

    /// Whether it may take `other` into account: it sees that one, or is about to run into it.
    #[inline]
    pub fn knows_of(&self, other: &Self) -> bool {
        let is_ahead = |next| self.planned.at(next).overlaps(other.planned);
        !other.unit.unseen_by.contains(&self.unit.team)
            || self.state.way.first().is_some_and(is_ahead)
    }

    fn step(&self, from: Tile, to: Tile) -> Option<Step> {
        let terrain = &self.unit.terrain;
        // The table answers most steps sooner.
        let ends = terrain.shape().node(from).zip(terrain.shape().node(to));
        if ends.is_some_and(|(tail, head)| terrain.step_length(tail, head).is_some()) {
            return Some(Step::Walk);
        }
        let step = self.state.way.judge(terrain.rule(), from, to)?;
        Some(step.given(self.unit.leave == Some((from, to))))
    }

    /// Whether it may take a step now.
    pub fn can_step(&self, from: Tile, to: Tile) -> bool {
        self.step(from, to).is_some_and(|step| step != Step::Gate)
    }

    /// The next step of its way, if that is over a gate that it has to wait at.
    pub fn gate_ahead(&self) -> Option<(Tile, Tile)> {
        let (from, to) = (self.planned.tile, self.state.way.first()?);
        let has_gates = !self.unit.terrain.grid.gates.is_empty();
        (has_gates && self.step(from, to) == Some(Step::Gate)).then_some((from, to))
    }

    pub fn is_exact(&self) -> bool {
        self.goal.as_ref().is_some_and(|goal| goal.is_exact)
    }

    /// Whether it may leave its way. A route that is blocked is for its planner to replace.
    pub fn may_detour(&self) -> bool {
        let (way, here) = (&self.state.way, self.planned.tile);
        let is_open =
            !way.detour.is_empty() || way.first().is_none_or(|to| self.step(here, to).is_some());
        (self.goal.as_ref()).is_none_or(|goal| !goal.is_exact && (is_open || goal.avoids_walls))
    }

    /// Whether its order is satisfied on `tile`.
    pub fn may_end_on(&self, tile: Tile) -> bool {
        (self.goal.as_ref()).is_some_and(|goal| goal.region.contains(&self.unit.terrain.grid, tile))
    }

    /// Where its way ends.
    pub fn end(&self) -> Footprint {
        self.planned.at(self.state.way.end())
    }
}
