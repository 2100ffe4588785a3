//! Draws the orders and the edits of a game.

use bevy::prelude::*;
use bevy_choquet::prelude::*;
use fastrand::Rng;

use crate::maps::*;
use crate::script::*;

/// Orders and edits begin before this frame.
const BUSY: u32 = 220;

impl Script {
    pub fn add_actions(&mut self, random: &mut Rng, squads: &[Vec<usize>]) {
        let is_large = self.map.is_large();
        // With one order each and no edit, what is best stays so, and ends can be judged closely.
        let is_calm = is_large || chance(random, 30);
        for (number, squad) in squads.iter().enumerate() {
            let start = self.agents[squad[0]].start;
            if is_large && number == 0 {
                let builders = vec![
                    pick(random, &[Builder::Within(6.0), Builder::WithinSight(6.0)]),
                    Builder::AllowingPartial,
                ];
                let goal = Goal::Tile(self.map.far_from(random, start));
                self.send(random, 3, squad, &Order { goal, builders });
            } else if is_large {
                let goal = Goal::Tile(self.map.near(random, start, 12));
                self.send(
                    random,
                    6,
                    squad,
                    &Order {
                        goal,
                        builders: Vec::new(),
                    },
                );
            } else {
                let count = if is_calm {
                    1
                } else {
                    pick(random, &[1, 1, 2, 2, 3, 4])
                };
                let frame = if is_calm { 9 } else { random.u32(..30) };
                self.add_orders(random, squad, frame, count);
            }
        }
        if let [first, second, ..] = squads
            && !is_large
            && chance(random, 18)
        {
            self.add_meeting(random, first[0], second[0]);
        }
        self.add_gate_edits(random);
        if !is_calm && !self.agents.is_empty() {
            self.add_terrain_edits(random);
            self.add_absences(random);
            self.add_fates(random);
            self.add_report(random);
        }
        if chance(random, 35) {
            self.actions.push((random.u32(5..BUSY), Action::Reload));
        }
        self.actions.sort_by_key(|&(frame, _)| frame);
    }

    fn add_orders(&mut self, random: &mut Rng, squad: &[usize], mut frame: u32, count: usize) {
        let mut from = self.agents[squad[0]].start;
        for number in 0..count {
            let mut order = self.any_order(random, squad, &mut from);
            if number > 0 && random.bool() && !matches!(order.goal, Goal::Along(_)) {
                order
                    .builders
                    .retain(|&builder| builder != Builder::StartingAt);
                order.builders.push(Builder::Queued);

                frame += pick(random, &[0, 0, 1, 20]);
            } else if number > 0 {
                frame += random.u32(..BUSY / 2);
            }
            frame = self.send(random, frame, squad, &order);
        }
        if chance(random, 8) {
            self.actions.push((
                frame + random.u32(..60),
                Action::Cancel(pick(random, squad)),
            ));
        }
    }

    /// Gives an order once, or in every frame for a while. Returns the last of those frames.
    fn send(&mut self, random: &mut Rng, frame: u32, squad: &[usize], order: &Order) -> u32 {
        let repeats = match order.goal {
            Goal::Tile(_) | Goal::Position(..) | Goal::Entity(_) | Goal::Any(_)
                if chance(random, 15) =>
            {
                if order.has(Builder::Queued) || squad.len() > 4 {
                    2
                } else {
                    random.u32(20..200)
                }
            }
            _ => 0,
        };
        for frame in frame..=frame + repeats {
            let orders = squad
                .iter()
                .map(|&agent| (frame, Action::Order(agent, order.clone())));
            self.actions.extend(orders);
        }
        frame + repeats
    }

