//! The mapper and the object tracker together, with default settings.

use dogm::tools::eval::{Run, Subject, run_case};
use dogm::{Backend, Config};
use std::path::Path;

fn run(subject: impl AsRef<Path>) -> Run {
    let mut config = Config::default();
    config.backend = Backend::Cpu;
    run_case(&Subject::open(subject).unwrap(), &config, false).unwrap()
}

#[test]
fn nine_in_ten_movers_have_a_track_and_nine_in_ten_tracks_are_real() {
    for scene in ["street", "t-junction", "highway"] {
        let metrics = run(scene).metrics;
        assert!(metrics.tracked >= Some(0.9) && metrics.real >= Some(0.9), "{scene}: {metrics:.3?}");
    }
}

#[test]
fn the_cyclist_keeps_its_identity_behind_the_truck() {
    let run = run("occlusion");
    let cyclist = run.object("cyclist").unwrap();
    let stretches = cyclist.series.chunk_by(|a, b| (a.cells == 0) == (b.cells == 0));
    let hidden = stretches.filter(|it| it[0].cells == 0).max_by_key(|it| it.len()).unwrap();
    assert!(hidden.len() >= 15, "it is hidden for {} steps of 0.1 s", hidden.len());
    assert!(hidden.iter().all(|sample| sample.track.is_some()));
    assert_eq!((cyclist.metrics.id_changes, cyclist.metrics.tracked), (Some(0.0), Some(1.0)));
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn the_van_and_the_cyclist_of_kitti_keep_one_identity_each() {
    let data = std::env::var_os("DOGM_TEST_DATA").unwrap();
    let run = run(Path::new(&data).join("kitti/2011_09_26/2011_09_26_drive_0005_sync"));
    for name in ["Van 0", "Cyclist 1"] {
        let metrics = &run.object(name).unwrap().metrics;
        assert!(metrics.id_changes == Some(0.0) && metrics.tracked >= Some(0.9), "{name}: {metrics:.3?}");
    }
}
