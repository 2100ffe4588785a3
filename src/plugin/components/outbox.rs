//! Tells the game what happened, one event at a time.
//!
//! An observer's commands are applied before the next event is announced. What they cause waits
//! here, so an observer that triggers its own cause neither recurses nor holds up the frame.

use bevy::log::error;
use bevy_ecs::prelude::*;

use super::InputRefused;

type Announcement = Box<dyn FnOnce(&mut World) + Send + Sync>;

#[derive(Resource, Default)]
pub(super) struct Outbox {
    is_announcing: bool,
    waiting: Vec<Announcement>,
}

/// Triggers `event`, and writes it as a message.
pub(crate) fn announce<E>(world: &mut World, event: E)
where
    E: Message + Clone + for<'a> Event<Trigger<'a>: Default>,
{
    let Some(mut outbox) = world.get_resource_mut::<Outbox>() else {
        return;
    };
    if outbox.is_announcing {
        outbox
            .waiting
            .push(Box::new(|world| announce(world, event)));
        return;
    }
    outbox.is_announcing = true;
    world.write_message(event.clone());
    world.trigger(event);
    world.flush();
    world.resource_mut::<Outbox>().is_announcing = false;
}

/// For an event that stays true whatever earlier observers do.
pub(crate) fn announce_later<E>(commands: &mut Commands, event: E)
where
    E: Message + Clone + for<'a> Event<Trigger<'a>: Default>,
{
    commands.queue(|world: &mut World| announce(world, event));
}

/// Announces what observers have caused. What that causes in turn waits for the next call.
pub(crate) fn announce_waiting(world: &mut World) {
    for announcement in std::mem::take(&mut world.resource_mut::<Outbox>().waiting) {
        announcement(world);
    }
}

pub(crate) fn refuse(commands: &mut Commands, entity: Entity, cause: String) {
    error!("entity {entity}: {cause}");
    announce_later(commands, InputRefused { entity, cause });
}
