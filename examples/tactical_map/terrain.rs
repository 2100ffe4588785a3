//! Paints the map into an image whenever it changes.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::view::map_layer;

/// Pixels to a tile, on a map small enough for that.
const DETAIL: i32 = 16;

/// The letter, name and colour of each terrain.
pub const LEGEND: [(char, &str, [u8; 3]); 7] = [
    ('.', "open", [52, 61, 56]),
    ('r', "road", [92, 87, 74]),
    ('f', "forest", [33, 64, 46]),
    ('m', "marsh", [44, 74, 92]),
    ('s', "ford", [70, 112, 146]),
    ('W', "river", [28, 62, 108]),
    ('#', "wall (cover)", [150, 154, 162]),
];

pub fn plugin(app: &mut App) {
    app.add_systems(Update, paint);
}

fn paint(
    grid: Single<&NavGrid, Changed<NavGrid>>,
    mut layer: Local<Option<Entity>>,
    mut images: ResMut<Assets<Image>>,
    mut commands: Commands,
) {
    let layer = *layer.get_or_insert_with(|| commands.spawn_empty().id());
    let detail = (2048 / grid.shape().width().max(grid.shape().height()) as i32).clamp(1, DETAIL);
    let colour = |tile, pixel: IVec2| colour_at(&grid, tile, pixel * DETAIL / detail);
    commands
        .entity(layer)
        .insert(map_layer(&grid, detail, 0.0, &mut images, colour));
}

fn colour_at(grid: &Grid, tile: Tile, pixel: IVec2) -> Srgba {
    let letter_at = |x: i32, y: i32| {
        let other = tile.offset(
            (pixel.x + x).div_euclid(DETAIL),
            (pixel.y + y).div_euclid(DETAIL),
        );
        grid.terrain(other)
            .map_or('.', |terrain| match terrain.cost() {
                None if terrain.blocks_sight() => '#',
                None => 'W',
                Some(_) => terrain.letter(),
            })
    };
    let letter = letter_at(0, 0);
    let noise = (tile.x.wrapping_mul(7919) ^ tile.y.wrapping_mul(104_729))
        .wrapping_mul(1_103_515_245)
        >> 12;
    let jitter = IVec2::new(noise & 3, noise >> 2 & 3);
    let from_mark = pixel - jitter - 6;
    let light = match letter {
        '#' if letter_at(0, 3) != '#' || letter_at(2, 0) != '#' => 0.62,
        '#' if letter_at(0, -1) != '#' || letter_at(-1, 0) != '#' => 1.25,
        '#' => 1.0,
        _ if letter_at(-4, -5) == '#' => 0.62,
        'f' if from_mark.length_squared() < 26 => 1.35 - 0.04 * (from_mark.x + from_mark.y) as f32,
        'f' => 0.85,
        'W' if [(0, 2), (0, -2), (2, 0), (-2, 0)]
            .iter()
            .any(|&(x, y)| !"Wsm".contains(letter_at(x, y))) =>
        {
            1.4
        }
        'W' | 's' if from_mark.y == 0 && from_mark.x.abs() < 4 && noise & 16 == 0 => 1.35,
        'm' if from_mark.x.abs() < 4 && from_mark.x % 3 == 0 && (-2..2).contains(&from_mark.y) => {
            1.45
        }
        '.' if pixel.x == 0 || pixel.y == 0 => 0.93,
        _ => 1.0 + 0.012 * (noise >> 5 & 3) as f32,
    };
    let (.., base) = LEGEND
        .iter()
        .find(|entry| entry.0 == letter)
        .unwrap_or(&LEGEND[0]);
    Srgba::from_f32_array_no_alpha(base.map(|channel| f32::from(channel) / 255.0 * light))
}
