//! When everything has stopped, each agent has done its orders or has a reason not to.

use bevy_choquet::prelude::*;

use crate::board::*;
use crate::ends::spare;
use crate::orders::Given;
use crate::paths::STAY;
use crate::reading::Seen;
use crate::referee::*;
use crate::script::*;
use crate::violation::Kind;

type Complaint = Option<(Kind, String)>;

impl Referee<'_> {
    pub fn complaints(&self) -> Vec<(usize, Kind, String)> {
        let complaint = |agent| {
            self.complaint(agent)
                .map(|(kind, what)| (agent, kind, what))
        };
        (0..self.agents.len()).filter_map(complaint).collect()
    }

    fn complaint(&self, agent: usize) -> Complaint {
        let seen = self.agents[agent].seen.as_ref()?;
        let given = &self.orders[self.current(agent)?];
        let is_on_open_ground = self.side_of(agent).board().fits(
            self.script.agents[agent].body,
            seen.tile,
            Impassable::AsGap,
        );
        let has_lost_target = match given.order.goal {
            Goal::Entity(Target::Agent(other)) => self.agents[other].seen.is_none(),
            Goal::Entity(Target::Enemy(enemy)) => {
                !self.truth.enemies[enemy].is_alive
                    || self.side_of(agent).enemies[enemy].was_forgotten
            }
            _ => false,
        };
        let stalled = |why: &str| {
            Some((
                Kind::Stalled,
                format!("{:?} stays undone{why}", given.order),
            ))
        };
        match seen.state {
            _ if given.is_found == Some(false) || given.is_dropped || has_lost_target => None,
            AgentState::Arrived if given.arrival.is_none() => Some((
                Kind::EventMissing,
                format!("{:?} has no Arrived", given.order),
            )),
            AgentState::Arrived | AgentState::Blocked | AgentState::Waiting
                if !is_on_open_ground =>
            {
                None
            }
            AgentState::Arrived => self.complain_of_place(given, seen),
            AgentState::Blocked => (!self.is_rightly_blocked(given, seen))
                .then(|| stalled(", with a way open"))
                .flatten(),
            AgentState::Waiting => match seen.gate {
                Some((link, false)) if self.truth.gates[link].is_shut => {
                    let is_silent = self.agents[agent].announced_gate.is_none()
                        && given.replans == 0
                        && self
                            .orders
                            .iter()
                            .filter(|other| other.agent == agent)
                            .count()
                            == 1;
                    is_silent.then(|| (Kind::EventMissing, "it waits with no GateReached".into()))
                }
                _ => (!self.is_rightly_waiting(agent, seen))
                    .then(|| stalled(", behind units that could make way"))
                    .flatten(),
            },
            _ => stalled(""),
        }
    }

    fn is_rightly_blocked(&self, given: &Given, seen: &Seen) -> bool {
        let (board, body) = (
            self.side_of(given.agent).board(),
            self.script.agents[given.agent].body,
        );
        let is_cut_off = |goals: &[Tile]| {
            self.reachable_ends(given, board, seen.tile, goals)
                .is_empty()
        };
        let goals = self.goals(given, self.frame);
        let is_path_cut = seen.path.as_ref().is_some_and(|path| {
            board
                .ground(body, Impassable::AsGap)
                .walk(&path.rest)
                .is_err()
        });
        match given.order.goal {
            _ if !given.order.is_replanned() && is_path_cut => true,
            Goal::FallBack(_) => false,
            Goal::Any(_) => is_cut_off(&goals),
            _ => goals
                .iter()
                .chain(given.order.waypoints())
                .any(|&goal| is_cut_off(&[goal])),
        }
    }

    /// The units that will not make way for `agent`, or may have no room to.
    fn fixed_tiles(&self, agent: usize, minds_danger: bool) -> Vec<Tile> {
        let is_fixed = |&(other, seen): &(usize, &Seen)| {
            self.never_yields(other, agent)
                || self.script.agents[other].body.size > 1
                || self.agents[other].footing.buried_on.is_some()
                || self.shut_gate_ahead(other).is_some()
                || (minds_danger
                    && around(seen.tile).any(|tile| self.side_of(other).costs.most(tile) > 4.0))
        };
        let is_wide = self.script.agents[agent].body.size > 1;
        let fixed = self
            .other_units(agent)
            .filter(|other| is_wide || is_fixed(other));
        self.covered(fixed.map(|(other, _)| other), self.frame)
    }

    /// Whether there is too little room for units to pass each other one at a time.
    fn is_cramped(&self, agent: usize, ground: &Ground, ways: &Ways) -> bool {
        let units = self
            .other_units(agent)
            .filter(|(_, seen)| ways.cost(seen.tile).is_some())
            .count();
        let forks = ways
            .tiles()
            .filter(|&tile| ground.steps(tile).count() > 2)
            .count();
        units > 0 && forks < 2 * units + 2
    }

    fn is_rightly_waiting(&self, agent: usize, seen: &Seen) -> bool {
        let fixed = self.fixed_tiles(agent, true);
        let ground = self
            .side_of(agent)
            .board()
            .ground(self.script.agents[agent].body, Impassable::AsGap);
        let ways = self.ways_round(agent, &ground, seen.tile, &fixed);
        let is_behind_somebody = self
            .other_units(agent)
            .any(|(_, other)| other.at.distance(seen.at) < 5.0)
            || self.script.map.links.iter().any(|link| {
                [link.from, link.to]
                    .iter()
                    .any(|&end| self.distance(end, seen.tile) < 2.0)
            });
        self.script.agents[agent].is_unit
            && is_behind_somebody
            && (self.shut_gate_ahead(agent).is_some()
                || !self.has_way_round(agent, &fixed)
                || self.is_cramped(agent, &ground, &ways))
    }

    fn complain_of_place(&self, given: &Given, seen: &Seen) -> Complaint {
        let (agent, side) = (given.agent, self.side_of(given.agent));
        let (spec, arrival) = (&self.script.agents[agent], given.arrival?);
        let (board, goals) = (side.board(), self.goals(given, self.frame));
        let ground = board.ground(spec.body, Impassable::AsGap);
        let (fixed, taken) = if spec.is_unit {
            (
                self.fixed_tiles(agent, !matches!(given.order.goal, Goal::FallBack(_))),
                self.covered(self.other_units(agent).map(|(other, _)| other), self.frame),
            )
        } else {
            Default::default()
        };
        let ways = if spec.is_unit {
            self.ways_round(agent, &ground, seen.tile, &fixed)
        } else {
            ground.flood(seen.tile)
        };
        if (spec.is_unit && self.is_cramped(agent, &ground, &ways)) || !given.order.is_replanned() {
            return None;
        }
        let is_safe = |tile| !spec.is_unit || ways.cost(tile) < Some(8.0);
        let free: Vec<Tile> = ways
            .tiles()
            .filter(|&tile| self.is_clear_of(agent, tile, &taken))
            .collect();
        let satisfies = |tile| {
            goals
                .iter()
                .any(|&goal| self.surely_satisfies(given, board, goal, tile))
        };
        let what = |better: &[Tile]| {
            format!(
                "{:?} ends at {}, and {} is free",
                given.order, seen.tile, better[0]
            )
        };

        // A line of sight that was built over after the arrival does not send it on.
        let since = match given.order.goal {
            Goal::Entity(_)
                if given
                    .order
                    .range()
                    .is_none_or(|(_, needs_sight)| !needs_sight) =>
            {
                self.frame
            }
            _ => arrival.frame.saturating_sub(STEP),
        };
        let is_short = !self.may_satisfy(given, seen.tile, since);
        let ends: Vec<Tile> = free
            .iter()
            .copied()
            .filter(|&tile| satisfies(tile) && is_safe(tile))
            .collect();
        let may_stay_short =
            !given.order.waypoints().is_empty() && given.order.has(Builder::AllowingPartial);
        if is_short
            && ends.len() > if spec.is_unit { spare(&given.order) } else { 0 }
            && !may_stay_short
        {
            return Some((Kind::RestsShort, what(&ends)));
        }

        // Nobody need move to a better place that has come free since.
        if !spec.is_unit
            || !self.is_undisturbed(given)
            || self.units_stirred_at > given.begun_at
            || spec.body.size > 1
        {
            return None;
        }
        let better: Vec<Tile> = match given.order.goal {
            Goal::Tile(goal) if is_short && given.order.range().is_none() => {
                let from_goal =
                    ground.search(goal, |step| step.link.is_none().then_some(step.movement));
                let ours = (from_goal.cost(seen.tile)?, from_goal.to(seen.tile).len());
                // A tile by a wall may be kept clear as a doorway.
                let is_nearer = |&tile: &Tile| {
                    is_safe(tile)
                        && side.costs.most(tile) == 0.0
                        && from_goal.cost(tile).is_some_and(|cost| cost < ours.0 - 1.5)
                        && from_goal.to(tile).len() + 2 <= ours.1
                        && around(tile).all(|beside| ground.fits(beside))
                };
                free.into_iter().filter(is_nearer).collect()
            }
            Goal::FallBack(allowance) => {
                let start = *self.agents[agent].trail[given.begun_at as usize].first()?;
                let ways = self.ways_round(agent, &ground, start, &fixed);
                // What it has paid on the way is left out, which can only favour it.
                let ours = STAY * side.costs.least(seen.tile);
                let is_safer = |&tile: &Tile| {
                    let theirs = ways
                        .cost(tile)
                        .map(|danger| danger + STAY * side.costs.most(tile) + allowance);
                    theirs.is_some_and(|theirs| 1.25 * theirs + 2.0 < ours)
                        && ways.to(tile).iter().map(|step| step.movement).sum::<f64>()
                            < allowance - 1.5
                };
                free.into_iter().filter(is_safer).collect()
            }
            _ => return None,
        };
        (better.len() > 3).then(|| (Kind::PoorPlace, what(&better)))
    }
}
