//! Nobody is on a wall, through a shut gate, on what is known to be impassable, or on another unit.

use bevy_choquet::prelude::*;

use crate::board::*;
use crate::reading::Seen;
use crate::referee::*;
use crate::script::*;
use crate::violation::Kind;

/// An agent is on a tile when it is this near the centre. Further out it may be cutting a corner.
const CORE: f32 = 0.25;
/// The frames that units have to part after one is enabled on another.
const PARTING: u32 = 90;

pub struct Footing {
    /// The last tile that it was on.
    pub core: Tile,
    /// The last open tile under it, and the last frame in which that was.
    pub open: (Tile, u32),
    /// Where the map closed over it, until it is out.
    pub buried_on: Option<Tile>,
    /// The last frame in which it was.
    pub buried_until: u32,
    /// The link that it may cross once.
    pub leave: Option<usize>,
}

impl Footing {
    pub fn on(tile: Tile) -> Self {
        Self {
            core: tile,
            open: (tile, 0),
            buried_on: None,
            buried_until: 0,
            leave: None,
        }
    }
}

impl<'a> Referee<'a> {
    fn is_squarely_on_tile(&self, seen: &Seen) -> bool {
        seen.at.distance(centre(&self.script.map.shape, seen.tile)) < CORE
    }

    pub fn watch_steps(&mut self, agent: usize) {
        let Some(seen) = &self.agents[agent].seen else {
            return;
        };
        let (tile, is_squarely) = (seen.tile, self.is_squarely_on_tile(seen));
        let (body, side) = (self.script.agents[agent].body, self.side_of(agent));
        let fits = |board: &Board| board.fits(body, tile, Impassable::Alone);
        let (fits_now, did_fit) = (
            fits(side.board()),
            side.boards_since(self.ago(STEP)).any(fits),
        );
        let is_open = side.board().fits(body, tile, Impassable::Ignored);
        let is_back = self.agents[agent]
            .enabled_at
            .is_some_and(|frame| frame >= self.ago(STEP));
        let footing = &mut self.agents[agent].footing;
        if !fits_now && (did_fit || is_back) {
            footing.buried_on = Some(tile);
        }
        let (is_buried, (from, left_at)) = (footing.buried_on.is_some(), footing.open);
        if is_buried {
            footing.buried_until = self.frame;
        }
        if is_open {
            footing.open = (tile, self.frame);
            if self.distance(from, tile) > 1.5 && !is_buried {
                self.check_crossing(agent, from, tile, left_at);
            }
            if self.distance(from, tile) > 1.5 {
                self.agents[agent].announced_gate = None;
            }
        }
        if is_squarely && self.agents[agent].footing.core != tile {
            if fits_now {
                self.check_detour(agent, tile);
            } else if !self.is_in_doorway(agent) {
                self.check_closed_tile(agent, tile, is_open);
            }
            self.agents[agent].footing.core = tile;
        }
        if is_squarely && fits_now {
            self.agents[agent].footing.buried_on = None;
        }
        self.watch_doorway(agent);
    }

    /// Whether the game is moving the agent along a link, through the wall between its ends.
    pub fn is_in_doorway(&self, agent: usize) -> bool {
        let (watched, shape) = (&self.agents[agent], &self.script.map.shape);
        let is_inside = |seen: &Seen, link: &Link| {
            seen.at
                .distance(centre(shape, link.from).midpoint(centre(shape, link.to)))
                < 1.0
        };
        !self.script.agents[agent].is_follower
            && watched.footing.open.1 < self.frame
            && watched.seen.as_ref().is_some_and(|seen| {
                self.script
                    .map
                    .links
                    .iter()
                    .any(|link| is_inside(seen, link))
            })
    }

    fn check_closed_tile(&mut self, agent: usize, tile: Tile, is_open: bool) {
        let board = self.side_of(agent).board();
        let is_terrain =
            index(&board.shape, tile).is_none_or(|at| "#W".contains(board.terrain[at]));
        let kind = match self.agents[agent].footing.buried_on {
            Some(origin) if is_terrain && origin != tile => Kind::ThroughWall,
            Some(_) => return,
            None if is_open => Kind::OnImpassable,
            None => Kind::OnWall,
        };
        self.blame(kind, Some(agent), format!("it stepped on {tile}"));
    }

