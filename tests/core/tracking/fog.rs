use std::collections::BTreeSet;

use bevy_choquet::grid::{Fog, Grid, Sight, Terrain, Tile};
use bevy_choquet::search::Work;
use fastrand::Rng;

use super::{any_tile, random_grid};
use crate::random::for_seeds;

fn watcher(grid: &Grid, random: &mut Rng) -> (Tile, Sight) {
    let range = [random.f64() * 30.0, random.u8(..14).into()][random.usize(..2)];
    let sight = Sight::new(range).unwrap();
    let sight = if random.u8(..6) == 0 {
        sight.through_walls()
    } else {
        sight
    };
    (any_tile(grid, random), sight)
}

fn seen_one_by_one(grid: &Grid, watchers: &[(Tile, Sight)]) -> BTreeSet<Tile> {
    let is_seen = |&tile: &Tile| {
        watchers
            .iter()
            .any(|(at, sight)| sight.sees(grid, *at, tile))
    };
    grid.shape().tiles().filter(is_seen).collect()
}

#[test]
fn a_view_is_exactly_what_sight_sees() {
    for_seeds(100, |seed, random| {
        // Hexagons walk each line anyway, so most seeds go to squares.
        let grid = random_grid(if seed < 20 { seed } else { seed % 4 }, random);
        for _ in 0..10 {
            let (mut fog, watchers) = (Fog::default(), [watcher(&grid, random)]);
            fog.look(&grid, &watchers);
            let visible: BTreeSet<Tile> = fog.visible().collect();
            assert_eq!(visible, seen_one_by_one(&grid, &watchers), "{watchers:?}");
        }
    });
}

#[test]
fn fog_follows_watchers_and_edits() {
    for_seeds(10, |seed, random| {
        let mut grid = random_grid(seed, random);
        let (mut fog, mut watchers, mut explored) = (Fog::default(), Vec::new(), BTreeSet::new());
        for _ in 0..25 {
            match random.u8(..4) {
                0 => watchers.insert(random.usize(..=watchers.len()), watcher(&grid, random)),
                1 if !watchers.is_empty() => drop(watchers.remove(random.usize(..watchers.len()))),
                _ => {
                    let terrain = [Terrain::WALL, Terrain::GROUND][random.usize(..2)];
                    grid.set_terrain(any_tile(&grid, random), terrain).unwrap();
                }
            }
            fog.look(&grid, &watchers);
            let visible = seen_one_by_one(&grid, &watchers);
            explored.extend(visible.iter().copied());
            for tile in grid.shape().tiles() {
                assert_eq!(fog.is_visible(tile), visible.contains(&tile));
                assert_eq!(fog.is_explored(tile), explored.contains(&tile));
            }
        }
        assert_eq!(fog.explored().collect::<BTreeSet<_>>(), explored);
    });
}

#[test]
fn under_a_limit_every_watcher_gets_its_turn() {
    let (grid, sight) = (Grid::new(64, 64).unwrap(), Sight::new(3.0).unwrap());
    let mut watchers: Vec<_> = (0..6).map(|x| (Tile::new(10 * x, 40), sight)).collect();
    let mut fog = Fog::default();
    for turn in 0..6 {
        assert!(!fog.is_visible((50, 40)), "one view is cast in each turn");
        // The first never stands still.
        watchers[0].0.y = turn;
        fog.look_within(&grid, &watchers, Work(0));
    }
    assert!(watchers[1..].iter().all(|&(at, _)| fog.is_visible(at)));
}

#[test]
fn a_watcher_off_the_map_sees_nothing() {
    let (grid, sight) = (Grid::new(8, 8).unwrap(), Sight::new(256.0).unwrap());
    let mut fog = Fog::default();
    let places = [
        Tile::new(-1, 0),
        Tile::new(i32::MIN, i32::MAX),
        Tile::new(1, 1).on_floor(1),
    ];
    fog.look(&grid, &places.map(|at| (at, sight)));
    assert_eq!(fog.explored().count(), 0);
}
