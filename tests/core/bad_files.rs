//! Every error names the file, the line, the column and the cause.

use bevy_choquet::format::{BenchmarkQuery, FormatError, Level, MAX_FILE_BYTES, Profile};

use crate::compatibility::fixture;
use crate::file_variants::read_level;

/// In each text, `§` marks the place that the error must point at.
#[track_caller]
fn assert_faults<T>(read: impl Fn(&[u8]) -> Result<T, FormatError>, cases: &[(&str, &str)]) {
    for (marked, cause) in cases {
        let before = marked.split('§').next().unwrap();
        let place = (
            before.split('\n').count(),
            before.split('\n').next_back().unwrap().chars().count() + 1,
        );
        let error = read(marked.replace('§', "").as_bytes())
            .err()
            .unwrap_or_else(|| panic!("accepted: {marked}"));
        assert!(
            error
                .to_string()
                .starts_with(&format!("{}:{}:{}: ", error.file(), place.0, place.1)),
            "{error}\nin {marked:.200}"
        );
        assert!(error.cause().contains(cause), "{error}");
    }
}

#[test]
fn bad_profiles() {
    let beliefs = Level::load(fixture("yard.level.ron"))
        .unwrap()
        .beliefs()
        .clone();
    assert_faults(
        |bytes| Profile::from_ron("p", bytes)?.criterion(&beliefs),
        &[
            (
                "(\n  §capacty: Expected)",
                "unknown field `capacty`; did you mean `capacity`?",
            ),
            (
                "(capacity: §Cautous(2))",
                "unknown name `Cautous`; did you mean `Cautious`?",
            ),
            (
                "(\n\n capacity: §Cautious(0.5))",
                "must be 1 or more, not 0.5",
            ),
            ("(capacity: Tail(§\"0.5\"))", "expected a number"),
            ("(disutility: §Power(NaN))", "not NaN"),
            ("(colour: 3, version: §2)", "version 2 is newer"),
            ("(version: §0)", "expected version 1"),
            ("(size: 2, §size: 3)", "`size` is given twice"),
            ("(size: §1.5)", "whole number"),
            ("(size: §17)", "from 1 to 16, not 17"),
            ("(terrain: {'é': 2, §'é': 3})", "given twice"),
            (
                "(capacity: Intervals({\"none\": (0, 1),\n §\"nort\": (0, 1)}))",
                "no scenario \"nort\"; did you mean `north`?",
            ),
            (
                "(capacity: §Table([([\"north\"], 0.4)]))",
                "no entry for [\"südöstlich\"]",
            ),
            (
                "(capacity: Expected\n §disutility: Linear)",
                "expected comma",
            ),
            ("§ \n", "the file is empty"),
        ],
    );
    let latin = Profile::from_ron("p", b"(forbidden:\n  \"caf\xE9\"\n)").unwrap_err();
    assert_eq!(
        latin.to_string(),
        "p:2:7: this is neither UTF-8 nor UTF-16; save the file as UTF-8"
    );
}

#[test]
fn bad_levels() {
    let with = |rest: &str| format!("(map: Rows([\"...\", \"...\"]),\n{rest})");
    let scenario = |rest: &str| {
        with(&format!(
            "links: [(name: \"ferry\", from: (0, 0), to: (2, 0), cost: 1)], scenarios: [(name: \"a\"),\n(name: \"b\", {rest})]"
        ))
    };
    assert_faults(
        read_level,
        &[
            (
                "(map: Rows([\"...\",\n \".§q.\"]))",
                "unknown map letter 'q'",
            ),
            (
                "(map: Rows([\"...\", \"..§\"]))",
                "has 2 tiles, but the map is 3 wide",
            ),
            ("(map: §Rows([]))", "the width must be from 1"),
            (
                "(map: §File(\"nowhere.map\"))",
                "the map nowhere.map: cannot be read",
            ),
            (
                "(map: Floors([Rows([\".\"]), §Rows([\"..\"])]))",
                "this floor is 2 by 1, but the first is 1 by 1",
            ),
            ("(version: 1§)", "the field `map` is missing"),
            (
                &with("terrain: {'r': 1, §'m': -2}"),
                "a terrain cost must be from 0.000001 to 1e9, not -2",
            ),
            (
                &with("terrain: {'r': 1}, blocked: §\"r\""),
                "'r' is given twice",
            ),
            (
                &with("links: [§(from: (0, 0), to: (0, 0, 1), cost: 1)]"),
                "tile (0, 0, 1) is off the map",
            ),
            (
                &with("scenarios: [(name: \"a\"), (name: §\"a\")]"),
                "\"a\" is named twice",
            ),
            (
                &with("scenarios: §[(name: \"a\", weight: 0)]"),
                "has weight 0",
            ),
            (&scenario("weight: §-1"), "the weight of scenario \"b\""),
            (
                &scenario("threats: [(at: (0, 0), §raduis: 2, peak: 1)]"),
                "did you mean `radius`?",
            ),
            (
                &scenario(
                    "threats: [(at: (0, 0), radius: 2, peak: 1),\n§(at: (0, 0), radius: 2, peak: -1)]",
                ),
                "a threat's peak",
            ),
            (
                &scenario("threats: [§(at: (30, 0), radius: 2, peak: 1)]"),
                "cannot reach the map",
            ),
            (
                &scenario("threats: [(at: (§0.5, 0), radius: 2, peak: 1)]"),
                "expected a whole number",
            ),
            (
                &scenario("costs: {(1, 1): 2}, impassable: [§(1, 1)]"),
                "tile (1, 1) is given twice",
            ),
            (
                &scenario("closed_links: [§\"fery\"]"),
                "did you mean `ferry`?",
            ),
        ],
    );
}

