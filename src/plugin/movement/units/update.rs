//! One frame of all units.

use bevy::math::Affine3A;
use bevy::prelude::{Time, Transform};
use bevy_ecs::entity::EntityHashMap;
use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;
use bevy_ecs::system::SystemParam;
use smallvec::SmallVec;

use super::crowds::{Crowds, Kinds, Slot};
use super::paths::{self, is_over};
use crate::grid::routes::UnitState;
use crate::grid::{Crowd, Mobility, Unit, UnitStatus};
use crate::plugin::components::{
    AgentState, AlsoHiddenFrom, AtGate, ChoquetPath, ChoquetSettings, Gates, GotStuck, GridView,
    HiddenFrom, NavGrid, NavPlacement, Occupancy, OnFloor, PathFollower, PendingRequest, Positions,
    TakesRoom, announce_later, refuse,
};
use crate::plugin::jobs::Budget;
use crate::plugin::movement::reports::{frames_of, report, show_state};
use crate::plugin::perception::{KnownPlace, Sightings};
use crate::plugin::requests::{SearchQueue, SearchSlot};
use crate::plugin::world::{AgentBinding, Contexts};
use crate::search::Work;

/// The work of reading, moving and writing one unit.
const UNIT_WORK: u64 = 30;
/// The share of a frame's work for finding ways past each other, and its limit.
const SEARCH_SHARE: u64 = 5;
const MOST_SEARCH_WORK: u64 = 100_000;

#[derive(QueryData)]
#[query_data(mutable)]
pub(crate) struct UnitAgent {
    pub entity: Entity,
    pub room: Ref<'static, TakesRoom>,
    pub occupancy: &'static mut Occupancy,
    pub binding: Ref<'static, AgentBinding>,
    pub path: Option<&'static mut ChoquetPath>,
    pub transform: &'static mut Transform,
    pub floor: Option<&'static mut OnFloor>,
    pub follower: Option<&'static PathFollower>,
    pub parent: Option<&'static ChildOf>,
    pub at_gate: Option<&'static AtGate>,
    hidden: Option<(&'static HiddenFrom, Option<&'static AlsoHiddenFrom>)>,
    state: &'static mut AgentState,
    pending: &'static PendingRequest,
    search: &'static mut SearchSlot,
}

type Grids<'w, 's> = Query<'w, 's, (Ref<'static, NavGrid>, Ref<'static, NavPlacement>)>;

#[derive(SystemParam)]
pub(crate) struct Inputs<'w, 's> {
    grids: Grids<'w, 's>,
    gates: Query<'w, 's, &'static Gates>,
    parented: Query<'w, 's, &'static ChildOf, With<TakesRoom>>,
    sightings: Sightings<'w, 's>,
    settings: Res<'w, ChoquetSettings>,
    time: Option<Res<'w, Time>>,
}

/// What is the same for all units in a frame.
pub(super) struct Surroundings<'a, 'w, 's> {
    grids: &'a Grids<'w, 's>,
    pub gates: &'a Query<'w, 's, &'static Gates>,
    pub seconds: f32,
    /// Whether a grid or a placement has changed.
    pub is_edited: bool,
    frames: EntityHashMap<Affine3A>,
}

impl<'a> Surroundings<'a, '_, '_> {
    /// The transform from the space of a child of `parent` to the world, unless they are the same.
    pub fn frame(&self, parent: Option<&ChildOf>) -> Option<Affine3A> {
        let frame = self.frames.get(&parent?.parent());
        frame.copied().filter(|&frame| frame != Affine3A::IDENTITY)
    }

