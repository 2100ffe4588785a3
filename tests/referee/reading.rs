//! What the plugin shows and says, in the referee's terms.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::Game;
use crate::value::{Costs, Standing};

#[derive(Clone, Debug)]
pub enum Said {
    Found(RequestId),
    Failed(RequestId, PathFailure),
    Changed(PathChange),
    Arrived {
        request: RequestId,
        tile: Tile,
        is_partial: bool,
    },
    GotStuck,
    GateReached(String),
    Refused(String),
}

#[derive(Resource, Default)]
struct Events(Vec<(Entity, Said)>);

fn record<E: Event>(app: &mut App, read: fn(&E) -> (Entity, Said)) {
    app.add_observer(move |event: On<E>, mut events: ResMut<Events>| events.0.push(read(&event)));
}

pub fn record_events(app: &mut App) {
    app.init_resource::<Events>();
    record(app, |event: &PathFound| {
        (event.entity, Said::Found(event.request))
    });
    record(app, |event: &PathFailed| {
        (
            event.entity,
            Said::Failed(event.request, event.reason.clone()),
        )
    });
    record(app, |event: &PathChanged| {
        (event.entity, Said::Changed(event.change.clone()))
    });
    record(
        app,
        |&Arrived {
             entity,
             request,
             tile,
             is_partial,
             ..
         }| {
            (
                entity,
                Said::Arrived {
                    request,
                    tile,
                    is_partial,
                },
            )
        },
    );
    record(app, |event: &GotStuck| (event.entity, Said::GotStuck));
    record(app, |event: &GateReached| {
        (event.entity, Said::GateReached(event.link.clone()))
    });
    record(app, |event: &InputRefused| {
        (event.entity, Said::Refused(event.cause.clone()))
    });
}

#[derive(Clone, Debug)]
pub struct Path {
    pub request: RequestId,
    pub route: Vec<Tile>,
    /// From the tile reached last.
    pub rest: Vec<Tile>,
    pub is_provisional: bool,
    pub has_forks: bool,
    pub priced_scenarios: usize,
}

/// An agent in one frame.
#[derive(Clone, Debug)]
pub struct Seen {
    /// On the centre of its tile when it stands squarely there, whatever its size.
    pub at: Vec2,
    pub tile: Tile,
    /// The tile under its `Transform`. It differs from `tile` for some wide agents.
    pub under: Tile,
    /// The tiles at the ends of a unit's step.
    pub holds: Vec<Tile>,
    pub state: AgentState,
    pub path: Option<Path>,
    /// The link that it waits at, and whether it has been let through.
    pub gate: Option<(usize, bool)>,
}

impl Game<'_> {
    /// Each with its agent, unless it is about another entity.
    pub fn take_events(&mut self) -> Vec<(Option<usize>, Said)> {
        let events = std::mem::take(&mut self.app.world_mut().resource_mut::<Events>().0);
        let agent = |entity| self.agents.iter().position(|&agent| agent == entity);
        events
            .into_iter()
            .map(|(entity, said)| (agent(entity), said))
            .collect()
    }

    pub fn events_of(&self, agent: usize) -> Vec<&Said> {
        let events = self.app.world().resource::<Events>().0.iter();
        events
            .filter(|(entity, _)| *entity == self.agents[agent])
            .map(|(_, said)| said)
            .collect()
    }

    pub fn read_agent(&self, agent: usize) -> Option<Seen> {
        let entity = self.agent(agent)?;
        let (position, offset) = (
            self.position(entity),
            self.anchor_offset(&self.script.agents[agent]),
        );
        let anchor = position - self.projection.transform_vector3(offset.extend(0.0));
        let placement = self.setting.placement();
        let from_origin = anchor - Vec3::from(self.projection.translation);
        let holds = entity
            .get::<Occupancy>()
            .map(|room| [room.tile(), room.entering()]);
        let links = &self.script.map.links;
        Some(Seen {
            at: (self.projection.matrix3.inverse() * from_origin).truncate(),
            tile: placement.to_tile(self.grid(), anchor).unwrap(),
            under: placement.to_tile(self.grid(), position).unwrap(),
            holds: holds.into_iter().flatten().flatten().collect(),
            state: entity.get::<AgentState>().unwrap().clone(),
            path: entity.get::<ChoquetPath>().map(|path| Path {
                request: path.request_id(),
                route: path.route().tiles().to_vec(),
                rest: [path.current_tile()]
                    .into_iter()
                    .chain(path.remaining())
                    .collect(),
                is_provisional: path.is_provisional(),
                has_forks: path.plan().is_some_and(|plan| plan.stretches().len() > 1),
                priced_scenarios: path.current_costs().len(),
            }),
            gate: entity.get::<AtGate>().map(|gate| {
                let link = links.iter().position(|link| link.name == gate.link());
                (link.unwrap(), gate.is_let_through())
            }),
        })
    }

    pub fn war(&self, side: usize) -> Option<&FogOfWar> {
        self.app.world().get(self.sides[side])
    }

    pub fn read_costs(&self, side: usize) -> Option<Costs> {
        let outlook = self
            .app
            .world()
            .resource::<Outlooks>()
            .get(self.sides[side])?;
        let (shape, beliefs) = (self.script.map.shape, outlook.beliefs());
        let mut costs = Costs::none(shape);
        (costs.listed, costs.scenarios) = (beliefs.names().len(), Vec::new());
        costs.tracked = shape
            .tiles()
            .map(|tile| outlook.tracked_danger(tile))
            .collect();
        // The variants that fog makes of a scenario keep its name as their first part.
        let mut authored: Vec<&str> = Vec::new();
        for (number, (name, probability)) in beliefs
            .names()
            .iter()
            .zip(beliefs.probabilities())
            .enumerate()
        {
            let name = name.split("fog ").next().unwrap();
            if !authored.contains(&name) {
                authored.push(name);
            }
            if probability > 0.0 {
                costs.scenarios.push(Standing {
                    authored: authored.iter().position(|&known| known == name).unwrap(),
                    probability,
                    added: shape
                        .tiles()
                        .map(|tile| outlook.added_cost(tile, number))
                        .collect(),
                });
            }
        }
        costs.is_split = costs.listed > authored.len();
        Some(costs)
    }
}