    fn check_crossing(&mut self, agent: usize, from: Tile, to: Tile, left_at: u32) {
        let joins = |a, b| self.distance(a, from) < 1.5 && self.distance(b, to) < 1.5;
        let links = &self.script.map.links;
        let fitting = (0..links.len()).filter(|&link| {
            let link = &links[link];
            joins(link.from, link.to) || (!link.one_way && joins(link.to, link.from))
        });
        let fitting: Vec<usize> = fitting.collect();
        let leave = self.agents[agent].footing.leave;
        let was_open =
            |&link: &usize| self.truth.gates[link].was_open_since(left_at.saturating_sub(LAG));
        let kind = if fitting.is_empty() {
            Some(Kind::ThroughWall)
        } else if fitting
            .iter()
            .all(|&link| self.script.cut_link == Some(link))
        {
            Some(Kind::OnImpassable)
        } else {
            (!fitting
                .iter()
                .any(|link| was_open(link) || leave == Some(*link)))
            .then_some(Kind::ThroughShutGate)
        };
        if let Some(kind) = kind {
            self.blame(kind, Some(agent), format!("it went from {from} to {to}"));
        }
        if leave.is_some_and(|link| fitting.contains(&link)) {
            self.agents[agent].footing.leave = None;
            self.progress_at = self.frame;
        }
    }

    /// A unit may leave its route for about 16 steps' worth of danger. Here one tile has far more.
    fn check_detour(&mut self, agent: usize, tile: Tile) {
        let (watched, side) = (&self.agents[agent], self.side_of(agent));
        let danger = side.costs.least(tile);
        if !self.script.agents[agent].is_unit
            || danger < 24.0
            || watched.footing.buried_on.is_some()
        {
            return;
        }
        let path = watched.seen.as_ref().and_then(|seen| seen.path.as_ref());
        let planned = path.into_iter().flat_map(|path| path.route.iter().copied());
        let accepted: f64 = planned
            .chain([watched.footing.core])
            .map(|tile| side.costs.most(tile))
            .sum();
        let began = self
            .current(agent)
            .map_or(0, |order| self.orders[order].begun_at.min(self.frame));
        let is_settled = side.changed_at + STEP < self.frame
            && began + STEP < self.frame
            && watched
                .enabled_at
                .is_none_or(|frame| frame + PARTING < self.frame);
        if danger > 24.0 + 2.0 * accepted && is_settled {
            self.blame(
                Kind::DangerousDetour,
                Some(agent),
                format!("it left its route for {tile}, which adds {danger:.0}"),
            );
        }
    }

    pub fn watch_room(&mut self) {
        let shape = &self.script.map.shape;
        let mut clashes = Vec::new();
        let units: Vec<(usize, &Seen, Vec<Tile>)> = (self.other_units(usize::MAX))
            .map(|(unit, seen)| {
                let tiles = self
                    .is_squarely_on_tile(seen)
                    .then_some(seen.tile)
                    .into_iter()
                    .chain(seen.holds.first().copied());
                (
                    unit,
                    seen,
                    tiles
                        .flat_map(|tile| self.script.agents[unit].body.footprint(shape, tile))
                        .collect(),
                )
            })
            .collect();
        for (place, (first, a, under_a)) in units.iter().enumerate() {
            for (second, b, under_b) in &units[..place] {
                let gap = a.at.distance(b.at);
                if gap < 0.35 || (gap < 4.5 && under_a.iter().any(|tile| under_b.contains(tile))) {
                    clashes.push([*first, *second]);
                }
            }
        }
        for pair @ [first, second] in clashes {
            // One that is built over cannot begin to part.
            let is_parting = |agent: usize| {
                let watched = &self.agents[agent];
                let since = watched
                    .enabled_at
                    .map(|frame| frame.max(watched.footing.buried_until));
                since.is_some_and(|frame| frame + PARTING > self.frame)
            };
            if !pair.into_iter().any(is_parting) {
                self.blame(
                    Kind::OnAnotherUnit,
                    Some(first),
                    format!("it overlaps agent {second}"),
                );
            }
        }
    }

