//! A unit is stuck only if it has no free and safe way round the others.

use bevy_choquet::prelude::*;

use crate::board::*;
use crate::reading::Seen;
use crate::referee::*;
use crate::script::*;
use crate::violation::Kind;

impl Referee<'_> {
    pub fn check_stuck(&mut self, agent: usize) {
        let before = self.agents[agent].stuck_at.replace(self.frame);
        let is_unmoved = |frame| {
            self.agents.iter().all(|other| other.moved_at < frame) && self.progress_at < frame
        };
        if before.is_some_and(is_unmoved) {
            self.blame(
                Kind::EventTwice,
                Some(agent),
                "GotStuck again, and nothing has moved".into(),
            );
        }
        let Some(seen) = &self.agents[agent].seen else {
            return;
        };
        let units = (0..self.agents.len())
            .filter(|&other| other != agent && self.script.agents[other].is_unit);
        let has_changed = self.side_of(agent).changed_at + STEP > self.frame
            || self
                .truth
                .gates
                .iter()
                .any(|gate| !gate.is_shut && self.progress_at + LAG > self.frame);
        if let Some(link) = self.shut_gate_ahead(agent) {
            let is_in_the_way = |&(other, at): &(usize, &Seen)| {
                // One who never yields bars even a unit that is let through.
                let is_queueing = at.gate.is_some() || self.shut_gate_ahead(other).is_some();
                self.never_yields(other, agent)
                    && (!is_queueing || at.tile == link.to || at.tile == link.from)
            };
            let is_near = [link.from, link.to]
                .iter()
                .any(|&end| self.distance(end, seen.tile) < 3.0);
            if is_near && !self.other_units(agent).any(|other| is_in_the_way(&other)) {
                self.blame(
                    Kind::StuckAtGate,
                    Some(agent),
                    format!("GotStuck in the queue for {}", link.name),
                );
            }
        } else if !has_changed && self.has_way_round(agent, &self.covered(units, self.ago(STEP))) {
            self.blame(
                Kind::FalseStuck,
                Some(agent),
                "GotStuck with a free way round".into(),
            );
        }
    }

    /// Whether a unit could safely get to the end of its path, or beside it if that is taken.
    pub fn has_way_round(&self, agent: usize, taken: &[Tile]) -> bool {
        let seen = self.agents[agent].seen.as_ref().unwrap();
        let (Some(path), Some(order)) = (&seen.path, self.walked(agent)) else {
            return false;
        };
        let end = *path.rest.last().unwrap();
        if end == seen.tile && seen.state == AgentState::Arrived {
            return false;
        }
        let ground = self
            .side_of(agent)
            .board()
            .ground(self.script.agents[agent].body, Impassable::AsGap);
        let ways = self.ways_round(
            agent,
            &ground,
            *seen.holds.first().unwrap_or(&seen.tile),
            taken,
        );
        let will_do = |&tile: &Tile| {
            tile == end
                || (!self.is_clear_of(agent, end, taken)
                    && ground
                        .steps(tile)
                        .any(|step| step.to == end && step.link.is_none()))
        };
        // Half of the danger that a detour may add, and within the reach of one.
        let is_cheap = |tile| ways.cost(tile) < Some(8.0) && ways.to(tile).len() < 48;
        !matches!(self.orders[order].order.goal, Goal::Along(_))
            && ways.tiles().filter(will_do).any(is_cheap)
    }

    /// The ways that touch no taken tile and pass no shut gate. Their cost is nearly all danger.
    pub fn ways_round<'g>(
        &self,
        agent: usize,
        ground: &Ground<'g>,
        start: Tile,
        taken: &[Tile],
    ) -> Ways<'g> {
        ground.search(start, |step| {
            let is_open = match step.link {
                Some(link) => !self.is_shut(link),
                None if step.length < 1.1 => true,
                None => [(step.from.x, step.to.y), (step.to.x, step.from.y)]
                    .iter()
                    .all(|&side| self.is_clear_of(agent, side.into(), taken)),
            };
            let danger = step.length * self.side_of(agent).costs.most(step.to);
            (is_open && self.is_clear_of(agent, step.to, taken))
                .then_some(danger + step.movement / 1_000.0)
        })
    }

    pub fn never_yields(&self, unit: usize, to: usize) -> bool {
        let [unit, to] = [unit, to].map(|agent| &self.script.agents[agent]);
        unit.holds_ground || unit.side != to.side
    }
}
