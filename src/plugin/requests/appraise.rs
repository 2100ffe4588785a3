//! Prices the rest of a path in the world as it is now.

use crate::decision::PerScenario;
use crate::grid::following::Finding;
use crate::plugin::components::{ChoquetPath, ChoquetSettings, Need};
use crate::plugin::world::Context;

/// The work of pricing one step.
const STEP_WORK: u64 = 6;
/// Under fog the margin is taken on no more steps than this, or a long path would hide an encounter.
const MARGIN_STEPS: usize = 40;

impl ChoquetPath {
    pub(super) fn pricing_work(&self) -> u64 {
        let walks = self
            .branching
            .as_ref()
            .map_or(1, |branching| 1 + 2 * branching.scenarios().len());
        STEP_WORK * (walks * self.steps_left()) as u64
    }

    /// `None` if it is blocked.
    pub(super) fn value_in(&self, now: &Context) -> Option<f64> {
        let (snapshot, criterion) = (&now.snapshot, &now.criterion);
        let costs: PerScenario = snapshot.price_onward(criterion, &self.route, &self.progress)?;
        let costs = match &self.branching {
            Some(branching) => branching.price(snapshot, criterion, self.progress.place())?,
            None => costs,
        };
        criterion.value(&costs).ok()
    }

    /// By what another path must divide the value to be clearly better.
    pub(super) fn margin_factor(&self, now: &Context, settings: &ChoquetSettings) -> f64 {
        let factor = settings.margin_factor();
        if now.is_under_fog && self.steps_left() > MARGIN_STEPS {
            1.0 + (factor - 1.0) * MARGIN_STEPS as f64 / self.steps_left() as f64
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
        let (goals, world) = (self.assignment.goals(), (&now.snapshot, &now.criterion));
        let finding = match self.branching.as_deref_mut() {
            None => self
                .appraisal
                .renew((&self.route, &self.progress), goals, world, factor),
            Some(branching) => {
                if !branching.was_made_for(&now.beliefs) {
                    self.need = Need::Replacement;
                }
                self.appraisal.renew_plan(
                    (&self.route, &self.progress, branching),
                    goals,
                    world,
                    factor,
                )
            }
        };
        self.need = self.need.max(match finding {
            Finding::HasRisen => Need::Evasion,
            Finding::MayImprove => Need::Improvement,
            Finding::Sound | Finding::Blocked => Need::Nothing,
        });
        finding != Finding::Blocked
    }
}
