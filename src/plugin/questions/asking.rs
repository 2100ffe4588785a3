use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use crate::grid::routes::melee_targets;
use crate::grid::{Movement, PathCost, QuestionError, Reach, Sight, Tile};
use crate::plugin::components::{ChoquetPath, PathFailure};
use crate::plugin::jobs::{Budget, Frame};
use crate::plugin::perception::KnownUnits;
use crate::plugin::world::{Context, Contexts, Unready};

/// Whose tiles a move may pass. It never ends on one that is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Passing {
    /// Every unit is in the way.
    Nobody,
    /// Those of the agent's own grid or faction let it by, unless they hold their ground.
    Friends,
    /// No unit is in the way.
    Everybody,
}

/// Why a question has no answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant")]
pub enum Unanswered {
    #[error("the agent's profile or costs are not ready; ask again on a later frame")]
    NotReady,
    #[error(transparent)]
    Agent(#[from] PathFailure),
    #[error(transparent)]
    Question(#[from] QuestionError),
}

/// Answers questions for an agent at once, by its profile and by what its faction believed when
/// the plugin last ran. The time that they take is outside the frame budget.
#[derive(SystemParam)]
pub struct Questions<'w, 's> {
    contexts: Contexts<'w, 's>,
    budget: Res<'w, Budget>,
    paths: Query<'w, 's, &'static ChoquetPath>,
    units: KnownUnits<'w, 's>,
}

impl Questions<'_, '_> {
    fn context(&mut self, agent: Entity) -> Result<Context, Unanswered> {
        let own_grid = self.paths.get(agent).ok().map(ChoquetPath::grid);
        let now = self.budget.frame;
        let context = self.contexts.of(agent, own_grid, Frame::default(), now);
        context.map_err(|unready| match unready {
            Unready::Failed(failure) => failure.into(),
            _ => Unanswered::NotReady,
        })
    }

    /// A turn's `allowance`, with the tiles of the other units as taken. Those that the agent's
    /// faction does not see are left out.
    pub fn movement(
        &mut self,
        agent: Entity,
        allowance: f64,
        passing: Passing,
    ) -> Result<Movement, Unanswered> {
        let context = self.context(agent)?;
        let mut movement = Movement::new(allowance);
        for held in self.units.held_tiles(agent, &context) {
            movement = match passing {
                Passing::Everybody => movement.passing([held.tile]),
                Passing::Friends if held.is_friend && !held.holds_ground => {
                    movement.passing([held.tile])
                }
                _ => movement.blocked_by([held.tile]),
            };
        }
        Ok(movement)
    }

    /// The tiles that a move from `start` can end on, and the danger of reaching each.
    pub fn reach(
        &mut self,
        agent: Entity,
        start: impl Into<Tile>,
        movement: &Movement,
    ) -> Result<Reach, Unanswered> {
        let (context, start) = (self.context(agent)?, start.into());
        let snapshot = &context.snapshot;
        Ok(snapshot.reach_at_once(start, movement, &context.criterion)?)
    }

    /// Cuts a path into turns, as [`Planner::turns`](crate::grid::Planner::turns) does, by the
    /// agent's own measure of danger.
    pub fn turns<'a>(
        &mut self,
        agent: Entity,
        tiles: &'a [Tile],
        movement: &Movement,
    ) -> Result<Vec<&'a [Tile]>, Unanswered> {
        let context = self.context(agent)?;
        let exposure = |added: &[f32]| context.criterion.exposure(added);
        Ok(context.snapshot.turns(tiles, movement, exposure)?)
    }

    /// The value and the scenario costs of walking `tiles` in order.
    pub fn cost_of(&mut self, agent: Entity, tiles: &[Tile]) -> Result<PathCost, Unanswered> {
        let context = self.context(agent)?;
        Ok(context.snapshot.cost_of(tiles, &context.criterion)?)
    }

    /// The tiles on which the agent can stand and have `target` within `range`. If a unit is on
    /// that tile, they are those of an order to come within that range of the unit.
    pub fn tiles_in_range(
        &mut self,
        agent: Entity,
        target: impl Into<Tile>,
        range: Sight,
    ) -> Result<Vec<Tile>, Unanswered> {
        let (context, target) = (self.context(agent)?, target.into());
        let held = self.units.held_tiles(agent, &context);
        let unit = held.iter().find(|held| held.tile == target);
        let rule = context.snapshot.terrain.rule();
        let targets = unit.and_then(|held| melee_targets(rule, held.unit, range));
        Ok(context
            .snapshot
            .tiles_in_range(targets.unwrap_or(vec![target]), range))
    }
}
