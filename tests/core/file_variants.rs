//! Files as people save them must read as the clean ones do.

use bevy_choquet::format::{BenchmarkQuery, Level, Profile};
use bevy_choquet::grid::Sight;

use crate::compatibility::fixture;

pub fn text(name: &str) -> String {
    std::fs::read_to_string(fixture(name)).unwrap()
}

/// The same text in other encodings, with other line endings and stray blank lines.
pub fn encodings(text: &str) -> Vec<Vec<u8>> {
    let layouts = [
        text.into(),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.trim_end().into(),
        format!("\n{}", text.replace('\n', " \n\n")),
    ];
    let marked = layouts
        .iter()
        .flat_map(|text| [text.clone(), format!("\u{FEFF}{text}")]);
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    marked
        .flat_map(|text| {
            [
                utf16(&text, u16::to_le_bytes),
                utf16(&text, u16::to_be_bytes),
                text.into_bytes(),
            ]
        })
        .collect()
}

/// The same RON as other people would type it.
fn spellings(text: &str) -> Vec<Vec<u8>> {
    let recased = |change: fn(&str) -> String| {
        let names = "Floors Rows File Hex OddRows Quadratic true Table Linear WorstCase Cautious Power Intervals";
        names.split(' ').fold(text.to_owned(), |text, name| {
            text.replace(name, &change(name))
        })
    };
    let spelt = [
        text.replace(".0", ""),
        text.replace("version: 1", "version: 1.0")
            .replace("(3, 0)", "(3.0, 0.0)"),
        text.replace("version: 1,", ""),
        text.replace("version:", "r#version:")
            .replace("File(", "r#file("),
        recased(str::to_lowercase),
        recased(str::to_uppercase),
        text.replace(
            ",\n",
            ", // a \"comment\" with an open ( and at: in it\n/* and /* another */ */",
        ),
        text.replace(")]", ",),]").replace(")}", ",),}"),
        format!("#![enable(implicit_some)]\n{text}// no line break at the end"),
    ];
    spelt
        .into_iter()
        .map(String::into_bytes)
        .chain(encodings(text))
        .collect()
}

pub fn read_level(bytes: &[u8]) -> Result<Level, bevy_choquet::format::FormatError> {
    Level::from_ron_with_maps("test.level.ron", bytes, |map| match map {
        "yard.map" => std::fs::read(fixture(map)),
        _ => Err(std::io::ErrorKind::NotFound.into()),
    })
}

#[test]
fn levels_and_profiles_read_the_same_however_they_are_saved() {
    for name in ["tower.level.ron", "yard.level.ron"] {
        let clean = Level::load(fixture(name)).unwrap();
        spellings(&text(name))
            .iter()
            .for_each(|bytes| assert_eq!(read_level(bytes).unwrap(), clean));
    }
    for name in
        ["table", "worst", "cautious", "intervals"].map(|name| format!("{name}.profile.ron"))
    {
        let clean = Profile::load(fixture(&name)).unwrap();
        spellings(&text(&name))
            .iter()
            .for_each(|bytes| assert_eq!(Profile::from_ron("test", bytes).unwrap(), clean));
    }
    assert_eq!(
        Profile::from_ron("test", "profile(capacity: EXPECTED)").unwrap(),
        Profile::default()
    );
}

#[test]
fn moving_ai_files_read_the_same_however_they_are_saved() {
    let (map, scen) = (text("yard.map"), text("yard.scen"));
    let reordered = map
        .replace("height 4\nwidth 6", "WIDTH\t6\nHeight  4")
        .into_bytes();
    for bytes in encodings(&map).into_iter().chain([reordered]) {
        assert_eq!(
            Level::from_map("test", bytes).unwrap(),
            Level::load(fixture("yard.map")).unwrap()
        );
    }
    let spaced = scen
        .replace('\t', " ")
        .replace("version 1", "version 1.0")
        .replace("maps/", "my maps/")
        .into_bytes();
    for bytes in encodings(&scen).into_iter().chain([spaced]) {
        assert_eq!(
            BenchmarkQuery::from_scen("test", bytes).unwrap(),
            BenchmarkQuery::load_all(fixture("yard.scen")).unwrap()
        );
    }
}

#[test]
fn a_map_path_may_have_backslashes_and_any_letters() {
    for (typed, meant) in [
        (r#""maps\new\test.map""#, "maps/new/test.map"),
        (r#""maps\\units.map""#, "maps/units.map"),
        (r#""..\units.map""#, "../units.map"),
        (r#""embedded://game/a.map""#, "embedded://game/a.map"),
        (r#""maps//a#1.map""#, "maps/a#1.map"),
        (r#""maps\\u{.map""#, "maps/u{.map"),
        (r#"r"maps\river.map""#, "maps/river.map"),
        (r#""карты\for\u{ea}t.map""#, "карты/forêt.map"),
    ] {
        let level = Level::from_ron_with_maps("test", format!("(map: File({typed}))"), |path| {
            assert_eq!(path, meant);
            std::fs::read(fixture("yard.map"))
        });
        assert_eq!(level.unwrap().grid().shape().width(), 6);
    }
}

#[test]
fn a_comment_may_hold_any_bytes() {
    let clean = Profile::from_ron("p", "(size: 2)").unwrap();
    let cut_emoji = "(size: 2) // ".encode_utf16().chain([0xD83E]);
    for bytes in [
        b"// caf\xE9\r\n(size: 2)".to_vec(),
        b"(/* \x93a /* \xE9*/ \x94 */ size: 2) // \xE9".to_vec(),
        b"\xEF\xBB\xBF(size: 2, // \xF0\x9F\n)".to_vec(),
        cut_emoji.flat_map(u16::to_le_bytes).collect(),
    ] {
        assert_eq!(Profile::from_ron("p", bytes).unwrap(), clean);
    }
    for (bytes, place) in [
        (&b"/* \xE9 */ (forbidden: \"// \xE9\")"[..], (1, 25)),
        (b"// \xE9\r\n(terrain: {'\xE9': 2})", (2, 13)),
        (b"(size: 2)\xA0", (1, 10)),
    ] {
        let error = Profile::from_ron("p", bytes).unwrap_err();
        assert_eq!(error.position(), Some(place));
        assert!(error.cause().ends_with("save the file as UTF-8"));
    }
}

#[test]
fn sight_is_read_and_written() {
    let far = Sight::new(7.5).unwrap();
    for (text, sight) in [
        ("()", None),
        ("(sight: 0, sees_through_walls: false)", None),
        ("(sight: 7.5)", Some(far)),
        (
            "(sees_through_walls: TRUE, sight: 7.5)",
            Some(far.through_walls()),
        ),
    ] {
        let profile = Profile::from_ron("p", text).unwrap();
        assert_eq!(profile.sight(), sight);
        let written = profile.to_ron().unwrap();
        // The released reader refuses fields that it does not know.
        assert_eq!(written.contains("sight"), sight.is_some());
        assert_eq!(Profile::from_ron("p", written).unwrap(), profile);
    }
}
