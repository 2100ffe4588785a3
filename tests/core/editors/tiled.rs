//! Rules, files and refusals of Tiled maps.

use bevy_choquet::format::Level;
use bevy_choquet::grid::{Tile, Topology};

use super::project::{LEVEL, Project, fixture, rows};

pub const TMX: &str = "maps/keep.tmx";
const TMJ: &str = "maps/keep.tmj";
const TSX: &str = "tiles/terrain.tsx";
const TSJ: &str = "tiles/terrain.tsj";

pub fn keep() -> Project {
    Project::of("keep.level.ron")
}

fn keep_in_json() -> Project {
    keep().edit(LEVEL, TMX, TMJ)
}

fn with_rules(rules: &str) -> Project {
    let map = format!("Tiled(file: \"{TMX}\", letters: [{rules}])");
    Project::with_level(&format!("(map: {map})"))
}

#[test]
fn a_map_with_tilesets_templates_and_objects_equals_its_rows() {
    let twin = Level::load(fixture("keep.rows.level.ron")).unwrap();
    let level = Level::load(fixture("keep.level.ron")).unwrap();
    assert_eq!(level, twin);
    assert_eq!(level.warnings(), []);
    assert_eq!(twin.placement(), None);
    for project in [
        keep_in_json(),
        keep_in_json().edit(TMJ, "terrain.tsj", "terrain.tsx"),
        keep().edit(TMX, "../tiles/terrain.tsx", ".\\..\\tiles\\terrain.tsj"),
        keep().edit(TSX, "type=\"mud\"", "class=\"mud\""),
        keep().edit(TMX, "<map", "<!DOCTYPE map SYSTEM \"map.dtd\">\n<map"),
        keep().edit(TMX, "1,3,2147483651", "1,<!-- mud -->3,2147483651"),
        keep().edit(LEVEL, "maps/keep", "maps\\keep"),
        keep()
            .edit(LEVEL, "Tiled", "TILED")
            .edit(LEVEL, "Gid", "gid"),
        keep().edit(LEVEL, "Gid(7)", "Gid(1073741831)"),
        keep().edit(LEVEL, "Walls", "Château"),
        keep().edit(LEVEL, "Walls", "Château/Walls"),
    ] {
        assert_eq!(project.load().unwrap(), twin);
    }
}

#[test]
fn each_file_is_asked_for_once() {
    let mut asked = Vec::new();
    let level = Level::from_ron_with_maps(LEVEL, keep().text(LEVEL), |path| {
        asked.push(path.to_owned());
        std::fs::read(fixture(path))
    });
    level.unwrap();
    assert_eq!(asked, [TMX, TSX, "tiles/tower.tx"]);
}

#[test]
fn encodings_and_old_code_pages_change_nothing() {
    keep().assert_encodings_change_nothing(&[TMX, TSX, "tiles/tower.tx"]);
    keep_in_json().assert_encodings_change_nothing(&[TMJ, TSJ]);

    let project = keep().edit(LEVEL, "Walls", "Château");
    let load_as_latin_1 = |text: String| {
        let bytes: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
        project.clone().with(TMX, bytes).load()
    };
    let text = project.text(TMX);
    let declared = load_as_latin_1(text.replace("UTF-8", "ISO-8859-1"));
    assert_eq!(declared, keep().load());
    let commented = text.replace("â", "&#226;") + "<!-- café -->";
    assert_eq!(load_as_latin_1(commented), keep().load());
    let error = load_as_latin_1(text).unwrap_err();
    assert_eq!(error.position(), Some((12, 24)));
}

#[test]
fn the_json_of_old_versions_is_read() {
    let old = r#"{"tiles": {"2": {"type": "mud"}}, "tileproperties": {"1": {"collides": "true"}}}"#;
    let project = keep_in_json().with(TSJ, old);
    assert_eq!(
        rows(&project.load().unwrap()),
        rows(&keep().load().unwrap())
    );
}

#[test]
fn the_nearest_setting_of_a_property_decides() {
    let property = "<properties><property name=\"collides\" value=\"yes\"/></properties>";
    let project = with_rules("(Property(\"collides\"), '#')");
    let on_ground = project.edit(TMX, "<data", &format!("{property}<data"));
    assert_eq!(
        rows(&on_ground.load().unwrap()),
        [".....W", ".##.#.", ".#.#..", "W....."]
    );
    let on_group = project.edit(TMX, "<layer id=\"3\"", &format!("{property}<layer"));
    assert_eq!(
        rows(&on_group.load().unwrap()),
        ["..#..W", "....#.", ".#....", "W....."]
    );
}

#[test]
fn a_rule_that_fits_no_tile_is_reported() {
    for (rule, cause) in [
        (
            "Layer(\"Wals\")",
            "only `Château`, `Château/Walls`, `Ground`, `Walls`; did you mean `Walls`?",
        ),
        ("Layer(\"Danger\")", "rules do not read objects"),
        (
            "Class(\"ice\")",
            "no class \"ice\", only `Threat`, `lava`, `mud`",
        ),
        ("Property(\"colides\")", "did you mean `collides`?"),
        ("Gid(9)", "no tileset has it"),
        ("Gid(0)", "no tileset has it"),
    ] {
        with_rules(&format!("(Gid(1), '.'),\n(§{rule}, '#')")).assert_refused(cause);
    }
    for rule in ["Class(\"lava\")", "Property(\"peak\")", "Gid(8)"] {
        with_rules(&format!("(§{rule}, '#')")).assert_warns(&format!("{rule} fits no tile"));
    }
    let shadowed = with_rules("(Layer(\"Ground\"), '.'), (Gid(2), '#')");
    assert_eq!(shadowed.load().unwrap().warnings(), []);
}

