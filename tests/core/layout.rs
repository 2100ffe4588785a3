//! Imports point one way. `docs/architecture.md` says why.

use std::path::{Path, PathBuf};

/// In each list a folder may name only those after it.
const ORDERS: [(&str, &str); 3] = [
    ("", "plugin format grid search decision"),
    (
        "plugin",
        "inspection questions movement requests perception world loading jobs components",
    ),
    ("grid", "following routes heuristics costs scenarios map"),
];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    entries
        .flat_map(|path| {
            if path.is_dir() {
                sources(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

/// The lines of a file in the folder `own` that go round the order. `depth` is that of the file's
/// module below `own`.
fn faults(text: &str, parent: &str, order: &[&str], own: usize, depth: usize) -> Vec<String> {
    let prefix = if parent.is_empty() {
        "crate::".into()
    } else {
        format!("crate::{parent}::")
    };
    let is_backwards = |rest: &str| {
        let name = rest
            .split(|letter: char| !letter.is_alphanumeric() && letter != '_')
            .next()
            .unwrap();
        match order.iter().position(|&folder| folder == name) {
            Some(place) => place < own,
            // A parent's re-exports, or a list in braces, would hide the folder.
            None => !parent.is_empty() || name.is_empty(),
        }
    };
    let way_out = "super::".repeat(depth + 1);
    let code = text.lines().take_while(|line| *line != "#[cfg(test)]");
    code.filter(|line| !line.trim_start().starts_with("//"))
        .filter(|line| line.contains(&way_out) || line.split(&prefix).skip(1).any(is_backwards))
        .map(String::from)
        .collect()
}

#[test]
fn no_import_runs_backwards() {
    let mut found = Vec::new();
    for (parent, order) in ORDERS {
        let root = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("src")
            .join(parent);
        let order: Vec<&str> = order.split(' ').collect();
        for folder in root.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            if !folder.is_dir() || folder.ends_with("bin") {
                continue;
            }
            let own = order.iter().position(|name| folder.ends_with(name));
            let own =
                own.unwrap_or_else(|| panic!("{} has no place in the order", folder.display()));
            for file in sources(&folder) {
                let depth = file.strip_prefix(&folder).unwrap().iter().count()
                    - usize::from(file.ends_with("mod.rs"));
                let text = std::fs::read_to_string(&file).unwrap();
                let lines = faults(&text, parent, &order, own, depth);
                found.extend(
                    lines
                        .iter()
                        .map(|line| format!("{}: {line}", file.display())),
                );
            }
        }
    }
    assert!(found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn the_check_sees_each_way_round_the_order() {
    let count = |line| faults(line, "grid", &["routes", "costs", "map"], 1, 1).len();
    let lines = [
        "use crate::grid::map::Tile;",
        "use super::Layers;",
        "use crate::grid::routes::Route;",
        "use crate::grid::Route;",
        "use super::super::Route;",
    ];
    assert_eq!(lines.map(count), [0, 0, 1, 1, 1]);
}
