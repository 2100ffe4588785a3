//! Once the world is quiet, nobody keeps a path that is clearly worse than a newcomer's.

use bevy_choquet::prelude::*;

use crate::board::*;
use crate::orders::Given;
use crate::reading::{Path, Seen};
use crate::referee::*;
use crate::script::*;
use crate::violation::Kind;

/// Standing on an end that was chosen counts as this many steps of the danger there.
pub const STAY: f64 = 10.0;

/// While it tracks an enemy, a side looks for better paths once in this many frames.
const FOG_INTERVAL: u32 = 60;

impl Referee<'_> {
    pub fn watch_path(&mut self, agent: usize) {
        let Some(order) = self
            .walked(agent)
            .filter(|&order| self.current(agent) == Some(order))
        else {
            return;
        };
        let seen = self.agents[agent].seen.as_ref().unwrap();
        let is_near = |(_, other): (usize, &Seen)| other.at.distance(seen.at) < 4.0;
        let is_among_units =
            self.script.agents[agent].is_unit && self.other_units(agent).any(is_near);
        self.orders[order].has_met_unit |= is_among_units;

        let (given, side, path) = (
            &self.orders[order],
            self.side_of(agent),
            seen.path.as_ref().unwrap(),
        );
        let is_stale = seen.state == AgentState::OnPath
            && given.order.is_replanned()
            && path.priced_scenarios != side.costs.listed;
        let is_proved = !path.is_provisional && !given.order.has(Builder::Quick);
        // A plan is kept on purpose, and the end of a chase is only moved along.
        let is_judged = given.order.is_replanned()
            && is_proved
            && !path.has_forks
            && !given.has_met_unit
            && !matches!(given.order.goal, Goal::Entity(_))
            && (seen.state == AgentState::OnPath
                || (seen.state == AgentState::Arrived && self.is_undisturbed(given)));
        let is_new = (&path.route, side.changed_at) != (&given.judged.0, given.judged.1);
        let is_quiet =
            side.read_at == self.frame && side.changed_at + self.quiet_needed(given) <= self.frame;
        if is_judged && is_new && is_quiet {
            let (path, changed_at) = (path.clone(), side.changed_at);
            self.judge(order, &path);
            self.orders[order].judged = (path.route, changed_at);
        }
        if is_stale && self.lasts(Kind::StalePrice, agent, STEP) {
            self.blame(
                Kind::StalePrice,
                Some(agent),
                "its path is priced in scenarios that are gone".into(),
            );
        }
    }

    /// Whether the side's world has been the same since the order began.
    pub fn is_undisturbed(&self, given: &Given) -> bool {
        self.side_of(given.agent).changed_at < given.begun_at.max(1)
    }

    /// A world that changes back and forth makes an agent harder to turn for a while.
    fn quiet_needed(&self, given: &Given) -> u32 {
        let edits = self
            .edits
            .iter()
            .filter(|&&frame| frame >= given.begun_at)
            .count();
        let may_waver = edits > 1 || self.side_of(given.agent).costs.is_split;
        let is_under_fog = self
            .side_of(given.agent)
            .costs
            .tracked
            .iter()
            .any(|&cost| cost > 0.0);
        match given.replans {
            _ if self.is_undisturbed(given) => 0,
            turns @ 1.. if may_waver => LAG + (90 << (turns - 1).min(8)),
            _ if is_under_fog => LAG + FOG_INTERVAL,
            _ => LAG,
        }
    }

    fn judge(&mut self, order: usize, path: &Path) {
        let given = &self.orders[order];
        let (agent, side) = (&self.script.agents[given.agent], self.side_of(given.agent));
        let (costs, board) = (&side.costs, side.board());
        let (start, end) = (path.rest[0], *path.rest.last().unwrap());
        let lenient = board.ground(agent.body, Impassable::Alone);
        let Ok(ours) = lenient.walk(&path.rest) else {
            return;
        };
        let is_fresh = self.is_undisturbed(given)
            && path.rest == path.route
            && given.begun_at >= given.given_at;
        let (goals, is_alone) = (
            self.goals(given, self.frame),
            self.other_units(given.agent).next().is_none() || !agent.is_unit,
        );
        let allowance = match given.order.goal {
            Goal::FallBack(allowance) if is_fresh => Some(allowance),
            _ => None,
        };
        let may_choose = is_alone
            && (allowance.is_some() || (given.order.has_choice_of_ends() && !goals.is_empty()));
        let stay = if may_choose { STAY } else { 0.0 };
        let totals = costs.totals(&ours, end, stay);

        // The tolerance and the margin for replanning are shares of the whole way, not of its rest.
        let whole = costs.totals(&lenient.walk(&path.route).unwrap_or_default(), end, stay);
        let size = |totals: &[f64]| {
            costs
                .value(agent, totals)
                .unwrap_or(totals.iter().copied().fold(0.0, f64::max))
        };
        let peak_value = given.peak_value.max(size(&whole)).max(size(&totals));
        // A retreat need not count its terrain.
        let slack = 2.0 + 0.12 * peak_value + allowance.unwrap_or(0.0);

        // The rest of a best path need not be the best by value, so it must lose in every scenario.
        let is_by_value = costs.is_additive_for(agent) || (is_fresh && !may_choose);
        let gain = |theirs: &[f64]| {
            let by_value = || Some(costs.value(agent, &totals)? - costs.value(agent, theirs)?);
            let in_each = || {
                totals
                    .iter()
                    .zip(theirs)
                    .map(|(ours, theirs)| ours - theirs)
                    .fold(f64::MAX, f64::min)
            };
            is_by_value.then(by_value).flatten().unwrap_or_else(in_each)
        };

        let ground = board.ground(agent.body, Impassable::AsGap);
        let others = self
            .other_units(given.agent)
            .map(|(other, _)| other)
            .filter(|_| agent.is_unit);
        let taken = self.covered(others, given.begun_at.min(self.frame));
        let mut found = None;
        let blends: [&dyn Fn(Tile) -> f64; 2] =
            [&|tile| costs.mean(tile), &|tile| costs.most(tile)];
        for added in &blends[..costs.scenarios.len().min(2)] {
            let ways = ground.search(start, |step| {
                let is_free = self.is_clear_of(given.agent, step.to, &taken);
                is_free.then(|| step.movement + step.length * added(step.to))
            });
            let is_end = |&tile: &Tile| match allowance {
                _ if tile == end || !may_choose => tile == end,
                Some(allowance) => {
                    ways.to(tile).iter().map(|step| step.movement).sum::<f64>() < allowance - 0.01
                }
                None => goals
                    .iter()
                    .any(|&goal| self.surely_satisfies(given, board, goal, tile)),
            };
            let price = |&tile: &Tile| (ways.cost(tile).unwrap() + stay * added(tile)).to_bits();
            if let Some(best) = ways.tiles().filter(is_end).min_by_key(price) {
                let theirs = costs.totals(&ways.to(best), best, stay);
                found = found.or((gain(&theirs) > slack).then_some((best, theirs)));
            }
        }
        if let Some((best, theirs)) = found {
            let kind = if best == end {
                Kind::WorsePath
            } else {
                Kind::WorseEnd
            };
            let what = format!(
                "from {start} it pays {totals:.1?} to {end}, and could pay {theirs:.1?} to {best}"
            );
            self.blame(kind, Some(given.agent), what);
        }
        self.orders[order].peak_value = peak_value;
    }
}
