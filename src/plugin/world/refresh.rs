//! Brings the derived data up to date with the components, a slice at a time.
//!
//! A refresh reads the components once and always runs to its end, so it finishes however often
//! they change. The next one then catches up.

use std::sync::Arc;

use bevy::prelude::Transform;
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::caches::{GridCache, GridCaches, Refreshed};
use super::gather::{Refusal, Sources, THREAT_WORK, threat_count};
use super::outlook::{Outlook, Outlooks};
use crate::decision::Beliefs;
use crate::grid::costs::{Layers, TerrainCosts};
use crate::grid::{Grid, Mobility, ScenarioSpec, check_threat_count};
use crate::plugin::components::events::refuse;
use crate::plugin::components::grid::{Faction, NavGrid, NavPlacement};
use crate::plugin::components::position::{OnFloor, Positions};
use crate::plugin::components::scenario::{
    InScenario, Scenario, ScenarioCosts, ScenarioOf, Threat,
};
use crate::plugin::jobs::budget::{Allowance, Budget, SLICE};
use crate::plugin::jobs::queue::JobQueue;
use crate::plugin::perception::observations::Knowledge;
use crate::search::{Meter, Progress, Search};

/// How long costs must stand still before heuristics that count threats are built.
const FRAMES_TO_SETTLE: i64 = 60;

type ChangedMap = Or<(
    Changed<NavGrid>,
    Changed<NavPlacement>,
    Changed<Faction>,
    Changed<Knowledge>,
)>;
type ChangedScenario = Or<(
    Changed<Scenario>,
    Changed<ScenarioOf>,
    Changed<ScenarioCosts>,
)>;
type ChangedThreat = Or<(
    Changed<Threat>,
    Changed<InScenario>,
    Changed<Transform>,
    Changed<ChildOf>,
    Changed<OnFloor>,
)>;

#[derive(SystemParam)]
pub(crate) struct Counts<'w, 's> {
    grids: Query<'w, 's, (), With<NavGrid>>,
    factions: Query<'w, 's, (), With<Faction>>,
    scenarios: Query<'w, 's, (), (With<Scenario>, With<ScenarioOf>)>,
    costs: Query<'w, 's, (), With<ScenarioCosts>>,
    threats: Query<'w, 's, (), (With<Threat>, With<InScenario>)>,
    /// Counts show removals in any schedule; removal messages last only two updates.
    last_counts: Local<'s, [usize; 6]>,
}

pub(crate) fn notice_changes(
    changed: Query<(), Or<(ChangedMap, ChangedScenario)>>,
    changed_threats: Query<(), (With<Threat>, ChangedThreat)>,
    carried_threats: Query<Entity, (With<Threat>, With<ChildOf>)>,
    places: Positions,
    mut census: Counts,
    mut worlds: ResMut<GridCaches>,
) {
    let Counts {
        grids,
        factions,
        scenarios,
        costs,
        threats,
        last_counts,
    } = &mut census;
    let counts = [
        grids.count(),
        factions.count(),
        scenarios.count(),
        costs.count(),
        threats.count(),
        carried_threats.count(),
    ];
    if std::mem::replace(&mut **last_counts, counts) != counts
        || !changed.is_empty()
        || !changed_threats.is_empty()
        || carried_threats
            .iter()
            .any(|threat| places.has_carrier_moved(threat))
    {
        worlds
            .by_grid
            .values_mut()
            .for_each(|world| world.is_stale = true);
    }
}

pub(crate) fn refresh(
    sources: Sources,
    knowledge: Query<&Knowledge>,
    mut worlds: ResMut<GridCaches>,
    mut outlooks: ResMut<Outlooks>,
    board: Res<JobQueue>,
    mut budget: ResMut<Budget>,
    mut commands: Commands,
) {
    let mut allowance = budget.until(0.55);
    let (now, GridCaches { by_grid, epoch }) = (allowance.frame(), &mut *worlds);
    let known = by_grid.len();
    by_grid.retain(|&grid, _| sources.grids.contains(grid));
    if by_grid.len() < known {
        outlooks
            .by_believer
            .retain(|_, (grid, _)| by_grid.contains_key(grid));
        *epoch += 1;
    }
    for (grid, ..) in &sources.grids {
        by_grid.entry(grid).or_insert_with(GridCache::new);
    }
    // The longest out of date goes first, so that no grid starves.
    let mut in_turn: Vec<_> = by_grid.iter_mut().collect();
    in_turn.sort_by_key(|(_, world)| world.fresh_as_of);
    for (&grid, world) in in_turn {
        if world.is_stale && world.refresh.is_none() && allowance.is_left() {
            world.drop_unused_footings(now);
            let mut refusals = Vec::new();
            let input = Input::read(grid, world, &sources, &knowledge, &outlooks, &mut refusals);
            for (entity, cause) in refusals
                .iter()
                .filter(|refusal| !world.refusals.contains(refusal))
            {
                refuse(&mut commands, *entity, cause.clone());
            }
            allowance.spend(input.as_ref().map_or(0, Input::work));
            (world.refusals, world.is_stale) = (refusals, false);
            world.refresh = input.map(|input| (now, Search::new(|meter| input.derive(meter))));
        }
        if let Some(refreshed) = advance(world, &mut allowance)
            .filter(|refreshed| refreshed.is_news(grid, world, &outlooks))
        {
            (*epoch, world.changed_at) = (*epoch + 1, now);
            publish(grid, refreshed, world, &mut outlooks);
        }
        if !world.is_stale && world.refresh.is_none() {
            world.fresh_as_of = now;
        }
        let settled = (now >= world.changed_at.later(FRAMES_TO_SETTLE)).then_some(&*outlooks);
        world
            .footings
            .iter_mut()
            .for_each(|footing| footing.survey(grid, settled, &board));
    }
}

