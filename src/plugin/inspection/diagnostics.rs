use bevy::app::{App, Last, Plugin};
use bevy::diagnostic::{Diagnostic, DiagnosticPath, Diagnostics, RegisterDiagnostic};
use bevy_ecs::prelude::*;

use crate::plugin::jobs::budget::Budget;
use crate::plugin::jobs::queue::JobQueue;
use crate::plugin::requests::queue::SearchQueue;

/// Reports on [`ChoquetPlugin`](crate::plugin::ChoquetPlugin) through Bevy's diagnostics.
#[derive(Clone, Copy, Debug, Default)]
pub struct ChoquetDiagnosticsPlugin;

impl ChoquetDiagnosticsPlugin {
    /// Requests and replans that are waiting or being searched.
    pub const QUEUE_LENGTH: DiagnosticPath = DiagnosticPath::const_new("choquet/queue_length");
    /// The work of the plugin's systems in its last frame.
    pub const FRAME_WORK: DiagnosticPath = DiagnosticPath::const_new("choquet/frame_work");
    /// The work of searches since the last report, on any thread.
    pub const SEARCH_WORK: DiagnosticPath = DiagnosticPath::const_new("choquet/search_work");
    /// The widest gap, in percent, among the searches that ended since the last report.
    /// Provisional paths do not count.
    pub const WORST_GAP: DiagnosticPath = DiagnosticPath::const_new("choquet/worst_gap");
}

impl Plugin for ChoquetDiagnosticsPlugin {
    fn build(&self, app: &mut App) {
        for path in [Self::QUEUE_LENGTH, Self::FRAME_WORK, Self::SEARCH_WORK] {
            app.register_diagnostic(Diagnostic::new(path));
        }
        app.register_diagnostic(Diagnostic::new(Self::WORST_GAP).with_suffix("%"))
            .add_systems(Last, report.run_if(resource_exists::<SearchQueue>));
    }
}

#[derive(Resource, Default)]
pub(crate) struct Gaps {
    worst: Option<f64>,
}

impl Gaps {
    pub fn record(&mut self, gap: f64) {
        self.worst = Some(gap.max(self.worst.unwrap_or(0.0)));
    }
}

fn report(
    mut diagnostics: Diagnostics,
    (orders, budget, board): (Res<SearchQueue>, Res<Budget>, Res<JobQueue>),
    mut gaps: ResMut<Gaps>,
    mut reported_work: Local<u64>,
) {
    type Paths = ChoquetDiagnosticsPlugin;
    let work = board.work_done();
    let new_work = work - std::mem::replace(&mut *reported_work, work);
    diagnostics.add_measurement(&Paths::QUEUE_LENGTH, || orders.by_agent.len() as f64);
    diagnostics.add_measurement(&Paths::FRAME_WORK, || budget.work_done() as f64);
    diagnostics.add_measurement(&Paths::SEARCH_WORK, || new_work as f64);
    if let Some(gap) = gaps.worst.take() {
        diagnostics.add_measurement(&Paths::WORST_GAP, || 100.0 * gap);
    }
}
