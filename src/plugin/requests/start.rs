use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use crate::grid::Tile;
use crate::plugin::components::path::{Assignment, ChoquetPath};
use crate::plugin::components::position::Positions;
use crate::plugin::movement::advance::PathFollower;
use crate::plugin::world::context::Contexts;

#[derive(SystemParam)]
pub(crate) struct Starts<'w, 's> {
    places: Positions<'w, 's>,
    followers: Query<'w, 's, (), With<PathFollower>>,
}

impl Starts<'_, '_> {
    /// The tile that an agent plans from, if its `Transform` or its path says.
    pub fn of(
        &self,
        agent: Entity,
        assignment: &Assignment,
        path: Option<&ChoquetPath>,
        situations: &Contexts,
    ) -> Option<Tile> {
        let (grid, placement) = situations.grids.get(assignment.grid).ok()?;
        let reached = path
            .filter(|path| path.grid() == assignment.grid)
            .map(ChoquetPath::current_tile);
        let is_follower = self.followers.contains(agent);
        if assignment.request.start.is_some() && !is_follower {
            return reached.filter(|_| {
                path.is_some_and(|path| path.request().id() == assignment.request.id())
            });
        }
        let under = self.places.tile_of(agent, placement, grid);
        // In mid-step an agent can be over the corner of a wall, or a wall can rise under it.
        let is_open = |&tile: &Tile| assignment.profile.mobility().cost_on(grid, tile).is_some();
        let is_near = |tile: &Tile| {
            under.is_some_and(|under| grid.shape().topology().distance(under, *tile) < 1.5)
        };
        under.filter(is_open).or(reached.filter(is_near)).or(under)
    }
}
