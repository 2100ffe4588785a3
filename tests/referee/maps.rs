//! Random maps with rooms, doors, corridors and bridges.

use bevy_choquet::prelude::*;
use fastrand::Rng;

use crate::board::*;

const HEXAGONS: [HexLayout; 6] = [
    HexLayout::PointyAxial,
    HexLayout::FlatAxial,
    HexLayout::OddRows,
    HexLayout::EvenRows,
    HexLayout::OddColumns,
    HexLayout::EvenColumns,
];

pub struct Map {
    pub shape: Shape,
    pub letters: Vec<char>,
    pub links: Vec<Link>,
    /// The middle of each door, corridor and bridge.
    pub passages: Vec<Tile>,
    /// The middle of a small room with at most one door.
    pub closet: Option<Tile>,
    /// A tile that is walled in, so that an edit of it concerns nobody.
    pub vault: Tile,
}

pub fn chance(random: &mut Rng, percent: u32) -> bool {
    random.u32(..100) < percent
}

pub fn pick<T: Clone>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())].clone()
}

impl Map {
    pub fn random(random: &mut Rng, has_gates: bool, is_large: bool) -> Self {
        let topology = match random.u8(..10) {
            0..4 => Topology::EightWay(Corners::BothOpen),
            4 => Topology::EightWay(Corners::OneOpen),
            5 => Topology::EightWay(Corners::Ignored),
            6 | 7 => Topology::FourWay,
            _ => Topology::Hex(pick(random, &HEXAGONS)),
        };
        let (width, height) = match random.u8(..10) {
            _ if is_large => (120, 120),
            0 => (random.i32(20..28), random.i32(3..6)),
            _ => (random.i32(17..28), random.i32(10..17)),
        };
        let (x, y) = pick(random, &[(0, 0), (0, 0), (-9, -6), (31, -40)]);
        let shape = Shape::new(width as u32, height as u32)
            .with_origin(x, y)
            .with_topology(topology);
        let mut map = Self {
            shape,
            letters: vec!['.'; (width * height) as usize],
            links: Vec::new(),
            passages: Vec::new(),
            closet: None,
            vault: shape.origin().offset(width - 1, height - 1),
        };
        for _ in 0..random.u8(..4) {
            let (x, y) = (random.i32(0..width), random.i32(0..height));
            let (letter, size) = pick(
                random,
                &[('m', (3, 3)), ('r', (9, 1)), ('#', (1, 1)), ('#', (2, 1))],
            );
            map.fill((x, y), size, letter);
        }
        match random.u8(u8::from(has_gates) * 2..10) {
            0 | 1 => {}
            2..8 => {
                let thickness = if has_gates {
                    1
                } else {
                    pick(random, &[1, 1, 2, 3, 6])
                };
                let x = (width - thickness) / 2 + random.i32(-1..2);
                map.add_barrier(random, x, thickness, has_gates);
            }
            _ => (1..3).for_each(|third| map.add_barrier(random, width * third / 3, 1, has_gates)),
        }
        if is_large || (height >= 10 && chance(random, 30)) {
            map.fill((0, 0), (5, 5), '#');
            map.fill((0, 0), (4, 4), '.');
            if !is_large && chance(random, 85) {
                map.fill((2, 4), (1, 2), '.');
                map.passages.push(shape.origin().offset(2, 4));
            }
            map.closet = Some(shape.origin().offset(1, 1));
        }
        map.fill((width - 2, height - 2), (2, 2), '#');
        map.fill((width - 1, height - 1), (1, 1), '.');
        let (from, to) = (map.open_tile(random), map.open_tile(random));
        let is_apart = |link: &Link| {
            [from, to]
                .iter()
                .all(|&end| distance(&shape, end, link.from) > 4.5)
        };
        if chance(random, 20) && distance(&shape, from, to) > 5.0 && map.links.iter().all(is_apart)
        {
            let link = Link::new(from, to, random.u8(1..6).into()).named("lift");
            map.links.push(if chance(random, 30) {
                link.one_way()
            } else {
                link
            });
        }
        map
    }

