use bevy_choquet::grid::{Plan, Route, Tile};

/// The answer to one query.
pub enum Found {
    Route(Route),
    Plan { plan: Plan, likeliest: usize },
}

impl Found {
    /// The route, or the walk of the likeliest scenario.
    pub fn path(&self) -> Vec<Tile> {
        match self {
            Self::Route(route) => route.tiles().to_vec(),
            Self::Plan { plan, likeliest } => plan.walk(*likeliest),
        }
    }

    /// For a plan, the walk of each scenario.
    pub fn walks(&self) -> Option<Vec<Vec<Tile>>> {
        let Self::Plan { plan, .. } = self else {
            return None;
        };
        let scenarios = 0..plan.costs().len();
        Some(scenarios.map(|scenario| plan.walk(scenario)).collect())
    }

    pub fn costs(&self) -> &[f64] {
        match self {
            Self::Route(route) => route.costs(),
            Self::Plan { plan, .. } => plan.costs(),
        }
    }

    pub fn value(&self) -> f64 {
        match self {
            Self::Route(route) => route.value(),
            Self::Plan { plan, .. } => plan.value(),
        }
    }

    pub fn lower_bound(&self) -> f64 {
        match self {
            Self::Route(route) => route.lower_bound(),
            Self::Plan { plan, .. } => plan.lower_bound(),
        }
    }

    pub fn gap(&self) -> f64 {
        match self {
            Self::Route(route) => route.gap(),
            Self::Plan { plan, .. } => plan.gap(),
        }
    }
}
