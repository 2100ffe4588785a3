//! The table of what an agent does next.

use super::Action::{Rest, Search, Wait};
use super::Change::{Entered, Kept, Moved, Needs, NoWay};
use super::*;
use crate::grid::{Grid, Planner, ScenarioSpec};

const ARRIVED: Change = Entered(Phase::Arrived { is_partial: false });
const BLOCKED: Change = Entered(Phase::Blocked);
const REPLACE: Action = Search(Purpose::Replacement);
const IMPROVE: Action = Search(Purpose::Improvement);

fn other_world() -> Marks {
    let planner = Planner::new(&Grid::new(1, 1).unwrap(), &[ScenarioSpec::new("calm")]);
    planner.unwrap().snapshot.marks()
}

#[test]
fn each_state_and_situation_has_its_action() {
    let plain = Situation {
        replans: true,
        ..Situation::default()
    };
    let fixed = Situation::default();
    let on_legs = Situation {
        has_next_leg: true,
        ..fixed
    };
    let patient = Situation {
        is_patient: true,
        ..plain
    };
    let asking = Situation {
        has_open_request: true,
        ..plain
    };
    let provisional = Situation {
        is_provisional: true,
        search: Some(Purpose::Answer),
        ..asking
    };
    let proving = Situation {
        is_search_running: true,
        ..provisional
    };
    let improving = Situation {
        search: Some(Purpose::Improvement),
        ..plain
    };
    let replacing = Situation {
        search: Some(Purpose::Replacement),
        ..plain
    };
    let fog = Situation {
        is_under_fog: true,
        frames_since_improvement: Some(3),
        ..plain
    };
    let fog_improving = Situation {
        is_under_fog: true,
        ..improving
    };
    let (no_way, no_way_before) = (NoWay(plain.marks), NoWay(other_world()));
    let [second_look, improvement, evasion, replacement] = [
        Need::SecondLook,
        Need::Improvement,
        Need::Evasion,
        Need::Replacement,
    ]
    .map(Needs);
    let table: &[(&[Change], Situation, Action)] = &[
        (&[], plain, Rest),
        (&[ARRIVED], plain, Rest),
        (&[ARRIVED], on_legs, REPLACE),
        (&[ARRIVED, no_way], on_legs, Rest),
        (&[ARRIVED, no_way_before], on_legs, REPLACE),
        (&[BLOCKED], plain, REPLACE),
        (&[BLOCKED], fixed, Rest),
        (&[BLOCKED], patient, Wait),
        (&[BLOCKED], asking, Wait),
        (&[BLOCKED], improving, REPLACE),
        (&[BLOCKED], replacing, Wait),
        (&[BLOCKED], provisional, Search(Purpose::First)),
        (&[BLOCKED], proving, Wait),
        (&[], provisional, Wait),
        (&[BLOCKED, no_way], plain, Rest),
        (&[BLOCKED, no_way, Moved], plain, REPLACE),
        (&[BLOCKED, no_way_before], plain, REPLACE),
        (&[BLOCKED, no_way, Entered(Phase::Walking)], plain, Rest),
        (&[no_way, replacement], plain, REPLACE),
        (&[replacement, improvement], patient, REPLACE),
        (&[improvement], plain, IMPROVE),
        (&[improvement], fixed, Rest),
        (&[improvement], improving, Wait),
        (&[improvement], fog, Wait),
        (&[improvement, Kept(Need::Nothing)], plain, Rest),
        (&[evasion], plain, IMPROVE),
        (&[evasion], fog, Search(Purpose::Evasion)),
        (&[evasion], fog_improving, Search(Purpose::Evasion)),
        (&[second_look], patient, Wait),
        (&[second_look], plain, IMPROVE),
        (&[second_look, evasion], patient, IMPROVE),
    ];
    for (changes, situation, action) in table {
        let mut status = Status::default();
        changes.iter().for_each(|&change| _ = status.note(change));
        assert_eq!(
            status.decide(situation),
            *action,
            "{changes:?} in {situation:?}"
        );
    }
}

#[test]
fn the_game_hears_of_each_change_once() {
    let mut status = Status::default();
    let changes = [
        BLOCKED,
        BLOCKED,
        NoWay(other_world()),
        NoWay(other_world()),
        Needs(Need::Evasion),
        ARRIVED,
    ];
    let told = changes.map(|change| status.note(change));
    assert_eq!(told, [true, false, true, false, false, true]);
}
