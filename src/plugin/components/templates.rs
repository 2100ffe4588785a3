//! What lets `bsn!` name an entity in these components. Bevy's derive would take `Unpin` from them.

use bevy_ecs::prelude::*;
use bevy_ecs::template::{EntityTemplate, FromTemplate, Template, TemplateContext};

use super::{Faction, InScenario, ScenarioOf};

macro_rules! entity_template {
    ($template:ident, $component:ty, $build:expr) => {
        /// The component of this name in `bsn!`.
        #[derive(Default)]
        pub struct $template(pub EntityTemplate);

        impl FromTemplate for $component {
            type Template = $template;
        }

        impl Template for $template {
            type Output = $component;

            fn build_template(&self, context: &mut TemplateContext) -> Result<$component> {
                self.0.build_template(context).map($build)
            }

            fn clone_template(&self) -> Self {
                Self(self.0)
            }
        }
    };
}

entity_template!(FactionTemplate, Faction, Faction::on);
entity_template!(InScenarioTemplate, InScenario, InScenario);
entity_template!(ScenarioOfTemplate, ScenarioOf, ScenarioOf);

impl FactionTemplate {
    /// As [`Faction::on`].
    pub fn on(grid: impl Into<EntityTemplate>) -> Self {
        Self(grid.into())
    }
}