    pub fn view<'m>(
        &self,
        grid: Entity,
        mobility: &'m Mobility,
        agent: &UnitAgentItem,
    ) -> Option<GridView<'m>>
    where
        'a: 'm,
    {
        let (grid, placement) = self.grids.get(grid).ok()?;
        let is_on_tile_centres = agent.binding.is_on_tile_centres;
        Some(GridView::new(
            grid.into_inner(),
            placement.into_inner(),
            mobility,
            is_on_tile_centres,
        ))
    }

    /// Visits the units in the order of their ranks.
    fn each(
        &self,
        crowds: &mut Crowds,
        agents: &mut Query<UnitAgent>,
        mut visit: impl FnMut(&mut UnitAgentItem, &mut Slot, &mut Crowd, GridView),
    ) {
        for slot in &mut crowds.slots {
            let (Ok(mut agent), Some(crowd)) = (
                agents.get_mut(slot.entity),
                crowds.by_grid.get_mut(&slot.grid),
            ) else {
                continue;
            };
            let binding = Ref::clone(&agent.binding).into_inner();
            let last_known = binding
                .profile()
                .is_none()
                .then(|| crowd.unit(slot.id).terrain.clone());
            let mobility = binding.profile().map(|profile| profile.mobility());
            let mobility = mobility.or(last_known.as_ref().map(|terrain| &terrain.mobility));
            if let Some(view) = mobility.and_then(|mobility| self.view(slot.grid, mobility, &agent))
            {
                visit(&mut agent, slot, crowd, view);
            }
        }
    }
}

pub(crate) fn is_needed(units: Query<(), With<TakesRoom>>, crowds: Res<Crowds>) -> bool {
    !units.is_empty() || !crowds.slots.is_empty()
}

pub(crate) fn update(
    mut agents: ParamSet<(Query<UnitAgent>, Positions)>,
    inputs: Inputs,
    mut contexts: Contexts,
    mut crowds: ResMut<Crowds>,
    (mut queue, mut budget): (ResMut<SearchQueue>, ResMut<Budget>),
    mut commands: Commands,
) {
    let mut allowance = budget.for_recurring();
    let around = Surroundings {
        grids: &inputs.grids,
        gates: &inputs.gates,
        seconds: inputs.time.as_ref().map_or(0.0, |time| time.delta_secs()),
        is_edited: inputs
            .grids
            .iter()
            .any(|(grid, placement)| grid.is_changed() || placement.is_changed()),
        frames: frames_of(inputs.parented.iter(), &agents.p1()),
    };
    let agents = &mut agents.p0();
    let kinds = &mut Kinds {
        contexts: &mut contexts,
        now: allowance.frame(),
        known: Vec::new(),
    };
    crowds.review(agents, kinds);
    if !crowds.admit(agents, kinds, &around) {
        return;
    }
    allowance.spend(UNIT_WORK * crowds.slots.len() as u64);

    around.each(&mut crowds, agents, |agent, slot, crowd, view| {
        agent.read_manners(slot, crowd, view, &inputs.sightings, &mut commands);
        agent.track(slot, crowd, view, &around);
        agent.read_path(slot, crowd);
    });
    let work = (inputs.settings.frame_work.0 / SEARCH_SHARE).min(MOST_SEARCH_WORK);
    let work = Work(work / crowds.by_grid.len().max(1) as u64);
    for crowd in crowds.by_grid.values_mut() {
        allowance.spend(crowd.update(around.seconds, work).0);
    }
    around.each(&mut crowds, agents, |agent, slot, crowd, view| {
        agent.go(slot, crowd, view, &around);
        let is_blocked = agent.write_path(slot, crowd, view, &around);
        if let Some(path) = agent.path.as_mut().filter(|path| {
            let has_arrived = path.has_ended() && !path.has_announced_arrival;
            has_arrived || (is_blocked && !path.is_blocked)
        }) {
            report(
                agent.entity,
                path,
                &mut agent.search,
                (&mut queue, &mut allowance),
                &mut commands,
            );
        }
        slot.path_read = agent.path.as_ref().map(|path| path.last_changed());
        let is_stuck = crowd.status(slot.id) == Some(UnitStatus::Stuck) && !is_blocked;
        if is_stuck && !agent.occupancy.is_stuck {
            let (entity, tile) = (agent.entity, crowd.state(slot.id).tile);
            announce_later(&mut commands, GotStuck { entity, tile });
        }
        agent.write_occupancy(slot, crowd.state(slot.id), view, is_stuck);
    });
}

