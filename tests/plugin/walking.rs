//! What tests of moving agents share.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;

pub const TOPOLOGIES: [Topology; 10] = [
    Topology::EightWay(Corners::BothOpen),
    Topology::EightWay(Corners::OneOpen),
    Topology::EightWay(Corners::Ignored),
    Topology::FourWay,
    Topology::Hex(HexLayout::OddRows),
    Topology::Hex(HexLayout::FlatAxial),
    Topology::Hex(HexLayout::EvenRows),
    Topology::Hex(HexLayout::PointyAxial),
    Topology::Hex(HexLayout::OddColumns),
    Topology::Hex(HexLayout::EvenColumns),
];

/// The manual's own movement, at this many tiles a frame.
#[derive(Component, Clone, Copy, Reflect)]
#[reflect(Component)]
#[type_path = "walking"]
pub struct Steered(pub f32);

pub fn steer(
    mut agents: Query<(&ChoquetPath, &AgentState, &Steered, &mut Transform)>,
    grids: Query<(&NavGrid, &NavPlacement)>,
) {
    for (path, state, speed, mut transform) in &mut agents {
        if *state == AgentState::OnPath
            && let Ok((grid, placement)) = grids.get(path.grid())
            && let Some(target) = path.next_position(grid, placement)
        {
            transform.translation = transform.translation.move_towards(target, speed.0);
        }
    }
}

pub fn reshaped(plain: &NavGrid, topology: Topology) -> NavGrid {
    let mut grid = Grid::filled(plain.shape().with_topology(topology), Terrain::GROUND).unwrap();
    for tile in plain.shape().tiles() {
        grid.set_terrain(tile, plain.terrain(tile).unwrap())
            .unwrap();
    }
    NavGrid(grid)
}

pub fn sized(size: u32) -> ChoquetAgent {
    ChoquetAgent::from_profile(
        Profile::default().with_mobility(Mobility::default().with_size(size).unwrap()),
    )
}

impl Game {
    /// A game with `grid`, in which `Steered` agents move.
    pub fn on(grid: NavGrid) -> (Self, Entity) {
        let mut game = Self::new();
        game.add_systems(Update, steer);
        let map = game.spawn(grid);
        (game, map)
    }

    pub fn centre(&self, map: Entity, tile: impl Into<Tile>) -> Vec3 {
        self.get::<NavPlacement>(map)
            .to_world(self.get::<NavGrid>(map), tile)
    }

    /// An agent that walks 10 tiles a second, as a follower or by `steer`.
    pub fn walker(&mut self, map: Entity, tile: (i32, i32), is_follower: bool) -> Entity {
        let place = Transform::from_translation(self.centre(map, tile));
        let agent = (ChoquetAgent::default(), place);
        if is_follower {
            self.spawn((agent, PathFollower::new(10.0)))
        } else {
            self.spawn((agent, Steered(0.2)))
        }
    }

    pub fn position(&self, agent: Entity) -> Vec3 {
        self.get::<Transform>(agent).translation
    }

    pub fn tile(&self, map: Entity, agent: Entity) -> Tile {
        self.get::<NavPlacement>(map)
            .to_tile(self.get::<NavGrid>(map), self.position(agent))
            .unwrap()
    }

    pub fn state(&self, agent: Entity) -> AgentState {
        self.get::<AgentState>(agent).clone()
    }

    pub fn has<C: Component>(&self, entity: Entity) -> bool {
        self.world().get::<C>(entity).is_some()
    }

    pub fn insert(&mut self, entity: Entity, bundle: impl Bundle) {
        self.world_mut().entity_mut(entity).insert(bundle);
    }

    pub fn remove<B: Bundle>(&mut self, entity: Entity) {
        self.world_mut().entity_mut(entity).remove::<B>();
    }

    /// Calls `each_frame` until the agent arrives, and returns the frames. It must keep out of walls.
    #[track_caller]
    pub fn walk(
        &mut self,
        map: Entity,
        agent: Entity,
        mut each_frame: impl FnMut(&mut Self, usize),
    ) -> usize {
        let arrivals = self.record().arrivals.len();
        for frame in 0..3_000 {
            if self.record().arrivals[arrivals..]
                .iter()
                .any(|&(who, _)| who == agent)
            {
                return frame;
            }
            each_frame(self, frame);
            let before = self.tile(map, agent);
            self.update();
            let after = self.tile(map, agent);
            assert!(
                before == after || self.get::<NavGrid>(map).is_open(after),
                "it entered the wall at {after}"
            );
        }
        panic!("it is {:?} at {}", self.state(agent), self.position(agent));
    }

    #[track_caller]
    pub fn arrive(&mut self, map: Entity, agent: Entity) -> usize {
        self.walk(map, agent, |_, _| {})
    }
}
