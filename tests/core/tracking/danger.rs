use bevy_choquet::grid::{
    Danger, Enemy, Falloff, Grid, IMPASSABLE, Planner, Prior, ScenarioSpec, Terrain, ThreatSpec,
    Tile, TileCosts, Tracker,
};

use super::{Watch, any_tile, enemy, open_tile, random_grid};
use crate::random::for_seeds;

fn danger_of(watch: &Watch, authored: &[ScenarioSpec]) -> Danger {
    let mut danger = Danger::default();
    danger.update(&watch.grid, &watch.tracker, authored);
    danger
}

#[test]
fn the_scenarios_average_to_the_threat_over_the_belief() {
    for_seeds(20, |seed, random| {
        let mut threat = ThreatSpec::new((0, 0), 1.0 + 6.0 * random.f64(), 5.0);
        threat.falloff = [Falloff::Linear, Falloff::Smooth, Falloff::Constant][random.usize(..3)];
        threat.line_of_sight = random.bool();
        let mut watch = Watch::new(random_grid(seed, random), enemy(0.0), Prior::Anywhere);
        let mut tiles = std::iter::repeat_with(|| open_tile(&watch.grid, random));
        let lairs = [0, 1].map(|floor| tiles.find(|tile| tile.floor == floor).unwrap());
        watch.tracker = Tracker::new(seed)
            .with_scenario_count(random.usize(1..=64))
            .unwrap();
        watch.id = watch
            .tracker
            .add(Enemy::new(threat, 0.0), Prior::Among(lairs.into()))
            .unwrap();
        // A watcher makes the tiles take different moments, which must add up.
        watch.look(lairs[0].offset(1, 1), 0.0);
        watch.pass(0.0);

        let danger = danger_of(&watch, &[]);
        let chances = lairs.map(|lair| danger.at(lair) / 5.0);
        assert!((chances[0] + chances[1] - 1.0).abs() < 1e-5);
        assert!((chances[0] - watch.chance(|tile| tile == lairs[0])).abs() < 0.2);
        let mut mean = ScenarioSpec::new("mean");
        for (at, chance) in lairs.into_iter().zip(chances) {
            threat.at = at;
            threat.peak = 5.0 * chance;
            mean.threats.push(threat);
        }
        let oracle = Planner::new(&watch.grid, &[mean]).unwrap();
        for tile in watch.grid.shape().tiles() {
            let costs = danger
                .scenarios()
                .iter()
                .map(|one| one.tile_costs.get(tile));
            let mean = costs.sum::<f64>() / danger.scenarios().len() as f64;
            assert!((mean - oracle.added_cost(tile, 0)).abs() < 1e-5, "{tile}");
        }
    });
}

#[test]
fn scenarios_differ_only_about_what_is_uncertain() {
    let lairs = [(8, 8), (56, 8)].map(Tile::from);
    let mut watch = Watch::new(
        Grid::new(64, 16).unwrap(),
        enemy(0.0),
        Prior::Among(lairs.into()),
    );
    watch.tracker.add(enemy(0.0), Prior::at((30, 8))).unwrap();
    watch.pass(0.0);
    let danger = danger_of(&watch, &[]);
    let costs = |tile: Tile| {
        danger
            .scenarios()
            .iter()
            .map(move |one| one.tile_costs.get(tile))
    };
    assert_eq!(costs(Tile::new(30, 8)).collect::<Vec<_>>(), [6.0; 4]);
    let doubtful: Vec<f64> = costs(lairs[0]).collect();
    assert!(doubtful.is_sorted() && doubtful[0] < 1.5 && doubtful[3] > 5.0);
}

#[test]
fn danger_lies_where_a_walker_will_be_when_a_unit_gets_there() {
    // The watcher keeps more than 12 tiles from the walker. Any nearer, a quarter of the guesses
    // would hunt it, and a hunter's danger spreads all round its place, behind it too.
    for (watcher, range, ahead) in [((20, 37), 15.0, (28, 24)), ((20, 40), 18.0, (31, 24))] {
        let mut watch = Watch::new(Grid::new(48, 48).unwrap(), enemy(4.0), Prior::Anywhere);
        watch.look(watcher, range);
        (14..21).for_each(|x| watch.see(0.25, (x, 24)));
        let danger = danger_of(&watch, &[]);
        assert!(danger.at(ahead) > 3.0 * danger.at((18, 24)), "{watcher:?}");
    }
}

#[test]
fn updates_give_what_a_fresh_start_gives() {
    for_seeds(10, |seed, random| {
        let mut watch = Watch::new(random_grid(seed, random), enemy(3.0), Prior::Anywhere);
        let mut danger = Danger::default();
        for _ in 0..16 {
            let tile = open_tile(&watch.grid, random);
            match random.u8(..6) {
                0 => watch.id = watch.tracker.add(enemy(2.0), Prior::at(tile)).unwrap(),
                1 => watch.tracker.remove(watch.id),
                2 => watch.see(0.3, tile),
                3 => watch.look(any_tile(&watch.grid, random), 6.0),
                4 => watch.grid.set_terrain(tile, Terrain::WALL).unwrap(),
                _ => watch.pass(1.0),
            }
            danger.update(&watch.grid, &watch.tracker, &[]);
            assert!(danger.scenarios() == danger_of(&watch, &[]).scenarios());
        }
    });
}

#[test]
fn scenarios_change_seldom_while_nothing_is_seen() {
    let mut watch = Watch::new(Grid::new(40, 40).unwrap(), enemy(3.0), Prior::Anywhere);
    let (mut danger, mut changes) = (Danger::default(), 0);
    for _ in 0..600 {
        let before = danger.scenarios().to_vec();
        watch.pass(1.0 / 60.0);
        danger.update(&watch.grid, &watch.tracker, &[]);
        changes += u32::from(danger.scenarios() != before);
    }
    assert!(
        (2..=8).contains(&changes),
        "{changes} changes in 10 seconds"
    );
}

#[test]
fn they_combine_with_any_number_of_authored_ones() {
    let mut watch = Watch::new(Grid::new(20, 20).unwrap(), enemy(0.0), Prior::Anywhere);
    watch.see(0.0, (5, 5));
    let mut flood = TileCosts::default();
    flood.set((5, 5), 2.0).unwrap();
    flood.set_impassable((5, 6));
    let authored = |number: usize| {
        ScenarioSpec::new(format!("s{number}"))
            .with_weight(number as f64)
            .with_threat(ThreatSpec::new((5, 5), 1.0, 1.0))
            .with_tile_costs(flood.clone())
    };
    for (count, variants) in [(1, 4), (16, 4), (17, 3), (33, 1), (64, 1)] {
        let authored: Vec<_> = (1..=count).map(authored).collect();
        let danger = danger_of(&watch, &authored);
        let (all, last) = (danger.scenarios(), count * variants - 1);
        assert_eq!(all.len(), last + 1);
        let suffix = if variants > 1 {
            format!(" / fog {variants}")
        } else {
            String::new()
        };
        assert_eq!(all[last].name, format!("s{count}{suffix}"));
        assert_eq!(all[last].weight, count as f64 / variants as f64);
        assert_eq!(all[last].tile_costs.get((5, 6)), IMPASSABLE);
        let planner = Planner::new(&watch.grid, all).unwrap();
        assert_eq!(planner.added_cost((5, 5), last), 6.0 + 2.0 + 1.0);
    }
}
