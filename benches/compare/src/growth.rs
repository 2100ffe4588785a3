//! How the precomputation grows with area and with scenarios.

use bevy_choquet::format::Profile;
use bevy_choquet::grid::Planner;

use crate::Fallible;
use crate::cases::Case;
use crate::generate::{self, Style};
use crate::measure::{built, quantile, timed};
use crate::plain::{PlainAstar, mean_costs};

pub fn run() -> Fallible {
    println!(
        "\n| side | scenarios | ms | in long plain A* queries | MB | ns a tile | bytes a tile | neutral query over plain A* | after sharpen |\n|{}",
        " ---: |".repeat(9)
    );
    for (side, scenario_count) in [
        (512, 5),
        (1024, 5),
        (2048, 5),
        (512, 16),
        (512, 32),
        (512, 64),
    ] {
        let level = generate::level(Style::Caves, side, scenario_count)?;
        let trips = generate::trips(&level, 9, side * 3 / 4)?;
        let case = Case::new(String::new(), &level, &Profile::default(), trips)?;
        let (planner, outlay) = built(|| case.planner());
        let mut planner = planner?;
        let plain = PlainAstar::new(&case, &mean_costs(&case, &planner));
        let long_query = quantile(
            case.trips.iter().map(|&trip| timed(|| plain.path(trip)).1),
            0.5,
        );
        let ratio = |planner: &Planner| {
            let seconds = |&trip| timed(|| planner.plan(case.request(trip))).1;
            quantile(case.trips.iter().map(seconds), 0.5) / long_query
        };
        let as_built = ratio(&planner);
        planner.sharpen();
        let sharpened = ratio(&planner);
        let tiles = f64::from(side * side);
        println!(
            "| {side} | {scenario_count} | {:.0} | {:.1} | {:.1} | {:.0} | {:.0} | {as_built:.2} | {sharpened:.2} |",
            outlay.seconds * 1e3,
            outlay.seconds / long_query,
            outlay.megabytes,
            outlay.seconds * 1e9 / tiles,
            outlay.megabytes * 1e6 / tiles,
        );
    }
    Ok(())
}
