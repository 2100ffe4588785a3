//! The same inputs give the same paths on the same frames.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::chaos::Chaos;
use crate::game::lockstep;

/// It changes whenever the search or the count of its work does. Peers in a lockstep game must
/// then all run the same release, so change it on purpose only.
const GOLDEN: u64 = 0x2D3F_5757_B254_07D9;
const THREADS: &str = "CHOQUET_TEST_THREADS";

/// FNV-1a over every agent's position, path and bound on every frame.
fn history(between_frames: impl Fn(usize)) -> u64 {
    let mut hash = 0xCBF2_9CE4_8422_2325_u64;
    let mut absorb = |word: u64| hash = (hash ^ word).wrapping_mul(0x100_0000_01B3);
    // The time limit would end every frame at once if lockstep looked at it.
    let mut chaos = Chaos::new(
        3,
        lockstep().with_frame_budget(Work(60_000), Some(default())),
    );
    for frame in 0..500 {
        chaos.frame();
        between_frames(frame);
        absorb(chaos.game.record().outcomes.len() as u64);
        for &agent in &chaos.agents {
            let Some(path) = chaos.game.world().get::<ChoquetPath>(agent) else {
                continue;
            };
            chaos
                .game
                .get::<Transform>(agent)
                .translation
                .to_array()
                .iter()
                .for_each(|axis| absorb(axis.to_bits().into()));
            path.remaining()
                .for_each(|tile| absorb((tile.x * 1_000 + tile.y) as u64));
            [path.route().value(), path.route().lower_bound()]
                .iter()
                .for_each(|number| absorb(number.to_bits()));
        }
    }
    assert!(
        chaos
            .game
            .record()
            .outcomes
            .iter()
            .filter(|(_, outcome)| outcome.is_ok())
            .count()
            > 40
    );
    hash
}

#[test]
fn the_history_has_the_golden_hash() {
    if let Ok(threads) = std::env::var(THREADS) {
        TaskPoolOptions::with_num_threads(threads.parse().unwrap()).create_default_pools();
    }
    assert_eq!(
        history(
            |frame| std::thread::sleep(std::time::Duration::from_millis(u64::from(
                frame % 50 == 0
            )))
        ),
        GOLDEN
    );
}

/// Task pools are global, so each size needs a process of its own.
#[test]
fn the_number_of_threads_does_not_matter() {
    for threads in ["1", "12"] {
        let mut test = std::process::Command::new(std::env::current_exe().unwrap());
        let output = test
            .args(["--exact", "lockstep::the_history_has_the_golden_hash"])
            .env(THREADS, threads)
            .output()
            .unwrap();
        assert!(
            String::from_utf8_lossy(&output.stdout).contains(" 1 passed"),
            "{output:?}"
        );
    }
}
