//! Moves a follower that is in mid-step without reading its path. With thousands of agents, the
//! cache misses of reading every path would take the whole frame budget.

use bevy::math::Vec3;
use bevy::prelude::Transform;
use bevy_ecs::prelude::*;

/// A straight stretch that is open for as long as neither the path nor the grid changes.
#[derive(Clone, Copy)]
pub(crate) struct Leg {
    /// Where the follower was left.
    pub at: Vec3,
    pub target: Vec3,
}

#[derive(Component, Default)]
pub(crate) struct Motion {
    pub leg: Option<Leg>,
    /// Whether the path or a grid has changed since the path was last read.
    pub is_in_doubt: bool,
    /// The time that the follower has not yet walked, because its path could not be read.
    pub seconds_owed: f32,
}

impl Leg {
    /// Goes `reach` further. False, with nothing done, if that ends the leg.
    pub fn shorten(&mut self, reach: f32) -> bool {
        let distance = self.at.distance(self.target);
        if distance > reach {
            self.at += (self.target - self.at) * (reach / distance);
        }
        distance > reach
    }
}

impl Motion {
    /// False if the path must be read: the leg ends or is in doubt, or the game has moved the agent.
    pub fn carry(&mut self, transform: &mut Mut<Transform>, speed: f32) -> bool {
        let is_sound = |leg: &&mut Leg| !self.is_in_doubt && leg.at == transform.translation;
        let Some(leg) = self.leg.as_mut().filter(is_sound) else {
            return false;
        };
        if !leg.shorten((speed * self.seconds_owed).max(0.0)) {
            return false;
        }
        if leg.at != transform.translation {
            transform.translation = leg.at;
        }
        self.seconds_owed = 0.0;
        true
    }
}
