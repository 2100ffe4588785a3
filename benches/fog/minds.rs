//! What a faction makes of its sightings. Every mind is told the same: where each enemy starts,
//! its threat and speed, and what is seen.

use bevy_choquet::decision::{CapacitySpec, Disutility};
use bevy_choquet::grid::{
    Danger, Enemy, EnemyId, Fog, Grid, GridError, Prior, ScenarioSpec, Tile, Tracker,
};

use crate::game::{Rules, TICK};

/// How long a threat lingers on a tile that has been seen empty.
const SECONDS_TO_LEAVE: f64 = 3.0;

const SAMPLES: usize = 6;

#[derive(Clone)]
pub enum Policy {
    Ignore,
    LastSeen(Memory),
    Track(CapacitySpec, Disutility),
    /// A cautious tracker whose scenarios put each enemy on one tile of its belief. A look tells
    /// those apart, so plans can branch on them.
    Sample {
        is_branching: bool,
    },
}

/// How a careful game remembers an enemy that is out of view.
#[derive(Clone, Copy)]
pub struct Memory {
    /// After this many seconds the threat has faded to `floor` of its peak.
    pub seconds: f64,
    pub floor: f64,
    /// The tiles by which the radius grows meanwhile.
    pub widening: f64,
    /// Tiles added to every radius, since enemies move.
    pub margin: f64,
}

pub struct Mark {
    at: Tile,
    age: f64,
    /// Its tile has been seen empty. It cannot have gone far, so it fades in a few seconds.
    empty_for: Option<f64>,
}

pub enum Mind {
    Ignore,
    LastSeen(Memory, Vec<Mark>),
    Track {
        tracker: Tracker,
        ids: Vec<EnemyId>,
        is_sampled: bool,
    },
}

impl Mind {
    pub fn new(
        policy: &Policy,
        rules: &Rules,
        starts: &[Tile],
        seed: u64,
    ) -> Result<Self, GridError> {
        Ok(match policy {
            Policy::Ignore => Self::Ignore,
            Policy::LastSeen(memory) => {
                let mark = |&at| Mark {
                    at,
                    age: 0.0,
                    empty_for: None,
                };
                Self::LastSeen(*memory, starts.iter().map(mark).collect())
            }
            Policy::Track(..) | Policy::Sample { .. } => {
                let mut tracker = Tracker::new(seed);
                let enemy = Enemy::new(rules.threat, rules.enemy_speed);
                let ids = starts
                    .iter()
                    .map(|&at| tracker.add(enemy.clone(), Prior::at(at)));
                Self::Track {
                    ids: ids.collect::<Result<_, _>>()?,
                    tracker,
                    is_sampled: matches!(policy, Policy::Sample { .. }),
                }
            }
        })
    }

    /// `seen` has the place of each enemy that is in view.
    pub fn observe(&mut self, grid: &Grid, fog: &Fog, seen: &[Option<Tile>]) {
        match self {
            Self::Ignore => {}
            Self::LastSeen(_, marks) => {
                for (mark, seen) in marks.iter_mut().zip(seen) {
                    mark.observe(fog, *seen);
                }
            }
            Self::Track { tracker, ids, .. } => {
                let pairs = ids.iter().zip(seen);
                let seen: Vec<_> = pairs.filter_map(|(&id, &at)| Some((id, at?))).collect();
                tracker.update(grid, fog, TICK, &seen);
            }
        }
    }

    pub fn scenarios(&self, grid: &Grid, rules: &Rules, danger: &mut Danger) -> Vec<ScenarioSpec> {
        let mut only = ScenarioSpec::new("only");
        match self {
            Self::Ignore => {}
            Self::LastSeen(memory, marks) => {
                for mark in marks {
                    // In whole seconds, so that the threat is not stamped again at every tick.
                    let faded = (mark.age.floor() / memory.seconds).min(1.0);
                    let gone = mark
                        .empty_for
                        .map_or(0.0, |time| time.floor() / SECONDS_TO_LEAVE);
                    let mut threat = rules.threat;
                    threat.at = mark.at;
                    threat.radius += memory.margin + memory.widening * faded;
                    threat.peak *= (1.0 - faded * (1.0 - memory.floor)) * (1.0 - gone);
                    only.threats.extend((threat.peak > 0.0).then_some(threat));
                }
            }
            Self::Track {
                tracker,
                is_sampled: true,
                ..
            } => {
                return (0..SAMPLES)
                    .map(|number| sample(tracker, rules, number))
                    .collect();
            }
            Self::Track { tracker, .. } => {
                danger.update(grid, tracker, &[]);
                return danger.scenarios().to_vec();
            }
        }
        vec![only]
    }
}

/// Takes each enemy from another slice of its belief.
fn sample(tracker: &Tracker, rules: &Rules, number: usize) -> ScenarioSpec {
    let mut scenario = ScenarioSpec::new(number.to_string());
    for (enemy, id) in tracker.enemies().enumerate() {
        let slice = (number + enemy * (enemy + 1) / 2) % SAMPLES;
        let mut level = (slice as f64 + 0.5) / SAMPLES as f64;
        let place = tracker.belief(id).into_iter().find(|(_, chance)| {
            level -= chance;
            level < 0.0
        });
        if let Some((at, _)) = place {
            let mut threat = rules.threat;
            threat.at = at;
            scenario.threats.push(threat);
        }
    }
    scenario
}

impl Mark {
    fn observe(&mut self, fog: &Fog, seen: Option<Tile>) {
        if let Some(at) = seen {
            self.at = at;
            self.age = 0.0;
            self.empty_for = None;
            return;
        }
        self.age += TICK;
        if let Some(time) = &mut self.empty_for {
            *time += TICK;
        } else if fog.is_visible(self.at) {
            self.empty_for = Some(self.age);
        }
    }
}
