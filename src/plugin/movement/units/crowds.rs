//! Keeps a crowd for each grid in step with the entities that take up room.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use bevy::math::Vec3;
use bevy_ecs::entity::EntityHashMap;
use bevy_ecs::prelude::*;

use super::update::{UnitAgent, UnitAgentItem};
use crate::format::Profile;
use crate::grid::costs::Revision;
use crate::grid::routes::UnitState;
use crate::grid::{Crowd, Unit, UnitId};
use crate::plugin::components::{Occupancy, PathFailure};
use crate::plugin::jobs::Frame;
use crate::plugin::movement::walker::FrameInput;
use crate::plugin::world::{Contexts, Unready};

#[derive(Resource, Default)]
pub(crate) struct Crowds {
    pub(super) by_grid: BTreeMap<Entity, Crowd>,
    /// By rank. Queries run in an order that depends on how entities were built.
    pub(super) slots: Vec<Slot>,
    grids: EntityHashMap<Entity>,
}

/// What is remembered of a unit between frames.
pub(super) struct Slot {
    pub entity: Entity,
    pub grid: Entity,
    pub id: UnitId,
    rank: u64,
    /// The state of the world that its `Unit` was made for.
    epoch: Revision,
    /// Whether the crowd has its path as that is now.
    pub has_path_been_read: bool,
    /// Its position when it was last looked at.
    pub left_at: Option<Vec3>,
}

/// The units that were made this frame, for each profile, believer and grid.
pub(super) struct Kinds<'a, 'w, 's> {
    pub contexts: &'a mut Contexts<'w, 's>,
    pub now: Frame,
    pub known: Vec<(KindKey, Entity, Unit)>,
}

type KindKey = (Arc<Profile>, Option<Entity>, Option<Entity>);

impl Kinds<'_, '_, '_> {
    /// The grid of an agent, and how it moves there.
    fn of(
        &mut self,
        agent: &UnitAgentItem,
        last_grid: Option<Entity>,
    ) -> Result<(Entity, Unit), Unready> {
        let own_grid = agent.path.as_ref().map(|path| path.grid()).or(last_grid);
        let binding = &agent.walker.binding;
        let (profile, believer) = (binding.profile(), binding.believer);
        let is_alike = |key: &KindKey| {
            profile.is_some_and(|own| Arc::ptr_eq(own, &key.0))
                && (believer, own_grid) == (key.1, key.2)
        };
        if let Some((_, grid, unit)) = self.known.iter().find(|(key, ..)| is_alike(key)) {
            return Ok((*grid, unit.clone()));
        }
        let (contexts, entity) = (&mut self.contexts, agent.walker.entity);
        let context = contexts.of(entity, own_grid, Frame::default(), self.now)?;
        let team = context.side.believer.to_bits();
        let unit = Unit::on(&context.snapshot, context.criterion).in_team(team);
        if let Some(profile) = profile {
            let key = (profile.clone(), believer, own_grid);
            self.known.push((key, context.side.grid, unit.clone()));
        }
        Ok((context.side.grid, unit))
    }
}

impl Crowds {
    pub fn grid_of(&self, unit: Entity) -> Option<Entity> {
        self.grids.get(&unit).copied()
    }

