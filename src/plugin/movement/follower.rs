//! One agent's progress along its path.

use bevy::math::{Affine3A, Vec3};
use bevy::prelude::Transform;
use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;

use super::advance::PathFollower;
use super::motion::{Leg, Motion};
use crate::grid::map::Step;
use crate::grid::{Corners, Grid, Topology};
use crate::plugin::components::agent::AgentState;
use crate::plugin::components::grid::NavPlacement;
use crate::plugin::components::path::ChoquetPath;
use crate::plugin::components::position::{OnFloor, tile_under};

/// How many tiles ahead an agent with its own movement is looked for.
const LOOKAHEAD: usize = 16;

#[derive(QueryData)]
#[query_data(mutable)]
pub(crate) struct Walker {
    pub entity: Entity,
    pub path: &'static mut ChoquetPath,
    pub state: &'static mut AgentState,
    transform: Option<&'static mut Transform>,
    floor: Option<&'static mut OnFloor>,
    pub follower: Option<&'static PathFollower>,
    coast: Option<&'static mut Motion>,
    pub parent: Option<&'static ChildOf>,
}

impl WalkerItem<'_, '_> {
    /// Lets `seconds` pass. Returns whether that is all, or else [`go`](Self::go) is due.
    pub fn coast(&mut self, seconds: f32, has_grid_changed: bool) -> bool {
        let (Some(coast), Some(transform), Some(follower)) =
            (&mut self.coast, &mut self.transform, self.follower)
        else {
            self.path
                .bypass_change_detection()
                .checked_step
                .take_if(|_| has_grid_changed);
            return false;
        };
        coast.seconds_owed += seconds;
        coast.is_in_doubt |= has_grid_changed || self.path.is_changed() || self.parent.is_some();
        coast.carry(transform, follower.speed)
    }

    /// Brings the path up to date with the coasting, and returns the seconds still to walk.
    pub fn stop_coasting(&mut self) -> f32 {
        let coast = self
            .coast
            .as_deref_mut()
            .map(std::mem::take)
            .unwrap_or_default();
        let path = self.path.bypass_change_detection();
        path.checked_step.take_if(|_| coast.is_in_doubt);
        if let Some((leg, left_at)) = coast.leg.zip(path.left_at.as_mut()) {
            *left_at = leg.at;
        }
        coast.seconds_owed
    }

    /// Returns whether the pending step is open. `frame` is that of the agent's parent.
    pub fn go(
        &mut self,
        grid: &Grid,
        placement: &NavPlacement,
        frame: Option<Affine3A>,
        seconds: f32,
    ) -> bool {
        let local = self
            .transform
            .as_ref()
            .map(|transform| transform.translation);
        let position =
            local.map(|local| frame.map_or(local, |frame| frame.transform_point3(local)));
        let Some((position, follower)) = position.zip(self.follower) else {
            let tile = position
                .and_then(|position| tile_under(placement, grid, position, self.floor.as_deref()));
            let entered = self
                .path
                .remaining()
                .take(LOOKAHEAD)
                .position(|ahead| Some(ahead) == tile);
            if let Some(steps) = entered {
                (0..=steps).for_each(|_| _ = self.path.advance());
            }
            return self.pending_step(grid).is_some();
        };
        if self.path.left_at != local && !self.find_footing(grid, placement, position) {
            return false;
        }
        let (moved, is_open) = self.walk(grid, placement, position, follower.speed * seconds);
        // A smoothed line brushes tiles that are not on the path, and a wall may have risen there.
        if self.path.route().is_smoothed() && self.enters_wall(grid, placement, position, moved) {
            self.path.drop_smoothing();
            return true;
        }
        if let Some(transform) = &mut self.transform {
            if moved != position {
                transform.translation =
                    frame.map_or(moved, |frame| frame.inverse().transform_point3(moved));
            }
            self.path.bypass_change_detection().left_at = Some(transform.translation);
        }
        if let Some(floor) = &mut self.floor {
            floor.set_if_neq(OnFloor(self.path.current_tile().floor));
        }
        is_open
    }

    fn enters_wall(&self, grid: &Grid, placement: &NavPlacement, from: Vec3, to: Vec3) -> bool {
        let floor = self.path.current_tile().floor;
        let [from, to] = [from, to].map(|position| placement.to_tile(grid, position));
        from != to
            && to.is_some_and(|tile| {
                self.path
                    .profile()
                    .mobility()
                    .cost_on(grid, tile.on_floor(floor))
                    .is_none()
            })
    }

    fn pending_step(&mut self, grid: &Grid) -> Option<Step> {
        let path = self.path.bypass_change_detection();
        if path.checked_step.is_none() {
            let next = path.remaining().next()?;
            path.checked_step =
                path.assignment
                    .profile
                    .mobility()
                    .step(grid, path.current_tile(), next);
        }
        path.checked_step
    }

    /// Picks the path up from wherever the agent is: it is new, or the game has moved the agent.
    fn find_footing(&mut self, grid: &Grid, placement: &NavPlacement, position: Vec3) -> bool {
        let Some(tile) = tile_under(placement, grid, position, self.floor.as_deref()) else {
            return false;
        };
        let (topology, here) = (grid.shape().topology(), self.path.current_tile());
        let can_stand = self
            .path
            .assignment
            .profile
            .mobility()
            .cost_on(grid, tile)
            .is_some();
        if tile != here && (can_stand || topology.distance(tile, here) > 1.5) {
            self.path.resume_from(tile);
        }
        // Only on these is a straight line safe from anywhere in a tile to the next.
        let is_convex = matches!(
            topology,
            Topology::FourWay | Topology::EightWay(Corners::BothOpen)
        );
        let is_walk_on = self.pending_step(grid) == Some(Step::Walk) && is_convex && can_stand;
        if !is_walk_on && self.path.remaining().next() != Some(self.path.current_tile()) {
            self.path.centre_first();
        }
        true
    }

    /// Goes up to `reach`, and returns the new position and whether the way was open.
    fn walk(
        &mut self,
        grid: &Grid,
        placement: &NavPlacement,
        mut position: Vec3,
        mut reach: f32,
    ) -> (Vec3, bool) {
        let up = Vec3::from(placement.up());
        while let Some(point) = self.path.next_position(grid, placement) {
            let Some(step) = self.pending_step(grid) else {
                return (position, false);
            };
            if reach.is_nan() || reach <= 0.0 {
                break;
            }
            let floor = match step {
                Step::Walk => point,
                Step::Jump => placement.to_world(grid, self.path.current_tile()),
            };
            let target = point + up * up.dot(position - floor);
            if step == Step::Walk {
                let mut leg = Leg {
                    at: position,
                    target,
                };
                if leg.shorten(reach) {
                    // A smoothed line must be watched for walls beside the path.
                    let is_plain = self.parent.is_none() && !self.path.route().is_smoothed();
                    if let Some(coast) = self.coast.as_mut().filter(|_| is_plain) {
                        coast.leg = Some(leg);
                    }
                    return (leg.at, true);
                }
                reach -= position.distance(target);
            }
            position = target;
            self.path.advance();
        }
        (position, true)
    }
}
