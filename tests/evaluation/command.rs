//! `dogm eval` as a user runs it.

use serde_json::Value;
use std::path::Path;
use std::process::{Command, Output};

const SCENE: &str = "description = '<b>bold</b> & more'
duration = 2
objects = [{ name = '<script>alert(1)</script>', kind = 'car', position = [4, 4], speed = 2 }]
walls = [{ points = [[-9, -5], [9, -5]] }]";

fn eval(folder: &Path, args: &str) -> Output {
    std::fs::write(folder.join("yard.toml"), SCENE).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_dogm"));
    command.current_dir(folder).arg("eval").args(args.split(' ')).args(["--backend", "cpu"]).output().unwrap()
}

/// The printed table and the cases of the JSON file.
fn results(folder: &Path, args: &str) -> (String, Vec<Value>) {
    let output = eval(folder, args);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let json: Value = serde_json::from_slice(&std::fs::read(folder.join("dogm-eval/eval.json")).unwrap()).unwrap();
    (String::from_utf8(output.stdout).unwrap(), json["cases"].as_array().unwrap().clone())
}

#[test]
fn a_sweep_gives_a_table_json_and_a_report() {
    let folder = tempfile::tempdir().unwrap();
    let args = "yard.toml --size 24 --sweep particles=2000,3000 --seeds 2 --seed 5 --objects --metrics v_error";
    let (table, cases) = results(folder.path(), args);
    let keys: Vec<_> = cases.iter().map(|case| format!("{} {}", case["config"]["particles"], case["radar"])).collect();
    assert_eq!(keys, ["\"2000\" false", "\"3000\" false", "\"2000\" true", "\"3000\" true"]);

    let runs = cases[3]["runs"].as_array().unwrap();
    let error = |of: &Value| of["metrics"]["v_error"].as_f64().unwrap();
    assert_eq!((&runs[0]["seed"], &runs[1]["seed"]), (&5.into(), &6.into()));
    approx::assert_abs_diff_eq!(error(&cases[3]), (error(&runs[0]) + error(&runs[1])) / 2.0, epsilon = 1e-12);
    assert_eq!(runs[0]["objects"][0]["series"].as_array().unwrap().len(), 21);
    let row = table.lines().find(|line| line.contains("ds-phd particles=3000 +radar")).unwrap();
    assert!(row.ends_with(&format!(" {:.2}", error(&cases[3]))), "{table}");
    assert!(table.contains("\n  <script>"), "{table}");

    let report = std::fs::read_to_string(folder.path().join("dogm-eval/report.html")).unwrap();
    assert!(report.contains("&lt;script&gt;alert(1)") && report.contains("&lt;b&gt;bold&lt;/b&gt; &amp; more"));
    assert!(!report.contains("<script") && !report.contains("src=") && !report.contains("href="));
    assert_eq!(report.matches("<svg").count(), 4);
}

#[test]
fn every_preset_gets_the_same_cells_and_particles() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("short.toml"), "duration = 0.1").unwrap();
    let (_, cases) = results(folder.path(), "short.toml --radar off --presets default,paper,indoor");
    assert_eq!(cases.len(), 3);
    for case in cases {
        assert_eq!(
            (&case["config"]["grid.resolution"], &case["config"]["particles"]),
            (&"0.2".into(), &"500000".into())
        );
        assert_eq!(case["metrics"]["found"], Value::Null);
    }
}

#[test]
fn bad_requests_fail_before_any_work() {
    let folder = tempfile::tempdir().unwrap();
    for (args, expected) in [
        ("yard.toml stret", "`stret` is no file, folder or built-in scene; the scenes are street"),
        ("yard.toml .", "KITTI raw drive"),
        ("yard.toml --sweep particles=100,0", "particles is 0"),
        ("yard.toml --sweep particle=1", "unknown config key `particle`"),
        ("yard.toml --sweep particles", "KEY=A,B,C"),
        ("yard.toml --sweep filter=hsbof", "--filters"),
        ("yard.toml --seeds 0", "--seeds"),
    ] {
        let output = eval(folder.path(), args);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && output.stdout.is_empty() && message.contains(expected),
            "{args}: {message}"
        );
        assert!(!folder.path().join("dogm-eval").exists());
    }
}
