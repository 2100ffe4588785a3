//! Priority inheritance with backtracking, over whole manoeuvres.
//!
//! A unit in the way walks to the cheapest tile off the asker's way, and asks the same of those
//! in its own. If one cannot, the asker tries another tile. The steps are drafted one after
//! another, so booking them in that order cannot deadlock.

use std::cell::Cell;

use super::bookings::Units;
use super::nearby::{MOST_RISK, Nearby, Price, TileBudget, Visit};
use super::state::HORIZON;
use super::{Crowd, UnitId};
use crate::grid::map::{Footprint, Tile};

/// In steps: passing a tile that another must leave, and ending on one.
const PASSING_TOLL: f32 = 1.5;
const ENDING_TOLL: f32 = 5.0;
/// How many tiles a unit tries before it says that it cannot give way.
const TRIES: usize = 4;
/// How many units may be asking each other at once.
const MAX_DEPTH: usize = 64;

/// Steps of several units, in the order in which they can be taken.
#[derive(Clone, Default)]
pub(super) struct Manoeuvre {
    pub steps: Vec<(UnitId, Tile)>,
    /// Who gives way.
    pub displaced: Units,
    /// What it costs them, in steps, weighted by priority.
    pub cost: f32,
    pub is_risky: bool,
    positions: Vec<(UnitId, Footprint)>,
}

/// A manoeuvre in the making, which lets `asker` go on.
pub(super) struct Draft<'a> {
    crowd: &'a Crowd,
    budget: &'a TileBudget,
    asker: UnitId,
    lane: Vec<Tile>,
    manoeuvre: Manoeuvre,
    /// Those who are asking, or have failed to give way.
    fixed: Vec<UnitId>,
    /// Where nobody may stop.
    kept_clear: Vec<Footprint>,
    /// The asker's goal. Whoever is pushed past it could not get back.
    barred: Option<Footprint>,
    depth: usize,
    /// Whether a unit that has the right of way was in the way of something that was tried.
    pub is_outranked: Cell<bool>,
}

/// What it costs to be sent into more danger than one is in. Even a little outweighs a step.
fn risk_toll(risk: f32) -> f32 {
    if risk > 0.0 { 2.0 + 4.0 * risk } else { 0.0 }
}

impl<'a> Draft<'a> {
    pub fn new(crowd: &'a Crowd, asker: UnitId, budget: &'a TileBudget) -> Self {
        let member = crowd.member(asker);
        let lane: Vec<Tile> = member.state.way.ahead().take(HORIZON).collect();
        Self {
            crowd,
            budget,
            asker,
            manoeuvre: Manoeuvre::default(),
            fixed: vec![asker],
            kept_clear: lane.iter().map(|&tile| member.planned.at(tile)).collect(),
            barred: (lane.len() < HORIZON).then(|| member.end()),
            lane,
            depth: 0,
            is_outranked: Cell::new(false),
        }
    }

    /// Lets units be pushed past the asker's goal.
    pub fn overrunning(mut self) -> Self {
        self.barred = None;
        self
    }

    /// The others step aside, and the asker passes them.
    pub fn pass(&mut self) -> Option<Manoeuvre> {
        let first = *self.lane.first()?;
        if !self.step(self.asker, first) {
            self.manoeuvre = Manoeuvre::default();
            return None;
        }
        // Booked as far as they back away, or they would come back before it is past.
        let last = self.manoeuvre.steps.iter().filter_map(|&(id, tile)| {
            let footprint = self.position(id).at(tile);
            let lane = &self.kept_clear[..self.lane.len()];
            lane.iter().position(|ahead| ahead.overlaps(footprint))
        });
        for place in 1..=last.max().unwrap_or(0) {
            let before = self.manoeuvre.clone();
            if !self.step(self.asker, self.lane[place]) {
                self.manoeuvre = before;
                break;
            }
        }
        Some(std::mem::take(&mut self.manoeuvre))
    }

    /// The asker leaves a tile that it shares with another.
    pub fn part(mut self) -> Option<Manoeuvre> {
        self.kept_clear = vec![self.position(self.asker)];
        self.barred = None;
        self.evict(self.asker).then_some(self.manoeuvre)
    }

