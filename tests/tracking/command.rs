//! `dogm track`.

use std::process::{Command, Output};

/// One target at 2 m/s for 6 s, then eight scans in which nothing is seen.
fn one_target() -> String {
    let row = |time| if time < 6 { format!("{time},{},5\n", 2 * time) } else { format!("{time},,\n") };
    format!("time,x,y\n{}", (0..14).map(row).collect::<String>())
}

fn track(csv: &str, flags: &[&str]) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("detections.csv");
    std::fs::write(&file, csv).unwrap();
    Command::new(env!("CARGO_BIN_EXE_dogm")).arg("track").arg(file).args(flags).output().unwrap()
}

fn rows(output: &Output) -> Vec<Vec<f64>> {
    assert!(output.status.success(), "{output:?}");
    let mut lines = std::str::from_utf8(&output.stdout).unwrap().lines();
    assert_eq!(lines.next(), Some("time,id,x,y,vx,vy,existence"));
    lines.map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect()
}

#[test]
fn a_target_is_tracked_and_ends_in_empty_scans() {
    let rows = rows(&track(&one_target(), &["--set", "tracking.survival_probability=0.98"]));
    assert!(rows.iter().all(|row| row[1] == 1.0));
    let last = rows.last().unwrap();
    // One miss leaves 0.098 / (0.098 + 0.02), and a second 0.081 / (0.081 + 0.186).
    approx::assert_abs_diff_eq!(last[..], [6.0, 1.0, 12.0, 5.0, 2.0, 0.0, 0.83][..], epsilon = 0.02);
}

#[test]
fn given_births_and_the_standard_update_are_choices() {
    let run = |flags: &[&str]| rows(&track(&one_target(), &[&["--set=tracking.birth_probability=0"], flags].concat()));
    assert_eq!(run(&[]).len(), 0);
    let standard = run(&["--birth", "0.1,0,5,1,3", "--update", "gm-phd", "--seed", "3", "--particles", "10"]);
    assert_eq!((standard[0][0], standard.last().unwrap()[0]), (0.0, 5.0));
    assert!(standard.iter().any(|row| row[6] > 1.0));
}

#[test]
fn a_refused_file_leaves_the_last_result() {
    let folder = tempfile::tempdir().unwrap();
    let out = ["--out", folder.path().to_str().unwrap()];
    assert!(track(&one_target(), &out).status.success());
    for (csv, cause) in [
        ("time,x,y\n0,1e12,0\n", "at 0 s"),
        ("time,x,y\n0,nan,0\n", "line 2"),
        ("time,x,y,var_x,var_y,cov_xy\n0,0,0,1,1,1\n", "positive definite"),
    ] {
        let output = track(csv, &out);
        assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains(cause), "{output:?}");
    }
    assert_eq!(std::fs::read(folder.path().join("tracks.csv")).unwrap(), track(&one_target(), &[]).stdout);
}
