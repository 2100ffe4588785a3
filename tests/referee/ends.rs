//! A full arrival satisfies its order, and anything less has a reason.

use bevy_choquet::prelude::*;

use crate::board::*;
use crate::orders::{Arrival, Given};

use crate::referee::*;
use crate::script::*;
use crate::violation::Kind;

/// The most danger, in steps, that a unit takes on because of other units.
const MOST_RISK: f64 = 16.0;

impl Referee<'_> {
    /// Where the agent's side may have taken a target to be since a frame.
    pub fn target_tiles(&self, agent: usize, target: Target, since: u32) -> Vec<Tile> {
        let mut tiles = match target {
            Target::Agent(other) => self.tiles_since(other, since),
            Target::Enemy(enemy) => {
                let known = &self.side_of(agent).enemies[enemy].known_at[since as usize..];
                known.iter().flatten().copied().collect()
            }
        };
        tiles.dedup();
        tiles
    }

    /// The tiles that the order's last leg is about. A retreat has none.
    pub fn goals(&self, given: &Given, since: u32) -> Vec<Tile> {
        match &given.order.goal {
            Goal::Tile(tile) | Goal::Position(tile, _) => vec![*tile],
            Goal::Entity(target) => self.target_tiles(given.agent, *target, since),
            Goal::Any(tiles) => tiles.clone(),
            Goal::Through(tiles) | Goal::Patrol(tiles) | Goal::Along(tiles) => {
                tiles[tiles.len() - 1..].to_vec()
            }
            Goal::FallBack(_) => Vec::new(),
        }
    }

    fn has_lost_target(&self, given: &Given) -> bool {
        let since = match given.order.is_replanned() {
            true => self.ago(2 * STEP),
            false => given.begun_at.min(self.ago(2 * STEP)),
        };
        let enemies = &self.side_of(given.agent).enemies;
        matches!(given.order.goal, Goal::Entity(Target::Enemy(enemy)) if enemies[enemy].lost_until >= Some(since))
    }

    /// Whether `tile` satisfies the order on any reading of the manual.
    pub fn surely_satisfies(&self, given: &Given, board: &Board, goal: Tile, tile: Tile) -> bool {
        // It may go to look where its target was lost.
        let is_lost = self.has_lost_target(given);
        given
            .order
            .range()
            .filter(|_| !is_lost)
            .map_or(tile == goal, |(range, needs_sight)| {
                self.distance(tile, goal) <= range
                    && (!needs_sight
                        || (board.sight.is_in_sight(tile, goal)
                            && board.sight.is_in_sight(goal, tile)))
            })
    }

    /// Whether it does on some reading.
    pub fn may_satisfy(&self, given: &Given, tile: Tile, since: u32) -> bool {
        let (agent, shape) = (&self.script.agents[given.agent], &self.script.map.shape);
        let is_in_range = |goal: Tile| {
            given
                .order
                .range()
                .map_or(tile == goal, |(range, needs_sight)| {
                    let sees = |board: &Board| {
                        // `is_in_sight` has no answer for a target that is off the map.
                        index(shape, goal).is_none()
                            || board.may_see(tile, goal)
                            || board.may_see(goal, tile)
                    };
                    self.distance(tile, goal) <= range
                        && (!needs_sight || self.side_of(given.agent).boards_since(since).any(sees))
                })
        };
        let touches = |goal: Tile, body: Body| {
            // A short range counts from edge to edge.
            let range = given.order.range().map_or(0.0, |(range, _)| range);
            let is_short = range < f64::from(1 + agent.body.size / 2 + body.size / 2);
            let reach = if is_short { range.max(1.45) } else { 1.45 };
            let is_beside = |ours| {
                body.footprint(shape, goal)
                    .any(|theirs| self.distance(ours, theirs) <= reach)
            };
            agent.body.footprint(shape, tile).any(is_beside)
        };
        let is_met = |goal: Tile| match given.order.goal {
            _ if is_in_range(goal) => true,
            Goal::Entity(Target::Agent(other))
                if (agent.is_unit && self.script.agents[other].is_unit)
                    || self.is_in_ring(given.agent) =>
            {
                touches(goal, self.script.agents[other].body)
            }
            // A position may be taken for the middle of an even footprint.
            Goal::Position(..) | Goal::Entity(_) if agent.body.size == 2 => {
                self.distance(tile, goal) < 1.5
            }
            // A wide agent is met on any of its tiles.
            Goal::Entity(Target::Agent(other)) => self.script.agents[other]
                .body
                .footprint(shape, goal)
                .any(is_in_range),
            _ => false,
        };
        matches!(given.order.goal, Goal::FallBack(_))
            || self.goals(given, since).into_iter().any(is_met)
    }

    fn is_in_ring(&self, agent: usize) -> bool {
        let target = |&follower: &usize| match self.orders[self.walked(follower)?].order.goal {
            Goal::Entity(Target::Agent(other)) => Some(other),
            _ => None,
        };
        let chain = std::iter::successors(target(&agent), target);
        chain.take(self.agents.len()).any(|other| other == agent)
    }

    /// The tiles that satisfy the order and can be reached from `start`, other units aside.
    pub fn reachable_ends(
        &self,
        given: &Given,
        board: &Board,
        start: Tile,
        goals: &[Tile],
    ) -> Vec<Tile> {
        let ways = board
            .ground(self.script.agents[given.agent].body, Impassable::AsGap)
            .flood(start);
        let satisfies = |&tile: &Tile| {
            goals
                .iter()
                .any(|&goal| self.surely_satisfies(given, board, goal, tile))
        };
        ways.tiles().filter(satisfies).collect()
    }

    /// Whether there was no way to `goals` at some time since a frame.
    fn was_cut_off(&self, given: &Given, goals: &[Tile], since: u32) -> bool {
        let starts = self.tiles_since(given.agent, since);
        let is_cut_off = |board, goals: &[Tile]| {
            starts
                .iter()
                .any(|&start| self.reachable_ends(given, board, start, goals).is_empty())
        };
        self.side_of(given.agent)
            .boards_since(since)
            .any(|board| match given.order.goal {
                Goal::Any(_) => is_cut_off(board, goals),
                _ => goals.iter().any(|&goal| is_cut_off(board, &[goal])),
            })
    }

    pub fn check_arrival(
        &mut self,
        order: usize,
        Arrival {
            tile, is_partial, ..
        }: Arrival,
    ) {
        let (given, since) = (&self.orders[order], self.ago(STEP));
        let (agent, what) = (given.agent, format!("{:?} arrived at {tile}", given.order));
        if self.agents[agent].seen.is_none() {
            return;
        }
        if !self.tiles_since(agent, self.ago(2)).contains(&tile) {
            return self.blame(Kind::FalseArrival, Some(agent), what + ", where it is not");
        }

        // A path that is never replanned keeps the end that it had at first.
        let since = if given.order.is_replanned() {
            since
        } else {
            given.begun_at.saturating_sub(LAG).min(since)
        };
        if !is_partial {
            if !self.may_satisfy(given, tile, since) {
                self.blame(Kind::FalseArrival, Some(agent), what);
            }
            return;
        }
        let goals = [self.goals(given, since), given.order.waypoints().to_vec()].concat();
        // A target may also walk to where its pursuer cannot.
        let is_pursuit = matches!(given.order.goal, Goal::Entity(_));
        let is_allowed = (given.order.has(Builder::AllowingPartial) || is_pursuit)
            && (goals.is_empty() || self.was_cut_off(given, &goals, since));
        let is_at_last_sighting =
            self.has_lost_target(given) && self.may_satisfy(given, tile, since);
        if !is_allowed && !is_at_last_sighting && !self.is_crowded_out(given, tile) {
            self.blame(Kind::NeedlessPartial, Some(agent), what + " partially");
        }
    }

    /// Whether the other units hold the ends of a unit's order, bar the way, or may yet need them.
    fn is_crowded_out(&self, given: &Given, tile: Tile) -> bool {
        let agent = given.agent;
        let was_here = |&other: &usize| !self.tiles_since(other, self.ago(STEP)).is_empty();
        let is_unit = |&other: &usize| other != agent && self.script.agents[other].is_unit;
        let others = || (0..self.agents.len()).filter(is_unit).filter(was_here);
        let taken = self.covered(others(), self.ago(STEP));
        let board = self.side_of(agent).board();
        let ends = self.reachable_ends(given, board, tile, &self.goals(given, self.frame));
        let ground = board.ground(self.script.agents[agent].body, Impassable::AsGap);
        let ways = self.ways_round(agent, &ground, tile, &taken);
        let is_safe = |end| ways.cost(end).is_some_and(|danger| danger < MOST_RISK);
        let free = ends
            .iter()
            .filter(|&&end| is_safe(end) && self.is_clear_of(agent, end, &taken));
        let is_walking = |&other: &usize| {
            self.current(other)
                .is_some_and(|order| !self.orders[order].is_finished())
        };
        let needed: u32 = others()
            .filter(is_walking)
            .map(|other| self.script.agents[other].body.size.pow(2))
            .sum();
        self.script.agents[agent].is_unit
            && !taken.is_empty()
            && free.count() <= needed as usize + spare(&given.order)
    }

    /// `is_first` tells a request's outcome from what befalls its path later.
    pub fn check_failure(&mut self, order: usize, reason: &PathFailure, is_first: bool) {
        let given = &self.orders[order];
        let agent = given.agent;
        let since = if is_first {
            given.turn_at.unwrap_or(given.given_at).saturating_sub(LAG)
        } else {
            self.ago(2 * STEP)
        };
        let goals = match given.order.waypoints() {
            [] => self.goals(given, since),
            [first, ..] if is_first => vec![*first],
            all => all.to_vec(),
        };
        let (body, may_be_partial) = (
            self.script.agents[agent].body,
            given.order.has(Builder::AllowingPartial),
        );
        let boards = || self.side_of(agent).boards_since(since);
        let is_true = match reason {
            PathFailure::ProfileFailed(_) | PathFailure::BadScenarios(_) => {
                return self.blame(Kind::ProfileRefused, Some(agent), format!("{reason:?}"));
            }
            PathFailure::Route(RouteError::GoalOffMap(tile)) => {
                goals.contains(tile) && index(&self.script.map.shape, *tile).is_none()
            }
            PathFailure::Route(RouteError::StartBlocked(tile)) => {
                let is_walled_in = |board: &Board| {
                    let bare = board.without_obstacles();
                    let ways = bare
                        .ground(body, Impassable::AsGap)
                        .search(*tile, |step| step.link.is_none().then_some(step.length));
                    !ways.tiles().any(|out| {
                        ways.cost(out) < Some(4.0) && board.fits(body, out, Impassable::AsGap)
                    })
                };
                let path = self.agents[agent]
                    .seen
                    .as_ref()
                    .and_then(|seen| seen.path.as_ref());
                (self.tiles_since(agent, since).contains(tile)
                    || path.is_some_and(|path| path.rest[0] == *tile))
                    && boards().any(|board| {
                        !board.fits(body, *tile, Impassable::AsGap)
                            && (!may_be_partial || is_walled_in(board))
                    })
            }
            PathFailure::Route(RouteError::GoalBlocked(_) | RouteError::Unreachable) => {
                let is_buried =
                    |tile| boards().any(|board| !board.fits(body, tile, Impassable::AsGap));
                self.was_cut_off(given, &goals, since)
                    && (!may_be_partial
                        || self.tiles_since(agent, since).into_iter().any(is_buried))
            }
            PathFailure::NoTarget => match given.order.goal {
                Goal::Entity(Target::Agent(other)) => self.agents[other].trail[since as usize..]
                    .iter()
                    .any(Vec::is_empty),
                Goal::Entity(Target::Enemy(enemy)) => {
                    let record = &self.side_of(agent).enemies[enemy];
                    !self.truth.enemies[enemy].is_alive
                        || record.was_forgotten
                        || (record.is_tracked != Some(true)
                            && record.found_at.is_some()
                            && record.stands_at.is_none())
                        || record.known_at[since as usize..].contains(&None)
                }
                _ => false,
            },
            _ => false,
        };
        // Whatever a list of tiles fails with, it must have a step that cannot be taken.
        let is_true = is_true
            || matches!(&given.order.goal, Goal::Along(tiles) if boards().any(|board| {
                !self.tiles_since(agent, self.ago(1)).contains(&tiles[0])
                    || !board.fits(body, tiles[0], Impassable::AsGap)
                    || board.ground(body, Impassable::AsGap).walk(tiles).is_err()
            }));
        if !is_true {
            self.blame(
                Kind::FalseFailure,
                Some(agent),
                format!("{:?} got {reason:?}", given.order),
            );
        }
    }

    pub fn check_blocked(&mut self, order: usize) {
        let given = &self.orders[order];
        let (agent, since) = (
            given.agent,
            given.begun_at.min(self.frame).saturating_sub(STEP),
        );
        if self.side_of(agent).boards_since(since).count() == 1
            && self.agents[agent].footing.buried_on.is_none()
        {
            self.blame(
                Kind::FalseFailure,
                Some(agent),
                "it is Blocked on a map that has not changed".into(),
            );
        }
    }
}

/// How many free ends a unit may leave alone, as it keeps doorways clear.
pub fn spare(order: &Order) -> usize {
    if order.range().is_some() { 2 } else { 0 }
}
