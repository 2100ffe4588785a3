use bevy::reflect::Reflect;
use bevy::reflect::std_traits::ReflectDefault;
use bevy_ecs::entity::{ComponentCloneCtx, SourceComponent};
use bevy_ecs::lifecycle::HookContext;
use bevy_ecs::prelude::*;
use bevy_ecs::world::DeferredWorld;

/// Where a grid, faction, unit or hidden entity stands among the others, from 1. Entities are
/// numbered differently on each lockstep peer and after each load, so they cannot settle a tie.
#[derive(Component, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Reflect)]
#[component(on_add = await_number, clone_behavior = Custom(clone_unnumbered))]
#[reflect(Component, Default, Clone)]
#[type_path = "bevy_choquet::plugin::map"]
pub(crate) struct SpawnOrder(pub u32);

/// The entities that have got a [`SpawnOrder`] since the plugin last ran, in that order.
#[derive(Resource, Default)]
pub(crate) struct Unnumbered(pub Vec<Entity>);

fn await_number(mut world: DeferredWorld, HookContext { entity, .. }: HookContext) {
    world
        .commands()
        .queue(move |world: &mut World| world.get_resource_or_init::<Unnumbered>().0.push(entity));
}

fn clone_unnumbered(_: &SourceComponent, context: &mut ComponentCloneCtx) {
    context.write_target_component(SpawnOrder(0));
}
