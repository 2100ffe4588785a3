//! Chaos with everything that a game does to its entities: disabling, cloning, rolling back, saving,
//! reparenting, pushing, and observers that act. When it stops, everyone must arrive.
//!
//! Some games add sight, fog, obstacles, every kind of order, and units that take up room.

mod mischief;
mod play;

use bevy_choquet::prelude::*;

use self::mischief::Extras;
use self::play::WildGame;
use crate::game::*;

const EXTRAS: [Extras; 4] = [Extras::None, Extras::Sight, Extras::Fog, Extras::Units];

#[test]
fn once_the_chaos_stops_everyone_arrives_and_every_request_has_ended_once() {
    let factor = std::env::var("CHOQUET_SEEDS").map_or(1, |factor| factor.parse().unwrap());
    let mut arrived = 0;
    for seed in 0..30 * factor {
        println!("seed {seed}");
        let budget = Work([250_000, 15_000][(seed + seed / 10) as usize % 2]);
        let mut wild = WildGame::new(
            seed,
            EXTRAS[if seed % 30 < 12 {
                0
            } else {
                1 + seed as usize % 3
            }],
            lockstep().with_frame_budget(budget, None),
            true,
        );
        (0..700).for_each(|_| wild.frame());
        arrived += wild.assert_all_arrive();
    }
    assert!(arrived > 40 * factor as usize, "{arrived}");
}

#[test]
fn a_late_joiner_agrees_with_its_host_on_every_frame() {
    for seed in 0..8 {
        let mut host = WildGame::new(
            seed,
            EXTRAS[seed as usize % 4],
            lockstep().with_frame_budget(Work(15_000), None),
            false,
        );
        (0..250).for_each(|_| host.frame());
        host.calm_frame();
        let mut joiner = host.loaded();
        let history = |peer: &mut WildGame| {
            peer.game.trigger(Resynchronise);
            let frame = |_| {
                peer.frame();
                let agents = peer.agents().into_iter();
                let agents: Vec<_> = agents
                    .map(|agent| (peer.position(agent), peer.game.state(agent)))
                    .collect();
                (agents, peer.game.record().outcomes.len())
            };
            (0..250).map(frame).collect::<Vec<_>>()
        };
        for (frame, (ours, theirs)) in history(&mut host)
            .into_iter()
            .zip(history(&mut joiner))
            .enumerate()
        {
            assert_eq!(ours, theirs, "seed {seed}, frame {frame}");
        }
    }
}
