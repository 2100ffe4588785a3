//! IntGrid layers and entities of LDtk.

use bevy_choquet::format::Level;
use bevy_choquet::grid::{Tile, Topology};

use super::project::{LEVEL, Project, fixture, rows};

const PROJECT: &str = "tower.ldtk";
const ATTIC: &str = "tower/Attic.ldtkl";

fn tower() -> Project {
    Project::of("tower.level.ron")
}

fn only(fields: &str) -> Project {
    Project::with_level(&format!("(map: Ldtk(objects: false, {fields}))"))
}

#[test]
fn levels_inline_and_in_their_own_files_equal_their_rows() {
    let twin = Level::load(fixture("tower.rows.level.ron")).unwrap();
    let level = Level::load(fixture("tower.level.ron")).unwrap();
    assert_eq!(level, twin);
    assert_eq!(level.warnings(), []);
    for project in [
        tower().edit(LEVEL, "\"Attic\"", "\"level-2\""),
        tower().edit(
            LEVEL,
            "tower.ldtk\", level: \"Attic\"",
            "tower\\Attic.ldtkl\"",
        ),
        tower().edit(PROJECT, "0,2,2,0", "0.0, 2e0, 2, 0"),
    ] {
        assert_eq!(project.load().unwrap(), twin);
    }
    tower().assert_encodings_change_nothing(&[PROJECT, ATTIC]);
}

#[test]
fn letters_may_replace_the_defaults() {
    let project = only(
        r#"file: "tower.ldtk", level: "Hall", layer: "Collisions", letters: {0: 'W', 1: '.'}"#,
    );
    assert_eq!(rows(&project.load().unwrap()), ["W.WW", "W##W", "WW.W"]);
}

#[test]
fn a_project_may_have_several_worlds() {
    let level = tower().text(ATTIC);
    let other = level.replace("0,3,0", "1,1,0");
    let worlds = format!(
        r#"{{"levels": [], "worlds": [{{"identifier": "A", "levels": [{level}]}},
            {{"identifier": "B", "levels": [{other}]}}]}}"#
    );
    let named = |name| {
        only(&format!(r#"file: "w", level: {name}, layer: "Collisions""#)).with("w", &*worlds)
    };
    assert_eq!(rows(&named("\"B/Attic\"").load().unwrap()), ["##.", "..."]);
    named("§\"Attic\"").assert_refused("which of `A/Attic`, `B/Attic`");
}

#[test]
fn the_grid_lies_where_the_layer_is_drawn() {
    let level = only(r#"file: "tower.ldtk", level: "Hall", layer: "Collisions""#)
        .edit(PROJECT, "OffsetX\": 0", "OffsetX\": 3")
        .edit(PROJECT, "OffsetY\": 0", "OffsetY\": 5");
    let placement = level.load().unwrap().placement().unwrap();
    let centre = placement.centre(Topology::FourWay, Tile::new(1, 2));
    assert_eq!(centre, [27.0, 3.0, 0.0]);
}

#[test]
fn what_is_missing_lists_what_exists() {
    for (old, new, cause) in [
        (
            "\"Hall\"",
            "§\"Cellar\"",
            "no level \"Cellar\", only `Attic`, `Hall`",
        ),
        (
            "\"Collisions\"",
            "§\"Walls\"",
            "no IntGrid layer \"Walls\", only `Collisions`",
        ),
        (
            "\"Collisions\"",
            "§\"Entities\"",
            "this layer's type is Entities",
        ),
        ("2: 'm'", "§7: 'm'", "only `0`, `1`, `2`, `3`"),
        ("2: 'm'", "2: 'm', §2: '#'", "the value 2 is given twice"),
        ("2: 'm'", "§2: 'q'", "unknown map letter 'q'"),
    ] {
        tower().edit(LEVEL, old, new).assert_refused(cause);
    }
    let unused = tower().edit(LEVEL, "2: 'm'", "§3: 'm'");
    unused.assert_warns("the value 3 fits no tile");
}

#[test]
fn bad_projects_are_refused_where_they_are_bad() {
    for (old, new, cause) in [
        (
            "\"tower/Attic",
            "§\"Attic",
            "the level Attic.ldtkl: cannot be read",
        ),
        ("Wid\": 4", "Wid\": §2000000000", "not `2000000000`"),
        ("Csv\": [", "Csv\": [§0,", "more than the 12 tiles"),
        ("0,2,2,0", "0,§2.5,2,0", "not `2.5`"),
        ("\"landing\"", "§\"gone\"", "on no floor of this level"),
        (
            "{\"cx\": 7, \"cy\": 4}",
            "§7",
            "one point or entity reference",
        ),
    ] {
        tower().edit(PROJECT, old, new).assert_refused(cause);
    }
    tower()
        .edit(ATTIC, "intGridCsv", "intGrid")
        .edit(
            ATTIC,
            "{\"__identifier\": \"Collisions",
            "§{\"__identifier\": \"Collisions",
        )
        .assert_refused("the old `intGrid` format is not supported");
    tower()
        .with(PROJECT, "§{}")
        .assert_refused("no LDtk project");
}

#[test]
fn mutated_files_never_panic() {
    tower().fuzz(&[PROJECT, PROJECT, ATTIC, LEVEL]);
}
