//! Visits every agent that has a path, sets its state, and reports arrivals and closed steps.

use bevy::prelude::{Time, Transform};
use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;

use super::follower::walk_path;
use super::locate::rejoin;
use super::motion::Motion;
use super::own_movement::Tracked;
use super::walker::{FrameInput, Walker, report};
use crate::grid::costs::Revision;
use crate::plugin::components::{
    AgentState, ChoquetPath, GridView, OnFloor, PathFollower, Positions, TakesRoom,
};
use crate::plugin::jobs::{Allowance, Budget, Frame};
use crate::plugin::requests::Watched;
use crate::plugin::world::{AgentBinding, GridCaches, Views};

/// The work of moving one agent, by its path and in mid-step.
const AGENT_WORK: u64 = 25;
const MID_STEP_WORK: u64 = 2;
/// How many followers read their paths between two looks at the clock.
const BATCH: usize = 64;

#[derive(QueryData)]
#[query_data(mutable)]
pub(super) struct FreeAgent {
    walker: Walker,
    path: &'static mut ChoquetPath,
    motion: &'static mut Motion,
    tracked: &'static mut Tracked,
}

type FreeAgents<'w, 's, Filter> = Query<'w, 's, FreeAgent, (Filter, Without<TakesRoom>)>;
type IsNotPlain = Or<(
    Without<PathFollower>,
    Without<Transform>,
    Without<OnFloor>,
    With<ChildOf>,
)>;
/// Most of a crowd. Each component that is left out here saves time on every one of them.
type PlainFollowers<'w, 's> = Query<
    'w,
    's,
    (
        Entity,
        Ref<'static, ChoquetPath>,
        &'static AgentState,
        Ref<'static, AgentBinding>,
        Ref<'static, OnFloor>,
        &'static PathFollower,
        &'static mut Motion,
        &'static mut Transform,
    ),
    (Without<ChildOf>, Without<TakesRoom>),
>;

pub(super) fn advance(
    mut agents: ParamSet<(
        FreeAgents<()>,
        Positions,
        FreeAgents<IsNotPlain>,
        PlainFollowers,
    )>,
    parented: Query<&ChildOf, (With<ChoquetPath>, Without<TakesRoom>)>,
    (views, caches, time): (Views, Res<GridCaches>, Option<Res<Time>>),
    (mut first_in_line, mut seen): (Local<usize>, Local<Revision>),
    (mut watched, mut budget): (ResMut<Watched>, ResMut<Budget>),
    mut commands: Commands,
) {
    let mut allowance = budget.for_recurring();
    let now = allowance.frame();
    let edits = (&views, caches.steps, &mut *seen);
    let input = FrameInput::new(time.as_deref(), edits, parented.iter(), &agents.p1());
    let (mut due, mut reports) = (Vec::new(), Vec::new());
    let mut place = 0;
    agents.p3().iter_mut().for_each(
        |(entity, path, state, binding, floor, follower, mut motion, mut transform)| {
            place += 1;
            let motion = motion.bypass_change_detection();
            let has_changed =
                input.is_edited || path.is_changed() || binding.is_changed() || floor.is_changed();
            let is_sound = motion.check(now, has_changed);
            let is_resting = is_sound
                && motion.is_done
                && matches!(state, AgentState::Arrived | AgentState::Searching);
            let is_on_path = is_sound && matches!(state, AgentState::OnPath);
            if !is_resting
                && !motion.coast(&mut transform, follower.speed, input.seconds, is_on_path)
            {
                due.push((place, entity));
            }
        },
    );
    for mut agent in &mut agents.p2() {
        place += 1;
        if agent.needs_no_path(&input, now) {
            continue;
        }
        if agent.walker.follower.is_some() {
            due.push((place, agent.walker.entity));
        } else {
            reports.extend(agent.read_path(&views, &input, &mut allowance));
        }
    }
    allowance.spend(MID_STEP_WORK * place as u64);
    let mut walkers = agents.p0();
    // When time runs out the rest stand still, and make up for it in their turn.
    let served_last_time = due.partition_point(|&(place, _)| place < *first_in_line);
    due.rotate_left(served_last_time);
    for batch in due.chunks(BATCH) {
        let paths = batch
            .iter()
            .filter_map(|&(_, entity)| Some(walkers.get(entity).ok()?.path));
        preload(&paths.collect::<Vec<_>>());
        for &(place, entity) in batch {
            *first_in_line = place + 1;
            if let Ok(mut walker) = walkers.get_mut(entity) {
                reports.extend(walker.read_path(&views, &input, &mut allowance));
            }
        }
        if !allowance.is_in_time() {
            break;
        }
    }
    // Queries run in an order that depends on how entities were built; serials do not.
    reports.sort_unstable();
    for (_, entity) in reports {
        if let Ok(mut agent) = walkers.get_mut(entity) {
            let path = &mut agent.path;
            report(entity, path, (&mut watched, &mut allowance), &mut commands);
        }
    }
}