impl UnitAgentItem<'_, '_> {
    fn read_manners(
        &self,
        slot: &Slot,
        crowd: &mut Crowd,
        view: GridView,
        sightings: &Sightings,
        commands: &mut Commands,
    ) {
        let (mut speed, holds_ground) = (self.tiles_a_second(view), self.room.holds_ground);
        if self.follower.is_none() && (speed.is_nan() || speed < 0.0) {
            if self.room.is_changed() {
                let cause = format!("`tiles_a_second` must be 0 or more, not {speed}");
                refuse(commands, self.entity, cause);
            }
            speed = TakesRoom::default().tiles_a_second;
        }
        let mut unseen_by = SmallVec::new();
        if let Some((hidden, also)) = self.hidden {
            let believers = also.iter().flat_map(|also| &also.0).chain([&hidden.0]);
            let sees = |believer| {
                matches!(
                    sightings.known_place(believer, self.entity),
                    KnownPlace::InSight(_)
                )
            };
            unseen_by.extend(
                believers
                    .filter(|&&believer| !sees(believer))
                    .map(|believer| believer.to_bits()),
            );
        }
        let unit = crowd.unit(slot.id);
        if (unit.speed, unit.holds_ground, &unit.unseen_by) != (speed, holds_ground, &unseen_by) {
            let unit = Unit {
                unseen_by,
                speed,
                holds_ground,
                ..unit.clone()
            };
            crowd.change(slot.id, unit);
        }
    }

    fn read_path(&mut self, slot: &Slot, crowd: &mut Crowd) {
        match self.path.as_mut().filter(|path| path.grid() == slot.grid) {
            Some(path) if is_over(path) || slot.path_read == Some(path.last_changed()) => {}
            Some(path) => paths::read(path.bypass_change_detection(), crowd, slot.id),
            None if crowd.state(slot.id).goal.is_some() => crowd.send(slot.id, []),
            None => {}
        }
    }

    /// Also sets the agent's state. Returns whether the terrain closes its next step.
    fn write_path(
        &mut self,
        slot: &Slot,
        crowd: &Crowd,
        view: GridView,
        around: &Surroundings,
    ) -> bool {
        let state = crowd.state(slot.id);
        let is_live = self.live_path(slot.grid).is_some();
        let is_there = is_live && state.steps_left() == 0 && self.is_there(state, view, around);
        let is_as_written = self
            .occupancy
            .state
            .as_ref()
            .is_some_and(|old| has_same_steps(old, state));
        let Some(path) = &mut self.path else {
            return false;
        };
        let is_due = !is_as_written || is_there || slot.path_read != Some(path.last_changed());
        if is_live && is_due && paths::write(path.bypass_change_detection(), state, is_there) {
            path.set_changed();
        }
        path.bypass_change_detection().is_offset = view.is_offset;
        let shown = if path.has_ended() {
            path.state_at_end()
        } else if !is_live {
            AgentState::Blocked
        } else if state.entering().is_some() || state.steps_left() == 0 {
            AgentState::OnPath
        } else if path.next_step(view).is_some() {
            AgentState::Waiting
        } else {
            AgentState::Blocked
        };
        let is_blocked = is_live && shown == AgentState::Blocked;
        show_state(&mut self.state, shown, self.pending, path);
        is_blocked
    }

    fn write_occupancy(
        &mut self,
        slot: &mut Slot,
        state: &UnitState,
        view: GridView,
        is_stuck: bool,
    ) {
        let target = (state.steps_left() > 0 || self.live_path(slot.grid).is_some()).then(|| {
            let (point, tile) = self.aim(state, view);
            view.position(point, tile.floor)
        });
        let occupancy = self.occupancy.bypass_change_detection();
        let mut is_news = (occupancy.target, occupancy.is_stuck) != (target, is_stuck);
        occupancy.target = target;
        occupancy.is_stuck = is_stuck;
        match &mut occupancy.state {
            Some(old) if has_same_steps(old, state) => old.effort = state.effort,
            old => {
                *old = Some(state.clone());
                is_news = true;
            }
        }
        if is_news {
            self.occupancy.set_changed();
        }
        slot.written = self.occupancy.last_changed();
    }
}

/// Whether they differ in nothing but their timers and counts. Routes are compared by address.
fn has_same_steps(a: &UnitState, b: &UnitState) -> bool {
    (a.rank, a.tile, a.goal, a.way.next, a.way.stop)
        == (b.rank, b.tile, b.goal, b.way.next, b.way.stop)
        && std::sync::Arc::ptr_eq(&a.way.route, &b.way.route)
        && a.bookings == b.bookings
        && a.way.detour == b.way.detour
}