    /// For a dead end, after [`pass`](Self::pass) has failed: the asker backs out to a side,
    /// `blocker` comes out to another, and the asker goes in again.
    pub fn swap(&mut self, blocker: UnitId) -> Option<Manoeuvre> {
        let (crowd, asker) = (self.crowd, self.asker);
        let (start, first) = (self.position(asker), *self.lane.first()?);
        let unit = &crowd.member(asker).unit;
        let stay = self.fixed.clone();
        let mut search = Nearby::new(unit, start.tile, self.budget);
        loop {
            self.manoeuvre = Manoeuvre::default();
            self.kept_clear.truncate(self.lane.len());
            self.fixed.clone_from(&stay);
            self.fixed.push(blocker);
            let side = search.next(|tile, risk| self.price(asker, start, tile, risk))?;
            if side.index == 0 || self.is_corridor(search.before(&side), blocker) {
                continue;
            }
            let out = search.trail(&side);
            let back = out.iter().rev().skip(1).map(|visit| visit.tile);
            let back: Vec<Tile> = back.chain([start.tile, first]).collect();
            self.kept_clear
                .extend(back.iter().map(|&tile| start.at(tile)));
            self.manoeuvre.positions.push((asker, start.at(side.tile)));
            let Some(exit) = self.refuge(blocker) else {
                continue;
            };
            self.manoeuvre.positions.clear();
            let (kept, other) = (self.kept_clear.len(), self.position(blocker));
            self.kept_clear
                .extend(exit.iter().map(|visit| other.at(visit.tile)));
            if !self.retreat(asker, &out) {
                continue;
            }
            self.kept_clear.truncate(kept);
            self.fixed.retain(|&id| id != blocker);
            if self.evict(blocker) && back.iter().all(|&tile| self.step(asker, tile)) {
                return Some(std::mem::take(&mut self.manoeuvre));
            }
        }
    }

    /// Whether it is plain, without a search, that the asker and `other` cannot pass at `tile`.
    fn is_corridor(&self, tile: Tile, other: UnitId) -> bool {
        [self.asker, other].into_iter().all(|id| {
            let member = self.crowd.member(id);
            member.unit.exits(tile) <= 2 && member.planned.is_one_tile()
        })
    }

    fn position(&self, id: UnitId) -> Footprint {
        let mut positions = self.manoeuvre.positions.iter();
        let moved = positions.find(|(other, _)| *other == id);
        moved.map_or(self.crowd.member(id).planned, |&(_, footprint)| footprint)
    }

    /// Who would be under `id` on `to`, leaving out the tiles of `from`.
    fn occupants(&self, id: UnitId, from: Footprint, to: Tile) -> Units {
        let positions = &self.manoeuvre.positions;
        let mut found = self.crowd.occupants(from.entered(to), id);
        found.retain(|other| positions.iter().all(|(moved, _)| moved != other));
        for &(other, footprint) in positions {
            if other != id
                && footprint.overlaps(from.at(to))
                && from.entered(to).any(|tile| footprint.covers(tile))
            {
                found.push(other);
            }
        }
        found
    }

    fn can_ask(&self, id: UnitId) -> bool {
        let (asker, other) = (self.crowd.member(self.asker), self.crowd.member(id));
        let end = asker.end();
        let has_its_end =
            other.is_done() && other.planned.overlaps(end) && !asker.may_oust(other, end.tile);
        if !other.yields_to(asker.unit.team) || has_its_end || self.fixed.contains(&id) {
            return false;
        }
        let is_outranked = other.outranks(asker);
        self.is_outranked.update(|before| before || is_outranked);
        !is_outranked
    }

    fn price(&self, id: UnitId, from: Footprint, tile: Tile, risk: f32) -> Option<Price> {
        let mut toll = risk_toll(risk);
        let mut occupants = self.occupants(id, from, tile);
        occupants.retain(|other| {
            self.fixed.contains(other) || self.crowd.member(id).knows_of(self.crowd.member(*other))
        });
        for other in occupants {
            if !self.can_ask(other) {
                return None;
            }
            toll += PASSING_TOLL + 0.5 * self.crowd.member(other).state.bookings.len() as f32;
        }
        (risk <= MOST_RISK).then_some(Price::toll(toll))
    }

