//! Keeps the orders given, knows whose turn it is, and sees that no request starves.

use bevy_choquet::prelude::*;

use crate::board::*;
use crate::reading::Said;
use crate::referee::*;
use crate::script::*;
use crate::violation::Kind;

const CHEAP_WAIT: u32 = 30;
const DEAR_WAIT: u32 = 300;

#[derive(Clone, Copy)]
pub struct Arrival {
    pub frame: u32,
    pub tile: Tile,
    pub is_partial: bool,
}

pub struct Given {
    pub agent: usize,
    pub order: Order,
    pub id: RequestId,
    pub given_at: u32,
    pub turn_at: Option<u32>,
    /// When its turn came, or that of the first order that it repeats.
    pub begun_at: u32,
    pub is_found: Option<bool>,
    pub arrival: Option<Arrival>,
    pub is_dropped: bool,
    /// The failures that the game has given it cause for, and when the first was.
    pub excuses: Vec<(PathFailure, u32)>,
    /// Whether the agent stood on the goal already.
    pub is_done_already: bool,
    /// The waypoints that it has been seen at, and that the plugin has announced.
    pub visited: usize,
    pub announced: usize,
    pub replans: u32,
    /// The route last judged, and when the costs had changed last.
    pub judged: (Vec<Tile>, u32),
    /// The highest value that a route for it has had.
    pub peak_value: f64,
    pub has_met_unit: bool,
}

impl Given {
    pub fn is_finished(&self) -> bool {
        self.arrival.is_some() || self.is_found == Some(false) || self.is_dropped
    }
}

