//! Jobs that the public interface cannot make: one that panics, and ones of a known length.

use super::*;
use crate::plugin::jobs::Interest;

type Outcomes = Mailbox<(u64, Option<Stopped>)>;

/// Posts a job that spends `work`, or panics if that is `None`.
fn post(jobs: &JobQueue, outcomes: &Outcomes, number: u64, work: Option<u64>) -> Interest {
    let interest = Interest::default();
    let order = JobOrder {
        lane: Lane::Answer,
        rank: Rank(Frame(0), number),
        claims: vec![interest.claim()],
        tiles: PAUSED_TILES / 4,
    };
    let body = move |meter: Meter| async move {
        for _ in 0..work.expect("this job is meant to panic") / 1_000 {
            meter.spend(1_000).await;
        }
        vec![(number, None)]
    };
    jobs.post(order, outcomes, body, move |cause| {
        vec![(number, Some(cause))]
    });
    interest
}

fn run(jobs: &JobQueue, outcomes: &Outcomes) -> Vec<(u64, Option<Stopped>)> {
    while run_slice(&jobs.0, Work(6_000)).is_some() {}
    std::iter::from_fn(|| outcomes.take()).collect()
}

#[test]
fn a_job_that_panics_is_reported_and_the_next_one_runs() {
    let (jobs, outcomes) = Default::default();
    let _wanted = [
        post(&jobs, &outcomes, 0, None),
        post(&jobs, &outcomes, 1, Some(1_000)),
    ];
    assert_eq!(
        run(&jobs, &outcomes),
        [(0, Some(Stopped::Panicked)), (1, None)]
    );
}

#[test]
fn a_short_job_passes_long_ones_and_each_ends_once() {
    let (jobs, outcomes) = Default::default();
    let work = |number| Some(if number == 9 { 40_000 } else { 3_000_000 });
    let _wanted =
        Vec::from_iter((0..10).map(|number| post(&jobs, &outcomes, number, work(number))));
    let mut ended = run(&jobs, &outcomes);
    let finished = Vec::from_iter(ended.iter().filter(|(_, stop)| stop.is_none()));
    assert_eq!(*finished[0], (9, None));
    assert!(finished.len() <= 5, "only so many may be paused: {ended:?}");
    ended.sort_by_key(|&(number, _)| number);
    assert!(ended.iter().map(|&(number, _)| number).eq(0..10));
}
