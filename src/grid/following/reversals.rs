use serde::{Deserialize, Serialize};

/// How many steps nearer than ever an agent must have got for its reversals to be forgotten.
const HEADWAY: usize = 3;
/// How long an agent that keeps being turned back first waits at a closed step, in frames.
const FIRST_WAIT: u32 = 90;

/// How often an agent has turned back without getting nearer its goal. Each time makes it harder
/// to turn, without limit, so it arrives whatever moves back and forth in its way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Reversals {
    count: u8,
    /// The fewest steps that were left at any of them.
    nearest: usize,
}

impl Reversals {
    fn count_at(self, steps_left: usize) -> u32 {
        if steps_left + HEADWAY < self.nearest {
            0
        } else {
            self.count.min(16).into()
        }
    }

    /// These and one more, made with `steps_left` to go.
    pub fn and_one_at(self, steps_left: usize) -> Self {
        let count = self.count_at(steps_left) as u8;
        Self {
            count: count + 1,
            nearest: if count == 0 {
                steps_left
            } else {
                self.nearest.min(steps_left)
            },
        }
    }

    /// By what a longer route must divide the value, on top of the usual margin.
    pub fn reluctance(self, steps_left: usize) -> f64 {
        let count = self.count_at(steps_left);
        (0..count * (count + 1) / 2).fold(1.0, |factor, _| factor * 1.5)
    }

    /// For how many frames the agent keeps to a blocked route before it looks for a way round.
    pub fn patience(self, steps_left: usize) -> u32 {
        let repeats = self.count_at(steps_left).checked_sub(2);
        repeats.map_or(0, |repeats| FIRST_WAIT << repeats.min(6))
    }
}
