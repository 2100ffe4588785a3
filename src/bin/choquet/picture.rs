//! Draws a level and routes or plans as a PNG. Floors are stacked from the top down.

use std::path::Path;

use bevy_choquet::format::Level;
use bevy_choquet::grid::{Placement, Plan, Planner, Shape, Tile};

use crate::Fallible;
use crate::session::Solution;

type Colour = [f32; 3];
type Pixel = [f32; 2];

const BACKGROUND: Colour = [255.0; 3];
const GROUND: Colour = [240.0, 236.0, 224.0];
const ROUGH: Colour = [140.0, 160.0, 110.0];
const WALL: Colour = [52.0, 56.0, 66.0];
const WATER: Colour = [140.0, 180.0, 214.0];
const HEAT: Colour = [226.0, 58.0, 30.0];
const PATH: Colour = [20.0, 80.0, 200.0];
const START: Colour = [20.0, 150.0, 70.0];
const FORK: Colour = [250.0, 200.0, 30.0];
/// For the stretches of a plan that one scenario walks alone.
const BRANCHES: [Colour; 6] = [
    [130.0, 60.0, 180.0],
    [0.0, 140.0, 150.0],
    [200.0, 40.0, 140.0],
    [120.0, 80.0, 30.0],
    [90.0, 130.0, 0.0],
    [30.0, 30.0, 30.0],
];
/// The length that the longer side aims for, in pixels.
const TARGET_SIDE: f32 = 900.0;

fn mix(from: Colour, to: Colour, share: f32) -> Colour {
    [0, 1, 2].map(|channel| from[channel] + (to[channel] - from[channel]) * share.clamp(0.0, 1.0))
}

struct Canvas {
    shape: Shape,
    placement: Placement,
    tile_size: f32,
    width: usize,
    floor_height: usize,
    pixels: Vec<[u8; 3]>,
}

pub fn save(file: &Path, level: &Level, planner: &Planner, solutions: &[Solution]) -> Fallible {
    let mut canvas = Canvas::new(*level.grid().shape());
    let probabilities = level.beliefs().probabilities();
    canvas.fill(|tile| {
        let Some(terrain) = level.grid().terrain(tile) else {
            return BACKGROUND;
        };
        let Some(cost) = terrain.cost() else {
            return if terrain.blocks_sight() { WALL } else { WATER };
        };
        let ground = if cost < 1.0 {
            mix(GROUND, BACKGROUND, 0.8)
        } else {
            mix(GROUND, ROUGH, 1.0 - 1.0 / cost as f32)
        };
        let weighted = |(scenario, p)| p * planner.added_cost(tile, scenario);
        let heat: f64 = probabilities.iter().enumerate().map(weighted).sum();
        mix(ground, HEAT, (heat / (heat + 1.5 * cost)) as f32)
    });
    for solution in solutions {
        match solution {
            Solution::Route(route) => canvas.draw_route(route.tiles()),
            Solution::Plan(plan) => canvas.draw_plan(plan, &probabilities),
        }
    }

    let height = canvas.pixels.len() / canvas.width;
    let file = std::io::BufWriter::new(std::fs::File::create(file)?);
    let mut encoder = png::Encoder::new(file, canvas.width as u32, height as u32);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(canvas.pixels.as_flattened())?;
    Ok(writer.finish()?)
}

impl Canvas {
    fn new(shape: Shape) -> Self {
        let tile_size = (TARGET_SIDE / shape.width().max(shape.height()) as f32)
            .floor()
            .clamp(1.0, 48.0);
        let placement = Placement::xy(tile_size);
        let (right, bottom) = (shape.width() as i32 - 1, shape.height() as i32 - 1);
        let corners = [(0, 0), (right, 0), (0, bottom), (right, bottom)]
            .map(|(x, y)| placement.centre(shape.topology(), shape.origin().offset(x, y)));
        let margin = 1.5 * tile_size;
        let along = |axis: usize| corners.into_iter().map(move |corner| corner[axis]);
        let [left, top] = [0, 1].map(|axis| along(axis).fold(f32::MAX, f32::min) - margin);
        let [right, bottom] = [0, 1].map(|axis| along(axis).fold(f32::MIN, f32::max) + margin);
        let width = (right - left).max(1.0) as usize;
        let floor_height = (bottom - top).max(1.0) as usize;
        let pixels = vec![[0; 3]; width * floor_height * usize::from(shape.floors())];
        Self {
            shape,
            placement: placement.with_origin([-left, -top, 0.0]),
            tile_size,
            width,
            floor_height,
            pixels,
        }
    }

