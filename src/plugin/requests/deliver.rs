//! Hands finished jobs to their agents.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::queue::{Order, Purpose, SearchQueue};
use super::review::Rounds;
use super::start::Starts;
use crate::plugin::components::agent::AgentState;
use crate::plugin::components::events::{
    PathChange, PathChanged, PathFailed, PathFailure, PathFound, announce,
};
use crate::plugin::components::path::ChoquetPath;
use crate::plugin::components::settings::ChoquetSettings;
use crate::plugin::inspection::diagnostics::Gaps;
use crate::plugin::jobs::budget::{Allowance, Budget, Frame};
use crate::plugin::jobs::queue::{Done, JobQueue, SearchResult};
use crate::plugin::world::context::{Context, Contexts, Unready};

/// The work of one delivery, with the commands that it leaves to be applied.
const DELIVERY_WORK: u64 = 600;

#[derive(SystemParam)]
pub(crate) struct Delivery<'w, 's> {
    orders: ResMut<'w, SearchQueue>,
    roster: ResMut<'w, Rounds>,
    gaps: ResMut<'w, Gaps>,
    settings: Res<'w, ChoquetSettings>,
    situations: Contexts<'w, 's>,
    whereabouts: Starts<'w, 's>,
    agents: Query<'w, 's, (&'static mut AgentState, Option<&'static mut ChoquetPath>)>,
    commands: Commands<'w, 's>,
}

pub(crate) fn deliver(mut courier: Delivery, board: Res<JobQueue>, mut budget: ResMut<Budget>) {
    let mut allowance = budget.until(1.0);
    while allowance.is_left()
        && let Some(done) = board.take_done()
    {
        allowance.spend(DELIVERY_WORK);
        match done {
            Done::Landmarks {
                grid,
                mobility,
                survey,
            } => {
                let world = courier.situations.worlds.by_grid.get_mut(&grid);
                if let Some(footing) = world.and_then(|world| world.footing(&mobility)) {
                    footing.adopt(survey);
                }
            }
            Done::Routes(parcels) => parcels
                .into_iter()
                .for_each(|parcel| courier.unpack(parcel, &mut allowance)),
        }
    }
}

/// Ends an order that has already left the books.
pub(crate) fn fail(
    agent: Entity,
    order: &Order,
    reason: PathFailure,
    state: Option<Mut<AgentState>>,
    commands: &mut Commands,
) {
    if order.purpose.owes_outcome() {
        if let Some(mut state) = state {
            *state = AgentState::Failed(reason.clone());
            commands.entity(agent).try_remove::<ChoquetPath>();
        }
        announce(
            commands,
            PathFailed {
                entity: agent,
                request: order.request.id(),
                reason,
            },
        );
    } else if order.purpose == Purpose::Detour && state.is_some() {
        announce(
            commands,
            PathChanged {
                entity: agent,
                change: PathChange::NoDetour(reason),
            },
        );
    }
}

impl Delivery<'_, '_> {
    fn unpack(&mut self, parcel: SearchResult, allowance: &mut Allowance) {
        let SearchResult {
            agent,
            ticket,
            assignment,
            outcome,
        } = parcel;
        // A result whose order was withdrawn is dropped here.
        let is_wanted = self.orders.current(agent, ticket).is_some();
        let Some(order) = is_wanted
            .then(|| self.orders.by_agent.remove(&agent))
            .flatten()
        else {
            return;
        };
        allowance.spend(
            outcome
                .as_ref()
                .map_or(0, |route| 4 * route.tiles().len() as u64),
        );
        let path = outcome.map(|route| ChoquetPath::new(route, assignment, ticket));
        if let Err(reason) =
            self.hand_over(agent, &order, path.map_err(Into::into), allowance.frame())
        {
            let state = self.agents.get_mut(agent).ok().map(|(state, _)| state);
            fail(agent, &order, reason, state, &mut self.commands);
        }
    }

