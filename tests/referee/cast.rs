//! Draws the map, the dangers and the agents of a game.

use bevy::prelude::*;
use bevy_choquet::grid::IMPASSABLE;
use bevy_choquet::prelude::*;
use fastrand::Rng;

use crate::board::*;
use crate::maps::*;
use crate::script::*;
use crate::setting::Setting;

const FALLOFFS: [Falloff; 5] = [
    Falloff::Linear,
    Falloff::Linear,
    Falloff::Quadratic,
    Falloff::Smooth,
    Falloff::Constant,
];

fn any_threat(random: &mut Rng) -> Threat {
    // No tile's centre lies on these radii, where rounding would decide.
    let radius = pick(random, &[1.6, 2.4, 3.3, 4.7, 6.2]);
    let mut threat = Threat::new(radius, pick(random, &[3.0, 8.0, 20.0, 30.0, 100.0]));
    threat.line_of_sight = chance(random, 25);
    threat.with_falloff(pick(random, &FALLOFFS))
}

impl Script {
    /// Each feature is left out of many games, so that one fault does not hide all others.
    pub fn random(seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        // Only on a large map can some requests be dear enough to starve others.
        let is_large = chance(random, 1);
        let (has_gates, is_isometric) = (chance(random, 35), chance(random, 12));
        let map = Map::random(random, has_gates, is_large);
        let any_doorman = |_| {
            let (delay, opens_for) = (
                pick(random, &[0, 15, 60, 90]),
                chance(random, 35).then(|| random.u32(6..13)),
            );
            chance(random, 80).then_some(Doorman { delay, opens_for })
        };
        let doormen = map.links.iter().map(any_doorman).collect();
        let mut script = Self {
            seed,
            doormen,
            map,
            setting: Setting::random(random, is_isometric),
            execution: match random.u8(..10) {
                0 | 1 => Execution::Auto,
                2 => Execution::Sliced,
                _ => Execution::Lockstep,
            },
            sides: pick(random, &[1, 1, 2, 3, 3]),
            agents: Vec::new(),
            lookouts: Vec::new(),
            known_threats: Vec::new(),
            suspects: Vec::new(),
            scenarios: Vec::new(),
            are_scenarios_named: chance(random, 70),
            hazards: Vec::new(),
            cut_link: None,
            enemies: Vec::new(),
            actions: Vec::new(),
        };
        if !is_large {
            script.add_dangers(random);
        }
        let squads = script.add_agents(random, is_large);
        if !is_large && !script.agents.is_empty() && chance(random, 25) {
            let place = script.map.near(random, script.agents[0].start, 2);
            script
                .known_threats
                .push(Threat::new(pick(random, &[3.3, 4.7, 6.2]), 20.0).at(place));
        }
        script.add_actions(random, &squads);
        script
    }

    fn any_side(&self, random: &mut Rng) -> usize {
        if chance(random, 70) {
            self.sides - 1
        } else {
            random.usize(..self.sides)
        }
    }

    fn add_dangers(&mut self, random: &mut Rng) {
        for _ in 0..pick(random, &[0, 0, 0, 1, 1, 2]) {
            let place = self.map.closet.filter(|_| random.bool());
            let place = place.unwrap_or_else(|| self.map.open_tile(random));
            self.known_threats.push(any_threat(random).at(place));
        }
        self.scenarios = vec![Guess {
            weight: 1.0,
            places: Vec::new(),
            hazards: Vec::new(),
        }];
        for _ in 0..pick(random, &[0, 0, 0, 0, 1, 1, 2]) {
            self.add_suspect(random);
        }
        if chance(random, 30) {
            self.add_hazards(random);
        }
        if self.scenarios.len() == 1 && self.scenarios[0].hazards.is_empty() && random.bool() {
            self.scenarios.clear();
        } else if !self.map.links.is_empty() && chance(random, 10) {
            self.cut_link = Some(random.usize(..self.map.links.len()));
        }
        for _ in 0..pick(random, &[0, 0, 0, 1, 2, 3]) {
            let threat = chance(random, 85).then(|| any_threat(random));
            let place = self.map.busy_tile(random);
            self.add_enemy(random, place, threat);
        }
        if chance(random, if self.map.passages.len() > 2 { 50 } else { 8 }) {
            let sentry = Threat::new(2.4, pick(random, &[8.0, 12.0, 20.0]));
            let mut posts = self.map.passages.clone();
            random.shuffle(&mut posts);
            posts
                .into_iter()
                .skip(1)
                .for_each(|post| _ = self.add_enemy(random, post, Some(sentry)));
        }
        for _ in 0..pick(random, &[0, 0, 0, 0, 0, 0, 0, 1, 2, 3]) {
            let (place, threat) = (self.map.open_tile(random), any_threat(random));
            let roams = Roams::at_speed(3.0);
            let mut roams = match random.u8(..5) {
                0 => roams,
                1 => roams.with_prior(Prior::Near(place, 3.0)),
                2 => roams.with_prior(Prior::at(place)),
                _ => roams.unannounced(),
            };
            roams.is_death_announced = chance(random, 30);
            self.add_enemy(random, place, Some(threat)).roams = Some(roams);
        }
        if !self.enemies.is_empty() && chance(random, 30) {
            let place = pick(random, &self.enemies).start;
            self.lookouts
                .push((self.any_side(random), self.map.near(random, place, 2), 4.5));
        }
    }

