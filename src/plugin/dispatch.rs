//! Turns the orders at the front of each queue into jobs.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::board::{Board, Done, Lane};
use super::budget::{Allowance, Budget, Frame};
use super::deliver::fail;
use super::orders::{Order, Orders, Purpose, Ticket};
use super::path::Assignment;
use super::places::Places;
use super::situation::{Situation, Situations, Unready};
use super::{AgentState, ChoquetPath, ChoquetSettings, Destination, PathFailure, PathFollower};
use crate::grid::{RouteRequest, Tile};
use crate::search::Algorithm;

/// The work of looking at an order, and of making its job.
const LOOK_WORK: u64 = 60;
const JOB_WORK: u64 = 300;
/// How many parked orders are tried in vain in one frame.
const PARKED_TRIES: usize = 64;

#[derive(SystemParam)]
pub(super) struct Whereabouts<'w, 's> {
    places: Places<'w, 's>,
    followers: Query<'w, 's, (), With<PathFollower>>,
}

impl Whereabouts<'_, '_> {
    /// The tile that an agent plans from, if its `Transform` or its path says.
    pub fn of(
        &self,
        agent: Entity,
        assignment: &Assignment,
        path: Option<&ChoquetPath>,
        situations: &Situations,
    ) -> Option<Tile> {
        let (grid, placement) = situations.grids.get(assignment.grid).ok()?;
        let reached = path
            .filter(|path| path.grid() == assignment.grid)
            .map(ChoquetPath::current_tile);
        let is_follower = self.followers.contains(agent);
        if assignment.request.start.is_some() && !is_follower {
            return reached.filter(|_| {
                path.is_some_and(|path| path.request().id() == assignment.request.id())
            });
        }
        let under = self.places.tile_of(agent, placement, grid);
        // In mid-step an agent can be over the corner of a wall, or a wall can rise under it.
        let is_open = |&tile: &Tile| assignment.profile.mobility().cost_on(grid, tile).is_some();
        let is_near = |tile: &Tile| {
            under.is_some_and(|under| grid.shape().topology().distance(under, *tile) < 1.5)
        };
        under.filter(is_open).or(reached.filter(is_near)).or(under)
    }
}

#[derive(SystemParam)]
pub(super) struct Dispatcher<'w, 's> {
    orders: ResMut<'w, Orders>,
    board: Res<'w, Board>,
    settings: Res<'w, ChoquetSettings>,
    situations: Situations<'w, 's>,
    whereabouts: Whereabouts<'w, 's>,
    agents: Query<'w, 's, (&'static mut AgentState, Option<&'static ChoquetPath>)>,
    commands: Commands<'w, 's>,
}

pub(super) fn dispatch(mut dispatcher: Dispatcher, mut budget: ResMut<Budget>) {
    let allowance = &mut budget.until(0.75);
    dispatcher.unpark(allowance);
    let mut room = dispatcher.board.room();
    let mut has_served = true;
    // One from each lane in turn, and a whole round even with no budget left.
    while std::mem::take(&mut has_served) {
        for lane in [Lane::First, Lane::Detour, Lane::Answer, Lane::Improvement] {
            let (room, last_in_line) = &mut room[lane as usize];
            let Some(front) = dispatcher.orders.queues[lane as usize].first_entry() else {
                continue;
            };
            // A higher priority goes on the board even when that is full.
            if *room > 0 || last_in_line.is_some_and(|last| *front.key() < last) {
                let (ticket, agent) = front.remove_entry();
                *room = room.saturating_sub(usize::from(
                    dispatcher.serve(lane, ticket, agent, allowance),
                ));
                has_served = true;
            }
        }
        has_served &= allowance.is_left();
    }
}

impl Dispatcher<'_, '_> {
    fn unpark(&mut self, allowance: &mut Allowance) {
        let mut tries = PARKED_TRIES;
        for _ in 0..self.orders.parked.len() {
            let Some((ticket, agent)) = self.orders.parked.pop_front() else {
                break;
            };
            allowance.spend(LOOK_WORK);
            match self.situation(ticket, agent, allowance.frame()) {
                Some(_) => self.orders.requeue(agent),
                None => tries -= usize::from(self.orders.current(agent, ticket).is_some()),
            }
            if tries == 0 || !allowance.is_left() {
                break;
            }
        }
    }