    /// Drops the units that are gone or were rewritten, and renews those whose world has changed.
    pub(super) fn review(&mut self, agents: &mut Query<UnitAgent>, kinds: &mut Kinds) {
        let (by_grid, slots, grids) = (&mut self.by_grid, &mut self.slots, &mut self.grids);
        let epoch = kinds.contexts.caches.epoch;
        slots.retain_mut(|slot| {
            let Some(crowd) = by_grid.get_mut(&slot.grid) else {
                return false;
            };
            let agent = agents.get_mut(slot.entity).ok();
            let agent = agent.filter(|agent| {
                !agent.occupancy.is_changed()
                    || agent.occupancy.state.as_ref() == Some(crowd.state(slot.id))
            });
            let stays = agent.is_some_and(|mut agent| {
                if slot.epoch == epoch && !agent.walker.binding.is_changed() {
                    return true;
                }
                match kinds.of(&agent, Some(slot.grid)) {
                    Ok((grid, unit)) if grid == slot.grid => {
                        let old = crowd.unit(slot.id);
                        let unit = Unit {
                            speed: old.speed,
                            holds_ground: old.holds_ground,
                            unseen_by: old.unseen_by.clone(),
                            leave: old.leave,
                            ..unit
                        };
                        crowd.change(slot.id, unit);
                        slot.epoch = epoch;
                    }
                    Ok(_) | Err(Unready::Failed(PathFailure::NoGrid)) => {
                        *agent.occupancy = Occupancy::default();
                        return false;
                    }
                    // It goes on in the world as it last knew it.
                    Err(_) => slot.epoch = Revision::default(),
                }
                true
            });
            if !stays {
                crowd.remove(slot.id);
                grids.remove(&slot.entity);
            }
            stays
        });
        by_grid.retain(|grid, _| slots.iter().any(|slot| slot.grid == *grid));
    }

    /// Adds the units that are in no crowd. Returns false while one that holds tiles cannot be
    /// added yet, as just after a load: the others would walk through it.
    pub(super) fn admit(
        &mut self,
        agents: &mut Query<UnitAgent>,
        kinds: &mut Kinds,
        input: &FrameInput,
    ) -> bool {
        if agents.count() == self.slots.len() {
            return true;
        }
        let mut is_complete = true;
        let mut newcomers = Vec::new();
        for agent in agents
            .iter_mut()
            .filter(|agent| !self.grids.contains_key(&agent.walker.entity))
        {
            let saved = agent.occupancy.state.clone();
            let (grid, mut unit) = match kinds.of(&agent, None) {
                Ok(kind) => kind,
                Err(unready) => {
                    is_complete &= saved.is_none() || matches!(unready, Unready::Failed(_));
                    continue;
                }
            };
            let (views, mobility) = (&kinds.contexts.views, &unit.terrain.mobility);
            let Some(view) = views.of(&agent.walker.binding, grid, mobility) else {
                continue;
            };
            let spot = agent.walker.spot(view, input, 0);
            let found = spot.map(|spot| UnitState::resting(u64::MAX, spot.tile));
            unit.speed = agent.tiles_a_second(view);
            unit.holds_ground = agent.room.holds_ground;
            unit.leave = agent.walker.leave();
            if let Some(state) = saved.or(found) {
                newcomers.push((state, *agent.order, agent.walker.entity, grid, unit));
            }
        }
        if newcomers.is_empty() {
            return is_complete;
        }
        newcomers.sort_by_key(|(state, order, ..)| (state.rank, state.tile, *order));
        let mut ranks: BTreeSet<u64> = self.slots.iter().map(|slot| slot.rank).collect();
        let new_ranks = newcomers.iter().map(|(state, ..)| state.rank);
        let saved_ranks = new_ranks.filter(|&rank| rank != u64::MAX);
        let mut last_rank = saved_ranks.chain(ranks.last().copied()).max().unwrap_or(0);
        let first_new = self.slots.len();
        for (mut state, _, entity, grid, unit) in newcomers {
            // A clone has the rank of its original.
            if state.rank == u64::MAX || !ranks.insert(state.rank) {
                last_rank += 1;
                state.rank = last_rank;
            }
            self.grids.insert(entity, grid);
            self.slots.push(Slot {
                entity,
                grid,
                rank: state.rank,
                id: self.by_grid.entry(grid).or_default().restore(unit, state),
                epoch: kinds.contexts.caches.epoch,
                has_path_been_read: false,
                left_at: None,
            });
        }
        for slot in &self.slots[first_new..] {
            let crowd = self.by_grid.entry(slot.grid).or_default();
            crowd.reconcile(slot.id);
        }
        self.slots.sort_by_key(|slot| slot.rank);
        is_complete
    }
}
