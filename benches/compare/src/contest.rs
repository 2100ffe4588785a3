//! Every contender on every query: time over plain A*, and regret under the agent's profile.

use std::collections::BTreeMap;

use bevy_choquet::grid::{Planner, Route, Tile};
use bevy_choquet::search::{Algorithm, Options, Probabilities, Work};

use crate::Fallible;
use crate::cases::{Case, Trip};
use crate::measure::{Outlay, built, quantile, timed};
use crate::plain::{PlainAstar, mean_costs};

/// Reference values are given to about this share.
const ROUNDING: f64 = 2e-4;
/// What a closer search may spend on a query that has no reference value.
const CLOSER_WORK: Work = Work(5_000_000);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Contender {
    Plain,
    #[cfg(feature = "northstar")]
    NorthstarAstar,
    #[cfg(feature = "northstar")]
    NorthstarHpa,
    Multiobjective,
    Ranking,
    Quick,
    Adaptive,
}

impl Contender {
    pub fn name(self) -> &'static str {
        match self {
            Self::Plain => "plain A*",
            #[cfg(feature = "northstar")]
            Self::NorthstarAstar => "northstar A*",
            #[cfg(feature = "northstar")]
            Self::NorthstarHpa => "northstar HPA*",
            Self::Multiobjective => "Algorithm 2",
            Self::Ranking => "Algorithm 3",
            Self::Quick => "quick mode",
            Self::Adaptive => "adaptive ranking",
        }
    }
}

#[derive(Clone, Copy)]
pub struct Rules {
    pub has_northstar: bool,
    pub has_paper: bool,
    pub are_threats_moving: bool,
}

/// How one contender did on one query.
pub struct Score {
    pub seconds: f64,
    pub time_ratio: f64,
    /// Infinite if it gave no legal path.
    pub regret: f64,
    pub is_certified: bool,
}

/// By whether the profile is averse, then by contender.
pub type Scores = BTreeMap<(bool, Contender), Vec<Score>>;

struct Attempt {
    contender: Contender,
    seconds: f64,
    path: Option<Vec<Tile>>,
    route: Option<Route>,
}

pub fn run(cases: &[Case], rules: Rules) -> Fallible<Scores> {
    let mut scores = Scores::new();
    let mut outlays: BTreeMap<Contender, Vec<Outlay>> = BTreeMap::new();
    for (done, case) in cases.iter().enumerate() {
        eprint!(
            "\r{:40}\r",
            format!("{} of {}: {}", done + 1, cases.len(), case.name)
        );
        let (planner, outlay) = built(|| {
            if rules.are_threats_moving {
                case.planner_after_move()
            } else {
                case.planner()
            }
        });
        let planner = planner?;
        outlays.entry(Contender::Adaptive).or_default().push(outlay);
        let means = mean_costs(case, &planner);
        let (plain, outlay) = built(|| PlainAstar::new(case, &means));
        outlays.entry(Contender::Plain).or_default().push(outlay);
        #[cfg(feature = "northstar")]
        let northstar = rules.has_northstar.then(|| {
            let (northstar, outlay) = built(|| crate::northstar::Northstar::new(case, &means));
            outlays
                .entry(Contender::NorthstarHpa)
                .or_default()
                .push(outlay);
            northstar
        });
        for &trip in &case.trips {
            let other = |contender, (path, seconds)| Attempt {
                contender,
                seconds,
                path,
                route: None,
            };
            let ours = |contender, options: Options| {
                let (route, seconds) = timed(|| {
                    planner
                        .plan(case.request(trip).with_options(options.clone()))
                        .ok()
                });
                Attempt {
                    contender,
                    seconds,
                    path: route.as_ref().map(|route| route.tiles().to_vec()),
                    route,
                }
            };
            let mut attempts = vec![
                other(Contender::Plain, timed(|| plain.path(trip))),
                ours(Contender::Quick, Options::default().quick()),
                ours(Contender::Adaptive, Options::default()),
            ];
            if rules.has_paper {
                attempts.push(ours(
                    Contender::Multiobjective,
                    Options::default()
                        .with_algorithm(Algorithm::Multiobjective(Probabilities::MaxEntropy)),
                ));
                attempts.push(ours(
                    Contender::Ranking,
                    Options::default()
                        .with_algorithm(Algorithm::Ranking(Probabilities::MaxEntropy)),
                ));
            }
            #[cfg(feature = "northstar")]
            if let Some(northstar) = &northstar {
                use bevy_northstar::prelude::PathfindMode::{AStar, Refined};
                attempts.push(other(
                    Contender::NorthstarAstar,
                    timed(|| northstar.path(trip, AStar)),
                ));
                attempts.push(other(
                    Contender::NorthstarHpa,
                    timed(|| northstar.path(trip, Refined)),
                ));
            }
            judge(case, &planner, trip, &attempts, &mut scores)?;
        }
    }
    print(&scores, &outlays);
    Ok(scores)
}

