//! Prices the rest of a path in the world as it is now, and weighs it against another.

use crate::grid::following::{Change, Need};
use crate::plugin::components::{ChoquetPath, ChoquetSettings, Order};
use crate::plugin::world::Context;

/// The work of pricing one step.
const STEP_WORK: u64 = 6;
/// Under fog the margin is taken on no more steps than this, or a long path would hide an encounter.
const MARGIN_STEPS: usize = 40;
/// A forecast prices a tile for when it is reached, which flatters stopping early. So under fog
/// another retreat must be safer by this many steps.
const RETREAT_SLACK: f64 = 16.0;

impl ChoquetPath {
    pub(super) fn pricing_work(&self) -> u64 {
        let walks = (self.branching.as_ref()).map_or(1, |plan| 1 + 2 * plan.scenarios().len());
        STEP_WORK * (walks * self.cursor.steps_left()) as u64
    }

    /// With the price of its end. `None` if it is blocked.
    fn value_in(&self, now: &Context) -> Option<f64> {
        let (snapshot, criterion) = (&now.snapshot, &now.criterion);
        let mut costs = snapshot.price_onward(criterion, &self.cursor)?;
        if let Some(branching) = self.branching.as_ref().filter(|_| !self.has_ended()) {
            costs = branching.price(snapshot, criterion, self.cursor.place())?;
        }
        let end_price = snapshot.end_price(&self.assignment.region, criterion, self.cursor.end());
        let value = match self.request().order {
            // A retreat is no better for being shorter.
            Order::FallBack(allowance) => {
                let tiles = Vec::from_iter(self.cursor.onward());
                allowance + snapshot.cost_of(&tiles, criterion).ok()?.danger()
            }
            _ => criterion.value(&costs).ok()?,
        };
        // One that has arrived stays.
        Some(value + f64::from(!self.has_ended()) * end_price)
    }

    /// Whether the agent should stay on this path: it is still open, and `new` does not divide its
    /// value by the margin and by `reluctance`.
    pub(super) fn is_kept_over(
        &self,
        new: &Self,
        reluctance: f64,
        now: &Context,
        settings: &ChoquetSettings,
    ) -> bool {
        let is_priced_alike =
            self.is_for_agent(now) && self.route.costs().len() == new.route.costs().len();
        let gap =
            |path: &Self| (now.snapshot).least_value(path.route.end(), &self.assignment.region);
        let is_as_near = self.route.end() == new.route.end()
            || (self.has_arrived() && new.route.is_partial() && gap(self) <= gap(new));
        let is_same_question = (is_priced_alike || self.has_ended())
            && self.grid() == new.grid()
            && self.assignment.leg == new.assignment.leg
            && (!self.route.is_partial() || is_as_near);
        if !is_same_question || self.is_blocked() || self.status().need() == Need::Replacement {
            return false;
        }
        let factor = self.margin_factor(now, settings) * reluctance;
        let is_hunted = now.is_under_fog && matches!(self.request().order, Order::FallBack(_));
        let slack = f64::from(is_hunted) * RETREAT_SLACK;
        self.value_in(now).is_some_and(|old| {
            new.value_in(now)
                .is_none_or(|new| new * factor + slack >= old)
        })
    }

    /// By what another path must divide the value to be clearly better.
    fn margin_factor(&self, now: &Context, settings: &ChoquetSettings) -> f64 {
        let factor = settings.margin_factor();
        if now.is_under_fog && self.cursor.steps_left() > MARGIN_STEPS {
            1.0 + (factor - 1.0) * MARGIN_STEPS as f64 / self.cursor.steps_left() as f64
        } else {
            factor
        }
    }

    /// Whether it was planned for the agent as that is now.
    pub(super) fn is_for_agent(&self, now: &Context) -> bool {
        self.assignment.profile == now.profile && self.assignment.sight == now.sight
    }

    pub(super) fn is_appraised_in(&self, now: &Context) -> bool {
        self.appraisal.is_current(&now.snapshot, &now.criterion)
    }

    /// Notes what search the path needs. Returns whether it is open.
    pub(super) fn appraise(&mut self, now: &Context, settings: &ChoquetSettings) -> bool {
        let factor = self.margin_factor(now, settings);
        let (goals, world) = (&*self.assignment.region, (&now.snapshot, &now.criterion));
        let (appraisal, cursor) = (&mut self.appraisal, &self.cursor);
        let branching = self.branching.as_deref_mut();
        let need = match branching.filter(|_| !cursor.has_ended()) {
            None => appraisal.renew((&self.route, cursor), goals, world, factor),
            Some(branching) => {
                let is_outdated = !branching.was_made_for(&now.beliefs);
                let need = appraisal.renew_plan((branching, cursor), goals, world, factor);
                need.map(|need| if is_outdated { Need::Replacement } else { need })
            }
        };
        self.note(Change::Needs(need.unwrap_or_default()));
        need.is_some()
    }
}
