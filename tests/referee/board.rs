//! The map's geometry and its rules for steps, written out from the manual.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bevy::math::Vec2;
use bevy_choquet::prelude::*;

/// The centre of a tile, in a plane in which neighbours are 1 apart.
pub fn centre(shape: &Shape, Tile { x, y, .. }: Tile) -> Vec2 {
    let [odd_row, odd_column] = [y, x].map(|line| line.rem_euclid(2) as f32 / 2.0);
    let (x, y, pitch) = (x as f32, y as f32, 0.75_f32.sqrt());
    Vec2::from(match shape.topology() {
        Topology::Hex(HexLayout::PointyAxial) => (x + y / 2.0, y * pitch),
        Topology::Hex(HexLayout::FlatAxial) => (x * pitch, y + x / 2.0),
        Topology::Hex(HexLayout::OddRows) => (x + odd_row, y * pitch),
        Topology::Hex(HexLayout::EvenRows) => (x - odd_row, y * pitch),
        Topology::Hex(HexLayout::OddColumns) => (x * pitch, y + odd_column),
        Topology::Hex(HexLayout::EvenColumns) => (x * pitch, y - odd_column),
        _ => (x, y),
    })
}

pub fn distance(shape: &Shape, a: Tile, b: Tile) -> f64 {
    centre(shape, a).distance(centre(shape, b)).into()
}

/// The place of a tile in `Shape::tiles`, or `None` off the map.
pub fn index(shape: &Shape, tile: Tile) -> Option<usize> {
    let (x, y) = (tile.x - shape.origin().x, tile.y - shape.origin().y);
    let (width, height) = (shape.width() as i32, shape.height() as i32);
    ((0..width).contains(&x) && (0..height).contains(&y)).then(|| (y * width + x) as usize)
}

/// A tile and the eight that differ from it by at most a row and a column.
pub fn around(tile: Tile) -> impl Iterator<Item = Tile> {
    (0..9).map(move |place| Tile {
        x: tile.x + place % 3 - 1,
        y: tile.y + place / 3 - 1,
        ..tile
    })
}

pub fn terrain(letter: char) -> Terrain {
    match letter {
        '#' => Terrain::WALL,
        'W' => Terrain::GAP,
        'm' => Terrain::new('m', 3.0).unwrap(),
        'r' => Terrain::new('r', 0.5).unwrap(),
        _ => Terrain::GROUND,
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Body {
    /// Up to 3.
    pub size: u32,
    pub marsh_cost: f64,
    pub shuns_roads: bool,
}

impl Body {
    pub const PLAIN: Self = Self {
        size: 1,
        marsh_cost: 3.0,
        shuns_roads: false,
    };

    pub fn footprint(self, shape: &Shape, tile: Tile) -> impl Iterator<Item = Tile> {
        around(tile).filter(move |&under| match (self.size, shape.topology()) {
            (1, _) => under == tile,
            (_, Topology::Hex(_)) => distance(shape, tile, under) < 1.1,
            (size, _) => size == 3 || (under.x >= tile.x && under.y >= tile.y),
        })
    }

    fn cost_on(self, letter: char) -> Option<f64> {
        match letter {
            '.' => Some(1.0),
            'm' => Some(self.marsh_cost),
            'r' if !self.shuns_roads => Some(0.5),
            _ => None,
        }
    }
}

/// The map as one believer knows it at one time.
#[derive(Clone, PartialEq)]
pub struct Board {
    pub shape: Shape,
    /// Without the obstacles.
    pub terrain: Vec<char>,
    pub letters: Vec<char>,
    /// In every standing scenario.
    pub impassable: Vec<bool>,
    /// Those that a route may use, shut or not.
    pub links: Vec<Link>,
    /// The same letters, for lines of sight only.
    pub sight: Grid,
    /// The same with a hole wherever an obstacle blocks sight.
    pub sight_through_obstacles: Grid,
}

/// How far an impassable tile reaches. The referee takes the reading that favours the plugin.
#[derive(Clone, Copy, PartialEq)]
pub enum Impassable {
    /// It closes footprints and corners. For the claim that there is a way.
    AsGap,
    /// It closes itself. For the claim that a step is illegal.
    Alone,
    Ignored,
}

#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub from: Tile,
    pub to: Tile,
    /// What the added cost of `to` is multiplied by.
    pub length: f64,
    pub movement: f64,
    pub link: Option<&'a Link>,
}

impl Board {
    pub fn fits(&self, body: Body, tile: Tile, reading: Impassable) -> bool {
        let is_open = |under| {
            let counts =
                reading == Impassable::AsGap || (reading == Impassable::Alone && under == tile);
            index(&self.shape, under).is_some_and(|at| {
                body.cost_on(self.letters[at]).is_some() && !(counts && self.impassable[at])
            })
        };
        if body.size == 1 {
            is_open(tile)
        } else {
            body.footprint(&self.shape, tile).all(is_open)
        }
    }

    /// An obstacle hides nothing of itself. The manual does not say where one ends and the next begins.
    pub fn may_see(&self, from: Tile, to: Tile) -> bool {
        let holed = &self.sight_through_obstacles;
        let is_built = |tile| self.sight.terrain(tile) != holed.terrain(tile);
        self.sight.is_in_sight(from, to)
            || ((is_built(from) || is_built(to)) && holed.is_in_sight(from, to))
    }

    pub fn without_obstacles(&self) -> Self {
        Self {
            letters: self.terrain.clone(),
            ..self.clone()
        }
    }

    pub fn ground(&self, body: Body, reading: Impassable) -> Ground<'_> {
        let fits = self
            .shape
            .tiles()
            .map(|tile| self.fits(body, tile, reading))
            .collect();
        Ground {
            board: self,
            body,
            reading,
            fits,
        }
    }
}

