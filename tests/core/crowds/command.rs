//! `choquet plan --together`.

use std::process::{Command, Output};

use serde_json::{Value, json};

fn run(name: &str, rows: &[&str], trips: &[[i32; 4]]) -> Output {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"));
    let [level, queries] = ["level.ron", "scen"].map(|end| folder.join(format!("{name}.{end}")));
    std::fs::write(&level, format!("(map: Rows({rows:?}), topology: FourWay)")).unwrap();
    let line = |[a, b, c, d]: &[i32; 4]| format!("0 m 1 1 {a} {b} {c} {d} 0\n");
    std::fs::write(&queries, trips.iter().map(line).collect::<String>()).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_choquet"));
    command.arg("plan").arg(level).arg("--queries").arg(queries);
    command.args(["--together", "--json"]).output().unwrap()
}

fn lines(output: &Output) -> Vec<Value> {
    let text = std::str::from_utf8(&output.stdout).unwrap();
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn one_of_two_waits_in_the_alcove() {
    let lines = lines(&run(
        "alcove",
        &["#.#", "..."],
        &[[0, 1, 2, 1], [2, 1, 0, 1]],
    ));
    let mut ticks = [0, 1].map(|unit| lines[unit]["path"].as_array().unwrap().len() - 1);
    ticks.sort_unstable();
    assert_eq!(ticks, [3, 4]);
    let mut values = [0, 1].map(|unit| lines[unit]["value"].as_f64().unwrap());
    values.sort_by(f64::total_cmp);
    assert_eq!(values, [2.0, 4.0]);
}

#[test]
fn each_unit_that_does_not_arrive_says_why() {
    let trips = [
        [0, 0, 1, 0],
        [4, 0, 1, 0],
        [5, 0, 0, 0],
        [0, 2, 0, 0],
        [2, 2, 5, 2],
        [5, 2, 2, 2],
    ];
    let lines = lines(&run("reasons", &[".....#", "######", ".#...."], &trips));
    let statuses: Vec<&Value> = lines.iter().map(|line| &line["status"]).collect();
    assert_eq!(
        statuses,
        [
            "found",
            "settled",
            "invalid",
            "unreachable",
            "stuck",
            "stuck"
        ]
    );
    assert_eq!(lines[1]["path"], json!([[4, 0], [3, 0], [2, 0]]));
    assert_eq!(lines[3]["path"], json!([[0, 2]]));
}

#[test]
fn two_on_one_start_are_refused() {
    let output = run(
        "shared",
        &["...."],
        &[[3, 0, 2, 0], [0, 0, 1, 0], [0, 0, 3, 0]],
    );
    assert_eq!(output.status.code(), Some(2));
    assert_eq!(
        output.stderr,
        b"error: units 2 and 3 both start on (0, 0)\n"
    );
}
