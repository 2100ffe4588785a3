use serde::{Deserialize, Serialize};

use super::saved;
use super::tile_set::TileSet;
use crate::grid::map::{Grid, Tile};
use crate::grid::scenarios::Sight;
use crate::search::Work;

/// For how many looks an old view stands in while a limit holds up the new ones.
const STAND_IN_LOOKS: u8 = 8;

/// The tiles that a faction sees now, and those that it has ever seen.
///
/// ```
/// use bevy_choquet::grid::{Fog, Grid, Sight, Tile};
///
/// let (grid, sight) = (Grid::new(32, 32)?, Sight::new(5.0)?);
/// let mut fog = Fog::default();
/// fog.look(&grid, &[(Tile::new(4, 4), sight)]);
/// fog.look(&grid, &[(Tile::new(20, 4), sight)]);
/// assert!(fog.is_visible((23, 8)));
/// assert!(fog.is_explored((4, 4)) && !fog.is_visible((4, 4)));
/// # Ok::<(), bevy_choquet::grid::GridError>(())
/// ```
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fog {
    views: Vec<View>,
    visible: TileSet,
    explored: TileSet,
    /// Whose view comes first when a limit left some out of date.
    next: usize,
    /// What the views were cast on. After a load they are all cast again.
    #[serde(skip)]
    grid: Option<Grid>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct View {
    #[serde(with = "saved")]
    at: Tile,
    sight: Sight,
    tiles: TileSet,
    /// For how many looks nobody has stood there, or the grid has been another.
    age: u8,
}

type Key = (Tile, u64, bool);

fn key(at: Tile, sight: Sight) -> Key {
    (at, sight.range.to_bits(), sight.through_walls)
}

impl Fog {
    /// Sees exactly the tiles that some watcher [sees](Sight::sees). A watcher off the map sees
    /// nothing. Only those who moved, or near whom the grid was edited, cost time.
    pub fn look(&mut self, grid: &Grid, watchers: &[(Tile, Sight)]) {
        self.look_within(grid, watchers, Work::UNLIMITED);
    }

    /// The same, and returns the work done. Once `limit` is spent, the other watchers come first
    /// next time, and for a few calls the views from where they were stand in.
    pub fn look_within(&mut self, grid: &Grid, watchers: &[(Tile, Sight)], limit: Work) -> Work {
        self.look_first(grid, watchers, &[], limit).0
    }

    /// No limit holds up those of the watchers that are `urgent`. Also says whether anything that
    /// is seen may have changed. The order of the watchers does not matter.
    pub(crate) fn look_first(
        &mut self,
        grid: &Grid,
        watchers: &[(Tile, Sight)],
        urgent: &[(Tile, Sight)],
        limit: Work,
    ) -> (Work, bool) {
        let mut spent = self.notice_edits(grid);
        let mut wanted: Vec<(Key, Sight)> = (watchers.iter())
            .filter(|&&(at, _)| grid.shape().contains(at))
            .map(|&(at, sight)| (key(at, sight), sight))
            .collect();
        wanted.sort_unstable_by_key(|&(key, _)| key);
        wanted.dedup_by_key(|&mut (key, _)| key);
        let mut has_view = vec![false; wanted.len()];
        for view in &mut self.views {
            match wanted.binary_search_by_key(&key(view.at, view.sight), |&(key, _)| key) {
                Ok(index) if view.age == 0 => has_view[index] = true,
                _ => view.age = view.age.saturating_add(1),
            }
        }
        let mut urgent: Vec<Key> = urgent.iter().map(|&(at, sight)| key(at, sight)).collect();
        urgent.sort_unstable();
        let first = std::mem::take(&mut self.next).min(wanted.len());
        let (mut has_cast, mut is_behind) = (false, false);
        for index in (first..wanted.len())
            .chain(0..first)
            .filter(|&index| !has_view[index])
        {
            let (key @ (at, ..), sight) = wanted[index];
            if has_cast && spent >= limit.0 && urgent.binary_search(&key).is_err() {
                if !std::mem::replace(&mut is_behind, true) {
                    self.next = index;
                }
                continue;
            }
            let mut tiles = TileSet::default();
            sight.for_each_seen(grid, at, |tile| tiles.insert(tile));
            spent += 2 * sight.work(grid.shape().topology());
            self.explored.add_all(&tiles);
            self.views.push(View {
                at,
                sight,
                tiles,
                age: 0,
            });
            has_cast = true;
        }
        let count = self.views.len();
        let oldest = if is_behind { STAND_IN_LOOKS } else { 0 };
        self.views.retain(|view| view.age <= oldest);
        let has_changed = has_cast || self.views.len() < count;
        if has_changed {
            self.visible = TileSet::default();
            for view in &self.views {
                self.visible.add_all(&view.tiles);
                spent += 4 * view.tiles.square_count() as u64;
            }
        }
        (Work(spent + 8 * watchers.len() as u64), has_changed)
    }

    fn notice_edits(&mut self, grid: &Grid) -> u64 {
        if self.grid.as_ref().is_some_and(|old| old.is_same(grid)) {
            return 0;
        }
        let shape = grid.shape();
        let old = self.grid.replace(grid.clone());
        let edited: Option<Vec<usize>> = old
            .filter(|old| old.shape() == shape)
            .map(|old| grid.edited_since(&old).collect());
        for View { at, sight, age, .. } in &mut self.views {
            let is_untouched = edited.as_ref().is_some_and(|edited| {
                let reach = sight.reach(shape.topology()) + 1;
                let mut near = shape.chunks_in(at.offset(-reach, -reach), at.offset(reach, reach));
                near.all(|chunk| edited.binary_search(&chunk).is_err())
            });
            *age = (*age).max(u8::from(!is_untouched));
        }
        (shape.chunk_count() / 4 + 10 * self.views.len()) as u64
    }

    #[cfg(feature = "_plugin")]
    pub(crate) fn forget_grid(&mut self) {
        self.grid = None;
    }

    #[cfg(feature = "_plugin")]
    pub(super) fn visible_set(&self) -> &TileSet {
        &self.visible
    }

    /// Whether a watcher sees this tile now.
    pub fn is_visible(&self, tile: impl Into<Tile>) -> bool {
        self.visible.contains(tile.into())
    }

    /// Whether this tile has ever been seen.
    pub fn is_explored(&self, tile: impl Into<Tile>) -> bool {
        self.explored.contains(tile.into())
    }

    /// The tiles that are seen now.
    pub fn visible(&self) -> impl Iterator<Item = Tile> {
        self.visible.iter()
    }

    /// The tiles that have ever been seen.
    pub fn explored(&self) -> impl Iterator<Item = Tile> {
        self.explored.iter()
    }

    pub(super) fn watcher_count(&self) -> usize {
        self.views.len()
    }

    /// Where the `count` watchers nearest to `tile` stand, nearest first, on whatever floor.
    pub(super) fn nearest_watchers(&self, tile: Tile, count: usize) -> Vec<Tile> {
        let squared = |a: i32, b: i32| u64::from(a.abs_diff(b)).pow(2);
        let rank = |at: &Tile| {
            let distance = squared(at.x, tile.x).saturating_add(squared(at.y, tile.y));
            (at.floor != tile.floor, distance, *at)
        };
        let mut nearest: Vec<Tile> = Vec::with_capacity(count + 1);
        for &View { at, .. } in &self.views {
            if nearest.len() < count || nearest.last().is_some_and(|last| rank(&at) < rank(last)) {
                nearest.insert(nearest.partition_point(|near| rank(near) < rank(&at)), at);
                nearest.truncate(count);
            }
        }
        nearest
    }
}

impl PartialEq for Fog {
    /// By what a game can read.
    fn eq(&self, other: &Self) -> bool {
        self.visible == other.visible && self.explored == other.explored
    }
}
