//! Visits every agent that has a path, sets its state, and reports arrivals and closed steps.

use bevy::math::{Affine3A, Vec3};
use bevy::prelude::{Time, Transform};
use bevy_ecs::entity::EntityHashMap;
use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;
use bevy_ecs::system::SystemParam;

use super::follower::walk;
use super::gates::Passage;
use super::locate::rejoin;
use super::motion::{GridsVersion, Motion};
use super::own_movement::Tracked;
use super::reports::{frames_of, report, show_state};
use crate::plugin::components::{
    AgentState, AtGate, ChoquetPath, Gates, GridView, NavGrid, NavPlacement, OnFloor, PathFollower,
    PendingRequest, Positions, TakesRoom,
};
use crate::plugin::jobs::{Allowance, Budget};
use crate::plugin::requests::{SearchQueue, SearchSlot};
use crate::plugin::world::{AgentBinding, GridCaches};

/// The work of moving one agent, by its path and in mid-step.
const AGENT_WORK: u64 = 25;
const MID_STEP_WORK: u64 = 2;
/// How many followers read their paths between two looks at the clock.
const BATCH: usize = 64;

#[derive(QueryData)]
#[query_data(mutable)]
pub(super) struct Walker {
    entity: Entity,
    path: &'static mut ChoquetPath,
    state: &'static mut AgentState,
    pending: &'static PendingRequest,
    slot: &'static mut SearchSlot,
    binding: Ref<'static, AgentBinding>,
    motion: &'static mut Motion,
    tracked: &'static mut Tracked,
    transform: Option<&'static mut Transform>,
    floor: Option<&'static mut OnFloor>,
    follower: Option<&'static PathFollower>,
    parent: Option<&'static ChildOf>,
    at_gate: Option<&'static AtGate>,
}

type Walkers<'w, 's, Filter> = Query<'w, 's, Walker, (Filter, Without<TakesRoom>)>;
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

#[derive(SystemParam)]
pub(super) struct Grids<'w, 's> {
    grids: Query<'w, 's, (Ref<'static, NavGrid>, Ref<'static, NavPlacement>)>,
    gates: Query<'w, 's, &'static Gates>,
    caches: Res<'w, GridCaches>,
    seen: Local<'s, (crate::grid::costs::Revision, GridsVersion)>,
}

impl Grids<'_, '_> {
    fn version(&mut self) -> GridsVersion {
        let (structure, version) = &mut *self.seen;
        let is_edited = self
            .grids
            .iter()
            .any(|(grid, placement)| grid.is_changed() || placement.is_changed());
        if is_edited || *structure != self.caches.structure {
            *structure = self.caches.structure;
            version.0 = version.0.wrapping_add(1);
        }
        *version
    }
}

/// What is the same for all agents in a frame.
struct Surroundings<'a, 'w, 's> {
    grids: &'a Grids<'w, 's>,
    version: GridsVersion,
    seconds: f32,
    /// From the space of each parent to the world.
    frames: EntityHashMap<Affine3A>,
}

