//! Picks the branches of plans from what their believers know.

use bevy_ecs::prelude::*;

use super::watched::Watched;
use super::{SearchQueue, SearchSlot};
use crate::decision::ScenarioSet;
use crate::grid::following::{Narrowing, Progress};
use crate::plugin::components::{BranchTaken, ChoquetPath, Knowledge, Need, announce_later};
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
    (mut queue, mut budget): (ResMut<SearchQueue>, ResMut<Budget>),
    mut commands: Commands,
) {
    if watched.plans.is_empty() {
        return;
    }
    let mut allowance = budget.until(1.0);
    let now = allowance.frame();
    watched.plans.retain(|&(serial, entity)| {
        let Ok((mut path, mut slot, binding)) = agents.get_mut(entity) else {
            // A disabled agent's plan is found again by the review.
            commands.queue(move |world: &mut World| {
                if let Some(mut path) = world.get_mut::<ChoquetPath>(entity) {
                    path.bypass_change_detection().reviewed = None;
                }
            });
            return false;
        };
        let Some(branching) = path
            .branching
            .as_deref()
            .filter(|_| path.assignment.accepted.serial == serial)
        else {
            return false;
        };
        let Ok(knowledge) = believers.get(binding.believer.unwrap_or(path.grid())) else {
            return true;
        };
        allowance.spend(PLAN_WORK);
        let seen = Some([knowledge.last_changed(), path.last_changed()]);
        if path.has_ended() || (slot.picked_from == seen && !path.is_held()) {
            return true;
        }
        allowance.spend(SCENARIO_WORK * branching.plan.costs().len() as u64);
        let standing = branching.standing(|name| knowledge.is_ruled_out(name));
        let is_foreseen = narrow(entity, &mut path, standing, &mut commands);
        let has_looked =
            path.is_held() && now >= slot.held_since.get_or_insert(now).later(LOOKING_FRAMES);
        if !path.is_held() {
            slot.held_since = None;
        }
        if has_looked || !is_foreseen {
            // It walks on for the likeliest scenario until it has a new path.
            path.plans_blind |= is_foreseen;
            path.fork = None;
            if path.need < Need::Replacement && path.no_detour_in.is_none() {
                path.need = Need::Replacement;
                path.reviewed = None;
                queue.hurry(entity, &mut slot, &path, now);
            }
        }
        slot.picked_from = Some([knowledge.last_changed(), path.last_changed()]);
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
    let (mut branching, fork) = (Box::new(old.clone()), old.fork());
    while let Narrowing::Branch(stretch) = branching.narrowing(standing) {
        branching.stretch = stretch;
        let scenarios = branching.scenarios();
        announce_later(
            commands,
            BranchTaken {
                entity,
                stretch,
                scenarios,
            },
        );
    }
    if !is_on_course {
        branching.head_for_likeliest(standing);
    }
    path.follow(branching);
    // An agent with its own movement may have passed the fork on the other walk.
    if let Some(fork) = fork.filter(|&fork| path.progress.next > fork + 1 && !is_on_course) {
        path.progress = Progress::before(path.current_tile(), fork);
    }
    true
}
