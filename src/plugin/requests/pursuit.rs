//! Keeps paths on goals that move. Far away the goal may drift; close by the path's end is moved
//! after it. A search is the last resort.

use std::ops::Bound::{Excluded, Unbounded};
use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::SearchSlot;
use super::targets::Targets;
use super::watched::{Watch, Watched};
use crate::grid::following::{Appraisal, Change, Need, Phase};
use crate::grid::routes::{Cursor, GoalRegion, Nearness};
use crate::plugin::components::{ChoquetPath, Destination, PathFailure, PendingRequest, drop_path};
use crate::plugin::jobs::{Allowance, Budget, Frame};
use crate::plugin::world::{Context, Contexts};

/// With no more steps left than this, the path's end is moved.
const NEAR_STEPS: usize = 24;
/// Farther away, the goal may drift by this share of the steps left.
const DRIFT: f64 = 0.25;
const ONE_STEP: f64 = 1.5;
/// After so many moves of its end, a path that is not nearly straight and safe is searched again.
const MOST_MOVES: u8 = 8;
const NEARLY: f64 = 1.15;
/// An end that is moved may get this many times as dangerous.
const DEARER: f64 = 2.0;
/// The work of finding a target, and of moving a path's end.
const LOOK_WORK: u64 = 30;
const MOVE_WORK: u64 = 400;

type Agent = (
    &'static mut ChoquetPath,
    &'static mut SearchSlot,
    &'static PendingRequest,
);

#[derive(SystemParam)]
pub(super) struct Pursuer<'w, 's> {
    agents: Query<'w, 's, Agent>,
    contexts: Contexts<'w, 's>,
    targets: Targets<'w, 's>,
    commands: Commands<'w, 's>,
}

pub(super) fn pursue(
    mut pursuer: Pursuer,
    mut watched: ResMut<Watched>,
    mut budget: ResMut<Budget>,
) {
    if watched.pursuits.is_empty() {
        return;
    }
    let mut allowance = budget.until(0.6);
    for _ in 0..watched.pursuits.len() {
        let after = (watched.last_pursuit.map_or(Unbounded, Excluded), Unbounded);
        let mut in_turn = watched.pursuits.range(after).chain(&watched.pursuits);
        let Some(&watch) = in_turn.next().filter(|_| allowance.is_left()) else {
            break;
        };
        watched.last_pursuit = Some(watch);
        allowance.spend(LOOK_WORK);
        if !pursuer.look(watch, &mut watched, &mut allowance) {
            watched.follows.remove(&watch.1);
            watched.pursuits.remove(&watch);
        }
    }
}

