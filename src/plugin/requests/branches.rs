//! Picks the branches of plans from what their believers know.

use bevy_ecs::prelude::*;

use super::SearchSlot;
use super::watched::Watched;
use crate::decision::ScenarioSet;
use crate::grid::following::{Change, Narrowing, Need};
use crate::plugin::components::{BranchTaken, ChoquetPath, Knowledge, announce_later};
use crate::plugin::jobs::Budget;
use crate::plugin::world::AgentBinding;

/// How long an agent waits on a fork for a sighting before it gives up its plan.
const LOOKING_FRAMES: i64 = 2;
/// The work of looking at a plan, and of checking one of its scenarios.
const PLAN_WORK: u64 = 5;
const SCENARIO_WORK: u64 = 5;

pub(super) fn pick(
    mut watched: ResMut<Watched>,
    mut agents: Query<(&mut ChoquetPath, &mut SearchSlot, &AgentBinding)>,
    believers: Query<Ref<Knowledge>>,
    mut budget: ResMut<Budget>,
    mut commands: Commands,
) {
    if watched.plans.is_empty() {
        return;
    }
    let mut allowance = budget.until(1.0);
    let now = allowance.frame();
    let Watched { plans, urgent, .. } = &mut *watched;
    plans.retain(|&(serial, entity)| {
        let Ok((mut path, mut slot, binding)) = agents.get_mut(entity) else {
            // A disabled agent's plan is found again by the review.
            commands.queue(move |world: &mut World| {
                if let Some(mut path) = world.get_mut::<ChoquetPath>(entity) {
                    path.bypass_change_detection().reviewed = None;
                }
            });
            return false;
        };
        let is_current = path.assignment.accepted.serial == serial;
        let Some(branching) = path.branching.as_deref().filter(|_| is_current) else {
            return false;
        };
        let Ok(knowledge) = believers.get(binding.believer.unwrap_or(path.grid())) else {
            return true;
        };
        allowance.spend(PLAN_WORK);
        let is_held = |path: &ChoquetPath| path.steps_to_fork() == Some(0);
        let is_known = !knowledge.is_changed() && !path.is_changed() && path.reviewed.is_some();
        if path.has_ended() || (is_known && !is_held(&path)) {
            return true;
        }
        allowance.spend(SCENARIO_WORK * branching.plan.costs().len() as u64);
        let standing = branching.standing(|name| knowledge.is_ruled_out(name));
        let to_fork = path.steps_to_fork();
        let is_foreseen = narrow(entity, &mut path, standing, &mut commands);
        if to_fork > Some(2) && standing.len() == 1 {
            // Nothing is left to learn, so the view from the fork is not worth the walk.
            path.note(Change::Needs(Need::Improvement));
        }
        let has_looked =
            is_held(&path) && now >= slot.held_since.get_or_insert(now).later(LOOKING_FRAMES);
        if !is_held(&path) {
            slot.held_since = None;
        }
        if has_looked || !is_foreseen {
            // It walks on for the likeliest scenario until it has a new path.
            path.assignment.is_done_with_plans |= is_foreseen;
            path.cursor.stop = None;
            if path.status().need() < Need::Replacement && !path.status().has_no_way() {
                path.note(Change::Needs(Need::Replacement));
                urgent.insert((serial, entity));
            }
        }
        true
    });
}

/// Takes every branch that `standing` decides. Returns false if the plan did not foresee it.
fn narrow(
    entity: Entity,
    path: &mut Mut<ChoquetPath>,
    standing: ScenarioSet,
    commands: &mut Commands,
) -> bool {
    let Some(old) = path.branching.as_deref() else {
        return true;
    };
    let is_on_course = standing.contains(old.scenario);
    match old.narrowing(standing) {
        Narrowing::Surprise => return false,
        Narrowing::Undecided if is_on_course => return true,
        _ => {}
    }
    let (mut branching, stop) = (Box::new(old.clone()), old.stop());
    while let Narrowing::Branch(stretch) = branching.narrowing(standing) {
        branching.stretch = stretch;
        let scenarios = branching.scenarios();
        let taken = BranchTaken {
            entity,
            stretch,
            scenarios,
        };
        announce_later(commands, taken);
    }
    if !is_on_course {
        branching.head_for_likeliest(standing);
    }
    path.follow(branching);
    // An agent with its own movement may have passed the fork on the other walk.
    if let Some(stop) = stop.filter(|&stop| path.cursor.next > stop && !is_on_course) {
        let here = path.current_tile();
        path.cursor.restart(here, stop - 1);
    }
    true
}