/// Reads what a step needs of each path. In a loop of their own, the cache misses overlap.
fn preload(paths: &[&ChoquetPath]) {
    for path in paths {
        let flags = [
            path.route.is_smoothed(),
            path.assignment.exact_end.is_some(),
            path.is_blocked(),
        ];
        std::hint::black_box((
            path.remaining().next(),
            path.grid(),
            path.assignment.accepted.serial,
            flags,
        ));
    }
}

impl FreeAgentItem<'_, '_> {
    /// Lets the frame's time pass. Returns whether that was all there is to do.
    fn needs_no_path(&mut self, input: &FrameInput, now: Frame) -> bool {
        let (walker, motion) = (&mut self.walker, self.motion.bypass_change_detection());
        let has_changed = input.is_edited
            || self.path.is_changed()
            || walker.binding.is_changed()
            || walker.floor.as_ref().is_some_and(Mut::is_changed);
        let is_sound = motion.check(now, has_changed);
        if is_sound && motion.is_done {
            return *walker.state == AgentState::Arrived || walker.pending.open.is_some();
        }
        let is_plain =
            is_sound && walker.frame(input).is_none() && *walker.state == AgentState::OnPath;
        match (&mut walker.transform, walker.follower) {
            (None, _) => is_plain,
            (Some(transform), None) => {
                is_plain
                    && motion.left_at == Some(transform.translation)
                    && self.tracked.nearest.is_none()
            }
            (Some(transform), Some(follower)) => {
                motion.coast(transform, follower.speed, input.seconds, is_plain)
            }
        }
    }

    /// Moves or tracks the agent, and sets its state. Returns its sort key if it has just arrived
    /// or been blocked.
    fn read_path(
        &mut self,
        views: &Views,
        input: &FrameInput,
        allowance: &mut Allowance,
    ) -> Option<(u64, Entity)> {
        allowance.spend(AGENT_WORK);
        let old = std::mem::take(self.motion.bypass_change_detection());
        let binding = Ref::clone(&self.walker.binding).into_inner();
        let grid = self.path.grid();
        let planned_for =
            (binding.profile().is_none()).then(|| self.path.assignment.profile.clone());
        let profile = binding.profile().or(planned_for.as_ref())?;
        let is_here = binding.grid.is_none_or(|own| own == grid);
        let view = (views.of(binding, grid, profile.mobility())).filter(|_| is_here);
        let mut step = None;
        if let Some(view) = view.filter(|_| !self.path.has_ended()) {
            self.go(view, &old, input);
            let (cursor, leave) = (&self.path.cursor, self.walker.leave());
            let has_leave = leave.is_some() && leave == cursor.steps().next();
            step = cursor.next_step(view.rule).map(|one| one.given(has_leave));
        }
        let is_to_report =
            self.walker.show_state(&self.path, step) && (view.is_some() || self.path.has_ended());
        let motion = self.motion.bypass_change_detection();
        motion.held_in = Some(allowance.frame());
        motion.left_at = self.walker.translation();
        motion.is_done = self.path.has_arrived();
        is_to_report.then_some((self.path.assignment.accepted.serial, self.walker.entity))
    }

    fn go(&mut self, view: GridView, old: &Motion, input: &FrameInput) {
        let (walker, path) = (&mut self.walker, self.path.bypass_change_detection());
        let before = (path.current_tile(), path.cursor.steps_left());
        path.is_offset = view.is_offset;
        path.cursor.is_stepping_out = path.cursor.is_stepping_out && !view.is_open(before.0);
        let is_carried = walker.frame(input).is_some();
        let local = walker.translation();
        let spot = || walker.spot(view, input, before.0.floor);
        if let Some((follower, position)) = walker.follower.zip(walker.position(input)) {
            if old.held_in.is_none() || old.left_at != local || is_carried {
                let Some(spot) = spot() else { return };
                rejoin(path, view, spot, true);
            }
            let reach = follower.speed * old.seconds_owed;
            let walked = walk_path(path, walker.leave(), view, position, reach);
            walker.move_to(walked.position, path.current_tile().floor, input);
            let motion = self.motion.bypass_change_detection();
            let heading = walked.heading.filter(|_| !is_carried);
            motion.heading = heading.map(|target| (target, view.placement.up().into()));
            if path.steps_to_fork() == Some(0) && walked.reach_left > 0.0 {
                // It makes up for looking, but saves up no more than a frame.
                motion.seconds_owed = (walked.reach_left / follower.speed).min(input.seconds);
            }
        } else if let Some(spot) = spot() {
            if old.held_in.is_none() {
                self.tracked.doubt(path);
            }
            let has_floor = walker.floor.is_some() || view.placement.has_floors();
            self.tracked
                .track(path, view, spot, (has_floor, walker.leave()), input.seconds);
        }
        if before != (self.path.current_tile(), self.path.cursor.steps_left()) {
            self.path.set_changed();
        }
    }
}
