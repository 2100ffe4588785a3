use std::io::{self, Write};

use bevy_choquet::grid::{Plan, Route, RouteError, Tile};
use serde::Serialize;

/// What is printed about one query, as a line of JSON or as a row of a table.
#[derive(Default, Serialize)]
pub struct Report {
    pub status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    /// For a plan, the walk of the likeliest scenario.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub path: Vec<Tile>,
    /// For a plan, the walk of each scenario.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub paths: Vec<Vec<Tile>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub costs: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<f64>,
    #[serde(skip)]
    pub gap: f64,
    pub seconds: f64,
}

impl Report {
    pub fn of_route(route: &Route) -> Self {
        Self {
            status: "found",
            path: route.tiles().to_vec(),
            costs: route.costs().to_vec(),
            value: Some(route.value()),
            lower_bound: Some(route.lower_bound()),
            gap: route.gap(),
            ..Self::default()
        }
    }

    pub fn of_plan(plan: &Plan, likeliest: usize) -> Self {
        let scenarios = 0..plan.costs().len();
        Self {
            status: "found",
            path: plan.walk(likeliest),
            paths: scenarios.map(|scenario| plan.walk(scenario)).collect(),
            costs: plan.costs().to_vec(),
            value: Some(plan.value()),
            lower_bound: Some(plan.lower_bound()),
            gap: plan.gap(),
            ..Self::default()
        }
    }

    pub fn of_error(error: &RouteError) -> Self {
        let status = match error {
            RouteError::Unreachable => "unreachable",
            RouteError::OutOfBudget => "out_of_budget",
            _ => "invalid",
        };
        Self::failed(status, error)
    }

    pub fn failed(status: &'static str, message: impl ToString) -> Self {
        Self {
            status,
            message: Some(message.to_string()),
            ..Self::default()
        }
    }

    /// The status with its message, as a table shows it.
    pub fn full_status(&self) -> String {
        match &self.message {
            Some(message) => format!("{}: {message}", self.status),
            None => self.status.to_owned(),
        }
    }

    pub fn write_json(&self, output: &mut impl Write) -> io::Result<()> {
        writeln!(output, "{}", serde_json::to_string(self)?)
    }
}
