//! Agents that follow one who keeps moving.

use super::*;

/// A runner that walks east along row 4, and a faster chaser behind it.
fn chase(mover: Mover, [slow, fast]: [f32; 2]) -> (Stage, Entity, Entity) {
    let mut stage = Stage::new(field(60, 9, EIGHT_WAY));
    let (runner, chaser) = (stage.agent(mover, (8, 4)), stage.agent(mover, (0, 4)));
    stage.insert(runner, PathFollower::new(slow));
    stage.insert(chaser, PathFollower::new(fast));
    stage.order(runner, (59, 4));
    (stage, runner, chaser)
}

/// The chaser must arrive before the runner has passed the middle of the field.
#[track_caller]
fn assert_catches(mut stage: Stage, runner: Entity, chaser: Entity, range: f64) {
    stage.play(5);
    stage.send(ChoquetPathRequest::new(chaser, runner).within(range));
    stage.play_until(3_000, |stage| !stage.arrivals(chaser).is_empty());
    assert!(stage.at(runner).x < 36, "{:?}", stage.trail(chaser));
}

#[test]
fn a_unit_that_is_a_little_faster_catches_another_in_melee() {
    for_each(pairs([7.0, 8.0, 9.0], [1.0, 1.5]), |(speed, range)| {
        let (mut stage, runner, chaser) = chase(Mover::FollowerUnit, [5.0, speed]);
        let red = stage.faction();
        stage.insert(runner, ChoquetAgent::default().on(red));
        assert_catches(stage, runner, chaser, range);
    });
}

#[test]
fn a_chaser_does_not_weave_from_one_side_of_a_dangerous_target_to_the_other() {
    let movers = pairs([Mover::Follower, Mover::FollowerUnit], [false, true]);
    for_each(pairs(movers, [1.5, 2.5]), |((mover, is_hidden), range)| {
        let (mut stage, runner, chaser) = chase(mover, [2.5, 5.0]);
        let (red, blue) = (stage.faction(), stage.faction());
        let threat = Threat::new(5.0, 8.0);
        stage.insert(runner, (ChoquetAgent::default().on(red), threat));
        stage.insert(chaser, paranoid().on(blue));
        if is_hidden {
            stage.insert(runner, (HiddenFrom(blue), Roams::at_speed(2.5)));
            stage.insert(chaser, Vision::new(12.0));
        } else {
            let scenario = stage.spawn((Scenario::new("known", 1.0), ScenarioOf(blue)));
            stage.insert(runner, InScenario(scenario));
        }
        assert_catches(stage, runner, chaser, range);
    });
}

#[test]
fn escorts_do_not_push_back_the_one_that_they_follow() {
    for_each(pairs([2, 3], [4, 8]), |(size, count)| {
        let mut stage = Stage::new(field(40, 24, EIGHT_WAY));
        let rows = (0..10).chain(10 + size..24);
        stage.terrain(pairs(16..40, Vec::from_iter(rows)), Terrain::WALL);
        let truck = stage.agent(Mover::FollowerUnit, (8, 11));
        stage.insert(truck, (sized(size as u32), PathFollower::new(6.0)));
        let starts = pairs(9..13, 2..4).map(|(y, x)| (x, y));
        let escorts = stage.agents(Mover::FollowerUnit, starts.take(count));
        stage.order(truck, (27, 8 + size));
        for escort in escorts {
            stage.send(ChoquetPathRequest::new(escort, truck).within_sight(3.0));
        }
        stage.play(300);
        let turned_at = stage.trail(truck).len();
        stage.order(truck, (6, 11));
        stage.play_until(900, |stage| stage.arrivals(truck).len() == 2);
        let back = &stage.trail(truck)[turned_at..];
        assert!(
            back.windows(2).all(|step| step[1].0 <= step[0].0),
            "{back:?}"
        );
    });
}

#[test]
fn a_chaser_has_caught_a_faster_target_that_brushes_past_it() {
    let movers = [Mover::Follower, Mover::FollowerUnit];
    for_each(pairs(movers, 0..8), |(mover, delay)| {
        let mut stage = Stage::new(field(9, 12, EIGHT_WAY));
        let [runner, chaser] = [(4, 1), (4, 6)].map(|tile| stage.agent(mover, tile));
        let red = stage.faction();
        stage.insert(
            runner,
            (ChoquetAgent::default().on(red), PathFollower::new(4.0)),
        );
        stage.insert(chaser, PathFollower::new(3.0));
        stage.play(5);
        stage.send(ChoquetPathRequest::new(chaser, runner).within(1.5));
        stage.play(delay);
        let curl = [(4, 1), (3, 1), (2, 2), (2, 3), (3, 3)];
        let tiles = curl.into_iter().chain((4..12).map(|y| (4, y)));
        stage.send(ChoquetPathRequest::along(runner, tiles));
        stage.play_until(400, |stage| !stage.arrivals(chaser).is_empty());
        assert!(stage.at(runner).y < 7, "{:?}", stage.trail(chaser));
    });
}
