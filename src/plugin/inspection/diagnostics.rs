use bevy::app::{App, Last, Plugin};
use bevy::diagnostic::{Diagnostic, DiagnosticPath, Diagnostics, RegisterDiagnostic};
use bevy_ecs::prelude::*;

use crate::plugin::components::PendingRequest;
use crate::plugin::jobs::{Budget, JobQueue};
use crate::plugin::requests::{Gaps, SearchSlot};

/// Reports on `ChoquetPlugin` through Bevy's diagnostics.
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
            .add_systems(Last, report.run_if(resource_exists::<Gaps>));
    }
}

fn report(
    mut diagnostics: Diagnostics,
    agents: Query<(&PendingRequest, &SearchSlot)>,
    (budget, jobs): (Res<Budget>, Res<JobQueue>),
    mut gaps: ResMut<Gaps>,
    mut reported_work: Local<u64>,
) {
    type Paths = ChoquetDiagnosticsPlugin;
    let work = jobs.work_done();
    let new_work = work.saturating_sub(std::mem::replace(&mut *reported_work, work));
    let waiting = agents
        .iter()
        .filter(|(pending, slot)| pending.open.is_some() || slot.is_busy());
    diagnostics.add_measurement(&Paths::QUEUE_LENGTH, || waiting.count() as f64);
    diagnostics.add_measurement(&Paths::FRAME_WORK, || budget.work_done() as f64);
    diagnostics.add_measurement(&Paths::SEARCH_WORK, || new_work as f64);
    if let Some(gap) = gaps.worst.take() {
        diagnostics.add_measurement(&Paths::WORST_GAP, || 100.0 * gap);
    }
}
