//! Threats, suspects, scenarios and links that are placed in Tiled.

use bevy_choquet::grid::{HexLayout, Tile, Topology};

use super::project::{LEVEL, Project};
use super::tiled::{TMX, keep};

/// A map of 8 by 8 tiles, each 32 pixels by 16.
fn map(layout: &str, objects: &str) -> Project {
    let size = "width='8' height='8' tilewidth='32' tileheight='16'";
    let tilesets = "<tileset firstgid='1'/><tileset firstgid='9' objectalignment='topleft'/>";
    let map = format!("<map {layout} {size}>{tilesets}<objectgroup>{objects}</objectgroup></map>");
    Project::with_level("(map: Tiled(file: \"m\"))").with("m", map)
}

const SQUARES: &str = "orientation='orthogonal'";

/// An object with a radius and a peak.
fn object(attributes: &str, properties: &[(&str, &str)]) -> String {
    let all = [("radius", "2"), ("peak", "1")].iter().chain(properties);
    let all: String = all
        .map(|(name, value)| format!("<property name='{name}' value='{value}'/>"))
        .collect();
    format!("<object {attributes}><properties>{all}</properties></object>")
}

fn threat_tile(layout: &str, position: &str) -> Tile {
    let threat = object(&format!("type='Threat' {position}"), &[]);
    map(layout, &threat).load().unwrap().scenarios()[0].threats[0].at
}

#[test]
fn an_object_stands_on_the_tile_under_its_middle() {
    let diamonds = "orientation='isometric'";
    for (layout, position, tile) in [
        (SQUARES, "x='70' y='50'", (2, 3)),
        (SQUARES, "x='-1' y='0'", (-1, 0)),
        (SQUARES, "x='0' y='0' width='96' height='80'", (1, 2)),
        (
            SQUARES,
            "x='128' y='0' width='48' height='96' rotation='90'",
            (2, 1),
        ),
        (
            SQUARES,
            "x='64' y='48' width='32' height='16' gid='1'",
            (2, 2),
        ),
        (
            SQUARES,
            "x='64' y='48' width='32' height='16' gid='9'",
            (2, 3),
        ),
        (diamonds, "x='40' y='88'", (2, 5)),
        (diamonds, "x='16' y='32' width='48' height='16'", (2, 2)),
        (
            diamonds,
            "x='48' y='96' width='32' height='64' gid='1'",
            (2, 5),
        ),
    ] {
        assert_eq!(threat_tile(layout, position), tile.into(), "{position}");
    }
}

#[test]
fn hexagons_bring_their_topology_and_hold_their_objects() {
    for (axis, index, expected) in [
        ("y", "odd", HexLayout::OddRows),
        ("y", "even", HexLayout::EvenRows),
        ("x", "odd", HexLayout::OddColumns),
        ("x", "even", HexLayout::EvenColumns),
    ] {
        let layout = format!(
            "orientation='hexagonal' hexsidelength='6' staggeraxis='{axis}' staggerindex='{index}'"
        );
        let shape = *map(&layout, "").load().unwrap().grid().shape();
        assert_eq!(shape.topology(), Topology::Hex(expected));
        for tile in shape.tiles() {
            let shift = |line: i32| i32::from((line % 2 == 1) == (index == "odd"));
            let (x, y) = match axis {
                "y" => (32 * tile.x + 16 * shift(tile.y) + 16, 11 * tile.y + 8),
                _ => (19 * tile.x + 16, 16 * tile.y + 8 * shift(tile.x) + 8),
            };
            for (right, down) in [(7, 3), (-7, -3)] {
                let position = format!("x='{}' y='{}'", x + right, y + down);
                assert_eq!(threat_tile(&layout, &position), tile);
            }
        }
    }
}

fn scenarios(objects: &[String]) -> Vec<(String, f64, usize)> {
    let level = map(SQUARES, &objects.concat()).load().unwrap();
    let scenarios = level.scenarios().iter();
    scenarios
        .map(|scenario| {
            (
                scenario.name.clone(),
                scenario.weight,
                scenario.threats.len(),
            )
        })
        .collect()
}

