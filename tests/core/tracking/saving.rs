use bevy_choquet::grid::{Danger, Fog, Mobility, Prior, Tracker};
use fastrand::Rng;
use serde_json::{Value, json};

use super::{Watch, enemy, open_tile, random_grid};
use crate::random::for_seeds;

fn play(watch: &mut Watch, random: &mut Rng) {
    for _ in 0..12 {
        let tile = open_tile(&watch.grid, random);
        watch.look(tile, 5.0);
        match random.u8(..4) {
            0 => watch.see(0.13, tile),
            _ => watch.pass(0.31),
        }
        if random.u8(..4) == 0 {
            watch.tracker.hear(watch.id, tile, 9.0).unwrap();
        }
    }
}

fn in_mid_game(seed: u64, random: &mut Rng) -> Watch {
    let grid = random_grid(seed, random);
    let round = Prior::Patrol(vec![open_tile(&grid, random), open_tile(&grid, random)]);
    let swimmer =
        enemy(2.5).with_mobility(Mobility::default().with_terrain_cost('W', 3.0).unwrap());
    let mut watch = Watch::new(grid, swimmer, round);
    watch.id = watch.tracker.add(enemy(3.0), Prior::Anywhere).unwrap();
    play(&mut watch, random);
    watch
}

#[test]
fn a_loaded_game_goes_on_as_the_saved_one_does() {
    for_seeds(10, |seed, random| {
        let mut saved = in_mid_game(seed, random);
        let text = ron::to_string(&(&saved.fog, &saved.tracker)).unwrap();
        let (fog, tracker): (Fog, Tracker) = ron::from_str(&text).unwrap();
        assert!(fog == saved.fog && tracker == saved.tracker);
        let mut loaded = Watch {
            grid: saved.grid.clone(),
            id: saved.id,
            fog,
            tracker,
        };
        let dangers = [&mut saved, &mut loaded].map(|watch| {
            play(watch, &mut Rng::with_seed(seed));
            let mut danger = Danger::default();
            danger.update(&watch.grid, &watch.tracker, &[]);
            danger
        });
        assert!(loaded.fog == saved.fog && loaded.tracker == saved.tracker);
        assert!(dangers[0].scenarios() == dangers[1].scenarios());
    });
}

#[test]
fn a_bad_save_is_refused_with_its_cause() {
    let good = serde_json::to_value(in_mid_game(1, &mut Rng::with_seed(1)).tracker).unwrap();
    let edits = [
        ("/scenario_count", json!(0), "number of scenarios"),
        ("/next_id", json!(1), "an enemy's id"),
        ("/tracks/1/id", json!(0), "an enemy's id"),
        ("/tracks/0/owed", json!(1e30), "steps owed"),
        ("/tracks/0/enemy/speed", json!(-1), "speed"),
        ("/tracks/0/enemy/threat/0", json!(1e4), "radius"),
        ("/tracks/0/enemy/mobility/0", json!(99), "size"),
        ("/tracks/0/prior", json!({"Among": []}), "number of tiles"),
    ];
    for (place, value, cause) in edits {
        let mut bad = good.clone();
        *bad.pointer_mut(place).unwrap() = value;
        let error = serde_json::from_value::<Tracker>(bad)
            .unwrap_err()
            .to_string();
        assert!(error.contains(cause), "{place}: {error}");
    }
}

fn scramble(value: &mut Value, random: &mut Rng) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| scramble(item, random)),
        Value::Object(fields) => fields
            .values_mut()
            .for_each(|field| scramble(field, random)),
        Value::Number(_) if random.u32(..1500) == 0 => {
            *value = json!([0, 1, 100, -100, 999_999_999, -999_999_999][random.usize(..6)]);
        }
        _ => {}
    }
}

#[test]
fn a_damaged_save_that_loads_can_be_played() {
    let loaded = std::cell::Cell::new(0);
    for_seeds(40, |seed, random| {
        let mut watch = in_mid_game(seed, random);
        let mut save = serde_json::to_value((&watch.fog, &watch.tracker)).unwrap();
        scramble(&mut save, random);
        if let Ok((fog, tracker)) = serde_json::from_value(save) {
            watch.fog = fog;
            watch.tracker = tracker;
            Danger::default().update(&watch.grid, &watch.tracker, &[]);
            watch.pass(1.0);
            play(&mut watch, random);
            loaded.set(loaded.get() + 1);
        }
    });
    assert!(loaded.get() >= 5);
}
