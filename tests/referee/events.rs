//! Each event comes once, for its cause, and in its order's turn.

use bevy_choquet::prelude::*;

use crate::orders::Arrival;
use crate::reading::Said;
use crate::referee::*;
use crate::script::*;
use crate::violation::Kind;

impl Referee<'_> {
    pub fn hear(&mut self, agent: usize, said: &Said) {
        match said {
            Said::Found(id) => self.hear_outcome(*id, None),
            Said::Failed(id, reason) => self.hear_outcome(*id, Some(reason)),
            &Said::Arrived {
                request,
                tile,
                is_partial,
            } => match self.find_order(request) {
                Some(order) => self.hear_arrival(
                    order,
                    Arrival {
                        frame: self.frame,
                        tile,
                        is_partial,
                    },
                ),
                None => self.blame(Kind::EventWithoutCause, Some(agent), format!("{said:?}")),
            },
            Said::Changed(change) => self.hear_change(agent, change),
            Said::GotStuck => self.check_stuck(agent),
            Said::GateReached(name) => self.check_gate_reached(agent, name),
            Said::Refused(_) => {}
        }
    }

    pub fn hear_outcome(&mut self, id: RequestId, failure: Option<&PathFailure>) {
        let Some(order) = self.find_order(id) else {
            return self.blame(
                Kind::EventWithoutCause,
                None,
                format!("{failure:?} for {id:?}"),
            );
        };
        let given = &mut self.orders[order];
        let (agent, what) = (
            given.agent,
            format!(
                "{:?} of frame {} got {failure:?}",
                given.order.goal, given.given_at
            ),
        );
        if given.is_found.replace(failure.is_none()).is_some() {
            return self.blame(Kind::EventTwice, Some(agent), what + " as a second outcome");
        }
        self.progress_at = self.frame;
        match failure {
            Some(
                reason @ (PathFailure::Superseded | PathFailure::Cancelled | PathFailure::NoAgent),
            ) => {
                if given.excuses.iter().all(|(excuse, _)| excuse != reason) {
                    self.blame(Kind::OrderLost, Some(agent), what);
                }
            }
            _ if given.turn_at.is_none() && given.excuses.is_empty() => {
                given.begun_at = given.given_at;
                self.blame(Kind::OutOfTurn, Some(agent), what + " before its turn");
            }
            Some(reason) => self.check_failure(order, reason, true),
            None => self.check_route(order, true),
        }
    }

    fn hear_arrival(&mut self, order: usize, arrival: Arrival) {
        let given = &mut self.orders[order];
        let before = given.arrival.replace(arrival);
        let (given, agent) = (&self.orders[order], self.orders[order].agent);
        let what = format!("{:?} arrived at {}", given.order.goal, arrival.tile);
        // A unit that has been pushed out of range, and cannot get back or had to part from
        // another, arrives again.
        let has_lost_place = |before: &Arrival| {
            let is_outside = |&tile: &Tile| !self.may_satisfy(given, tile, before.frame);
            self.script.agents[agent].is_unit
                && given.order.range().is_some()
                && (before.tile != arrival.tile
                    || self
                        .agents
                        .iter()
                        .any(|other| other.enabled_at > Some(before.frame)))
                && self.tiles_since(agent, before.frame).iter().any(is_outside)
        };
        let is_again = before.is_some_and(|before| {
            (!before.is_partial || (arrival.is_partial && before.tile == arrival.tile))
                && !has_lost_place(&before)
                && !matches!(given.order.goal, Goal::Entity(_))
                && self.side_of(agent).board_changed_at() + LAG < before.frame
        });
        let is_followed = self.orders[order + 1..]
            .iter()
            .any(|later| later.agent == agent && later.order.has(Builder::Queued));
        let may_skip = given.order.has(Builder::AllowingPartial) || arrival.is_partial;
        let kind = if is_again {
            Some(Kind::EventTwice)
        } else if matches!(given.order.goal, Goal::Patrol(_)) && !is_followed && !may_skip {
            Some(Kind::PatrolEnded)
        } else {
            (given.visited < given.order.waypoints().len() && !may_skip)
                .then_some(Kind::WaypointSkipped)
        };
        if let Some(kind) = kind {
            self.blame(kind, Some(agent), what);
        }
        if before.is_none() {
            self.progress_at = self.frame;
        }
        self.check_arrival(order, arrival);
    }

    fn hear_change(&mut self, agent: usize, change: &PathChange) {
        // A path that is dropped has gone by now.
        let order = self
            .walked(agent)
            .filter(|_| !matches!(change, PathChange::Dropped(_)));
        let last_found = || {
            self.orders
                .iter()
                .rposition(|given| given.agent == agent && given.is_found == Some(true))
        };
        let Some(order) = order.or_else(last_found) else {
            return;
        };
        let given = &mut self.orders[order];
        match change {
            PathChange::Dropped(reason) => {
                given.is_dropped = true;
                self.check_failure(order, reason, false);
            }
            PathChange::NoDetour(reason) => self.check_failure(order, reason, false),
            PathChange::Blocked => self.check_blocked(order),
            PathChange::Replanned => {
                given.replans += 1;
                self.agents[agent].announced_gate = None;
                self.check_route(order, false);
            }
            PathChange::Waypoint(number) if !given.order.waypoints().is_empty() => {
                given.announced += 1;
                if given.announced > given.visited && !given.order.has(Builder::AllowingPartial) {
                    let what = format!(
                        "waypoint {number} of {:?} after {} visits",
                        given.order.goal, given.visited
                    );
                    self.blame(Kind::WaypointSkipped, Some(agent), what);
                }
            }
            _ => {}
        }
    }
}
