//! Jobs that nobody wants, and a pool that the game keeps busy.

use bevy::diagnostic::{DiagnosticsPlugin, DiagnosticsStore};
use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;

#[test]
fn a_shared_job_stops_when_all_its_requests_are_cancelled() {
    let settings = lockstep().with_frame_budget(Work(20_000), None);
    let mut game = Game::with(ChoquetPlugin::default().with_settings(settings), |app| {
        app.add_plugins((DiagnosticsPlugin, ChoquetDiagnosticsPlugin));
    });
    let map = game.spawn(NavGrid::new(100, 100).unwrap());
    game.scenario(map, "a", Threat::new(70.0, 9.0), at(50, 10));
    game.scenario(map, "b", Threat::new(70.0, 9.0), at(55, 75));
    let work = |game: &Game| {
        let store = game.world().resource::<DiagnosticsStore>();
        store
            .get_measurement(&ChoquetDiagnosticsPlugin::SEARCH_WORK)
            .unwrap()
            .value
    };
    game.run(150);
    game.run_until(|game| work(game) == 0.0);
    let squad: Vec<Entity> = (0..8)
        .map(|y| game.spawn((paranoid(), at(0, 12 * y))))
        .collect();
    for &agent in &squad {
        game.send(ChoquetPathRequest::new(agent, (99, 50)).sharing_work());
    }
    game.run(3);
    assert!(work(&game) > 0.0 && game.record().outcomes.is_empty());
    for &agent in &squad {
        game.trigger(CancelPath::new(agent));
    }
    game.update();
    assert_eq!(work(&game), 0.0);
}

bevy::tasks::cfg::multi_threaded! {
    #[test]
    fn paths_come_while_the_game_holds_every_thread_of_the_pool() {
        let mut game = Game::with(ChoquetPlugin::default(), |_| {});
        let pool = bevy::tasks::AsyncComputeTaskPool::get();
        let (held, holding) = std::sync::mpsc::channel();
        let mut releases = Vec::new();
        for _ in 0..pool.thread_num() {
            let (held, (release, released)) = (held.clone(), std::sync::mpsc::channel::<()>());
            releases.push(release);
            let hold = async move {
                held.send(()).unwrap();
                released.recv().ok();
            };
            pool.spawn(hold).detach();
            holding.recv().unwrap();
        }
        game.spawn(two_gaps());
        let agent = game.spawn((ChoquetAgent::default(), at(0, 4)));
        assert_eq!(game.plan(agent, BEYOND).end(), BEYOND.into());
    }
}