fn advance(world: &mut GridCache, allowance: &mut Allowance) -> Option<Refreshed> {
    let (_, task) = world.refresh.as_mut()?;
    loop {
        let before = task.spent();
        let progress = task.step(SLICE);
        allowance.spend(task.spent().0 - before.0);
        match progress {
            Progress::Done => break,
            Progress::Running if allowance.is_left() => {}
            Progress::Running => return None,
        }
    }
    let (read_at, task) = world.refresh.take()?;
    world.fresh_as_of = read_at;
    Some(task.run())
}

fn publish(grid: Entity, refreshed: Refreshed, world: &mut GridCache, outlooks: &mut Outlooks) {
    for ground in refreshed.grounds {
        if let Some(footing) = world.footing(&ground.mobility) {
            footing.set_ground(ground);
        }
    }
    outlooks.by_believer.retain(|_, (of, _)| *of != grid);
    outlooks.by_believer.extend(
        refreshed
            .outlooks
            .into_iter()
            .map(|(believer, outlook)| (believer, (grid, outlook))),
    );
}

/// Everything that one refresh needs, read in one frame.
struct Input {
    grid: Grid,
    footings: Vec<(Mobility, Option<Arc<TerrainCosts>>)>,
    /// The grid itself first.
    believers: Vec<Believer>,
}

struct Believer {
    entity: Entity,
    beliefs: Result<Beliefs, String>,
    scenarios: Vec<ScenarioSpec>,
    shares_layers: bool,
    old: Option<Outlook>,
}

impl Input {
    fn read(
        entity: Entity,
        world: &GridCache,
        sources: &Sources,
        knowledge: &Query<&Knowledge>,
        outlooks: &Outlooks,
        refusals: &mut Vec<Refusal>,
    ) -> Option<Self> {
        let (_, grid, placement) = sources.grids.get(entity).ok()?;
        let factions = sources
            .factions
            .iter()
            .filter(|&(faction, of)| of.grid() == entity && faction != entity);
        let mut believers = Vec::new();
        for believer in [entity]
            .into_iter()
            .chain(factions.map(|(faction, _)| faction))
        {
            let scenarios = sources.scenarios_of(believer, refusals)?;
            let knowledge = knowledge.get(believer).cloned().unwrap_or_default();
            let beliefs = (placement
                .check()
                .and_then(|()| check_threat_count(threat_count(&scenarios))))
            .and_then(|()| Ok(knowledge.beliefs(&scenarios)?))
            .map_err(|cause| cause.to_string());
            refusals.extend(beliefs.clone().err().map(|cause| (believer, cause)));
            let (shares_layers, old) = (
                !sources.adds_costs(believer),
                outlooks.get(believer).cloned(),
            );
            believers.push(Believer {
                entity: believer,
                beliefs,
                scenarios,
                shares_layers,
                old,
            });
        }
        refusals.sort();
        refusals.dedup();
        let footings = world
            .footings
            .iter()
            .map(|footing| (footing.mobility.clone(), footing.ground.clone()));
        Some(Self {
            grid: grid.0.clone(),
            footings: footings.collect(),
            believers,
        })
    }

    fn work(&self) -> u64 {
        let of =
            |believer: &Believer| 10 * believer.scenarios.len() + threat_count(&believer.scenarios);
        THREAT_WORK * self.believers.iter().map(of).sum::<usize>() as u64
    }

    async fn derive(self, meter: Meter) -> Refreshed {
        let mut refreshed = Refreshed {
            grounds: Vec::new(),
            outlooks: Vec::new(),
        };
        for (mobility, old) in &self.footings {
            refreshed
                .grounds
                .push(TerrainCosts::build(old.as_ref(), &self.grid, mobility, &meter).await);
        }
        for Believer {
            entity,
            beliefs,
            scenarios,
            shares_layers,
            old,
        } in self.believers
        {
            let outlook = match beliefs {
                Err(cause) => Err(cause),
                Ok(beliefs) => {
                    let (layers, is_borrowed) = match refreshed.outlooks.first() {
                        Some((_, Ok(of_grid))) if shares_layers => (of_grid.layers.clone(), true),
                        _ => {
                            // Two believers must not go on writing one history of changes.
                            let own = old
                                .as_ref()
                                .filter(|old| !old.is_borrowed)
                                .map(|old| &*old.layers);
                            (
                                Arc::new(Layers::build(own, &self.grid, scenarios, &meter).await),
                                false,
                            )
                        }
                    };
                    let unchanged = old.map(|old| old.beliefs).filter(|old| **old == beliefs);
                    Ok(Outlook::new(
                        unchanged.unwrap_or_else(|| Arc::new(beliefs)),
                        layers,
                        is_borrowed,
                    ))
                }
            };
            refreshed.outlooks.push((entity, outlook));
        }
        refreshed
    }
}
