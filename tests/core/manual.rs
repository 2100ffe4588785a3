//! The files that the manual shows are valid. Its Rust snippets are doctests.

use std::path::Path;

use bevy_choquet::format::{Level, Profile};

#[test]
fn every_ron_block_of_the_manual_can_be_read() {
    let mut blocks = 0;
    for page in Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("docs")
        .read_dir()
        .unwrap()
    {
        let page = page.unwrap().path();
        if page.is_dir() {
            continue;
        }
        let (name, text) = (
            page.display().to_string(),
            std::fs::read_to_string(&page).unwrap(),
        );
        for rest in text.split("```ron").skip(1) {
            let (block, _) = rest.split_once("```").unwrap();
            if block.contains("map:") {
                Level::from_ron(&name, block).unwrap();
            } else {
                Profile::from_ron(&name, block).unwrap();
            }
            blocks += 1;
        }
    }
    assert!(blocks >= 6, "only {blocks} blocks were found");
}
