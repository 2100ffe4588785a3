use serde::{Deserialize, Serialize};

use super::{Restored, SavedTile};
use crate::grid::{Grid, Link, Shape, Terrain, Topology};

saved_as!(Terrain, SavedTerrain, "terrain");
saved_as!(Grid, SavedGrid, "grid");

#[derive(Serialize, Deserialize)]
enum SavedTerrain {
    Open(char, f32),
    Wall(char),
    Gap(char),
}

impl From<&Terrain> for SavedTerrain {
    fn from(terrain: &Terrain) -> Self {
        match terrain.cost() {
            Some(cost) => Self::Open(terrain.letter(), cost as f32),
            None if terrain.blocks_sight() => Self::Wall(terrain.letter()),
            None => Self::Gap(terrain.letter()),
        }
    }
}

impl SavedTerrain {
    fn restore(self) -> Restored<Terrain> {
        const LEAST: f64 = crate::grid::MIN_COST;
        Ok(match self {
            // The lowest cost rounds to just below itself.
            Self::Open(letter, cost) if cost == LEAST as f32 => Terrain::new(letter, LEAST)?,
            Self::Open(letter, cost) => Terrain::new(letter, cost.into())?,
            Self::Wall(letter) => Terrain::WALL.with_letter(letter),
            Self::Gap(letter) => Terrain::GAP.with_letter(letter),
        })
    }
}

#[derive(Serialize, Deserialize)]
struct SavedGrid {
    origin: (i32, i32),
    width: u32,
    height: u32,
    floors: u16,
    topology: Topology,
    /// Runs of equal tiles, row by row and floor by floor.
    tiles: Vec<(u32, Terrain)>,
    links: Vec<SavedLink>,
}

#[derive(Serialize, Deserialize)]
struct SavedLink {
    name: String,
    from: SavedTile,
    to: SavedTile,
    cost: f64,
    one_way: bool,
}

impl From<&Grid> for SavedGrid {
    fn from(grid: &Grid) -> Self {
        let grid = &grid.uncovered();
        let shape = grid.shape();
        let mut tiles: Vec<(u32, Terrain)> = Vec::new();
        for terrain in shape.tiles().filter_map(|tile| grid.terrain(tile)) {
            match tiles.last_mut() {
                Some((count, last)) if *last == terrain => *count += 1,
                _ => tiles.push((1, terrain)),
            }
        }
        let link = |link: &Link| SavedLink {
            name: link.name.clone(),
            from: link.from.into(),
            to: link.to.into(),
            cost: link.cost,
            one_way: link.one_way,
        };
        Self {
            origin: (shape.origin().x, shape.origin().y),
            width: shape.width(),
            height: shape.height(),
            floors: shape.floors(),
            topology: shape.topology(),
            tiles,
            links: grid.links().iter().map(link).collect(),
        }
    }
}

impl SavedGrid {
    fn restore(self) -> Restored<Grid> {
        let shape = Shape::new(self.width, self.height)
            .with_origin(self.origin.0, self.origin.1)
            .with_floors(self.floors)
            .with_topology(self.topology);
        let mut grid = Grid::filled(shape, Terrain::GROUND)?;
        let needed = u64::from(self.width) * u64::from(self.height) * u64::from(self.floors);
        let found: u64 = self.tiles.iter().map(|&(count, _)| u64::from(count)).sum();
        if found != needed {
            return Err(format!("it has {found} tiles, and its size needs {needed}").into());
        }
        let run = |(count, terrain)| std::iter::repeat_n(terrain, count as usize);
        for (tile, terrain) in shape.tiles().zip(self.tiles.into_iter().flat_map(run)) {
            grid.set_terrain(tile, terrain)?;
        }
        for saved in self.links {
            let mut link = Link::new(saved.from, saved.to, saved.cost).named(saved.name);
            link.one_way = saved.one_way;
            grid.add_link(link)?;
        }
        Ok(grid)
    }
}