/// Fails if one of our searches claims a wrong value or bound. Plain A* is the first attempt.
fn judge(
    case: &Case,
    planner: &Planner,
    trip: Trip,
    attempts: &[Attempt],
    scores: &mut Scores,
) -> Fallible {
    let value_of = |attempt: &Attempt| {
        attempt
            .path
            .as_ref()
            .and_then(|path| value(case, planner, trip, path))
    };
    let values: Vec<f64> = attempts
        .iter()
        .map(|attempt| value_of(attempt).unwrap_or(f64::INFINITY))
        .collect();
    let closer = || {
        planner.plan(
            case.request(trip).with_options(
                Options::default()
                    .with_tolerance(0.001)
                    .with_work_limit(CLOSER_WORK),
            ),
        )
    };
    let reference = trip
        .best_known
        .map_or_else(|| closer().map(|route| route.value()), Ok)?;
    let best = values.iter().copied().fold(reference, f64::min);
    for (attempt, value) in attempts.iter().zip(values) {
        if let Some(route) = &attempt.route
            && ((route.value() / value - 1.0).abs() > ROUNDING
                || route.lower_bound() > best * (1.0 + ROUNDING))
        {
            return Err(format!(
                "{} is wrong on {} from {}",
                attempt.contender.name(),
                case.name,
                trip.start
            )
            .into());
        }
        scores
            .entry((case.is_averse, attempt.contender))
            .or_default()
            .push(Score {
                seconds: attempt.seconds,
                time_ratio: attempt.seconds / attempts[0].seconds,
                regret: value / best - 1.0,
                is_certified: attempt
                    .route
                    .as_ref()
                    .is_some_and(|route| route.gap() <= 0.01),
            });
    }
    Ok(())
}

/// The value of a path, or `None` if it jumps, enters a wall or has other ends. Cutting a corner
/// is let pass, in the favour of contenders that do.
fn value(case: &Case, planner: &Planner, trip: Trip, path: &[Tile]) -> Option<f64> {
    let mut costs = vec![0.0; case.level.scenarios().len()];
    for pair in path.windows(2) {
        let length = f64::from(pair[0].x - pair[1].x).hypot(f64::from(pair[0].y - pair[1].y));
        let terrain = case
            .level
            .grid()
            .terrain(pair[1])?
            .cost()
            .filter(|_| length < 1.5)?;
        for (scenario, cost) in costs.iter_mut().enumerate() {
            *cost += length * (terrain + planner.added_cost(pair[1], scenario));
        }
    }
    let has_right_ends = (path.first(), path.last()) == (Some(&trip.start), Some(&trip.goal));
    case.criterion.value(&costs).ok().filter(|_| has_right_ends)
}

fn print(scores: &Scores, outlays: &BTreeMap<Contender, Vec<Outlay>>) {
    println!(
        "\n| profiles | contender | median ms | over plain A*: median | 90th percentile | within 1% of best | within 5% | certified 1% | regret: median | worst | no path |"
    );
    println!("| --- | --- |{}", " ---: |".repeat(9));
    for ((is_averse, contender), scores) in scores {
        let share = |holds: fn(&Score) -> bool| {
            100.0 * scores.iter().filter(|score| holds(score)).count() as f64 / scores.len() as f64
        };
        let ratio = |share| quantile(scores.iter().map(|score| score.time_ratio), share);
        let regret = |share| {
            100.0
                * quantile(
                    scores
                        .iter()
                        .map(|score| score.regret)
                        .filter(|regret| regret.is_finite()),
                    share,
                )
        };
        println!(
            "| {} | {} | {:.2} | {:.2} | {:.2} | {:.1}% | {:.1}% | {:.1}% | {:.2}% | {:.1}% | {} |",
            if *is_averse { "averse" } else { "neutral" },
            contender.name(),
            1e3 * quantile(scores.iter().map(|score| score.seconds), 0.5),
            ratio(0.5),
            ratio(0.9),
            share(|score| score.regret <= 0.01 + ROUNDING),
            share(|score| score.regret <= 0.05 + ROUNDING),
            share(|score| score.is_certified),
            regret(0.5),
            regret(1.0),
            scores
                .iter()
                .filter(|score| score.regret.is_infinite())
                .count(),
        );
    }
    println!(
        "\n| precomputation | median ms | most ms | median MB | most MB |\n| --- |{}",
        " ---: |".repeat(4)
    );
    for (contender, outlays) in outlays {
        let [time, most_time] = [0.5, 1.0]
            .map(|share| 1e3 * quantile(outlays.iter().map(|outlay| outlay.seconds), share));
        let [size, most_size] =
            [0.5, 1.0].map(|share| quantile(outlays.iter().map(|outlay| outlay.megabytes), share));
        println!(
            "| {} | {time:.1} | {most_time:.1} | {size:.1} | {most_size:.1} |",
            contender.name()
        );
    }
}