    fn fill(&mut self, colour_of: impl Fn(Tile) -> Colour) {
        for (index, pixel) in self.pixels.iter_mut().enumerate() {
            let (x, row) = (index % self.width, index / self.width);
            let centre = [x as f32 + 0.5, (row % self.floor_height) as f32 + 0.5, 0.0];
            let tile = self.placement.tile_at(self.shape.topology(), centre);
            let colour = tile.map_or(BACKGROUND, |tile| {
                colour_of(tile.on_floor((row / self.floor_height) as u16))
            });
            *pixel = colour.map(|channel| channel as u8);
        }
    }

    fn centre(&self, tile: Tile) -> Pixel {
        let [x, y, _] = self.placement.centre(self.shape.topology(), tile);
        [x, y + (usize::from(tile.floor) * self.floor_height) as f32]
    }

    fn line_radius(&self) -> f32 {
        (self.tile_size * 0.18).max(1.0)
    }

    fn draw_route(&mut self, tiles: &[Tile]) {
        self.line(tiles, self.line_radius(), PATH);
        self.mark(tiles[0], START);
        self.mark(tiles[tiles.len() - 1], PATH);
    }

    /// A likelier stretch is wider, and lies under the others.
    fn draw_plan(&mut self, plan: &Plan, probabilities: &[f64]) {
        let mut stretches = Vec::new();
        for stretch in plan.stretches() {
            let scenarios = stretch.scenarios().iter();
            let share: f64 = scenarios.map(|scenario| probabilities[scenario]).sum();
            stretches.push((share as f32, stretch));
        }
        stretches.sort_by(|a, b| b.0.total_cmp(&a.0));
        for &(share, stretch) in &stretches {
            let colour = match stretch.scenarios().iter().collect::<Vec<_>>()[..] {
                [scenario] if stretch.parent().is_some() => BRANCHES[scenario % BRANCHES.len()],
                _ => PATH,
            };
            self.line(stretch.tiles(), self.line_radius() * (0.6 + share), colour);
        }
        self.mark(plan.stretches()[0].tiles()[0], START);
        for (_, stretch) in stretches {
            self.mark(stretch.end(), PATH);
            if !stretch.branches().is_empty() {
                self.disc(self.centre(stretch.end()), 2.0 * self.line_radius(), FORK);
            }
        }
    }

    fn mark(&mut self, tile: Tile, colour: Colour) {
        self.disc(self.centre(tile), 2.5 * self.line_radius() + 1.0, colour);
    }

    fn line(&mut self, tiles: &[Tile], radius: f32, colour: Colour) {
        for pair in tiles.windows(2) {
            let (from, to) = (self.centre(pair[0]), self.centre(pair[1]));
            let length = (to[0] - from[0]).hypot(to[1] - from[1]);
            // A link is dotted.
            let is_link = length > 1.5 * self.tile_size;
            let spacing = if is_link { 5.0 * radius } else { 1.0 };
            let dots = (length / spacing).ceil().max(1.0);
            for share in (0..=dots as u32).map(|dot| dot as f32 / dots) {
                let centre = [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * share);
                self.disc(centre, radius, colour);
            }
        }
    }

    fn disc(&mut self, [x, y]: Pixel, radius: f32, colour: Colour) {
        let around =
            |middle: f32| (middle - radius - 1.0) as usize..=(middle + radius + 1.0) as usize;
        for row in around(y) {
            for column in around(x).filter(|&column| column < self.width) {
                let cover = radius + 0.5 - (column as f32 + 0.5 - x).hypot(row as f32 + 0.5 - y);
                if let Some(pixel) = self.pixels.get_mut(row * self.width + column) {
                    *pixel = mix(pixel.map(f32::from), colour, cover).map(|channel| channel as u8);
                }
            }
        }
    }
}
