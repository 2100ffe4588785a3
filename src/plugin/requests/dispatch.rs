//! Turns the orders at the front of each queue into jobs.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::deliver::fail;
use super::queue::{Order, Purpose, Rank, SearchQueue};
use super::start::Starts;
use crate::grid::routes::Snapshot;
use crate::grid::{RouteRequest, Tile};
use crate::plugin::components::agent::AgentState;
use crate::plugin::components::events::PathFailure;
use crate::plugin::components::path::{Assignment, ChoquetPath};
use crate::plugin::components::request::{ChoquetPathRequest, Destination};
use crate::plugin::components::settings::ChoquetSettings;
use crate::plugin::jobs::budget::{Allowance, Budget, Frame};
use crate::plugin::jobs::queue::{Done, JobQueue, Lane, SearchResult};
use crate::plugin::world::context::{Context, Contexts, Unready};
use crate::search::Algorithm;

/// The work of looking at an order, and of making its job.
const LOOK_WORK: u64 = 60;
const JOB_WORK: u64 = 300;
/// How many parked orders are tried in vain in one frame.
const PARKED_TRIES: usize = 64;
/// How far down a queue orders that share work are sought, and how many join one job.
const COMPANY_SOUGHT: usize = 1_024;
const MOST_COMPANY: usize = 127;

/// An order, ready to be searched.
struct Question {
    agent: Entity,
    ticket: Rank,
    assignment: Assignment,
    request: RouteRequest,
}

#[derive(SystemParam)]
pub(crate) struct Dispatcher<'w, 's> {
    orders: ResMut<'w, SearchQueue>,
    board: Res<'w, JobQueue>,
    settings: Res<'w, ChoquetSettings>,
    situations: Contexts<'w, 's>,
    whereabouts: Starts<'w, 's>,
    agents: Query<'w, 's, (&'static mut AgentState, Option<&'static ChoquetPath>)>,
    commands: Commands<'w, 's>,
}

pub(crate) fn dispatch(mut dispatcher: Dispatcher, mut budget: ResMut<Budget>) {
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

/// Sharing can change an answer, but never a first path.
fn may_share(lane: Lane, request: &ChoquetPathRequest) -> bool {
    lane == Lane::First || (lane == Lane::Answer && request.shares_work)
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
    fn situation(&mut self, ticket: Rank, agent: Entity, now: Frame) -> Option<Context> {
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
        ticket: Rank,
        agent: Entity,
        allowance: &mut Allowance,
    ) -> bool {
        let Some((snapshot, first)) = self.prepare(ticket, agent, allowance) else {
            return false;
        };
        let mut errands = vec![first];
        if may_share(lane, &errands[0].assignment.request) {
            self.gather_company(lane, &snapshot, &mut errands, allowance);
        }
        // Withdrawing one order must not stop a job that others wait for.
        let job_ticket = if errands.len() > 1 {
            self.orders.ticket_beside(ticket)
        } else {
            ticket
        };
        self.board.post(lane, job_ticket, move |meter| async move {
            let (requests, addresses): (Vec<_>, Vec<_>) = errands
                .into_iter()
                .map(|errand| {
                    (
                        errand.request,
                        (errand.agent, errand.ticket, errand.assignment),
                    )
                })
                .unzip();
            let outcomes = snapshot
                .answer_all(requests, &meter)
                .await
                .into_iter()
                .zip(addresses);
            Done::Routes(
                outcomes
                    .map(|(outcome, (agent, ticket, assignment))| SearchResult {
                        agent,
                        ticket,
                        assignment,
                        outcome,
                    })
                    .collect(),
            )
        });
        true
    }

    /// Moves the orders that can share the first one's work from their queue into `errands`.
    fn gather_company(
        &mut self,
        lane: Lane,
        snapshot: &Snapshot,
        errands: &mut Vec<Question>,
        allowance: &mut Allowance,
    ) {
        let leader = errands[0].assignment.request.clone();
        let is_alike = |Order { request, .. }: &Order| {
            may_share(lane, request)
                && request.priority == leader.priority
                && request.goals == leader.goals
        };
        let queued = self.orders.queues[lane as usize]
            .iter()
            .take(COMPANY_SOUGHT);
        allowance.spend(2 * queued.len() as u64);
        let alike =
            queued.filter(|(_, agent)| self.orders.by_agent.get(*agent).is_some_and(is_alike));
        let alike: Vec<(Rank, Entity)> = alike
            .map(|(&ticket, &agent)| (ticket, agent))
            .take(MOST_COMPANY)
            .collect();
        for (ticket, agent) in alike {
            self.orders.queues[lane as usize].remove(&ticket);
            match self.prepare(ticket, agent, allowance) {
                Some((own, errand))
                    if own.marks() == snapshot.marks()
                        && errand.request.can_share_with(&errands[0].request) =>
                {
                    errands.push(errand)
                }
                Some(_) => self.orders.requeue(agent),
                None => {}
            }
        }
    }

    /// `None` if the order was parked, failed or is no longer needed.
    fn prepare(
        &mut self,
        ticket: Rank,
        agent: Entity,
        allowance: &mut Allowance,
    ) -> Option<(Snapshot, Question)> {
        allowance.spend(LOOK_WORK);
        let situation = self.situation(ticket, agent, allowance.frame())?;
        let order = self.orders.current(agent, ticket)?;
        let path = self.agents.get(agent).ok().and_then(|(_, path)| path);
        if !order.purpose.owes_outcome() && path.is_none_or(ChoquetPath::has_ended) {
            self.orders.by_agent.remove(&agent);
            return None;
        }
        allowance.spend(JOB_WORK + path.map_or(0, |path| path.route().tiles().len() as u64 / 4));
        let Some((assignment, request)) = self.question(agent, order, path, &situation) else {
            self.fail(agent, PathFailure::NoPosition);
            return None;
        };
        Some((
            situation.snapshot,
            Question {
                agent,
                ticket,
                assignment,
                request,
            },
        ))
    }

    /// `None` if an end has no tile.
    fn question(
        &self,
        agent: Entity,
        order: &Order,
        path: Option<&ChoquetPath>,
        situation: &Context,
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
