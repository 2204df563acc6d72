//! Signals, a full disk, a closed pipe and a recording that breaks.

use crate::support::{demo, fails, files, names, play_gif, png_pixels, succeeds, summary, unfinished_files};
use dogm::tools::output::{Options, Outcome, Precision, Run};
use dogm::tools::render::palette;
use dogm::tools::replay::{Frame, NamedSensor, Source};
use dogm::{Backend, Config, Pose};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use tempfile::tempdir;

/// Sends `signal` to a demo that has saved a few grids.
fn signal_a_run(cwd: &Path, signal: &str) -> ExitStatus {
    signal_a_run_under(&[], cwd, signal)
}

/// The demo starts through `launcher`, whatever signals the tests themselves were started with ignored.
fn signal_a_run_under(launcher: &[&str], cwd: &Path, signal: &str) -> ExitStatus {
    let mut command = Command::new("env");
    command.current_dir(cwd).arg("--default-signal").args(launcher).arg(env!("CARGO_BIN_EXE_dogm"));
    command.args("demo --save-grids --mcap --backend cpu --particles 5000 --frames 30".split(' '));
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while unfinished_files(&cwd.join("dogm-out")) < 5 {
        assert!(child.try_wait().unwrap().is_none(), "the run ended before the signal");
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    assert!(Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap().success());
    child.wait().unwrap()
}

/// Checks that `out` holds whole files for the frames that it counts, and says everywhere that there were more.
fn assert_marked_incomplete(out: &Path, cause: &str) {
    let summary = summary(out);
    assert_eq!(summary["complete"], false);
    assert!(summary["stopped_by"].as_str().unwrap().contains(cause), "{summary}");
    assert!(std::fs::read_to_string(out.join("INCOMPLETE.txt")).unwrap().contains(cause));
    assert_eq!(summary["frames"], names(&out.join("grids")).len());
    let pixels = png_pixels(&out.join("map.png"));
    assert!(pixels.chunks(3).any(|pixel| pixel == palette::rgb(palette::ALERT)));
    assert!(play_gif(&out.join("map.gif")).1 == pixels);
    assert_eq!(unfinished_files(out), 0);
}

#[test]
fn an_interrupted_run_keeps_its_frames_and_says_that_it_is_incomplete() {
    for signal in ["INT", "TERM", "HUP"] {
        let cwd = tempdir().unwrap();
        let out = cwd.path().join("dogm-out");
        assert_eq!(signal_a_run(cwd.path(), signal).code(), Some(130));
        assert_marked_incomplete(&out, "interrupted");
        succeeds(demo(cwd.path(), "--frames 1 --no-images"));
        assert_eq!(names(&out), ["objects.csv", "summary.json"]);
    }
}

#[test]
fn under_nohup_only_the_hangup_is_ignored() {
    let cwd = tempdir().unwrap();
    let out = cwd.path().join("dogm-out");
    assert_eq!(signal_a_run_under(&["nohup"], cwd.path(), "TERM").code(), Some(130));
    assert_marked_incomplete(&out, "interrupted");
    assert!(signal_a_run_under(&["nohup"], cwd.path(), "HUP").success());
    assert_eq!(summary(&out)["frames"], 30);
}

#[test]
fn a_killed_run_leaves_the_last_one_whole_and_the_next_one_clears_up() {
    let cwd = tempdir().unwrap();
    let out = cwd.path().join("dogm-out");
    succeeds(demo(cwd.path(), "--frames 2 --save-grids"));
    let before = files(&out);
    assert_eq!(signal_a_run(cwd.path(), "KILL").code(), None);
    assert!(files(&out) == before);
    succeeds(demo(cwd.path(), "--frames 1"));
    assert_eq!(unfinished_files(&out), 0);
}

#[test]
fn a_failed_write_is_an_error_that_leaves_the_last_run_whole() {
    let cwd = tempdir().unwrap();
    let out = cwd.path().join("dogm-out");
    succeeds(demo(cwd.path(), "--frames 2"));
    let before = files(&out);
    for (flags, file) in [
        ("--frames 2", "map.gif"),
        ("--frames 40", "map.gif"),
        ("--frames 2 --no-images --save-grids", "000000.npz"),
        ("--frames 2 --no-images --mcap", "map.mcap"),
        ("--frames 2 --no-images", "summary.json"),
    ] {
        // A limit on the size of files makes writes fail part-way, as a full disk does.
        let (run, mut limited) = (demo(cwd.path(), flags), Command::new("sh"));
        limited.args(["-c", "trap '' XFSZ; ulimit -f 1; exec \"$@\"", "sh"]);
        limited.arg(run.get_program()).args(run.get_args()).current_dir(cwd.path());
        fails(limited, &["cannot write", file]);
        assert!(files(&out) == before);
        assert_eq!(unfinished_files(&out), 0);
    }
}

#[test]
fn a_closed_standard_output_does_not_stop_a_run() {
    let cwd = tempdir().unwrap();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = demo(cwd.path(), "--frames 2");
    command.stdout(writer);
    succeeds(command);
    assert_eq!(summary(&cwd.path().join("dogm-out"))["frames"], 2);
}

/// Frames with nothing in them at these times, and then an error.
struct Breaking<'a>(std::slice::Iter<'a, f64>);

impl Source for Breaking<'_> {
    fn sensors(&self) -> &[NamedSensor] {
        &[]
    }

    fn frame_count(&self) -> Option<usize> {
        None
    }

    fn next_frame(&mut self) -> anyhow::Result<Option<Frame>> {
        let time = *self.0.next().ok_or_else(|| anyhow::anyhow!("chunk 7 is corrupt"))?;
        Ok(Some(Frame { time, world_from_vehicle: Pose::identity(), readings: Vec::new() }))
    }
}

fn run_breaking(out: &Path, times: &[f64]) -> anyhow::Result<Outcome> {
    let mut config = Config::default();
    (config.backend, config.particles, config.grid.resolution) = (Backend::Cpu, 100, 4.0);
    let grids = Some(Precision::F32);
    let options = Options { folder: out.into(), images: true, view: None, grids, mcap: true, frames: None };
    Run::new(&mut Breaking(times.iter()), &config, &options)?.execute(|_| Ok(()))
}

#[test]
fn a_recording_that_breaks_keeps_the_frames_before_the_break() {
    let out = tempdir().unwrap();
    for (times, cause) in [(&[0.0, 0.1, 0.2][..], "chunk 7"), (&[0.0, 0.1, 0.2, 0.1], "frame 3, at 0.1 s")] {
        let outcome = run_breaking(out.path(), times).unwrap();
        assert_eq!((outcome.summary.frames, outcome.stopped_by.is_some()), (3, true));
        assert_marked_incomplete(out.path(), cause);
    }
    let before = files(out.path());
    for (times, cause) in [(&[][..], "chunk 7"), (&[-1.0], "a ROS 2 stamp must be from 0")] {
        assert!(format!("{:#}", run_breaking(out.path(), times).err().unwrap()).contains(cause));
        assert!(files(out.path()) == before);
    }
}

#[test]
fn a_reading_that_the_mapper_refuses_is_skipped_and_counted() {
    let cwd = tempfile::tempdir().unwrap();
    std::fs::write(cwd.path().join("in.csv"), "time,x,y,length\n0,5,1,4\n0.1,5,1,4000\n0.2,5,1,4\n").unwrap();
    succeeds(crate::support::dogm(cwd.path(), "run in.csv --size 20 --particles 1000 --no-images --out out"));
    let summary = summary(&cwd.path().join("out"));
    assert_eq!([&summary["frames"], &summary["skipped_readings"]], [2, 1]);
}
