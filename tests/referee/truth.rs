//! The world as the game has made it.

use bevy_choquet::prelude::*;

use crate::board::*;
use crate::script::*;

#[derive(Clone, Default)]
pub struct Gate {
    pub is_shut: bool,
    pub is_locked: bool,
    pub last_open: Option<u32>,
}

impl Gate {
    pub fn was_open_since(&self, frame: u32) -> bool {
        self.last_open.is_some_and(|last| last >= frame)
    }
}

pub struct EnemyState {
    pub tile: Tile,
    pub is_alive: bool,
    pub is_hidden: bool,
    pub roams: bool,
}

pub struct Truth {
    /// With nothing impassable, as that depends on who believes it.
    pub board: Board,
    pub gates: Vec<Gate>,
    pub enemies: Vec<EnemyState>,
    obstacles: [Option<(Tile, f32, char)>; 4],
}

impl Truth {
    pub fn new(script: &Script) -> Self {
        let enemy = |enemy: &Enemy| EnemyState {
            tile: enemy.start,
            is_alive: true,
            is_hidden: true,
            roams: enemy.roams.is_some(),
        };
        let mut truth = Self {
            board: script.map.board(),
            gates: vec![Gate::default(); script.map.links.len()],
            enemies: script.enemies.iter().map(enemy).collect(),
            obstacles: [None; 4],
        };
        truth.rebuild(script);
        truth
    }

    pub fn apply(&mut self, script: &Script, action: &Action) {
        match *action {
            Action::SetTerrain(tile, letter) => {
                self.board.terrain[index(&self.board.shape, tile).unwrap()] = letter
            }
            Action::Build(number, tile, radius, letter) => {
                self.obstacles[number] = Some((tile, radius, letter))
            }
            Action::Demolish(number) => self.obstacles[number] = None,
            Action::Open(link) => {
                (self.gates[link].is_shut, self.gates[link].is_locked) = (false, false)
            }
            Action::Shut(link) => self.gates[link].is_shut = true,
            Action::Lock(link) => {
                (self.gates[link].is_shut, self.gates[link].is_locked) = (true, true)
            }
            Action::Unlock(link) => self.gates[link].is_locked = false,
            Action::MoveEnemy(enemy, tile) => return self.enemies[enemy].tile = tile,
            Action::Kill(enemy) => self.enemies[enemy].is_alive = false,
            Action::Reveal(enemy) => self.enemies[enemy].is_hidden = false,
            Action::StartRoaming(enemy) => self.enemies[enemy].roams = true,
            _ => return,
        }
        self.rebuild(script);
    }

    fn rebuild(&mut self, script: &Script) {
        let board = &mut self.board;
        for (at, tile) in board.shape.tiles().enumerate() {
            let (mut letter, mut is_covered) = (board.terrain[at], false);
            for &(middle, radius, cover) in self.obstacles.iter().flatten() {
                if distance(&board.shape, middle, tile) < radius.into() {
                    letter = if letter == '#' { letter } else { cover };
                    is_covered = true;
                }
            }
            let holed = if is_covered {
                Terrain::GROUND
            } else {
                terrain(letter)
            };
            if board.sight_through_obstacles.terrain(tile) != Some(holed) {
                board
                    .sight_through_obstacles
                    .set_terrain(tile, holed)
                    .unwrap();
            }
            if std::mem::replace(&mut board.letters[at], letter) != letter {
                board.sight.set_terrain(tile, terrain(letter)).unwrap();
            }
        }
        let is_usable =
            |&link: &usize| !self.gates[link].is_locked && script.cut_link != Some(link);
        let usable = (0..self.gates.len()).filter(is_usable);
        board.links = usable.map(|link| script.map.links[link].clone()).collect();
    }

    pub fn record(&mut self, frame: u32) {
        for gate in self.gates.iter_mut().filter(|gate| !gate.is_shut) {
            gate.last_open = Some(frame);
        }
    }
}