    fn add_enemy(&mut self, random: &mut Rng, start: Tile, threat: Option<Threat>) -> &mut Enemy {
        let hidden_from = self.any_side(random);
        self.enemies.push(Enemy {
            start,
            threat,
            hidden_from,
            also_hidden_from: (self.sides == 3 && hidden_from == 2 && random.bool()).then_some(1),
            roams: None,
            announces_death: chance(random, 25),
        });
        self.enemies.last_mut().unwrap()
    }

    /// Splits each scenario in `count`.
    fn split_scenarios(
        &mut self,
        random: &mut Rng,
        count: usize,
        edit: impl Fn(&mut Guess, usize),
    ) {
        let weights: Vec<f64> = (0..count).map(|_| random.u8(1..4).into()).collect();
        for guess in std::mem::take(&mut self.scenarios) {
            for (number, weight) in weights.iter().enumerate() {
                let mut part = Guess {
                    weight: guess.weight * weight,
                    ..guess.clone()
                };
                edit(&mut part, number);
                self.scenarios.push(part);
            }
        }
    }

    /// Places are kept well apart, so that it is plain which of them a sighting is about.
    fn add_suspect(&mut self, random: &mut Rng) {
        let (threat, mut places) = (any_threat(random), Vec::<ThreatSpec>::new());
        for _ in 0..12 {
            let tile = self.map.busy_tile(random);
            let mut others = self.suspects.iter().flatten().chain(&places);
            if others.all(|other| distance(&self.map.shape, other.at, tile) > 4.5)
                && places.len() < 2
            {
                places.push(threat.at(tile));
            }
        }
        if places.is_empty() {
            return;
        }
        self.split_scenarios(random, places.len(), |guess, place| {
            guess.places.push(place)
        });
        let place = pick(random, &places).at;
        if chance(random, 70) {
            self.add_enemy(random, place, Some(threat));
        }
        if chance(random, 35) {
            let (nearby, other) = (self.map.near(random, place, 2), any_threat(random));
            self.add_enemy(random, nearby, Some(other));
        }
        self.suspects.push(places);
    }

    /// Mines that all know of, that may be there, or that nobody expects.
    fn add_hazards(&mut self, random: &mut Rng) {
        let (middle, cost) = (
            self.map.busy_tile(random),
            pick(random, &[12.0, 100.0, IMPASSABLE, IMPASSABLE]),
        );
        // The widest field runs from edge to edge.
        let reach = pick(random, &[0, 1, 2, 20, 20]);
        let middle = if reach > 2 {
            self.map.open_tile(random)
        } else {
            middle
        };
        let field = (-reach..=reach).map(|row| middle.offset(0, row));
        let mut field: Vec<_> = field
            .filter(|&tile| self.map.is_open(tile))
            .map(|tile| (tile, cost))
            .collect();
        if field.len() > 2 && chance(random, 80) {
            field.retain(|&(tile, _)| tile != middle);
            self.map.passages.push(middle);
        }
        let count = pick(random, &[0, 1, 1, 2]);
        if count > 0 {
            self.split_scenarios(random, count, |guess, number| {
                guess.hazards.extend(field.iter().filter(|_| number == 0));
            });
        }
        if count < 2 || random.bool() {
            self.hazards = field;
        }
    }

