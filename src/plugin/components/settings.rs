use std::time::Duration;

use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize};
use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use super::Request;
use crate::grid::Route;
use crate::search::{Algorithm, Options, Work};

/// Where searches run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Reflect, Serialize, Deserialize)]
#[non_exhaustive]
#[type_path = "bevy_choquet::plugin::settings"]
pub enum Execution {
    /// On Bevy's `AsyncComputeTaskPool` if it has threads, else as `Sliced`.
    #[default]
    Auto,
    /// In slices within the plugin's own systems.
    Sliced,
    /// As `Sliced`, and never looking at the clock: the same inputs give the same paths on the
    /// same frames, on every machine.
    Lockstep,
}

/// How much the plugin may do in a frame, and how hard it searches. It can change at any time.
#[derive(Resource, Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Resource, Default, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[must_use]
#[type_path = "bevy_choquet::plugin::settings"]
pub struct ChoquetSettings {
    /// Where searches run.
    pub execution: Execution,
    /// The work that the plugin's systems may do in one frame, all told.
    pub frame_work: Work,
    /// Cuts a frame's work short on a slow machine or in a debug build. The default is 2 ms, but
    /// none on the web. Lockstep ignores it.
    pub frame_time: Option<Duration>,
    /// The options of a request that gives none.
    pub options: Options,
    /// How much better a new route must be to replace one that is still open. The default is 0.05.
    pub replan_margin: f64,
    /// While this many requests are open, each starts early. The default is 256.
    pub crowd_size: usize,
}

impl Default for ChoquetSettings {
    fn default() -> Self {
        Self {
            execution: Execution::Auto,
            frame_work: Work(250_000),
            frame_time: (!cfg!(target_family = "wasm")).then_some(Duration::from_millis(2)),
            options: Options::default(),
            replan_margin: 0.05,
            crowd_size: 256,
        }
    }
}

impl ChoquetSettings {
    /// Sets where searches run.
    pub fn with_execution(self, execution: Execution) -> Self {
        Self { execution, ..self }
    }

    /// Sets the work and the time allowed in each frame.
    pub fn with_frame_budget(self, frame_work: Work, frame_time: Option<Duration>) -> Self {
        Self {
            frame_work,
            frame_time,
            ..self
        }
    }

    /// Sets the options of requests that give none.
    pub fn with_options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Sets how much better a new route must be.
    pub fn with_replan_margin(self, replan_margin: f64) -> Self {
        Self {
            replan_margin,
            ..self
        }
    }

    /// Sets how many open requests make a crowd. `usize::MAX` turns that off.
    pub fn with_crowd_size(self, crowd_size: usize) -> Self {
        Self { crowd_size, ..self }
    }

    pub(crate) fn options_for<'a>(&'a self, request: &'a Request) -> &'a Options {
        request.options.as_deref().unwrap_or(&self.options)
    }

    pub(crate) fn is_quick(&self, request: &Request) -> bool {
        request.is_quick || self.options_for(request).is_quick
    }

    /// Whether a quick route is all that `request` asks for.
    pub(crate) fn is_satisfied_by(&self, request: &Request, route: &Route) -> bool {
        let options = self.options_for(request);
        self.is_quick(request)
            || (options.algorithm == Algorithm::Adaptive && route.gap() <= options.tolerance)
    }

    /// By what a value must be divided to be clearly better.
    pub(crate) fn margin_factor(&self) -> f64 {
        1.0 + self.replan_margin.max(crate::search::RESOLUTION)
    }
}