    fn any_order(&self, random: &mut Rng, squad: &[usize], from: &mut Tile) -> Order {
        let map = &self.map;
        let tile = match random.u8(..40) {
            _ if squad.len() > 10 && random.bool() => {
                // Just behind a passage, where the first to settle are in the way of the rest.
                let passage = map.busy_tile(random);
                passage.offset((passage.x - from.x).signum() * random.i32(1..4), 0)
            }
            0 => map.shape.origin().offset(-3, 2),
            1..4 => map.any_tile(random),
            4..8 => map.near(random, *from, 3),
            8..14 => {
                let passage = map.busy_tile(random);
                map.near(random, passage, 3)
            }
            14..17 if !self.known_threats.is_empty() => pick(random, &self.known_threats).at,
            _ => map.far_from(random, *from),
        };
        let stop = map.far_from(random, *from);
        let stops = vec![stop, map.far_from(random, stop), map.open_tile(random)]
            [..random.usize(2..4)]
            .to_vec();
        let agents = (0..self.agents.len()).filter(|agent| !squad.contains(agent));
        let targets: Vec<Target> = (agents.take(3).map(Target::Agent))
            .chain((0..self.enemies.len()).map(Target::Enemy))
            .collect();
        let is_threatened = (self.known_threats.iter())
            .any(|threat| crate::board::distance(&map.shape, threat.at, *from) < threat.radius);
        let goal = match random.u8(..20) {
            _ if is_threatened && random.bool() => Goal::FallBack(random.u8(6..15).into()),
            0 | 1 => Goal::Position(tile, Vec2::new(random.f32(), random.f32()) * 0.5 - 0.25),
            2..5 if !targets.is_empty() => Goal::Entity(pick(random, &targets)),
            5 | 6 => Goal::Any(stops),
            7 => Goal::FallBack(random.u8(3..15).into()),
            8 | 9 => Goal::Through(stops),
            10 => Goal::Patrol(stops),
            11 | 12 => {
                return Order {
                    goal: Goal::Along(vec![tile]),
                    builders: Vec::new(),
                };
            }
            _ => Goal::Tile(tile),
        };
        let mut builders = Vec::new();
        if matches!(goal, Goal::Tile(_) | Goal::Entity(_) | Goal::Any(_)) && chance(random, 35) {
            let range = pick(random, &[1.5, 2.1, 3.3, 5.05]);
            builders.push(pick(
                random,
                &[Builder::Within(range), Builder::WithinSight(range)],
            ));
        }
        let odds = [
            (8, Builder::Quick),
            (12, Builder::StartingEarly),
            (4, Builder::StartingAt),
            (8, Builder::Priority(1)),
            (30, Builder::AllowingPartial),
            (15, Builder::Smoothed),
            (15, Builder::SharingWork),
            (4, Builder::WithoutReplanning),
            (6, Builder::Tolerance(0.04)),
        ];
        builders.extend(
            odds.into_iter()
                .filter(|&(percent, _)| chance(random, percent))
                .map(|(_, builder)| builder),
        );
        *from = tile;
        Order { goal, builders }
    }

    /// Two agents are sent after each other, or to each other's tiles.
    fn add_meeting(&mut self, random: &mut Rng, first: usize, second: usize) {
        let follows = random.bool();
        let frame = if follows { random.u32(..BUSY) } else { 0 };
        if !follows {
            let pair = [first, second];
            self.actions.retain(|(_, action)| match action {
                Action::Order(agent, _) => !pair.contains(agent),
                _ => true,
            });
        }
        for (agent, other) in [(first, second), (second, first)] {
            let goal = if follows {
                Goal::Entity(Target::Agent(other))
            } else {
                Goal::Tile(self.agents[other].start)
            };
            self.actions.push((
                frame,
                Action::Order(
                    agent,
                    Order {
                        goal,
                        builders: Vec::new(),
                    },
                ),
            ));
        }
    }