    fn hand_over(
        &mut self,
        agent: Entity,
        order: &Order,
        found: Result<ChoquetPath, PathFailure>,
        now: Frame,
    ) -> Result<(), PathFailure> {
        let situation = match self.situations.of(agent, now) {
            Err(Unready::Failed(gone @ (PathFailure::NoAgent | PathFailure::NoGrid))) => {
                return Err(gone);
            }
            other => other.ok(),
        };
        let mut path = found?;
        let (mut state, mut old) = self
            .agents
            .get_mut(agent)
            .map_err(|_| PathFailure::NoAgent)?;
        let on_same_grid = old.as_deref().filter(|old| old.grid() == path.grid());
        if let Some(tile) =
            self.whereabouts
                .of(agent, &path.assignment, on_same_grid, &self.situations)
        {
            path.join(tile, on_same_grid);
        }

        let options = order
            .request
            .options
            .as_ref()
            .unwrap_or(&self.settings.options);
        let is_good_enough =
            path.route().gap() <= options.tolerance && options.algorithm == Default::default();
        path.is_provisional = order.purpose == Purpose::First && !is_good_enough;
        if !path.is_provisional {
            self.gaps.record(path.route().gap());
        }
        let change = match (order.purpose, &mut old) {
            (Purpose::First | Purpose::Answer, _) => {
                path.is_provisional.then_some(PathChange::Provisional)
            }
            (_, None) => return Ok(()),
            (_, Some(old)) if old.has_ended() => return Ok(()),
            (_, Some(old)) if old.onward().eq(path.onward()) => None,
            (Purpose::Improvement, Some(old))
                if situation.is_none_or(|now| keeps(old, &path, &now, &self.settings)) =>
            {
                let appraisal = &mut old.bypass_change_detection().appraisal;
                (appraisal.searched, appraisal.rise) = (path.appraisal.searched, 0.0);
                return Ok(());
            }
            _ => Some(PathChange::Replanned),
        };
        if let Some(old) = old
            .as_ref()
            .filter(|old| old.request().id() == order.request.id())
        {
            path.has_announced_arrival = old.has_announced_arrival && path.has_ended();
        }
        self.roster
            .enrol(agent, path.ticket, old.as_ref().map(|old| old.ticket));
        if path.is_provisional {
            self.orders.place(
                agent,
                Arc::clone(&order.request),
                Purpose::Answer,
                order.made,
            );
        }
        let is_outcome = order.purpose.owes_outcome() && !path.is_provisional;
        state.set_if_neq(if path.has_announced_arrival {
            AgentState::Arrived
        } else {
            AgentState::OnPath
        });
        match old {
            Some(mut old) => *old = path,
            None => drop(self.commands.entity(agent).try_insert(path)),
        }
        if is_outcome {
            announce(
                &mut self.commands,
                PathFound {
                    entity: agent,
                    request: order.request.id(),
                },
            );
        } else if let Some(change) = change {
            announce(
                &mut self.commands,
                PathChanged {
                    entity: agent,
                    change,
                },
            );
        }
        Ok(())
    }
}

/// Whether the agent should stay on `old`: it is still open, and `new` is not clearly better.
fn keeps(old: &ChoquetPath, new: &ChoquetPath, now: &Context, settings: &ChoquetSettings) -> bool {
    let criterion = &now.attitude.criterion;
    let value = |path: &ChoquetPath| {
        criterion
            .value(&now.snapshot.price(criterion, path.onward())?)
            .ok()
    };
    let is_same_question = old.assignment.profile == new.assignment.profile
        && old.grid() == new.grid()
        && old.route().costs().len() == new.route().costs().len()
        && (!old.route().is_partial() || old.route().end() == new.route().end());
    is_same_question
        && value(old)
            .is_some_and(|old| value(new).is_none_or(|new| new * settings.margin_factor() >= old))
}