    /// The situation of an order that is ready. Otherwise it parks or fails the order.
    fn situation(&mut self, ticket: Ticket, agent: Entity, now: Frame) -> Option<Situation> {
        let order = self.orders.current(agent, ticket)?;
        let waiting = match self.situations.of(agent, now) {
            Ok(situation) if situation.fresh_as_of >= order.made => Ok(situation),
            Err(Unready::Assets) => Err(AgentState::WaitingForAssets),
            // A failure that comes from derived data only counts once that has caught up.
            Err(Unready::Failed(reason))
                if !self.situations.may_mend(agent, &reason, order.made) =>
            {
                self.fail(agent, reason);
                return None;
            }
            _ => Err(AgentState::Searching),
        };
        if let Ok((mut state, _)) = self.agents.get_mut(agent)
            && matches!(*state, AgentState::Searching | AgentState::WaitingForAssets)
        {
            state.set_if_neq(
                waiting
                    .as_ref()
                    .err()
                    .cloned()
                    .unwrap_or(AgentState::Searching),
            );
        }
        waiting
            .map_err(|_| self.orders.parked.push_back((ticket, agent)))
            .ok()
    }

    fn fail(&mut self, agent: Entity, reason: PathFailure) {
        if let Some(order) = self.orders.by_agent.remove(&agent) {
            let state = self.agents.get_mut(agent).ok().map(|(state, _)| state);
            fail(agent, &order, reason, state, &mut self.commands);
        }
    }

    /// Whether the order became a job.
    fn serve(
        &mut self,
        lane: Lane,
        ticket: Ticket,
        agent: Entity,
        allowance: &mut Allowance,
    ) -> bool {
        allowance.spend(LOOK_WORK);
        let Some(situation) = self.situation(ticket, agent, allowance.frame()) else {
            return false;
        };
        let Some(order) = self.orders.current(agent, ticket) else {
            return false;
        };
        let path = self.agents.get(agent).ok().and_then(|(_, path)| path);
        if !order.purpose.owes_outcome() && path.is_none_or(ChoquetPath::has_ended) {
            self.orders.by_agent.remove(&agent);
            return false;
        }
        let Some((assignment, request)) = self.question(agent, order, path, &situation) else {
            self.fail(agent, PathFailure::NoPosition);
            return false;
        };
        allowance.spend(JOB_WORK + path.map_or(0, |path| path.route().tiles().len() as u64 / 4));
        self.board.post(lane, ticket, move |meter| async move {
            let outcome = request
                .answer(&situation.snapshot, &meter)
                .await
                .map(Box::new);
            Done::Route {
                agent,
                ticket,
                assignment,
                outcome,
            }
        });
        true
    }

    /// `None` if an end has no tile.
    fn question(
        &self,
        agent: Entity,
        order: &Order,
        path: Option<&ChoquetPath>,
        situation: &Situation,
    ) -> Option<(Assignment, RouteRequest)> {
        let (grid, placement) = self.situations.grids.get(situation.grid).ok()?;
        let tile = |destination: &Destination| match *destination {
            Destination::Tile(tile) => Some(tile),
            Destination::World(position) => placement.to_tile(grid, position),
        };
        let asked = &order.request;
        let goals: Vec<Tile> = asked.goals.iter().map(tile).collect::<Option<_>>()?;
        let profile = situation.attitude.profile.clone();
        let assignment = Assignment {
            request: asked.clone(),
            grid: situation.grid,
            goals: goals.clone(),
            profile,
        };
        let own_path =
            path.filter(|path| path.request().id() == asked.id() && path.grid() == situation.grid);
        let start = match asked.start.as_ref().filter(|_| own_path.is_none()) {
            Some(given) => tile(given),
            None => self
                .whereabouts
                .of(agent, &assignment, path, &self.situations),
        };
        let mut options = asked
            .options
            .clone()
            .unwrap_or_else(|| self.settings.options.clone());
        if order.purpose == Purpose::First {
            options = options
                .with_tolerance(f64::INFINITY)
                .with_algorithm(Algorithm::Adaptive);
        }
        let mut request = RouteRequest::to_any(start?, goals, situation.attitude.criterion.clone())
            .with_options(options);
        (request.allows_partial, request.wants_smoothing) =
            (asked.allows_partial, asked.wants_smoothing);
        request.earlier = own_path.map(|path| path.route().clone());
        Some((assignment, request))
    }
}
