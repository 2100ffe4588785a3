use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use crate::plugin::components::{Gates, NavGrid};

/// Gives each grid the states of its gates, which is where the rule for steps reads them.
pub(super) fn copy_to_grids(mut grids: Query<(&mut NavGrid, Option<Ref<Gates>>)>) {
    for (mut grid, gates) in &mut grids {
        if grid.is_changed() || gates.as_ref().is_none_or(|gates| gates.is_changed()) {
            let states = BTreeMap::from_iter(gates.iter().flat_map(|gates| gates.by_name()));
            if *grid.gates != states {
                grid.gates = Arc::new(states);
            }
        }
    }
}
