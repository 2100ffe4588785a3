//! What an agent with a path does next. Facts go in by [`Status::note`], and one pure function,
//! [`Status::decide`], turns them into an action.

use serde::{Deserialize, Serialize};

use crate::grid::costs::Marks;

/// Under fog something eases in every frame. It is worth a search no more often than this.
const FOG_INTERVAL: i64 = 60;

/// What the game has been told of a path.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Phase {
    #[default]
    Walking,
    Blocked,
    Arrived {
        is_partial: bool,
    },
}

/// The search that an open path calls for, from the least pressing to the most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Need {
    #[default]
    Nothing,
    /// A better one was refused only because the agent has been turned back and forth.
    SecondLook,
    /// A better one may have opened.
    Improvement,
    /// It has got clearly dearer.
    Evasion,
    /// It no longer answers the order: the goal has moved, or the plan was surprised.
    Replacement,
}

/// A fact about a path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Change {
    Entered(Phase),
    /// The game has moved the agent, so what was known of the way ahead no longer holds.
    Moved,
    Needs(Need),
    /// A search found nothing to take its place, and left this need.
    Kept(Need),
    /// A search that it needed failed, in this world.
    NoWay(Marks),
}

/// Why a path is searched for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Purpose {
    /// A quick path. It is provisional unless it is all that was asked for.
    First,
    /// The outcome of a request that the agent's path may answer already.
    Repeat,
    /// The outcome of a request.
    Answer,
    /// A way round a blocked step, to the next waypoint or to a goal that has moved, or in place of
    /// a plan that was surprised.
    Replacement,
    /// A way round a danger that has appeared under fog.
    Evasion,
    /// A better path in a changed world.
    Improvement,
}

impl Purpose {
    pub fn owes_outcome(self) -> bool {
        matches!(self, Self::First | Self::Repeat | Self::Answer)
    }

    /// Whether the agent can do without it.
    pub fn is_optional(self) -> bool {
        matches!(self, Self::Evasion | Self::Improvement)
    }
}

/// All else that the decision rests on.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Situation {
    pub replans: bool,
    pub has_next_leg: bool,
    /// Whether the path was given ahead of the outcome that the agent is waiting for.
    pub is_provisional: bool,
    pub has_open_request: bool,
    /// The search that is queued or running for it.
    pub search: Option<Purpose>,
    pub is_search_running: bool,
    pub is_under_fog: bool,
    pub frames_since_improvement: Option<i64>,
    /// Whether it has been turned back and forth, and has yet to wait that out.
    pub is_patient: bool,
    /// The world as it is.
    pub marks: Marks,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
    /// Nothing, until the world changes.
    Rest,
    /// Nothing yet. It has to be asked again.
    Wait,
    /// This search, in place of any other.
    Search(Purpose),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Status {
    phase: Phase,
    need: Need,
    no_way_in: Option<Marks>,
}

impl Status {
    pub fn phase(&self) -> Phase {
        self.phase
    }

    pub fn need(&self) -> Need {
        self.need
    }

    pub fn has_no_way(&self) -> bool {
        self.no_way_in.is_some()
    }

    /// Returns whether the game has yet to hear of the change.
    pub fn note(&mut self, change: Change) -> bool {
        let old = *self;
        match change {
            Change::Entered(phase) if phase == self.phase => {}
            Change::Entered(phase) => (self.phase, self.no_way_in) = (phase, None),
            Change::Moved => self.no_way_in = None,
            Change::Needs(need) => self.need = self.need.max(need),
            Change::Kept(need) => self.need = need,
            Change::NoWay(marks) => (self.need, self.no_way_in) = (Need::Nothing, Some(marks)),
        }
        self.phase != old.phase || (self.has_no_way() && !old.has_no_way())
    }

    pub fn decide(&self, now: &Situation) -> Action {
        let is_between_legs = now.has_next_leg && matches!(self.phase, Phase::Arrived { .. });
        let is_blocked = self.phase == Phase::Blocked;
        let is_outdated = self.need == Need::Replacement;
        let is_queued = |purpose| now.search == Some(purpose) && !now.is_search_running;
        // Only the terrain can open a way.
        let is_hopeless = self.no_way_in.is_some_and(|marks| marks[0] == now.marks[0]);
        let is_too_soon = now.is_under_fog
            && now
                .frames_since_improvement
                .is_some_and(|frames| frames < FOG_INTERVAL);

        if now.is_provisional
            && is_queued(Purpose::Answer)
            && (self.phase != Phase::Walking || is_outdated)
        {
            Action::Search(Purpose::First)
        } else if now.has_open_request || now.search == Some(Purpose::Replacement) {
            Action::Wait
        } else if (is_hopeless && !is_outdated) || !(now.replans || is_between_legs) {
            Action::Rest
        } else if is_blocked && now.is_patient && !is_outdated {
            Action::Wait
        } else if is_between_legs || is_blocked || is_outdated || self.has_no_way() {
            Action::Search(Purpose::Replacement)
        } else if self.need == Need::Evasion
            && now.is_under_fog
            && (now.search.is_none() || is_queued(Purpose::Improvement))
        {
            Action::Search(Purpose::Evasion)
        } else if now.search.is_some() {
            Action::Wait
        } else if self.need == Need::Nothing {
            Action::Rest
        } else if is_too_soon || (self.need == Need::SecondLook && now.is_patient) {
            Action::Wait
        } else {
            Action::Search(Purpose::Improvement)
        }
    }
}

#[cfg(test)]
#[path = "../../../tests/unit/status.rs"]
mod tests;
