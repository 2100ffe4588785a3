//! Holds agents at closed links, and tells the game.

use bevy_ecs::prelude::*;

use crate::grid::Tile;
use crate::plugin::components::{
    AgentState, AtGate, ChoquetPath, GateReached, Gates, GridView, NavGrid, Occupancy, TakesRoom,
    announce,
};
use crate::plugin::world::AgentBinding;

/// The closed links of an agent's grid, and its leave to cross one.
#[derive(Clone, Copy)]
pub(super) struct Passage<'a> {
    pub gates: Option<&'a Gates>,
    pub at_gate: Option<&'a AtGate>,
}

impl Passage<'_> {
    pub fn bars(&self, view: GridView, step: (Tile, Tile)) -> bool {
        self.gates.is_some_and(|gates| {
            !self
                .at_gate
                .is_some_and(|at| at.step == step && at.is_let_through)
                && gates.barring(view.grid, view.mobility, step).is_some()
        })
    }

    pub fn bars_path(&self, view: GridView, path: &ChoquetPath) -> bool {
        self.gates.is_some() && pending_step(path).is_some_and(|step| self.bars(view, step))
    }
}

fn pending_step(path: &ChoquetPath) -> Option<(Tile, Tile)> {
    Some((path.current_tile(), path.remaining().next()?))
}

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

/// Runs last, since a path that has just been delivered may begin with a closed link.
pub(super) fn report(
    mut agents: Query<Agent>,
    grids: Query<(Ref<NavGrid>, Ref<Gates>)>,
    crowds: Res<super::units::Crowds>,
    mut commands: Commands,
) {
    let is_edited = grids
        .iter()
        .any(|(grid, gates)| grid.is_changed() || gates.is_changed());
    let mut reached = Vec::new();
    for (entity, path, unit, at_gate, binding, mut state) in &mut agents {
        let has_news =
            path.as_ref().is_some_and(|path| path.is_changed()) || *state == AgentState::Waiting;
        if !(is_edited || has_news || unit.is_some() || at_gate.is_some()) {
            continue;
        }
        let (step, grid, rank) = match unit {
            Some((occupancy, _)) => {
                let rank = occupancy.state.as_ref().map(|state| state.rank);
                (occupancy.pending_step(), crowds.grid_of(entity), rank)
            }
            None => (
                path.as_deref().and_then(pending_step),
                path.as_ref().map(|path| path.grid()),
                None,
            ),
        };
        let is_under_way = unit.is_some_and(|(occupancy, _)| occupancy.entering().is_some());
        let barred = || {
            let (grid, gates) = grids.get(grid?).ok()?;
            let link = gates.barring(&grid, binding.profile()?.mobility(), step?)?;
            Some(link.name.clone())
        };
        let known = at_gate.filter(|at| Some(at.step) == step);
        // Just after a load a unit is in no crowd yet, which must not cost it its leave to cross.
        if known.is_some() && (grid.is_none() || is_under_way) {
            continue;
        }
        let Some((link, step)) = barred().zip(step).filter(|_| !is_under_way) else {
            if at_gate.is_some() {
                commands.entity(entity).try_remove::<AtGate>();
            }
            continue;
        };
        if *state == AgentState::OnPath && !known.is_some_and(AtGate::is_let_through) {
            *state = AgentState::Waiting;
        }
        if known.is_none() {
            let serial = path.map(|path| path.assignment.accepted.serial);
            reached.push(((serial, rank), entity, link, step));
        }
    }
    reached.sort_unstable();
    for (_, entity, link, step) in reached {
        commands.queue(move |world: &mut World| {
            let Ok(mut agent) = world.get_entity_mut(entity) else {
                return;
            };
            agent.insert(AtGate {
                link: link.clone(),
                step,
                is_let_through: false,
            });
            announce(world, GateReached { entity, link });
        });
    }
}