pub(super) fn advance(
    mut agents: ParamSet<(Walkers<()>, Positions, Walkers<IsNotPlain>, PlainFollowers)>,
    parented: Query<&ChildOf, (With<ChoquetPath>, Without<TakesRoom>)>,
    mut grids: Grids,
    time: Option<Res<Time>>,
    mut first_in_line: Local<usize>,
    (mut queue, mut budget): (ResMut<SearchQueue>, ResMut<Budget>),
    mut commands: Commands,
) {
    let mut allowance = budget.for_recurring();
    let around = Surroundings {
        version: grids.version(),
        grids: &grids,
        seconds: time.map_or(0.0, |time| time.delta_secs()),
        frames: frames_of(parented.iter(), &agents.p1()),
    };
    let (mut due, mut news) = (Vec::new(), Vec::new());
    let mut place = 0;
    agents.p3().iter_mut().for_each(
        |(entity, path, state, binding, floor, follower, mut motion, mut transform)| {
            place += 1;
            let motion = motion.bypass_change_detection();
            let is_sound = motion.check(
                [path.last_changed(), binding.last_changed()],
                around.version,
                floor.is_changed(),
            );
            let is_resting = is_sound
                && motion.is_done
                && matches!(state, AgentState::Arrived | AgentState::Searching);
            let is_on_path = is_sound && matches!(state, AgentState::OnPath);
            if !is_resting
                && !motion.coast(&mut transform, follower.speed, around.seconds, is_on_path)
            {
                due.push((place, entity));
            }
        },
    );
    for mut walker in &mut agents.p2() {
        place += 1;
        if walker.needs_no_path(&around) {
            continue;
        }
        if walker.follower.is_some() {
            due.push((place, walker.entity));
        } else {
            news.extend(walker.read_path(&around, &mut allowance));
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
                news.extend(walker.read_path(&around, &mut allowance));
            }
        }
        if !allowance.is_in_time() {
            break;
        }
    }
    // Queries run in an order that depends on how entities were built; serials do not.
    news.sort_unstable();
    for (_, entity) in news {
        let Ok(mut walker) = walkers.get_mut(entity) else {
            continue;
        };
        report(
            entity,
            &mut walker.path,
            &mut walker.slot,
            (&mut queue, &mut allowance),
            &mut commands,
        );
    }
}

/// Reads what a step needs of each path. In a loop of their own, the cache misses overlap.
fn preload(paths: &[&ChoquetPath]) {
    for path in paths {
        let flags = [
            path.route.is_smoothed(),
            path.exact_end.is_some(),
            path.is_held(),
            path.is_blocked,
        ];
        std::hint::black_box((
            path.remaining().next(),
            path.grid(),
            path.assignment.accepted.serial,
            flags,
        ));
    }
}

impl WalkerItem<'_, '_> {
    /// The transform from the agent's own space to the world, unless they are the same.
    fn frame(&self, around: &Surroundings) -> Option<Affine3A> {
        let frame = around.frames.get(&self.parent?.parent());
        frame.copied().filter(|&frame| frame != Affine3A::IDENTITY)
    }

    /// Lets the frame's time pass. Returns whether that was all there is to do.
    fn needs_no_path(&mut self, around: &Surroundings) -> bool {
        let ticks = [self.path.last_changed(), self.binding.last_changed()];
        let has_changed = self.floor.as_ref().is_some_and(|floor| floor.is_changed());
        let is_carried = self.parent.is_some() && self.frame(around).is_some();
        let motion = self.motion.bypass_change_detection();
        let is_sound = motion.check(ticks, around.version, has_changed);
        if is_sound && motion.is_done {
            return *self.state == AgentState::Arrived || self.pending.0.is_some();
        }
        let is_plain = is_sound && !is_carried && *self.state == AgentState::OnPath;
        let Some(transform) = &mut self.transform else {
            return is_plain;
        };
        let Some(follower) = self.follower else {
            return is_plain
                && motion.left_at == Some(transform.translation)
                && !self.tracked.is_settling();
        };
        motion.coast(transform, follower.speed, around.seconds, is_plain)
    }

