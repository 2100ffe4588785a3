//! Maps from Tiled and LDtk.

#[cfg(feature = "ldtk")]
mod ldtk;
#[cfg(feature = "tiled")]
mod objects;
#[cfg(feature = "tiled")]
mod spellings;
#[cfg(feature = "tiled")]
mod tiled;

#[cfg(any(feature = "tiled", feature = "ldtk"))]
mod project;

#[cfg(not(all(feature = "tiled", feature = "ldtk")))]
#[test]
fn without_its_feature_an_editor_is_refused_by_name() {
    let maps = [
        #[cfg(not(feature = "tiled"))]
        ("Tiled(file: \"a.tmx\")", "the `tiled` feature"),
        #[cfg(not(feature = "ldtk"))]
        ("Ldtk(file: \"a.ldtk\", layer: \"b\")", "the `ldtk` feature"),
    ];
    for (map, cause) in maps {
        let error =
            bevy_choquet::format::Level::from_ron("l", format!("(map: {map})")).unwrap_err();
        assert!(error.cause().contains(cause), "{error}");
        assert_eq!(error.position(), Some((1, 7)));
    }
}

/// Their fences are `~~~`, since `Level::from_ron` cannot read their files.
#[cfg(all(feature = "tiled", feature = "ldtk"))]
#[test]
fn the_levels_of_the_manual_can_be_read() {
    let page = include_str!("../../docs/editors.md");
    let blocks: Vec<_> = page.split("~~~ron").skip(1).collect();
    for rest in &blocks {
        let (block, _) = rest.split_once("~~~").unwrap();
        let level = project::Project::with_level(block).load().unwrap();
        assert_eq!(level.warnings(), []);
    }
    assert!(blocks.len() >= 2);
}
