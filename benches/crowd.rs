//! The crowd example without a window, paced at 60 Hz. `docs/performance.md` gives the method.
//!
//! ```text
//! cargo bench --bench crowd --features bevy/multi_threaded [-- SIDE AGENTS threads|sliced FRAMES]
//! ```

mod memory;
#[path = "../examples/crowd/scene.rs"]
mod scene;

use std::time::{Duration, Instant};

use bevy::prelude::*;
use bevy_choquet::prelude::*;
use scene::{Crowd, MassOrder, Walker};

const FRAME: Duration = Duration::from_nanos(16_666_667);
const ORDER_FRAME: usize = 60;

#[derive(Resource, Default)]
struct Tally {
    began: Option<Instant>,
    plugin_time: Duration,
    found: usize,
    failed: usize,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench")
        .collect();
    if let [side, agents, mode, frames] = &arguments[..] {
        // Every threat enters a new tile on nearly every frame.
        let crowd = Crowd {
            side: side.parse()?,
            agents: agents.parse()?,
            threat_speed: 1.0,
        };
        return run(crowd, mode, frames.parse()?);
    }
    println!(
        "| map | agents | searches on | median ms | 99th percentile ms | worst ms | frames until all have a robust path | answered | MB at 1/3, 2/3, end |"
    );
    println!("| ---: | ---: | --- |{}", " ---: |".repeat(6));
    for (side, agents) in [("256", "1000"), ("256", "10000"), ("1024", "1000")] {
        for mode in ["threads", "sliced"] {
            // A process each, so that one run's memory does not count in the next.
            if !std::process::Command::new(std::env::current_exe()?)
                .args([side, agents, mode, "3600"])
                .status()?
                .success()
            {
                return Err("a run failed".into());
            }
        }
    }
    Ok(())
}

fn app(crowd: Crowd, execution: Execution) -> App {
    let start = |mut tally: ResMut<Tally>| tally.began = Some(Instant::now());
    let stop = |mut tally: ResMut<Tally>| {
        tally.plugin_time = tally.began.map_or(Duration::ZERO, |began| began.elapsed())
    };
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, crowd))
        .add_plugins(
            ChoquetPlugin::default()
                .with_settings(ChoquetSettings::default().with_execution(execution)),
        )
        .init_resource::<Tally>()
        .add_systems(
            PostUpdate,
            (
                start.before(ChoquetSystems::Sync),
                stop.after(ChoquetSystems::Search),
            ),
        )
        .add_observer(|_: On<PathFound>, mut tally: ResMut<Tally>| tally.found += 1)
        .add_observer(|failed: On<PathFailed>, mut tally: ResMut<Tally>| {
            tally.failed += usize::from(failed.reason != PathFailure::Superseded)
        });
    app.finish();
    app
}

fn run(crowd: Crowd, mode: &str, frames: usize) -> Result<(), Box<dyn std::error::Error>> {
    let has_threads = bevy::tasks::cfg::multi_threaded! { if { true } else { false } };
    let mut app = match mode {
        "threads" if has_threads => app(crowd, Execution::Auto),
        "sliced" => app(crowd, Execution::Sliced),
        _ => {
            return Err(
                "the mode is `sliced`, or `threads` with --features bevy/multi_threaded".into(),
            );
        }
    };
    let mut pathless = app
        .world_mut()
        .query_filtered::<(), (With<Walker>, Without<ChoquetPath>)>();
    let (mut times, mut memory, mut latency) = (Vec::new(), Vec::new(), None);
    for frame in 1..=frames {
        let began = Instant::now();
        if frame == ORDER_FRAME {
            app.world_mut().trigger(MassOrder);
            app.world_mut().flush();
        }
        let ordering = began.elapsed();
        app.update();
        times.push((ordering + app.world().resource::<Tally>().plugin_time).as_secs_f64() * 1e3);
        if latency.is_none() && frame >= ORDER_FRAME && pathless.iter(app.world()).len() == 0 {
            latency = Some(frame + 1 - ORDER_FRAME);
        }
        if frame % (frames / 3).max(1) == 0 {
            memory.push(memory::megabytes("VmRSS"));
        }
        std::thread::sleep(FRAME.saturating_sub(began.elapsed()));
    }
    times.sort_by(f64::total_cmp);
    let [median, high, worst] =
        [0.5, 0.99, 1.0].map(|share| times[(share * (times.len() - 1) as f64).ceil() as usize]);
    let (Crowd { side, agents, .. }, Tally { found, failed, .. }) = (crowd, app.world().resource());
    let latency = latency.map_or("not all".into(), |frames| frames.to_string());
    println!(
        "| {side} | {agents} | {mode} | {median:.2} | {high:.2} | {worst:.1} | {latency} | {found} | {} |",
        memory.join(", ")
    );
    if *failed == 0 {
        Ok(())
    } else {
        Err(format!("{failed} requests failed").into())
    }
}
