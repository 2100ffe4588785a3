use bevy_choquet::grid::{Placement, Tile, Topology};

use crate::random::for_seeds;
use crate::reference_grid::{TOPOLOGIES, distance};

#[test]
fn world_to_tile_rounds_down_in_both_planes() {
    let squares = Topology::default();
    let flat = Placement::xy(32.0).with_origin([100.0, 0.0, 0.0]);
    assert_eq!(
        flat.tile_at(squares, [99.9, -0.1, 7.0]),
        Some(Tile::new(-1, -1))
    );
    assert_eq!(
        flat.tile_at(squares, [132.0, 31.9, 0.0]),
        Some(Tile::new(1, 0))
    );
    assert_eq!(flat.centre(squares, Tile::new(-2, 1)), [52.0, 48.0, 0.0]);
    assert_eq!(
        flat.with_rows_flipped().centre(squares, Tile::new(0, 1)),
        [116.0, -48.0, 0.0]
    );
    assert_eq!(flat.tile_at(squares, [f32::NAN, 0.0, 0.0]), None);

    let storeys = Placement::xz(0.5).with_floor_height(3.0);
    assert_eq!(
        storeys.centre(squares, Tile::new(1, -1).on_floor(2)),
        [0.75, 6.0, -0.25]
    );
    assert_eq!(
        storeys.tile_at(squares, [0.75, 2.9, -0.25]),
        Some(Tile::new(1, -1).on_floor(1))
    );
    assert_eq!(
        Placement::isometric(64.0, 32.0).centre(squares, Tile::new(2, 0)),
        [96.0, -32.0, 0.0]
    );
    assert!(
        Placement::xy(0.0).check().is_err()
            && Placement::xy_axes([1.0, 1.0], [2.0, 2.0]).check().is_err()
    );
}

#[test]
fn a_point_near_a_centre_belongs_to_that_tile_and_centres_keep_their_distances() {
    for_seeds(600, |seed, random| {
        let topology = TOPOLOGIES[seed as usize % 10];
        let [a, b] = [(); 2].map(|()| Tile::new(random.i32(-99..99), random.i32(-99..99)));
        for placement in [
            Placement::xy(8.0),
            Placement::xz(8.0).with_rows_flipped(),
            Placement::isometric(32.0, 16.0),
        ] {
            let placement = placement.with_origin([3.0, -5.0, 11.0]);
            let near = placement
                .centre(topology, a)
                .map(|axis| axis + 5.0 * (random.f32() - 0.5));
            assert_eq!(placement.tile_at(topology, near), Some(a));
        }
        let [from, to] = [a, b].map(|tile| Placement::xy(8.0).centre(topology, tile));
        assert!(
            (f64::from((from[0] - to[0]).hypot(from[1] - to[1])) - 8.0 * distance(topology, a, b))
                .abs()
                < 1e-2
        );
    });
}
