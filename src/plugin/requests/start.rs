//! The tile from which an agent plans, and from which it sets off.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use crate::grid::Tile;
use crate::plugin::components::{Accepted, ChoquetPath, GridView, PathFollower, Positions, Spot};

/// An agent, its order, and its path if that is on the grid in question.
type Starter<'a> = (Entity, &'a Accepted, Option<&'a ChoquetPath>);

#[derive(SystemParam)]
pub(super) struct Starts<'w, 's> {
    positions: Positions<'w, 's>,
    followers: Query<'w, 's, (), With<PathFollower>>,
}

impl Starts<'_, '_> {
    /// Where the agent's `Transform` is, unless its request names a start of its own.
    pub fn spot(&self, (agent, accepted, path): Starter, view: GridView) -> Option<Spot> {
        if accepted.request.start.is_some() && !self.is_follower(agent) {
            return None;
        }
        let (position, floor) = self.positions.of(agent)?;
        let floor = floor.or(path.map(|path| path.current_tile().floor));
        view.locate(position, floor)
    }

    pub fn is_follower(&self, agent: Entity) -> bool {
        self.followers.contains(agent)
    }

    /// The tile that the agent counts as standing on.
    pub fn tile(&self, (agent, accepted, path): Starter, view: GridView) -> Option<Tile> {
        let Some(Spot { tile: under, .. }) = self.spot((agent, accepted, path), view) else {
            let own = path.filter(|path| path.assignment.accepted.is(accepted));
            return own.map(ChoquetPath::current_tile);
        };
        // In mid-step an agent can be over a corner, or a wall can rise under it.
        let is_in_mid_step =
            |path: &&ChoquetPath| view.topology().distance(under, path.current_tile()) < 1.5;
        let reached = path.filter(|_| !view.is_open(under)).filter(is_in_mid_step);
        Some(reached.map_or(under, ChoquetPath::current_tile))
    }

    /// The same, but one that is on a link, or has been built over, plans from the tile that it is
    /// stepping to.
    pub fn planning_tile(&self, (agent, accepted, path): Starter, view: GridView) -> Option<Tile> {
        let tile = self.tile((agent, accepted, path), view)?;
        let is_leaving = |path: &&ChoquetPath| {
            let is_built_over = !view.is_open(tile) && path.current_tile() == tile;
            (path.cursor.is_crossing || is_built_over) && path.cursor.next_step(view.rule).is_some()
        };
        let next = (path.filter(is_leaving)).and_then(|path| path.remaining().next());
        Some(next.filter(|&next| view.is_open(next)).unwrap_or(tile))
    }
}