#[test]
fn threats_and_suspects_make_scenarios() {
    let threat = |scenario| object("type='threat'", &[("Scenario", scenario)]);
    let suspect = |weight| object("type='Suspect' name='spy'", &[("weight", weight)]);
    assert_eq!(scenarios(&[threat("")]), [("default".into(), 1.0, 1)]);
    assert_eq!(
        scenarios(&[threat("b"), threat(""), threat("a, b")]),
        [("b".into(), 1.0, 3), ("a".into(), 1.0, 2)]
    );
    assert_eq!(
        scenarios(&[suspect("1"), threat(""), suspect("3")]),
        [("spy 1".into(), 0.25, 2), ("spy 2".into(), 0.75, 2)]
    );
    let crowd = threat("a,b") + &suspect("1").repeat(32) + "§" + &suspect("1");
    map(SQUARES, &crowd).assert_refused("make 66 scenarios, and the limit is 64");
}

#[test]
fn the_level_file_and_the_editor_know_each_others_names() {
    let level = keep()
        .edit(
            TMX,
            "name=\"scenario\" value=\"ambush\"",
            "name=\"scenario\" value=\"flood\"",
        )
        .edit(
            LEVEL,
            "terrain:",
            "scenarios: [(name: \"flood\", link_costs: {\"tunnel\": 4})], terrain:",
        );
    let level = level.load().unwrap();
    assert_eq!(level.beliefs().names(), ["flood", "ambush", "calm"]);
    assert_eq!(level.scenarios()[0].threats.len(), 2);
    assert_eq!(level.scenarios()[0].link_costs["tunnel"], 4.0);
}

#[test]
fn bad_objects_are_refused_where_they_are_bad() {
    for (old, new, cause) in [
        ("2.5", "§2,5", "`radius` must be a number, not `2,5`"),
        ("2.5", "§-2.50", "from 0 to 16384 tiles, not `-2.50`"),
        ("Smooth", "§Soft", "Smooth or Constant, not `Soft`"),
        ("value=\"ambush", "value=\"§ambsh", "did you mean `ambush`?"),
        ("value=\"3\"", "value=\"§-3\"", "`weight` must be from 0"),
        (
            "value=\"7\"",
            "value=\"§70\"",
            "an object of this map, not `70`",
        ),
        ("value=\"true\"", "value=\"§yes\"", "true or false"),
        (
            "<object id=\"2\" name=\"calm\"",
            "§<object name=\"ambush\"",
            "named twice",
        ),
        (
            "<object id=\"2\" name=\"calm\"",
            "§<object",
            "a Scenario needs a name",
        ),
        (
            "<object id=\"7\"",
            "§<object id=\"7\" type=\"Threat\"",
            "needs the property `radius`",
        ),
        (
            "<object id=\"7\"",
            "§<object id=\"7\" type=\"Link\"",
            "`objects: false`",
        ),
        (
            "<object id=\"3\" type=\"Threat\" x=\"24",
            "§<object type=\"Threat\" x=\"2400",
            "cannot reach the map",
        ),
        (
            "<object id=\"5\" name=\"tunnel\"",
            "§<object rotation=\"180\"",
            "is off the map",
        ),
    ] {
        keep().edit(TMX, old, new).assert_refused(cause);
    }
    keep()
        .edit(TMX, "falloff\" value=\"", "fallof\" value=\"§")
        .assert_warns("`fallof` is ignored; did you mean `falloff`?");
}

#[test]
fn objects_can_be_left_to_the_game() {
    let project = keep().edit(TMX, "tower.tx", "missing.tx").edit(
        LEVEL,
        "letters:",
        "objects: false, letters:",
    );
    let level = project.load().unwrap();
    assert_eq!(level.grid().links(), []);
    assert_eq!(level.beliefs().names(), ["default"]);
}

/// `integrations/` compares every layout with what the loader itself draws.
#[test]
fn the_first_tile_of_the_last_row_is_drawn_at_the_origin() {
    let hexagons = "orientation='hexagonal' staggeraxis='y' staggerindex='odd'";
    for (layout, next_to_it) in [
        (SQUARES, [32.0, 16.0, 0.0]),
        ("orientation='isometric'", [32.0, 0.0, 0.0]),
        (hexagons, [16.0, 12.0, 0.0]),
    ] {
        let level = map(layout, "").load().unwrap();
        let (placement, topology) = (level.placement().unwrap(), level.grid().shape().topology());
        for (tile, expected) in [((0, 7), [0.0; 3]), ((1, 6), next_to_it)] {
            let centre = placement.centre(topology, tile.into());
            assert_eq!(centre.map(f32::round), expected, "{layout}");
        }
    }
}
