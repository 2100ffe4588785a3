//! `choquet plan --sight`.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

/// A wall hides the enemy from the start, but not from one step up.
const LEVEL: &str = r#"(
    version: 1,
    map: File("hall.map"),
    scenarios: [
        (name: "guarded", weight: 1.0, threats: [(at: (6, 0), radius: 0.9, peak: 50.0)]),
        (name: "clear", weight: 3.0),
    ],
)"#;
const MAP: &str = "type octile\nheight 3\nwidth 9\nmap\n.........\n.@@@@@@@.\n.........\n";

fn plan(folder: &Path, words: &str) -> Value {
    let output = Command::new(env!("CARGO_BIN_EXE_choquet"))
        .args("plan hall.level.ron --from 0,1 --to 8,0 --json".split(' '))
        .args(words.split_whitespace())
        .current_dir(folder)
        .output()
        .unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn sight_gives_a_walk_for_each_scenario_and_a_picture() {
    let folder = &Path::new(env!("CARGO_TARGET_TMPDIR")).join("sight");
    std::fs::create_dir_all(folder).unwrap();
    std::fs::write(folder.join("hall.level.ron"), LEVEL).unwrap();
    std::fs::write(folder.join("hall.map"), MAP).unwrap();

    let fixed = plan(folder, "--png fixed.png");
    assert_eq!((&fixed["value"], fixed.get("paths")), (&json!(11.0), None));

    let seeing = plan(folder, "--sight 7 --png plan.png");
    assert_eq!(seeing["costs"], json!([13.0, 9.0]));
    assert_eq!(seeing["lower_bound"].as_f64().unwrap().round(), 10.0);
    assert_eq!(seeing["path"], seeing["paths"][1]);
    assert_eq!(seeing["paths"][0][1], json!([0, 0]));
    let picture = |name| std::fs::read(folder.join(name)).unwrap();
    assert_ne!(picture("plan.png"), picture("fixed.png"));

    for words in [
        "--sight 7 --through-walls",
        "--sight 7 --through-walls --quick",
    ] {
        assert_eq!(plan(folder, words)["costs"], json!([11.0, 9.0]));
    }
}