    fn any_capacity(&self, random: &mut Rng) -> CapacitySpec {
        let names: Vec<String> = (0..self.scenarios.len()).map(scenario_name).collect();
        let can_name = self.are_scenarios_named && !names.is_empty();
        match random.u8(..if can_name { 10 } else { 6 }) {
            0 | 1 => CapacitySpec::Expected,
            2 => CapacitySpec::Cautious(2.0),
            3 => CapacitySpec::Tail(0.4),
            4 => CapacitySpec::Contaminated(0.3),
            5 => CapacitySpec::WorstCase,
            6 if names.len() == 2 => {
                CapacitySpec::Table(vec![(names[..1].to_vec(), 0.5), (names[1..].to_vec(), 0.8)])
            }
            7 if names.len() > 1 => {
                CapacitySpec::Plausibility(vec![(names[..1].to_vec(), 0.4), (names, 0.6)])
            }
            _ => {
                CapacitySpec::Intervals(names.into_iter().map(|name| (name, (0.05, 1.0))).collect())
            }
        }
    }

    /// Returns the agents that are sent together.
    fn add_agents(&mut self, random: &mut Rng, is_large: bool) -> Vec<Vec<usize>> {
        let has_secrets =
            !self.enemies.is_empty() || !self.hazards.is_empty() || self.scenarios.len() > 1;
        let share_of_units = pick(random, &[0, 50, 100, 100]);
        let mut squads = Vec::new();
        for number in 0..random.usize(1..5) + usize::from(is_large) {
            let is_unit = chance(random, share_of_units);
            let count = match number {
                0 if is_large => 14,
                0 if is_unit => pick(random, &[1, 1, 2, 4, 6, 12, 24]),
                _ => pick(random, &[1, 1, 1, 2, 4]),
            };
            let closet = self
                .map
                .closet
                .filter(|_| number == 0 && (is_large || random.bool()));
            let model = Agent {
                start: closet.unwrap_or_else(|| self.map.open_tile(random)),
                side: if number > 0 && chance(random, 30) {
                    random.usize(..self.sides)
                } else {
                    self.any_side(random)
                },
                body: Body {
                    size: if count <= 2 {
                        pick(random, &[1, 1, 1, 1, 1, 1, 1, 2, 2, 3])
                    } else {
                        1
                    },
                    marsh_cost: pick(random, &[3.0, 3.0, 3.0, 0.8]),
                    shuns_roads: chance(random, 8),
                },
                is_on_tile_centres: chance(random, 30),
                capacity: self.any_capacity(random),
                disutility: pick(
                    random,
                    &[
                        Disutility::Linear,
                        Disutility::Linear,
                        Disutility::Power(2.0),
                        Disutility::Exponential(0.01),
                    ],
                ),
                vision: (has_secrets && chance(random, 75)).then(|| pick(random, &[3.5, 5.5, 8.5])),
                speed: 5.0 + 3.0 * random.f32(),
                is_follower: chance(random, 65),
                is_unit,
                holds_ground: false,
            };
            let squad: Vec<usize> = (0..count)
                .filter_map(|_| self.add_near(random, &model))
                .collect();
            squads.extend((!squad.is_empty()).then_some(squad));
        }
        if let Some(unit) = self.agents.iter().find(|agent| agent.is_unit).cloned()
            && chance(random, 50)
        {
            let (start, holds_ground) = (self.map.busy_tile(random), chance(random, 70));
            self.add_near(
                random,
                &Agent {
                    start,
                    holds_ground,
                    body: Body::PLAIN,
                    ..unit
                },
            );
        }
        squads
    }

    /// Adds an agent like `model` on the free tile nearest to it.
    fn add_near(&mut self, random: &mut Rng, model: &Agent) -> Option<usize> {
        let (shape, board) = (&self.map.shape, self.map.board());
        let guessed = self.scenarios.iter().flat_map(|guess| &guess.hazards);
        let mined = guessed
            .chain(&self.hazards)
            .filter(|(_, cost)| *cost >= IMPASSABLE);
        let taken: Vec<Tile> = (self.agents.iter())
            .flat_map(|agent| agent.body.footprint(shape, agent.start))
            .chain(mined.map(|&(tile, _)| tile))
            .collect();
        let ways = board
            .ground(Body::PLAIN, Impassable::Ignored)
            .flood(model.start);
        let start = (ways.tiles())
            .filter(|&tile| board.fits(model.body, tile, Impassable::Ignored))
            .filter(|&tile| {
                model
                    .body
                    .footprint(shape, tile)
                    .all(|under| !taken.contains(&under))
            })
            .min_by_key(|&tile| ways.cost(tile).map(f64::to_bits))?;
        let speed = model.speed + random.f32();
        self.agents.push(Agent {
            start,
            speed,
            ..model.clone()
        });
        Some(self.agents.len() - 1)
    }
}
