//! Tells the game of the agents that wait at shut gates.

use std::borrow::Cow;

use bevy_ecs::prelude::*;

use super::units::Crowds;
use crate::grid::map::Step;
use crate::plugin::components::{
    AgentState, AtGate, ChoquetPath, GateReached, Gates, Occupancy, TakesRoom, announce,
};
use crate::plugin::world::{AgentBinding, Views};

/// How far from its gate a unit may be moved aside and still be waiting there, in steps.
const ASIDE: usize = 48;

type Agent = (
    Entity,
    Option<Ref<'static, ChoquetPath>>,
    Option<(&'static Occupancy, &'static TakesRoom)>,
    Option<&'static AtGate>,
    &'static AgentBinding,
    &'static mut AgentState,
);

pub(super) fn is_needed(grids: Query<&Gates>, agents: Query<&AtGate>) -> bool {
    !grids.is_empty() || !agents.is_empty()
}

/// Runs last, since a path that has just been delivered may begin with a shut gate.
pub(super) fn report(
    mut agents: Query<Agent>,
    views: Views,
    crowds: Res<Crowds>,
    mut commands: Commands,
) {
    let is_edited = views.is_edited();
    let mut reached = Vec::new();
    for (entity, path, unit, at_gate, binding, mut state) in &mut agents {
        let unit = unit.and_then(|(occupancy, _)| occupancy.state.as_ref());
        let is_under_way = unit.is_some_and(|unit| unit.entering().is_some());
        let is_new = || is_edited || path.as_ref().is_some_and(Ref::is_changed);
        let may_be_waiting = match unit {
            Some(unit) => !is_under_way && unit.steps_left() > 0,
            None => *state == AgentState::Waiting || is_new(),
        };
        if !may_be_waiting && at_gate.is_none() {
            continue;
        }
        let (cursor, grid) = match (unit, &path) {
            (Some(unit), _) => (Cow::Owned(unit.cursor()), crowds.grid_of(entity)),
            (None, Some(path)) => (Cow::Borrowed(&path.cursor), Some(path.grid())),
            (None, None) => {
                commands.entity(entity).try_remove::<AtGate>();
                continue;
            }
        };
        // Just after a load there is no view yet, which must not cost it its leave to cross.
        let view = || views.of(binding, grid?, binding.profile()?.mobility());
        let Some(view) = view() else {
            continue;
        };
        let is_ahead = |at: &&AtGate| {
            let mut steps = cursor.steps().take(if unit.is_some() { ASIDE } else { 2 });
            view.step(at.step.0, at.step.1) == Some(Step::Gate) && steps.any(|step| step == at.step)
        };
        let known = at_gate.filter(is_ahead);
        if known.is_none() && at_gate.is_some() {
            commands.entity(entity).try_remove::<AtGate>();
        }
        let is_barred = !is_under_way && cursor.next_step(view.rule) == Some(Step::Gate);
        let Some(step) = cursor.steps().next().filter(|_| is_barred) else {
            continue;
        };
        let known = known.filter(|at| at.step == step);
        if *state == AgentState::OnPath && !known.is_some_and(AtGate::is_let_through) {
            *state = AgentState::Waiting;
        }
        if let (None, Some((_, link))) = (known, view.link_between(step.0, step.1)) {
            let serial = path.as_ref().map(|path| path.assignment.accepted.serial);
            let name = view.grid.links()[link].name.clone();
            reached.push(((serial, unit.map(|unit| unit.rank)), entity, name, step));
        }
    }
    reached.sort_unstable();
    for (_, entity, link, step) in reached {
        commands.queue(move |world: &mut World| {
            if let Ok(mut agent) = world.get_entity_mut(entity) {
                agent.insert(AtGate {
                    link: link.clone(),
                    step,
                    is_let_through: false,
                });
                announce(world, GateReached { entity, link });
            }
        });
    }
}