impl Pursuer<'_, '_> {
    /// Returns whether the agent is still to be watched.
    fn look(
        &mut self,
        (serial, agent): Watch,
        watched: &mut Watched,
        allowance: &mut Allowance,
    ) -> bool {
        let Ok((mut path, mut slot, pending)) = self.agents.get_mut(agent) else {
            return !self.contexts.is_despawned(agent) && !self.targets.is_enabled(agent);
        };
        if path.assignment.accepted.serial != serial || !path.is_pursuit() {
            return false;
        }
        let (request, leg) = (path.request(), path.waypoint());
        if let [Destination::Entity(target)] = *request.goals_of(leg) {
            watched.follows.insert(agent, target);
        }
        let is_over =
            path.has_ended() && (path.next_leg().is_some() || pending.asks_other_than(request));
        let is_due =
            !is_over && !path.cursor.is_crossing && path.status().need() != Need::Replacement;
        let binding = self.contexts.bindings.get(agent).ok().filter(|_| is_due);
        let Some((binding, view)) = binding.zip(self.contexts.view(agent, &path)) else {
            return true;
        };
        let side = binding.side_on(path.grid());
        let order = (agent, request, leg);
        let Ok(region) = (self.targets).region(order, Some(&path), (side, view), watched) else {
            self.commands
                .queue(move |world: &mut World| drop_path(world, agent, PathFailure::NoTarget));
            return false;
        };
        let is_looking = region.is_lost && path.has_arrived() && !pending.queued.is_empty();
        if is_looking {
            slot.looks = slot.looks.saturating_add(1);
        } else if slot.looks > 0 {
            slot.looks = 0;
        }
        let (old, here) = (&path.assignment.region, path.current_tile());
        let has_done_its_best = path.route.is_partial() || path.status().has_no_way();
        // A unit may rest elsewhere than its route ends.
        let end = match path.status().phase() {
            Phase::Arrived { is_partial: false } => here,
            _ => path.route.end(),
        };
        if region == **old && (has_done_its_best || region.contains(view.grid, end)) {
            return true;
        }
        let pairs = region.targets.iter().zip(&old.targets);
        let drifts = pairs.map(|(&new, &old)| view.topology().distance(new, old));
        let drift = drifts.fold(0.0, f64::max);
        let steps = path.cursor.steps_left();
        let allowed_drift = match steps {
            // It has been in range for all of its last step, so it has caught up.
            1 if !self.targets.waits(agent) && old.is_met_on(view.grid, here) => ONE_STEP,
            0..=NEAR_STEPS => 0.0,
            _ => DRIFT * steps as f64,
        };
        if drift > 0.0 && drift <= allowed_drift {
            return true;
        }
        allowance.spend(MOVE_WORK);
        let (grid, now) = (Some(path.grid()), allowance.frame());
        let Ok(context) = self.contexts.of(agent, grid, Frame::default(), now) else {
            return true;
        };
        path.assignment.region = Arc::new(region);
        // A unit that has been pushed off its place is not where its path ends.
        let unit = self.targets.unit(agent).filter(|_| path.has_arrived());
        let is_away = unit.is_some_and(|(tile, _)| tile != here);
        if steps > NEAR_STEPS || is_away || !move_end(&mut path, &mut slot, &context) {
            path.note(Change::Needs(Need::Replacement));
            watched.hurry(agent, &path);
        }
        true
    }
}

/// Whether the path could be made to end in its region with no search.
fn move_end(path: &mut ChoquetPath, slot: &mut SearchSlot, context: &Context) -> bool {
    let (snapshot, region) = (&context.snapshot, path.assignment.region.clone());
    let (rule, here) = (snapshot.terrain.rule(), path.current_tile());
    let is_there = path.has_ended() && region.contains(rule.grid, here);
    if is_there
        && (region.is_lost || path.status().phase() != (Phase::Arrived { is_partial: true }))
    {
        return true;
    }
    let tiles = if is_there {
        Some(vec![here])
    } else {
        region.end_of(path.cursor.onward().collect(), rule)
    };
    let bound = snapshot.least_value(here, &region);
    let Some(route) =
        tiles.and_then(|tiles| snapshot.route_over(&tiles, &context.criterion, bound))
    else {
        return false;
    };
    // Another tile in range may be safer, unless the danger is that of the target itself.
    let end_price = snapshot.end_price(&region, &context.criterion, route.end());
    if matches!(region.nearness, Nearness::Within(_))
        && route.end() != path.route.end()
        && end_price > DEARER * path.appraisal.end_price
    {
        return false;
    }
    slot.ends_moved = slot.ends_moved.saturating_add(1);
    let straight = snapshot.least_value(here, &GoalRegion::on(vec![route.end()]));
    if slot.ends_moved >= MOST_MOVES && route.value() > NEARLY * straight {
        path.note(Change::Needs(Need::Improvement));
    }
    path.cursor = Cursor::new(here, route.tiles.clone(), 1);
    path.appraisal = Appraisal::of(&route);
    path.appraisal.end_price = end_price;
    path.route = route;
    path.branching = None;
    path.note(Change::Entered(Phase::Walking));
    path.note(Change::Moved);
    true
}
