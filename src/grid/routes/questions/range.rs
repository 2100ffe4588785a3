use crate::grid::map::Tile;
use crate::grid::routes::{GoalRegion, Nearness, Planner, Snapshot};
use crate::grid::scenarios::Sight;
use crate::search::{Meter, Search};

impl Planner {
    /// The tiles on which the agent can stand and have `target` within `range`, in order. As the
    /// goals of [`RouteRequest::to_any`](crate::grid::RouteRequest::to_any) they bring it in range.
    pub fn tiles_in_range(&self, target: impl Into<Tile>, range: Sight) -> Vec<Tile> {
        self.snapshot.tiles_in_range(vec![target.into()], range)
    }
}

impl Snapshot {
    pub(crate) fn tiles_in_range(&self, targets: Vec<Tile>, range: Sight) -> Vec<Tile> {
        let region = GoalRegion::new(targets, Nearness::Within(range));
        let tiles = Search::new(|meter| async move { self.tiles_of(&region, &meter).await });
        Vec::from_iter(std::collections::BTreeSet::from_iter(tiles.run()))
    }

    /// The tiles of a region  on which the agent can stand, for each target in turn.
    pub(crate) async fn tiles_of(&self, region: &GoalRegion, meter: &Meter) -> Vec<Tile> {
        let span = self.shape().topology().reach(region.radius());
        let tile_work = match region.nearness {
            Nearness::Within(range) if !range.is_through_walls() => 2 + span as u64,
            _ => 2,
        };
        let mut tiles = Vec::new();
        for &target in &region.targets {
            let near = GoalRegion::new(vec![target], region.nearness);
            let low = self.shape().clamp(target.offset(-span, -span));
            let high = self.shape().clamp(target.offset(span, span));
            for y in low.y..=high.y {
                for tile in (low.x..=high.x).map(|x| Tile { x, y, ..target }) {
                    if self.standing_node(tile).is_ok() && near.contains(&self.terrain.grid, tile) {
                        tiles.push(tile);
                    }
                    meter.spend(tile_work).await;
                }
            }
        }
        tiles
    }
}