#[test]
fn bad_moving_ai_files() {
    assert_faults(
        |bytes| Level::from_map("m", bytes),
        &[
            (
                "type octile\nheight 2\nwidth 2\nmap\n..\n.§?\n",
                "unknown map letter '?'",
            ),
            (
                "height 2\nwidth 2\nmap\n..§\n",
                "ends after 1 rows, but its height is 2",
            ),
            (
                "height 1\nwidth 2\nmap\n..\n\n§..\n",
                "more rows than its height",
            ),
            ("height 1\n§widht 2\nmap\n..\n", "did you mean `width`?"),
            ("§height two\nwidth 2\nmap\n..\n", "must be a whole number"),
            (
                "§type hex\nheight 1\nwidth 1\nmap\n.\n",
                "expected `type octile`",
            ),
        ],
    );
    assert_faults(
        |bytes| BenchmarkQuery::from_scen("s", bytes),
        &[
            ("§version 2\n", "expected `version 1`"),
            ("version 1\n\n§0 a.map 4 4 0 0 1 1\n", "expected 9 columns"),
            (
                "version 1\n§0 a.map 4 4 0 0 1 1 2 2\n",
                "expected 9 columns",
            ),
            (
                "version 1\n0 a.map 4 4 0 §x 1 1 2\n",
                "expected a whole number, found `x`",
            ),
        ],
    );
}

#[test]
fn limits_are_named_and_enforced_before_anything_is_built() {
    assert_faults(
        |bytes| Level::from_map("m", bytes),
        &[
            (
                "height §4000000000\nwidth 9\nmap\n",
                "the height must be from 1 to 16384",
            ),
            (
                "height 16384\nwidth 16384\n§map\n",
                "the number of tiles must be from 1 to 67108864",
            ),
        ],
    );
    let threat = "(at: (0, 0), radius: 1, peak: 1),\n";
    let threats = format!(
        "(map: Rows([\".\"]), scenarios: [(name: \"a\", threats: [{}(§{}])])",
        threat.repeat(65_536),
        &threat[1..]
    );
    let scenarios: String = (0..64).map(|name| format!("(name: \"{name}\"),")).collect();
    assert_faults(
        read_level,
        &[
            (
                &format!("(map: {}§{}", "[".repeat(31), "[".repeat(100_000)),
                "the limit of 32",
            ),
            (&threats, "the number of threats must be from 0 to 65536"),
            (
                &format!("(map: Rows([\".\"]), scenarios: [{scenarios}§(name: \"x\")])"),
                "1 to 64 scenarios, not 65",
            ),
        ],
    );
    let huge = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("huge.map");
    std::fs::File::create(&huge)
        .unwrap()
        .set_len(MAX_FILE_BYTES + 1)
        .unwrap();
    assert!(
        Level::load(&huge)
            .unwrap_err()
            .cause()
            .contains("limit of 167772160 bytes")
    );
    std::fs::remove_file(huge).unwrap();
}