    fn fill(&mut self, (x, y): (i32, i32), (width, height): (i32, i32), letter: char) {
        for place in 0..width * height {
            let tile = self
                .shape
                .origin()
                .offset(x + place % width, y + place / width);
            if let Some(at) = index(&self.shape, tile) {
                self.letters[at] = letter;
            }
        }
    }

    /// A wall or a river from edge to edge, with up to three ways across.
    fn add_barrier(&mut self, random: &mut Rng, x: i32, thickness: i32, has_gates: bool) {
        let (origin, height) = (self.shape.origin(), self.shape.height() as i32);
        self.fill((x, 0), (thickness, height), pick(random, &['#', '#', 'W']));
        let count = random.i32(1..4).min(height / 3);
        let gate = random.i32(0..count);
        for number in 0..count {
            let y = number * height / count + random.i32(0..height / count - 1);
            if has_gates && (number == gate || chance(random, 20)) {
                let [from, to] = [x - 1, x + 1].map(|x| origin.offset(x, y));
                [x - 1, x + 1]
                    .into_iter()
                    .for_each(|x| self.fill((x, y), (1, 1), '.'));
                let name = format!("door {}", self.links.len());
                self.links
                    .push(Link::new(from, to, random.u8(2..7).into()).named(name));
            } else {
                self.fill((x, y), (thickness, pick(random, &[1, 1, 1, 2, 3])), '.');
                self.passages.push(origin.offset(x + thickness / 2, y));
            }
        }
    }

    pub fn is_large(&self) -> bool {
        self.letters.len() > 1_000
    }

    pub fn is_open(&self, tile: Tile) -> bool {
        tile != self.vault
            && index(&self.shape, tile).is_some_and(|at| !"#W".contains(self.letters[at]))
    }

    pub fn any_tile(&self, random: &mut Rng) -> Tile {
        let [x, y] =
            [self.shape.width(), self.shape.height()].map(|side| random.i32(0..side as i32));
        self.shape.origin().offset(x, y)
    }

    pub fn open_tile(&self, random: &mut Rng) -> Tile {
        std::iter::repeat_with(|| self.any_tile(random))
            .find(|&tile| self.is_open(tile))
            .unwrap()
    }

    /// An open tile at most `reach` rows and columns away, if one turns up.
    pub fn near(&self, random: &mut Rng, tile: Tile, reach: i32) -> Tile {
        let mut tries =
            (0..20).map(|_| tile.offset(random.i32(-reach..=reach), random.i32(-reach..=reach)));
        let found = tries.find(|&tile| self.is_open(tile));
        found.unwrap_or_else(|| self.open_tile(random))
    }

    /// Most often beyond a barrier.
    pub fn far_from(&self, random: &mut Rng, tile: Tile) -> Tile {
        let tries = (0..3).map(|_| self.open_tile(random));
        tries.max_by_key(|far| (far.x - tile.x).abs()).unwrap()
    }

    /// Where many ways lead through.
    pub fn busy_tile(&self, random: &mut Rng) -> Tile {
        if self.passages.is_empty() || chance(random, 20) {
            self.open_tile(random)
        } else {
            pick(random, &self.passages)
        }
    }

    pub fn board(&self) -> Board {
        let mut sight = Grid::filled(self.shape, Terrain::GROUND).unwrap();
        for (tile, &letter) in self.shape.tiles().zip(&self.letters) {
            sight.set_terrain(tile, terrain(letter)).unwrap();
        }
        Board {
            shape: self.shape,
            terrain: self.letters.clone(),
            letters: self.letters.clone(),
            impassable: vec![false; self.letters.len()],
            links: self.links.clone(),
            sight_through_obstacles: sight.clone(),
            sight,
        }
    }
}
