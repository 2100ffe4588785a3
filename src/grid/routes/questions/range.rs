use crate::grid::map::Tile;
use crate::grid::routes::{Planner, Snapshot};
use crate::grid::scenarios::Sight;
use crate::search::{Meter, Search};

/// A range spans at most this many times as many columns or rows, on hexagons.
const WIDEST_SPAN: f64 = 1.16;

impl Planner {
    /// The tiles on which the agent can stand and have `target` within `range`, in order. As the
    /// goals of [`RouteRequest::to_any`](crate::grid::RouteRequest::to_any) they bring it in range.
    pub fn tiles_in_range(&self, target: impl Into<Tile>, range: Sight) -> Vec<Tile> {
        let (snapshot, target) = (&self.snapshot, target.into());
        Search::new(|meter| async move { snapshot.tiles_in_range(target, range, &meter).await })
            .run()
    }
}

impl Snapshot {
    pub(crate) async fn tiles_in_range(
        &self,
        target: Tile,
        range: Sight,
        meter: &Meter,
    ) -> Vec<Tile> {
        let span = (range.range() * WIDEST_SPAN) as i32 + 1;
        let low = self.shape().clamp(target.offset(-span, -span));
        let high = self.shape().clamp(target.offset(span, span));
        let tile_work = if range.is_through_walls() {
            2
        } else {
            2 + span as u64
        };
        let mut tiles = Vec::new();
        for y in low.y..=high.y {
            for x in low.x..=high.x {
                let tile = Tile { x, y, ..target };
                if self.standing_node(tile).is_ok() && range.sees(&self.terrain.grid, tile, target)
                {
                    tiles.push(tile);
                }
                meter.spend(tile_work).await;
            }
        }
        tiles
    }
}