#[test]
fn raw_names_and_attributes_get_the_same_checks() {
    assert_faults(
        |bytes| Profile::from_ron("p", bytes),
        &[
            ("(r#version: §7)", "version 7 is newer"),
            ("(colour: 3, r#version: §7)", "version 7 is newer"),
            ("Profile(r#version: §0)", "expected version 1, found 0"),
            ("(version: §1_0)", "version 1_0 is newer"),
            ("(version: §NaN)", "expected version 1, found NaN"),
            ("(\u{200E}version\u{200F}: §7)", "version 7 is newer"),
            ("#![type = \"a]b\"] (version: §7)", "version 7 is newer"),
            ("#![enable(/* ] */ implicit_some)] (size: §0)", "not 0"),
            ("(version: 1, r#size: §17)", "from 1 to 16, not 17"),
        ],
    );
    let threat = "(r#at: (0, 0), radius: 1, peak: 1),\n";
    let threats = format!(
        "(map: Rows([\".\"]), scenarios: [(name: \"a\", threats: [{}(§{}])])",
        threat.repeat(65_536),
        &threat[1..]
    );
    assert_faults(read_level, &[(&threats, "the number of threats")]);
    let beliefs = Level::load(fixture("yard.level.ron")).unwrap();
    assert_faults(
        |bytes| Profile::from_ron("p", bytes)?.criterion(beliefs.beliefs()),
        &[
            ("(capacity: Intervals({§r#\"x\"#: (0, 1)}))", "no scenario"),
            (
                "(capacity: Intervals({§\"\\u{78}\": (0, 1)}))",
                "no scenario",
            ),
        ],
    );
}

#[test]
fn errors_quote_what_was_typed_where_it_was_typed() {
    assert_faults(
        |bytes| Level::from_map("m", bytes),
        &[
            (
                "type octile\nheight 2\nwidth §2000000000\nmap\n",
                "the width must be from 1 to 16384, not 2000000000",
            ),
            ("width §99999999999\nheight 1\nmap\n", "not 99999999999"),
            ("width 1\nheight §-03\nmap\n", "from 1 to 16384, not -03"),
            ("width §0\nheight 1\nmap\n", "not 0"),
        ],
    );
    assert_faults(
        |bytes| Profile::from_ron("p", bytes),
        &[
            ("(size: §99999999999)", "from 1 to 16, not 99999999999"),
            ("(size: §-1.50)", "not -1.50"),
            ("(disutility: §Power(5e-1))", "not 5e-1"),
            ("(disutility: §Power(1e999))", "not 1e999"),
            ("(capacity: §LINEAR)", "unknown name `LINEAR`"),
            (
                "(terrain: {'a': 1, §'b': 2_000_000_000})",
                "not 2_000_000_000",
            ),
        ],
    );
    let with = |rest: &str| format!("(map: Rows([\"...\"]),\n{rest})");
    assert_faults(
        read_level,
        &[
            (&with("origin: (§2000000000, 0)"), "found 2000000000"),
            (&with("origin: (0, §5e-1)"), "found 5e-1"),
            (
                &with(
                    "scenarios: [(name: \"a\", threats: [(\nat: (0, 0),\nradius: 2,\npeak: §3000000000)])]",
                ),
                "not 3000000000",
            ),
            (
                &with(
                    "scenarios: [(name: \"a\", threats: [(\nat: (-1, 0),\nradius: §-1.0,\npeak: 1)])]",
                ),
                "not -1.0",
            ),
            (
                &with("links: [(from: (0, 0),\nto: (1, 0),\ncost: §-2.50)]"),
                "not -2.50",
            ),
            (r#"(map: Rows(["\u{2e}\x2e§q"]))"#, "unknown map letter 'q'"),
            (r##"(map: Rows([r#"..§\"#]))"##, "unknown map letter"),
        ],
    );
    assert_faults(
        |bytes| BenchmarkQuery::from_scen("s", bytes),
        &[(
            "0 a.map 4 4 §9999999999 0 1 1 2\n",
            "from -2147483648 to 2147483647, found `9999999999`",
        )],
    );
}

#[test]
fn bad_sight() {
    assert_faults(
        |bytes| Profile::from_ron("p", bytes),
        &[
            ("(sight: §-1)", "from 0 to 256, not -1"),
            ("(sight: §256.50)", "from 0 to 256, not 256.50"),
            ("(sight: §NaN)", "not NaN"),
            ("(sees_through_walls: §true)", "needs a `sight` above 0"),
            ("(sight: 0, sees_through_walls: §true)", "needs a `sight`"),
            ("(§sihgt: 3)", "did you mean `sight`?"),
        ],
    );
}