/// A board as one kind of agent can walk it.
pub struct Ground<'a> {
    board: &'a Board,
    body: Body,
    reading: Impassable,
    fits: Vec<bool>,
}

impl<'a> Ground<'a> {
    pub fn fits(&self, tile: Tile) -> bool {
        index(&self.board.shape, tile).is_some_and(|at| self.fits[at])
    }

    fn plain_step(&self, from: Tile, to: Tile) -> Option<Step<'a>> {
        let shape = &self.board.shape;
        let length = distance(shape, from, to);
        let is_open = |side| match self.reading {
            Impassable::Alone => self.board.fits(self.body, side, Impassable::Ignored),
            _ => self.fits(side),
        };
        let (left, right) = (Tile { y: to.y, ..from }, Tile { x: to.x, ..from });
        let is_legal = match shape.topology() {
            _ if length < 1.1 => from != to,
            Topology::EightWay(Corners::BothOpen) => is_open(left) && is_open(right),
            Topology::EightWay(Corners::OneOpen) => is_open(left) || is_open(right),
            other => other == Topology::EightWay(Corners::Ignored),
        };
        let movement = length * self.body.cost_on(self.board.letters[index(shape, to)?])?;
        is_legal.then_some(Step {
            from,
            to,
            length,
            movement,
            link: None,
        })
    }

    pub fn steps(&self, from: Tile) -> impl Iterator<Item = Step<'a>> {
        let links = self.board.links.iter().filter_map(move |link| {
            let backwards = (link.to == from && !link.one_way).then_some(link.from);
            let to = (link.from == from).then_some(link.to).or(backwards)?;
            Some(Step {
                from,
                to,
                length: 1.0,
                movement: link.cost,
                link: Some(link),
            })
        });
        let plain = around(from).filter_map(move |to| self.plain_step(from, to));
        plain.chain(links).filter(|step| self.fits(step.to))
    }

    /// The steps between these tiles, or the first pair that no step joins.
    pub fn walk(&self, tiles: &[Tile]) -> Result<Vec<Step<'a>>, [Tile; 2]> {
        let step = |pair: &[Tile]| {
            self.steps(pair[0])
                .find(|step| step.to == pair[1])
                .ok_or([pair[0], pair[1]])
        };
        tiles.windows(2).map(step).collect()
    }

    /// Dijkstra's search. A step with no price is closed.
    pub fn search(&self, start: Tile, price: impl Fn(&Step) -> Option<f64>) -> Ways<'a> {
        let shape = self.board.shape;
        let mut best: Vec<Option<(f64, Option<Step>)>> = vec![None; self.fits.len()];
        // Floats that are not negative sort as their bits do.
        let mut open = BinaryHeap::new();
        if let Some(at) = index(&shape, start).filter(|&at| self.fits[at]) {
            best[at] = Some((0.0, None));
            open.push((Reverse(0), start, at));
        }
        while let Some((Reverse(bits), tile, at)) = open.pop() {
            let so_far = f64::from_bits(bits);
            if best[at].is_some_and(|(cost, _)| cost < so_far) {
                continue;
            }
            for step in self.steps(tile) {
                let to = index(&shape, step.to).unwrap();
                if let Some(cost) = price(&step).map(|price| so_far + price)
                    && best[to].is_none_or(|(known, _)| cost < known)
                {
                    best[to] = Some((cost, Some(step)));
                    open.push((Reverse(cost.to_bits()), step.to, to));
                }
            }
        }
        Ways { shape, best }
    }

    pub fn flood(&self, start: Tile) -> Ways<'a> {
        self.search(start, |step| Some(step.movement))
    }
}

/// The cheapest way from one tile to each that can be reached.
pub struct Ways<'a> {
    shape: Shape,
    best: Vec<Option<(f64, Option<Step<'a>>)>>,
}

impl<'a> Ways<'a> {
    pub fn cost(&self, tile: Tile) -> Option<f64> {
        Some(self.best[index(&self.shape, tile)?]?.0)
    }

    pub fn tiles(&self) -> impl Iterator<Item = Tile> {
        self.shape.tiles().filter(|&tile| self.cost(tile).is_some())
    }

    pub fn to(&self, tile: Tile) -> Vec<Step<'a>> {
        let last_step = |tile| self.best[index(&self.shape, tile)?]?.1;
        let mut steps: Vec<Step> =
            std::iter::successors(last_step(tile), |step| last_step(step.from)).collect();
        steps.reverse();
        steps
    }
}
