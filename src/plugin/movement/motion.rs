//! What is remembered of an agent between frames, so that most frames need not read its path.
//! With thousands of agents, the cache misses of reading every path would take the whole budget.

use bevy::math::Vec3;
use bevy::prelude::Transform;
use bevy_ecs::prelude::*;

use crate::plugin::jobs::Frame;

/// A straight stretch that is open for as long as neither the path nor the grid changes.
#[derive(Clone, Copy)]
pub(super) struct Leg {
    pub at: Vec3,
    pub target: Vec3,
}

impl Leg {
    /// Goes `reach` further. False, with nothing done, if that ends the leg.
    #[inline]
    pub fn shorten(&mut self, reach: f32) -> bool {
        let distance = self.at.distance(self.target);
        if distance > reach {
            self.at += (self.target - self.at) * (reach / distance);
        }
        distance > reach
    }
}

#[derive(Component, Default)]
pub(super) struct Motion {
    /// The last frame in which what was read of the path was known to hold.
    pub held_in: Option<Frame>,
    /// The agent's translation when the path was read, or after its last move in mid-step.
    pub left_at: Option<Vec3>,
    /// The end of the follower's leg, and the direction in which height is measured.
    pub heading: Option<(Vec3, Vec3)>,
    /// The time that a follower has not yet walked, because its path could not be read.
    pub seconds_owed: f32,
    /// Whether the game has been told of the arrival.
    pub is_done: bool,
}

impl Motion {
    /// Whether what was last read of the path still holds. If not, it is forgotten. An agent that
    /// has missed a frame was disabled, and may have missed a change.
    #[inline]
    pub fn check(&mut self, now: Frame, has_changed: bool) -> bool {
        let holds = !has_changed && self.held_in == Some(now.later(-1));
        self.held_in = holds.then_some(now);
        holds
    }

    /// Lets `seconds` pass for a follower. Returns whether it could walk them without its path.
    #[inline]
    pub fn coast(
        &mut self,
        transform: &mut Mut<Transform>,
        speed: f32,
        seconds: f32,
        may_coast: bool,
    ) -> bool {
        self.seconds_owed += seconds;
        let Some(moved) = may_coast
            .then(|| self.carry(transform.translation, speed))
            .flatten()
        else {
            return false;
        };
        if moved != transform.translation {
            transform.translation = moved;
        }
        true
    }

    /// Where a follower in mid-step gets to. `None` if the path must be read: the leg ends, or the
    /// game has moved the agent other than up or down.
    #[inline]
    fn carry(&mut self, translation: Vec3, speed: f32) -> Option<Vec3> {
        let (mut target, up) = self.heading?;
        let shift = translation - self.left_at?;
        if shift != Vec3::ZERO {
            if shift != up * shift.dot(up) {
                return None;
            }
            target += shift;
        }
        let mut leg = Leg {
            at: translation,
            target,
        };
        if !leg.shorten((speed * self.seconds_owed).max(0.0)) {
            return None;
        }
        self.heading = Some((target, up));
        self.left_at = Some(leg.at);
        self.seconds_owed = 0.0;
        Some(leg.at)
    }
}