impl Referee<'_> {
    pub fn note_order(&mut self, agent: usize, order: Order, id: RequestId) {
        let (frame, is_queued) = (self.frame, order.has(Builder::Queued));
        let last = self.agents[agent]
            .line
            .last()
            .map(|&last| &self.orders[last]);
        let repeated = last
            .filter(|last| last.order.goal == order.goal && last.order.range() == order.range());
        let is_done_already = self.agents[agent].seen.as_ref().is_some_and(|seen| {
            seen.state == AgentState::Arrived
                && order.goal == Goal::Tile(seen.tile)
                && !is_queued
                && repeated.is_some_and(|last| last.order == order && last.arrival.is_some())
                && self.agents[agent].moved_at + 2 < frame
                && self.side_of(agent).board_changed_at() + LAG < frame
                && self.side_of(agent).board().fits(
                    self.script.agents[agent].body,
                    seen.tile,
                    Impassable::AsGap,
                )
                && (!self.script.agents[agent].is_unit || seen.holds == [seen.tile])
        });
        let is_absent = self.agents[agent].seen.is_none();
        let given = Given {
            agent,
            id,
            given_at: frame,
            turn_at: None,
            begun_at: repeated.map_or(u32::MAX, |last| last.begun_at),
            is_found: None,
            arrival: None,
            is_dropped: false,
            excuses: Vec::from_iter(is_absent.then_some((PathFailure::NoAgent, frame))),
            is_done_already,
            visited: 0,
            announced: 0,
            replans: repeated.map_or(0, |last| last.replans),
            judged: repeated.map_or((Vec::new(), 0), |last| last.judged.clone()),
            peak_value: repeated.map_or(0.0, |last| last.peak_value),
            has_met_unit: repeated.is_some_and(|last| last.has_met_unit),
            order,
        };
        for &open in &self.open {
            let earlier = &mut self.orders[open];
            let is_same_again =
                earlier.order == given.order && self.agents[agent].line.last() == Some(&open);
            if earlier.agent == agent && (!is_queued || is_same_again) {
                // A queued repeat need not supersede an order whose turn has come.
                let leeway = if is_queued && earlier.turn_at.is_some() {
                    DEAR_WAIT
                } else {
                    0
                };
                earlier
                    .excuses
                    .push((PathFailure::Superseded, frame + leeway));
            }
        }
        if !is_queued {
            self.agents[agent].line.clear();
        }
        self.agents[agent].line.push(self.orders.len());
        self.open.push(self.orders.len());
        self.orders.push(given);
        (
            self.agents[agent].stuck_at,
            self.agents[agent].announced_gate,
        ) = (None, None);
        self.progress_at = frame;
    }

    pub fn end_orders(&mut self, agent: usize, action: &Action) {
        let is_cancelled = matches!(action, Action::Cancel(_));
        let cause = if is_cancelled {
            PathFailure::Cancelled
        } else {
            PathFailure::NoAgent
        };
        for &open in &self.open {
            if self.orders[open].agent == agent {
                self.orders[open].excuses.push((cause.clone(), self.frame));
            }
        }
        if is_cancelled {
            self.agents[agent].line.clear();
            self.agents[agent].announced_gate = None;
        } else {
            self.agents[agent].seen = None;
        }
        self.agents[agent].stuck_at = None;
        self.units_stirred_at = self.frame;
    }

    /// The order whose turn it is, or else the last that was done.
    pub fn current(&self, agent: usize) -> Option<usize> {
        let line = || self.agents[agent].line.iter().copied();
        let waiting = line().find(|&order| !self.orders[order].is_finished());
        waiting.or_else(|| line().rfind(|&order| self.orders[order].turn_at.is_some()))
    }

    pub fn find_order(&self, id: RequestId) -> Option<usize> {
        self.orders.iter().rposition(|given| given.id == id)
    }

    /// The order that the agent's path is for.
    pub fn walked(&self, agent: usize) -> Option<usize> {
        self.find_order(self.agents[agent].seen.as_ref()?.path.as_ref()?.request)
    }

    pub fn watch_orders(&mut self, events: &[(Option<usize>, Said)]) {
        (0..self.agents.len()).for_each(|agent| self.advance(agent));
        for (agent, said) in events {
            match (*agent, said) {
                (_, Said::Refused(cause)) => self.blame(Kind::InputRefused, *agent, cause.clone()),
                (Some(agent), _) => {
                    self.hear(agent, said);
                    self.advance(agent);
                }
                // An agent that was despawned just before a save is a new entity afterwards.
                (None, Said::Failed(id, reason)) => self.hear_outcome(*id, Some(reason)),
                (None, _) => self.blame(
                    Kind::EventWithoutCause,
                    None,
                    format!("{said:?} for no agent"),
                ),
            }
        }
        self.open
            .retain(|&order| self.orders[order].is_found.is_none());
        self.open
            .clone()
            .into_iter()
            .for_each(|order| self.check_wait(order));
        self.check_repeats();
    }

    /// Notes whose turn has come, and the waypoints that the agent is at.
    fn advance(&mut self, agent: usize) {
        let (Some(order), frame) = (self.current(agent), self.frame) else {
            return;
        };
        let given = &mut self.orders[order];
        if given.turn_at.is_none() {
            (given.turn_at, given.begun_at) = (Some(frame), given.begun_at.min(frame));
            if self.script.agents[agent].is_unit && given.begun_at == frame {
                self.units_stirred_at = frame;
            }
        }
        for order in [Some(order), self.walked(agent)].into_iter().flatten() {
            for _ in 0..self.orders[order].order.waypoints().len() {
                let given = &self.orders[order];
                let waypoints = given.order.waypoints();
                let is_reached =
                    self.has_reached(agent, waypoints[given.visited % waypoints.len()]);
                self.orders[order].visited += usize::from(is_reached);
            }
        }
    }

    /// A unit may pass a waypoint that others have taken at some distance.
    fn has_reached(&self, agent: usize, waypoint: Tile) -> bool {
        let tiles = self.tiles_since(agent, self.ago(1));
        let is_near = |tile, reach| self.distance(tile, waypoint) <= reach;
        let others = || self.other_units(agent).map(|(_, seen)| seen.tile);
        tiles.contains(&waypoint)
            || (self.script.agents[agent].is_unit
                && others().any(|tile| is_near(tile, 3.0))
                && tiles
                    .iter()
                    .any(|&tile| is_near(tile, 3.0 + others().count() as f64 / 2.0)))
    }

    fn check_wait(&mut self, order: usize) {
        let given = &self.orders[order];
        let has_one_scenario = self.side_of(given.agent).costs.listed == 1;
        let is_cheap = matches!(given.order.goal, Goal::Tile(_))
            && given.order.range().is_none()
            && !given.order.has(Builder::AllowingPartial)
            && has_one_scenario;
        // The order before may have arrived once, and be under way again.
        let is_behind = given.order.has(Builder::Queued)
            && self.agents[given.agent].seen.as_ref().is_some_and(|seen| {
                matches!(
                    seen.state,
                    AgentState::OnPath | AgentState::Waiting | AgentState::Blocked
                )
            });
        let answer_due = given
            .turn_at
            .filter(|_| !is_behind)
            .map(|turn| turn + if is_cheap { CHEAP_WAIT } else { DEAR_WAIT });
        let failure_due = given.excuses.first().map(|(_, frame)| frame + LAG);
        if [answer_due, failure_due]
            .into_iter()
            .flatten()
            .any(|due| due < self.frame)
        {
            let what = format!(
                "{:?} of frame {} has no outcome",
                given.order.goal, given.given_at
            );
            self.blame(Kind::Starved, Some(given.agent), what);
        }
    }

    /// An agent that is ordered to the goal that it stands on stays `Arrived`, and says so again.
    fn check_repeats(&mut self) {
        for order in (0..self.orders.len()).rev() {
            let given = &self.orders[order];
            let (agent, age) = (given.agent, self.frame - given.given_at);
            let is_undisturbed =
                given.is_done_already && self.side_of(agent).board_changed_at() < given.given_at;
            match self.agents[agent].seen.as_ref().filter(|_| is_undisturbed) {
                _ if age > LAG => break,
                Some(seen)
                    if age == 0
                        && seen.state != AgentState::Arrived
                        && !self.agents[agent].line.is_empty() =>
                {
                    self.blame(
                        Kind::StateFlicker,
                        Some(agent),
                        format!("it is {:?} on its goal", seen.state),
                    );
                }
                Some(_)
                    if age == LAG && given.arrival.is_none() && given.is_found == Some(true) =>
                {
                    let what = format!(
                        "the order of frame {} to its own tile has no Arrived",
                        given.given_at
                    );
                    self.blame(Kind::EventMissing, Some(agent), what);
                }
                _ => {}
            }
        }
    }
}