#[test]
fn a_level_file_must_agree_with_its_map() {
    for (old, new, cause) in [
        (
            "\"maps/keep",
            "§\"maps/kep",
            "the map maps/kep.tmx: cannot be read",
        ),
        ("(Gid(7), 'm')", "§(Gid(7), 'q')", "unknown map letter 'q'"),
        (
            "letters:",
            "empty: §'q', letters:",
            "unknown map letter 'q'",
        ),
        ("letters:", "§leters:", "did you mean `letters`?"),
        ("Gid", "§Gids", "did you mean `Gid`?"),
        ("terrain:", "origin: §(1, 1), terrain:", "remove `origin`"),
        (
            "terrain:",
            "topology: §Hex(OddRows), terrain:",
            "has squares",
        ),
    ] {
        keep().edit(LEVEL, old, new).assert_refused(cause);
    }
    let four_way = keep().edit(LEVEL, "terrain:", "topology: FourWay, terrain:");
    let topology = four_way.load().unwrap().grid().shape().topology();
    assert_eq!(topology, Topology::FourWay);
    four_way
        .edit(LEVEL, "FourWay", "§FourWay")
        .edit(TMX, "orthogonal", "hexagonal")
        .assert_refused("the editor's map is Hex(OddRows)");
}

#[test]
fn floors_may_mix_editors_and_rows() {
    let floors = |second: &str| {
        let first = format!("Tiled(file: \"{TMX}\")");
        let level = format!("(map: Floors([{second}, {first}]))");
        Project::with_level(&level)
    };
    let level = floors("Rows([\"#.....\", \"......\", \"......\", \"......\"])");
    let level = level.load().unwrap();
    assert!(!level.grid().is_open((0, 0)));
    assert_eq!(level.grid().links()[0].to, Tile::new(5, 1).on_floor(1));
    assert_eq!(level.scenarios()[0].threats[0].at.floor, 1);
    floors("§Rows([\".\"])").assert_refused("this floor is 1 by 1, but the first is 6 by 4");
}

#[test]
fn bad_maps_are_refused_where_they_are_bad() {
    for (old, new, cause) in [
        ("orthogonal", "§staggered", "`staggered` is not supported"),
        ("orthogonal", "§oblique", "`oblique` is not supported"),
        (
            "width=\"6\"",
            "width=\"§2000000000\"",
            "to 16384, not `2000000000`",
        ),
        (
            "tilewidth=\"16\"",
            "tilewidth=\"§0\"",
            "`tilewidth` must be",
        ),
        (
            "../tiles/terrain",
            "§terrain",
            "the tileset maps/terrain.tsx: cannot be read",
        ),
        (
            "../tiles/tower",
            "§tower",
            "the template maps/tower.tx: cannot be read",
        ),
        ("csv\">", "§hex\">", "must be csv or base64, not `hex`"),
        ("csv\">", "base64\" compression=\"§lzma\">", "not `lzma`"),
        ("csv\">", "base64\">§", "not base64"),
        ("csv\">", "csv\">§1,", "more than the 24 tiles"),
        ("csv\">\n1,", "csv\">§\n", "holds 23 tiles"),
        ("1,3,1,", "1,§x,1,", "not `x`"),
        (
            "4\">\n  <data encoding=\"csv\">",
            "5\"><data>§",
            "past the edge",
        ),
        ("</group>", "§</grup>", "this is not XML"),
        (
            "<map",
            "<!DOCTYPE map [§<!ENTITY a \"b\">]><map",
            "entities are not supported",
        ),
    ] {
        keep().edit(TMX, old, new).assert_refused(cause);
    }
    for (old, new, cause) in [
        ("\"Château\",", "\"Château\" §1", "this is not JSON"),
        ("[1, 1, 1,", "[1, §-1, 1,", "not `-1`"),
        ("\"tilelayer\"", "§\"tiles\"", "not `tiles`"),
        (
            "\"tilesets\": [",
            "\"tilesets\": [§3, ",
            "expected an object, found `3`",
        ),
    ] {
        keep_in_json().edit(TMJ, old, new).assert_refused(cause);
    }
    let tileset = keep().text(TSX).replace("<tileset", "§<tileset");
    keep()
        .with(TMX, tileset)
        .assert_refused("expected a Tiled map, found a `tileset`");
    keep()
        .with(TMX, "§type octile")
        .assert_refused("in XML or JSON");
    keep()
        .edit(TSX, "id=\"2\"", "id=\"§two\"")
        .assert_refused("not `two`");
}

#[test]
fn mutated_files_never_panic() {
    keep().fuzz(&[TMX, TMX, TSX, "tiles/tower.tx", LEVEL]);
    keep_in_json().fuzz(&[TMJ, TMJ, TSJ, "tiles/tower.tj"]);
}