    /// Moves or tracks the agent, and sets its state. Returns its place among the news if it has
    /// just arrived or been blocked.
    fn read_path(
        &mut self,
        around: &Surroundings,
        allowance: &mut Allowance,
    ) -> Option<(u64, Entity)> {
        allowance.spend(AGENT_WORK);
        let old = std::mem::take(self.motion.bypass_change_detection());
        let is_on_own_grid = self
            .binding
            .grid
            .is_none_or(|grid| grid == self.path.grid());
        let grid = around
            .grids
            .grids
            .get(self.path.grid())
            .ok()
            .filter(|_| is_on_own_grid);
        let mut is_open = false;
        let mut is_barred = false;
        if let Some((grid, placement)) = grid.as_ref().filter(|_| !self.path.has_ended()) {
            let profile = self
                .binding
                .profile()
                .unwrap_or(&self.path.assignment.profile)
                .clone();
            let view = GridView::new(
                grid,
                placement,
                profile.mobility(),
                self.binding.is_on_tile_centres,
            );
            let passage = Passage {
                gates: around.grids.gates.get(self.path.grid()).ok(),
                at_gate: self.at_gate,
            };
            is_open = self.go(view, passage, &old, around);
            is_barred = passage.bars_path(view, &self.path);
        }
        let state = if self.path.has_ended() {
            self.path.state_at_end()
        } else if is_barred {
            AgentState::Waiting
        } else if is_open {
            AgentState::OnPath
        } else {
            AgentState::Blocked
        };
        let is_news = if self.path.has_ended() {
            !self.path.has_announced_arrival
        } else {
            !is_open && grid.is_some() && !self.path.is_blocked
        };
        show_state(&mut self.state, state, self.pending, &self.path);
        let motion = self.motion.bypass_change_detection();
        motion.read = Some((
            [self.path.last_changed(), self.binding.last_changed()],
            around.version,
        ));
        motion.left_at = self
            .transform
            .as_ref()
            .map(|transform| transform.translation);
        motion.is_done = self.path.has_announced_arrival;
        is_news.then_some((self.path.assignment.accepted.serial, self.entity))
    }

    /// Returns whether the pending step is open.
    fn go(
        &mut self,
        view: GridView,
        passage: Passage,
        old: &Motion,
        around: &Surroundings,
    ) -> bool {
        let frame = self.frame(around);
        let local = self
            .transform
            .as_ref()
            .map(|transform| transform.translation);
        let position =
            local.map(|local| frame.map_or(local, |frame| frame.transform_point3(local)));
        let floor = self.floor.as_ref().map(|floor| floor.0);
        let path = self.path.bypass_change_detection();
        let before = (path.current_tile(), path.steps_left());
        path.is_offset = view.is_offset;
        let spot = || view.locate(position?, floor.or(Some(before.0.floor)));

        let is_open = match self.follower.zip(position) {
            Some((follower, position)) => {
                if old.read.is_none() || old.left_at != local || frame.is_some() {
                    let Some(spot) = spot() else { return false };
                    rejoin(path, view, spot, true);
                }
                let walked = walk(
                    path,
                    view,
                    passage,
                    position,
                    follower.speed * old.seconds_owed,
                );
                self.place(walked.position, position, frame);
                let heading = walked.heading.filter(|_| frame.is_none());
                self.motion.bypass_change_detection().heading =
                    heading.map(|target| (target, view.placement.up().into()));
                if walked.reach_left > 0.0 {
                    // It makes up for the wait, but saves up no more than a frame.
                    let seconds = walked.reach_left / follower.speed;
                    self.motion.bypass_change_detection().seconds_owed =
                        seconds.min(around.seconds);
                }
                walked.is_open
            }
            None => {
                if let Some(spot) = spot() {
                    if old.read.is_none() {
                        self.tracked.doubt(path);
                    }
                    let has_floor = floor.is_some() || view.placement.has_floors();
                    self.tracked
                        .track(path, view, spot, has_floor, around.seconds);
                }
                path.next_step(view).is_some()
            }
        };
        if before != (self.path.current_tile(), self.path.steps_left()) {
            self.path.set_changed();
        }
        is_open
    }

    fn place(&mut self, moved: Vec3, from: Vec3, frame: Option<Affine3A>) {
        let local = frame.map_or(moved, |frame| frame.inverse().transform_point3(moved));
        if let Some(transform) = self
            .transform
            .as_mut()
            .filter(|_| moved != from && local.is_finite())
        {
            transform.translation = local;
        }
        if let Some(floor) = &mut self.floor {
            floor.set_if_neq(OnFloor(self.path.current_tile().floor));
        }
    }
}
