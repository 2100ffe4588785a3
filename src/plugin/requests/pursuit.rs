//! Keeps paths on goals that move. Far away the goal may drift; close by the path's end is moved
//! after it. A search is the last resort.

use std::ops::Bound::{Excluded, Unbounded};

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::targets::Targets;
use super::watched::{Watch, Watched};
use super::{SearchQueue, SearchSlot};
use crate::grid::following::{Appraisal, Progress};
use crate::grid::{Sight, Tile};
use crate::plugin::components::{ChoquetPath, Need, PathFailure, drop_path};
use crate::plugin::jobs::{Allowance, Budget, Frame};
use crate::plugin::world::{Context, Contexts};

/// With no more steps left than this, the path's end is moved.
const NEAR_STEPS: usize = 24;
/// Farther away, the goal may drift by this share of the steps left.
const DRIFT: f64 = 0.25;
/// After so many moves of its end, a path that is not nearly straight and safe is searched again.
const MOST_MOVES: u8 = 8;
const NEARLY: f64 = 1.15;
/// The work of finding a target, and of moving a path's end.
const LOOK_WORK: u64 = 30;
const MOVE_WORK: u64 = 400;

#[derive(SystemParam)]
pub(super) struct Pursuer<'w, 's> {
    agents: Query<'w, 's, (&'static mut ChoquetPath, &'static mut SearchSlot)>,
    contexts: Contexts<'w, 's>,
    targets: Targets<'w, 's>,
    queue: ResMut<'w, SearchQueue>,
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
        let after = watched
            .pursuits
            .range((watched.cursor.map_or(Unbounded, Excluded), Unbounded))
            .next();
        let Some(&watch) = after
            .or(watched.pursuits.first())
            .filter(|_| allowance.is_left())
        else {
            break;
        };
        watched.cursor = Some(watch);
        allowance.spend(LOOK_WORK);
        if !pursuer.look(watch, &mut allowance) {
            watched.pursuits.remove(&watch);
        }
    }
}

impl Pursuer<'_, '_> {
    /// Returns whether the agent is still to be watched.
    fn look(&mut self, (serial, agent): Watch, allowance: &mut Allowance) -> bool {
        let Ok((mut path, mut slot)) = self.agents.get_mut(agent) else {
            return !self.contexts.is_despawned(agent) && !self.targets.is_enabled(agent);
        };
        if path.assignment.accepted.serial != serial || !path.is_pursuit() {
            return false;
        }
        let is_between_legs = path.has_ended() && path.next_leg().is_some();
        let believer = self.contexts.believer_of(agent, path.grid());
        let view = self.contexts.view(agent, path.grid(), path.profile());
        let Some(view) = view.filter(|_| !is_between_legs && path.need != Need::Replacement) else {
            return true;
        };
        let request = path.request();
        let Ok(spots) =
            self.targets
                .spots_of(request.goals_of(path.assignment.leg), believer, view)
        else {
            self.commands
                .queue(move |world: &mut World| drop_path(world, agent, PathFailure::NoTarget));
            return false;
        };
        let targets: Vec<Tile> = spots.iter().map(|(spot, _)| spot.tile).collect();
        let range = request.range.and_then(|range| range.as_sight().ok());
        let is_goal = |tile: Tile| is_goal(view.grid, tile, &targets, range);
        let has_done_its_best = path.route.is_partial() || path.no_detour_in.is_some();
        if targets == path.assignment.targets && (has_done_its_best || is_goal(path.route.end())) {
            return true;
        }
        let pairs = targets.iter().zip(&path.assignment.targets);
        let drift = pairs
            .map(|(&new, &old)| view.topology().distance(new, old))
            .fold(0.0, f64::max);
        let is_near = path.steps_left() <= NEAR_STEPS;
        if !is_near && drift > 0.0 && drift <= DRIFT * path.steps_left() as f64 {
            return true;
        }
        allowance.spend(MOVE_WORK);
        let now = allowance.frame();
        let Ok(context) = self
            .contexts
            .of(agent, Some(path.grid()), Frame::default(), now)
        else {
            return true;
        };
        path.assignment.targets = targets;
        path.reviewed = None;
        if !(is_near && move_end(&mut path, range, &context)) {
            path.need = Need::Replacement;
            self.queue.hurry(agent, &mut slot, &path, now);
        }
        true
    }
}

fn is_goal(grid: &crate::grid::Grid, tile: Tile, targets: &[Tile], range: Option<Sight>) -> bool {
    targets
        .iter()
        .any(|&target| range.map_or(tile == target, |range| range.sees(grid, tile, target)))
}

/// Whether the path could be made to end on a goal with no search.
fn move_end(path: &mut ChoquetPath, range: Option<Sight>, context: &Context) -> bool {
    let (snapshot, targets) = (&context.snapshot, &path.assignment.targets);
    let is_goal = |tile| is_goal(&snapshot.terrain.grid, tile, targets, range);
    if path.has_ended() && is_goal(path.current_tile()) {
        return true;
    }
    let Some(tiles) = snapshot.end_on_goal(path.onward().collect(), is_goal) else {
        return false;
    };
    let end = tiles[tiles.len() - 1];
    let Some(mut route) = snapshot.route_over(&tiles, &context.criterion, &[end]) else {
        return false;
    };
    // Another tile in range may be safer.
    let is_exposed =
        (0..route.costs().len()).any(|scenario| snapshot.layers.added_cost(end, scenario) > 0.0);
    if range.is_some() && end != path.route.end() && is_exposed {
        return false;
    }
    if range.is_some() || targets.len() > 1 {
        // The straight line to this end says nothing of the others.
        route.answer.bound = 0.0;
    }
    path.ends_moved = path.ends_moved.saturating_add(1);
    let is_direct = route.value() <= NEARLY * snapshot.least_value(tiles[0], &[end]);
    if path.ends_moved >= MOST_MOVES && !is_direct {
        path.need = path.need.max(Need::Improvement);
    }
    path.assignment.ends = range.map(|_| vec![end]);
    path.progress = Progress::at_start(&route);
    path.appraisal = Appraisal::of(&route);
    path.route = route;
    path.branching = None;
    path.fork = None;
    path.no_detour_in = None;
    path.has_announced_arrival = false;
    true
}