    fn add_gate_edits(&mut self, random: &mut Rng) {
        for link in 0..self.map.links.len() {
            let (mut frame, mut is_shut) = (0, chance(random, 75));
            if is_shut {
                self.actions.insert(0, (0, Action::Shut(link)));
            }
            for _ in 0..pick(random, &[0, 0, 1, 2, 5, 9]) {
                frame += random.u32(5..70);
                is_shut = !is_shut;
                self.actions.push((
                    frame,
                    if is_shut {
                        Action::Shut(link)
                    } else {
                        Action::Open(link)
                    },
                ));
            }
            if chance(random, 25) {
                let frame = random.u32(..BUSY / 2);
                self.actions.push((frame, Action::Lock(link)));
                if random.bool() {
                    self.actions
                        .push((frame + random.u32(10..BUSY), Action::Unlock(link)));
                }
            }
        }
    }

    fn add_terrain_edits(&mut self, random: &mut Rng) {
        for obstacle in 0..pick(random, &[0, 0, 0, 1, 2, 4]) {
            let (frame, later) = (random.u32(..BUSY), random.u32(10..120));
            let (tile, radius) = (
                self.map.busy_tile(random),
                pick(random, &[0.4, 1.2, 1.6, 2.3]),
            );
            let letter = pick(random, &['#', '#', 'W']);
            let (first, second) = match random.u8(..5) {
                0 => (
                    Action::SetTerrain(tile, pick(random, &['#', 'W', 'm'])),
                    Action::SetTerrain(tile, '.'),
                ),
                1 => {
                    let agent = random.usize(..self.agents.len());
                    let goal = Goal::Tile(self.map.open_tile(random));
                    let order = Order {
                        goal,
                        builders: vec![Builder::AllowingPartial],
                    };
                    self.actions.push((frame + 3, Action::Order(agent, order)));
                    (
                        Action::BuildOver(obstacle, agent, radius),
                        Action::Demolish(obstacle),
                    )
                }
                2 => {
                    let elsewhere = self.map.busy_tile(random);
                    (
                        Action::Build(obstacle, tile, radius, letter),
                        Action::Build(obstacle, elsewhere, radius, letter),
                    )
                }
                _ => (
                    Action::Build(obstacle, tile, radius, letter),
                    Action::Demolish(obstacle),
                ),
            };
            self.actions.push((frame, first));
            if chance(random, 60) {
                self.actions.push((frame + later, second));
            }
        }
    }

    fn add_absences(&mut self, random: &mut Rng) {
        for _ in 0..pick(random, &[0, 0, 0, 0, 1, 3, 6]).min(self.agents.len()) {
            let (agent, frame) = (random.usize(..self.agents.len()), random.u32(5..BUSY / 2));
            if chance(random, 25) {
                self.actions.push((frame, Action::Despawn(agent)));
            } else {
                self.actions.push((frame, Action::Disable(agent)));
                self.actions
                    .push((frame + random.u32(1..120), Action::Enable(agent)));
            }
        }
    }

    /// Tells a side that a scenario is false. One that sees might find otherwise, so it is blind.
    fn add_report(&mut self, random: &mut Rng) {
        let side = pick(random, &self.agents).side;
        let is_blind = self.lookouts.is_empty()
            && self
                .agents
                .iter()
                .all(|agent| agent.side != side || agent.vision.is_none());
        if is_blind && self.scenarios.len() > 1 && !self.has_roamers() {
            self.actions.push((
                random.u32(5..BUSY / 3),
                Action::RuleOut(side, random.usize(..self.scenarios.len())),
            ));
        }
    }

    fn add_fates(&mut self, random: &mut Rng) {
        for (number, enemy) in self.enemies.iter().enumerate() {
            let (frame, side) = (random.u32(20..BUSY), enemy.hidden_from);
            let fate = match (random.u8(..10), enemy.roams.is_some()) {
                (0..3, _) => Action::Kill(number),
                (3, _) => Action::Reveal(number),
                (4 | 5, true) => Action::Forget(side, number),
                (6 | 7, true) => Action::Hear(side, number),
                (4, false) if enemy.threat.is_some() => Action::StartRoaming(number),
                _ => continue,
            };
            self.actions.push((frame, fate));
        }
    }
}
