//! A referee that knows the truth and watches random games. It has its own rules for steps, costs
//! and values. Lines of sight and the visible tiles are the library's, which `tests/core` checks.
//!
//! `CHOQUET_REFEREE_SEEDS=0..1000` plays a range of seeds and counts the violations by kind.
//! With one seed, `CHOQUET_REFEREE_AGENT=3` also prints that agent in every frame.

#![cfg(all(feature = "_plugin", feature = "scenes"))]

#[cfg(feature = "bevy_0_20")]
extern crate bevy_0_20 as bevy;
#[cfg(feature = "bevy_0_20")]
extern crate bevy_ecs_0_20 as bevy_ecs;

// Drawing a game.
mod cast;
mod maps;
mod plot;
mod script;
mod setting;

// Playing it.
mod acting;
mod game;
mod play;
mod reading;
mod spawning;

// What the referee knows.
mod board;
mod referee;
mod truth;
mod value;

// What it checks.
mod bounds;
mod ends;
mod events;
mod knowledge;
mod orders;
mod paths;
mod rest;
mod steps;
mod stuck;
mod twins;

mod report;
mod violation;

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use play::play;
use script::Script;
use twins::{Variant, compare};
use violation::{Kind, Violation};

const QUICK_SEEDS: Range<u64> = 0..20;
/// Games that reach cases which no scripted test sets up.
const RARE_SEEDS: [u64; 4] = [563, 716, 919, 970];

fn seeds() -> Vec<u64> {
    let Ok(text) = std::env::var("CHOQUET_REFEREE_SEEDS") else {
        return QUICK_SEEDS.chain(RARE_SEEDS).collect();
    };
    let number = |text: &str| text.parse().expect("a seed, or a range such as 0..1000");
    match text.split_once("..") {
        Some((first, end)) => (number(first)..number(end)).collect(),
        None => vec![number(&text)],
    }
}

/// The first violation of each kind, in a game and in its twin.
fn violations(script: &Script) -> Vec<Violation> {
    let original = play(script, Variant::Original);
    let mut violations = original.violations;
    if let Some(variant) = Variant::twin_of(script) {
        let twin = play(script, variant);
        for mut violation in twin.violations {
            if violations.iter().all(|known| known.kind != violation.kind) {
                violation
                    .account
                    .insert_str(0, &format!("in the twin {variant:?}, "));
                violations.push(violation);
            }
        }
        violations.extend(compare(script, variant, &original.history, &twin.history));
    }
    violations
}

#[test]
fn random_games_break_no_rule() {
    let (mut by_kind, mut failed) = (BTreeMap::<Kind, Vec<u64>>::new(), 0);
    for seed in seeds() {
        let script = Script::random(seed);
        let found = catch_unwind(AssertUnwindSafe(|| violations(&script)));
        let found = found.unwrap_or_else(|_| {
            vec![Violation {
                kind: Kind::Panic,
                frame: 0,
                account: "see above\n".into(),
            }]
        });
        for Violation {
            kind,
            frame,
            account,
        } in &found
        {
            print!(
                "== seed {seed}: {kind:?} in frame {frame}: {}",
                report::tidy(account)
            );
            by_kind.entry(*kind).or_default().push(seed);
        }
        if !found.is_empty() {
            println!("-- seed {seed}\n{}\n", report::tidy(&script.describe()));
            failed += 1;
        }
    }
    for (kind, seeds) in &by_kind {
        println!("{:>4} {kind:?}: {seeds:?}", seeds.len());
    }
    assert!(failed == 0, "{failed} of {} seeds fail", seeds().len());
}