    /// The first shut gate on the rest of the agent's path.
    pub fn shut_gate_ahead(&self, agent: usize) -> Option<&'a Link> {
        let path = self.agents[agent].seen.as_ref()?.path.as_ref()?;
        path.rest.windows(2).find_map(|pair| {
            self.script
                .map
                .links
                .iter()
                .find(|link| is_over(link, pair) && self.is_shut(link))
        })
    }

    fn watch_doorway(&mut self, agent: usize) {
        let watched = &self.agents[agent];
        let seen = watched.seen.as_ref().unwrap();
        if self.is_in_doorway(agent)
            && seen.state == AgentState::Waiting
            && watched.moved_at + LAG < self.frame
        {
            self.blame(
                Kind::FrozenInLink,
                Some(agent),
                "it waits inside the wall".into(),
            );
        }
    }

    pub fn check_gate_reached(&mut self, agent: usize, name: &str) {
        let links = &self.script.map.links;
        let number = links.iter().position(|link| link.name == name).unwrap();
        let (link, gate) = (&links[number], &self.truth.gates[number]);
        let before = self.agents[agent]
            .announced_gate
            .replace((number, self.frame));
        let Some(seen) = &self.agents[agent].seen else {
            return;
        };
        let is_near = [link.from, link.to]
            .iter()
            .any(|&end| self.distance(end, seen.tile) < 1.5);
        let began = self
            .walked(agent)
            .map_or(0, |order| self.orders[order].begun_at.min(self.frame));
        let is_planned = seen
            .path
            .as_ref()
            .is_some_and(|path| path.route.windows(2).any(|pair| is_over(link, pair)));
        let (kind, why) = if !is_near || !gate.is_shut {
            (Kind::EventWithoutCause, "which is open or far away")
        } else if before.is_some_and(|(link, frame)| link == number && !gate.was_open_since(frame))
        {
            (Kind::EventTwice, "again for one crossing")
        } else if !is_planned
            && !gate.was_open_since(began.saturating_sub(STEP))
            && began + STEP < self.frame
        {
            (Kind::DetourToShutGate, "which its route does not pass")
        } else {
            return;
        };
        self.blame(kind, Some(agent), format!("GateReached at {name}, {why}"));
    }

    /// A new route has only steps that the agent can take, and a retreat keeps to its allowance.
    pub fn check_route(&mut self, order: usize, is_first: bool) {
        let given = &self.orders[order];
        let agent = given.agent;
        let path = self.agents[agent]
            .seen
            .as_ref()
            .and_then(|seen| seen.path.as_ref());
        // The answer to a repeated order is the old route, which `Blocked` looks after.
        let Some(path) = path.filter(|path| {
            path.request == given.id && (!is_first || given.begun_at >= given.given_at)
        }) else {
            return;
        };
        let (body, since) = (
            self.script.agents[agent].body,
            self.ago(STEP).min(given.turn_at.unwrap_or(0)),
        );
        let movement = |board: &Board| {
            let ground = board.ground(body, Impassable::Alone);
            // It may first have to step out of what was built over it.
            let out = path
                .route
                .iter()
                .position(|&tile| ground.fits(tile))
                .unwrap_or(0);
            ground
                .walk(&path.route[out..])
                .map(|steps| steps.iter().map(|step| step.movement).sum::<f64>())
        };
        let walks: Vec<_> = self
            .side_of(agent)
            .boards_since(since)
            .map(movement)
            .collect();
        // A new route may begin with a step that the agent had begun.
        let rejoining = if is_first { 0.01 } else { 4.5 };
        let least = walks.iter().flatten().copied().reduce(f64::min);
        let (kind, what) = match (least, &given.order.goal) {
            // A plan gives a scenario in which every way is cut a walk all the same.
            (None, _) if !path.has_forks => (
                Kind::IllegalRoute,
                format!("its route has the step {:?}", walks[0].unwrap_err()),
            ),
            (Some(used), &Goal::FallBack(allowance))
                if used > allowance + rejoining && !given.order.has(Builder::Smoothed) =>
            {
                (
                    Kind::OverAllowance,
                    format!("its retreat costs {used:.1} of {allowance}"),
                )
            }
            (_, Goal::Along(tiles)) if !tiles.ends_with(&path.route) => {
                (Kind::LeftItsTiles, format!("its route is {:?}", path.route))
            }
            _ => return,
        };
        self.blame(kind, Some(agent), what);
    }
}

fn is_over(link: &Link, pair: &[Tile]) -> bool {
    pair == [link.from, link.to] || pair == [link.to, link.from]
}
