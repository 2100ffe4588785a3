//! What is remembered of an agent between frames, so that most frames need not read its path.
//! With thousands of agents, the cache misses of reading every path would take the whole budget.

use bevy::math::Vec3;
use bevy::prelude::Transform;
use bevy_ecs::change_detection::Tick;
use bevy_ecs::prelude::*;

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

/// Changes whenever a grid or a placement does.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct GridsVersion(pub u32);

#[derive(Component, Default)]
pub(super) struct Motion {
    /// The last changes of the path and the binding, and the grids, when the path was last read.
    pub read: Option<([Tick; 2], GridsVersion)>,
    /// The agent's translation then, or after its last move in mid-step.
    pub left_at: Option<Vec3>,
    /// The end of the follower's leg, and the direction in which height is measured.
    pub heading: Option<(Vec3, Vec3)>,
    /// The time that a follower has not yet walked, because its path could not be read.
    pub seconds_owed: f32,
    /// Whether the game has been told of the arrival.
    pub is_done: bool,
}

impl Motion {
    /// Whether what was last read of the path still holds. If not, it is forgotten.
    #[inline]
    pub fn check(
        &mut self,
        ticks: [Tick; 2],
        grids: GridsVersion,
        has_floor_changed: bool,
    ) -> bool {
        let is_sound = self.read == Some((ticks, grids)) && !has_floor_changed;
        if !is_sound {
            self.read = None;
        }
        is_sound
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