    /// The way to the cheapest tile on which a unit is out of the way.
    fn refuge(&self, id: UnitId) -> Option<Vec<Visit>> {
        let (member, start) = (self.crowd.member(id), self.position(id));
        let mut way = member.state.way.ahead().take(HORIZON);
        let heading = way.clone().take(3).last();
        let barred = self.barred.filter(|&goal| {
            !goal.overlaps(start) && !way.any(|tile| goal.overlaps(start.at(tile)))
        });
        let is_clear = |visit: &Visit| {
            let footprint = start.at(visit.tile);
            visit.index != 0 && !self.kept_clear.iter().any(|kept| kept.overlaps(footprint))
        };
        let is_taken = |visit: &Visit| !self.occupants(id, start, visit.tile).is_empty();
        let topology = member.unit.terrain.shape().topology();
        let lead = |tile| heading.map_or(0.0, |ahead| topology.walk_length(tile, ahead));
        let price = |tile, risk| {
            let is_barred = barred.is_some_and(|goal| goal.overlaps(start.at(tile)));
            self.price(id, start, tile, risk).filter(|_| !is_barred)
        };
        let mut search = Nearby::new(&member.unit, start.tile, self.budget);
        let mut best: Option<(f32, Visit)> = None;
        while let Some(visit) = search.next(price) {
            if best.is_some_and(|(least, _)| least <= visit.cost) {
                break;
            }
            if is_clear(&visit) {
                let lost = (1.0 + lead(visit.tile) - lead(start.tile)).clamp(0.0, 2.0);
                let ending = if is_taken(&visit) { ENDING_TOLL } else { 0.0 };
                let total = visit.cost + 0.4 * lost + ending + risk_toll(visit.risk);
                if best.is_none_or(|(least, _)| total < least) {
                    best = Some((total, visit));
                }
            }
        }
        let end = best?.1;
        let mut trail = search.trail(&end);
        // In a crowd each moves up by one, which is quicker than one walking through them all.
        let shift = trail.iter().position(|visit| {
            visit.risk <= end.risk.max(0.0) && is_clear(visit) && is_taken(visit)
        });
        trail.truncate(shift.map_or(trail.len(), |place| place + 1));
        Some(trail)
    }

    /// Moves a unit out of the way. One that fails is not asked again.
    fn evict(&mut self, id: UnitId) -> bool {
        self.fixed.push(id);
        if self.depth == MAX_DEPTH {
            return false;
        }
        for _ in 0..TRIES {
            let Some(trail) = self.refuge(id) else { break };
            let before = self.manoeuvre.clone();
            self.depth += 1;
            let has_left = self.retreat(id, &trail);
            self.depth -= 1;
            if has_left {
                self.fixed.retain(|&other| other != id);
                return true;
            }
            self.manoeuvre = before;
        }
        false
    }

    fn retreat(&mut self, id: UnitId, trail: &[Visit]) -> bool {
        let (kept, start) = (self.kept_clear.len(), self.position(id));
        self.kept_clear
            .extend(trail.iter().map(|visit| start.at(visit.tile)));
        let has_walked = trail.iter().all(|visit| self.step(id, visit.tile));
        self.kept_clear.truncate(kept);
        let priority = 1.0 + 0.25 * f32::from(self.crowd.member(id).state.attempts.setbacks);
        let cost: f32 = trail.iter().map(|visit| 1.0 + risk_toll(visit.risk)).sum();
        self.manoeuvre.cost += priority * cost;
        self.manoeuvre.is_risky |= trail.iter().any(|visit| visit.risk > 1.0);
        if !self.manoeuvre.displaced.contains(&id) {
            self.manoeuvre.displaced.push(id);
        }
        has_walked
    }

    /// Drafts one step, after those that clear the tile for it.
    fn step(&mut self, id: UnitId, to: Tile) -> bool {
        let from = self.position(id);
        if !self.budget.take() || !self.crowd.member(id).can_step(from.tile, to) {
            return false;
        }
        while let Some(&other) = self.occupants(id, from, to).first() {
            if !self.can_ask(other) {
                // It may have been unseen until now.
                self.fixed.push(other);
                return false;
            }
            if !self.evict(other) {
                return false;
            }
        }
        self.manoeuvre.steps.push((id, to));
        self.manoeuvre.positions.retain(|&(other, _)| other != id);
        self.manoeuvre.positions.push((id, from.at(to)));
        true
    }
}
