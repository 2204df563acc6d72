//! An output folder holds one run, and other people's files are safe in it.

use crate::support::{demo, dogm, fails, files, names, succeeds, summary};
use dogm::tools::output::OutputDir;
use std::fs;
use tempfile::tempdir;

#[test]
fn a_second_run_leaves_nothing_of_the_first_and_all_of_the_users() {
    let cwd = tempdir().unwrap();
    let out = cwd.path().join("dogm-out");
    succeeds(demo(cwd.path(), "--frames 4 --save-grids --mcap"));
    for name in ["notes.txt", "grids/mean.npz"] {
        fs::write(out.join(name), "mine").unwrap();
    }
    succeeds(demo(cwd.path(), "--frames 1 --save-grids --no-images"));
    assert_eq!(names(&out), ["grids/000000.npz", "grids/mean.npz", "notes.txt", "objects.csv", "summary.json"]);
    assert_eq!(summary(&out)["frames"], 1);
}

#[test]
fn a_foreign_file_with_one_of_our_names_is_never_touched() {
    for name in ["map.png", "grids/000003.npz", "grids"] {
        let cwd = tempdir().unwrap();
        let path = cwd.path().join("dogm-out").join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, "mine").unwrap();
        fails(demo(cwd.path(), "--frames 2 --save-grids"), &[name, "--out"]);
        assert_eq!(names(&cwd.path().join("dogm-out")), [name]);
        succeeds(demo(cwd.path(), "--frames 2 --no-images"));
        assert_eq!(fs::read(&path).unwrap(), b"mine");
    }
}

#[test]
fn a_file_that_the_user_edited_is_theirs() {
    let cwd = tempdir().unwrap();
    let out = cwd.path().join("dogm-out");
    succeeds(demo(cwd.path(), "--frames 1"));
    let same_length = fs::read(out.join("objects.csv")).unwrap().to_ascii_uppercase();
    fs::write(out.join("objects.csv"), same_length).unwrap();
    let before = files(&out);
    fails(demo(cwd.path(), "--frames 2"), &["objects.csv has changed"]);
    assert_eq!(files(&out), before);
    fs::remove_file(out.join("objects.csv")).unwrap();
    succeeds(demo(cwd.path(), "--frames 2"));
}

#[test]
fn a_foreign_file_that_appears_during_a_run_is_kept() {
    let out = tempdir().unwrap();
    let mut dir = OutputDir::open(out.path(), &["a.txt"]).unwrap();
    dir.write("a.txt", "dogm's").unwrap();
    fs::write(out.path().join("a.txt"), "mine").unwrap();
    assert!(dir.commit().unwrap_err().to_string().contains("a.txt was not written by dogm"));
    assert_eq!(fs::read(out.path().join("a.txt")).unwrap(), b"mine");
}

#[test]
fn a_run_that_cannot_start_leaves_the_last_one_whole() {
    let cwd = tempdir().unwrap();
    let out = cwd.path().join("dogm-out");
    succeeds(demo(cwd.path(), "--frames 2"));
    let before = files(&out);
    fails(dogm(cwd.path(), "run missing.mcap"), &["missing.mcap"]);
    let _other_run = OutputDir::open(&out, &[]).unwrap();
    fails(demo(cwd.path(), "--frames 1"), &["another dogm is writing"]);
    fails(demo(cwd.path(), "--out dogm-out/map.png"), &["map.png", "is a file"]);
    assert_eq!(files(&out), before);
}

#[test]
fn no_name_leads_out_of_the_folder() {
    let cwd = tempdir().unwrap();
    let out = cwd.path().join("out");
    fs::create_dir_all(out.join(".dogm")).unwrap();
    fs::write(cwd.path().join("empty"), "").unwrap();
    fs::write(out.join(".dogm/manifest"), "00000000 0 ../empty\n").unwrap();
    let mut dir = OutputDir::open(&out, &[]).unwrap();
    assert!(dir.write("../empty", "text").is_err());
    dir.commit().unwrap();
    assert_eq!(fs::read(cwd.path().join("empty")).unwrap(), b"");
}
