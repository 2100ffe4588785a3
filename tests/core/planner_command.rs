//! The `choquet` binary, run as a script would run it.

use std::process::Command;

use serde_json::{Value, json};

use crate::compatibility::fixture;
use crate::oracle::assert_close;

/// The exit status, standard output and standard error.
fn choquet(words: &str, more: &[&str]) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_choquet"));
    let output = command
        .args(words.split_whitespace())
        .args(more)
        .current_dir(fixture(""))
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code().unwrap(),
        text(output.stdout),
        text(output.stderr),
    )
}

fn json_lines(words: &str) -> Vec<Value> {
    let (status, output, errors) = choquet(words, &["--json"]);
    assert_eq!((status, errors.as_str()), (0, ""));
    output
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn every_query_gets_one_line_in_order() {
    let lines = json_lines("plan yard.map --queries yard.scen");
    assert_eq!(
        lines.iter().map(|line| &line["status"]).collect::<Vec<_>>(),
        ["found", "invalid", "found"]
    );
    ["value", "lower_bound"]
        .iter()
        .for_each(|field| assert_close(lines[0][field].as_f64().unwrap(), 8.414214));
    assert!(lines[0]["seconds"].as_f64().unwrap() > 0.0);
    assert_eq!(lines[1]["message"], "the goal (2, 0) is blocked");
    assert_eq!(
        (&lines[2]["path"], &lines[2]["costs"]),
        (&json!([[5, 3]]), &json!([0.0]))
    );
    assert_eq!(
        json_lines("plan yard.map --from 0,0 --to 5,0 --seconds 0")[0]["status"],
        "out_of_budget"
    );
    assert_eq!(
        json_lines("plan tower.level.ron --from -1,-2 --to -1,-2,1")[0]["path"],
        json!([[-1, -2], [-1, -2, 1]])
    );
}

#[test]
fn the_algorithms_agree() {
    let plan = "plan yard.level.ron --profile table.profile.ron --from 0,0 --to 5,0 --tolerance 0 --algorithm";
    let value = |rest: &str| {
        json_lines(&format!("{plan} {rest}"))[0]["value"]
            .as_f64()
            .unwrap()
    };
    for rest in [
        "ranking",
        "multiobjective --probabilities shapley",
        "ranking --probabilities 0.35,0.3,0.35 --seconds 9",
    ] {
        assert_close(value(rest), value("adaptive"));
    }
}

#[test]
fn the_table_names_the_scenarios_and_the_picture_shows_the_path() {
    let file = format!("{}/yard.png", env!("CARGO_TARGET_TMPDIR"));
    let (status, table, _) = choquet("plan yard.level.ron --from 0,3 --to 1,3 --png", &[&file]);
    assert!(status == 0 && table.lines().count() == 2 && table.contains("südöstlich"));
    let mut reader = png::Decoder::new(std::io::BufReader::new(std::fs::File::open(file).unwrap()))
        .read_info()
        .unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    // Tiles are 48 pixels wide, inside a margin of one tile.
    let colour = |x: usize, y: usize| &pixels[3 * ((72 + 48 * y) * width + 72 + 48 * x)..][..3];
    let [path, heat, wall] = [colour(1, 3), colour(3, 0), colour(2, 0)];
    assert!(
        path[2] > path[0] + 100
            && heat[0] > heat[2] + 50
            && wall.iter().all(|&channel| channel < 80)
    );
}

#[test]
fn bad_files_and_arguments_exit_with_2_and_print_no_result() {
    for (words, cause) in [
        ("", "`plan` or `check`"),
        ("plan yard.map", "either --from and --to, or --queries"),
        (
            "plan yard.map --from 0 --to 1,1",
            "--from takes whole numbers",
        ),
        (
            "plan yard.map --queries yard.scen --tolerance -1",
            "--tolerance takes a number",
        ),
        (
            "plan yard.map --queries yard.scen --algorithm best",
            "not `best`",
        ),
        (
            "plan yard.map --queries yard.scen --fast",
            "unknown option --fast",
        ),
        (
            "plan missing.map --queries yard.scen",
            "missing.map: cannot be read",
        ),
        (
            "plan yard.map --queries yard.scen --profile table.profile.ron",
            "table.profile.ron:4:11: there is no scenario \"north\"",
        ),
        (
            "plan yard.level.ron --queries yard.scen --algorithm ranking --probabilities 1,0,0",
            "outside the core",
        ),
    ] {
        let (status, output, errors) = choquet(words, &[]);
        assert!(
            status == 2 && output.is_empty() && errors.contains(cause),
            "{words}: {errors}"
        );
    }
}

#[test]
fn check_reads_every_file_and_tries_profiles_against_levels() {
    let (status, output, _) = choquet("check yard.level.ron yard.scen table.profile.ron", &[]);
    assert!(status == 0 && output.contains("ok: table.profile.ron fits yard.level.ron"));
    let (status, output, errors) =
        choquet("check missing.map tower.level.ron table.profile.ron", &[]);
    assert!(status == 2 && output.contains("ok: tower.level.ron: 4 by 3 tiles"));
    assert!(
        errors.contains("missing.map")
            && errors.contains("no scenario \"north\"")
            && errors.contains("(with tower.level.ron)")
    );
}
