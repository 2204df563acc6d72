//! Flags, config files and `dogm config`.

use crate::support::{dogm, fails, succeeds};
use dogm::tools::config_file::ConfigFile;
use dogm::{Config, Filter, Preset};
use std::fs;
use std::path::Path;
use tempfile::tempdir;

fn effective(cwd: &Path, flags: &str) -> Config {
    ConfigFile::parse(&succeeds(dogm(cwd, &format!("config {flags}")))).unwrap().config(None, None).unwrap()
}

#[test]
fn a_flag_beats_the_file_which_beats_the_preset() {
    let cwd = tempdir().unwrap();
    let text = "preset = 'indoor'\nfilter = 'hsbof'\nparticles = 1_000\nseed = 0x10\n[grid]\nsize_x = 12\n";
    fs::write(cwd.path().join("a.toml"), text).unwrap();

    let mut expected = Config::preset(Filter::Hsbof, Preset::Indoor);
    (expected.particles, expected.seed, expected.grid.size_x) = (1000, 16, 12.0);
    assert_eq!(effective(cwd.path(), "--config a.toml"), expected);

    let mut expected = Config::preset(Filter::PhdMib, Preset::Paper);
    (expected.particles, expected.seed, expected.grid.size_x, expected.grid.size_y) = (7, 3, 50.0, 20.0);
    let flags =
        "--config a.toml --filter phd-mib --preset paper --size 50x20 --particles 7 --set particles=8 --set seed=3";
    assert_eq!(effective(cwd.path(), flags), expected);
}

#[test]
fn what_config_prints_reads_back_the_same() {
    let cwd = tempdir().unwrap();
    for &filter in Filter::ALL {
        for &preset in Preset::ALL {
            let mut expected = Config::preset(filter, preset);
            (expected.seed, expected.lidar.range_sigma) = (u64::MAX, 1e-7);
            let flags = format!("--filter {filter} --preset {preset} --seed {} --set lidar.range_sigma=1e-7", u64::MAX);
            assert_eq!(effective(cwd.path(), &flags), expected);
        }
    }
}

#[test]
fn a_file_saved_on_windows_reads_the_same() {
    let cwd = tempdir().unwrap();
    let text = "\u{feff}# größer\r\n[grid]\r\nsize_x = 33\r\n";
    for bytes in [text.into(), text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()] {
        fs::write(cwd.path().join("a.toml"), bytes).unwrap();
        assert_eq!(effective(cwd.path(), "--config a.toml").grid.size_x, 33.0);
    }
}

#[test]
fn a_bad_file_is_refused_with_its_line_and_key() {
    let cwd = tempdir().unwrap();
    for (text, words) in [
        ("[grid]\nresolutoin = 0.1", ["line 2", "`grid.resolutoin`"]),
        ("seed = 1\n\n[lidra]", ["line 3", "`[lidra]`"]),
        ("[grid.inner]", ["line 1", "`[grid.inner]`"]),
        ("[grid]\nresolution = nan", ["line 2", "grid.resolution is NaN"]),
        ("particles = [1, 2]", ["line 1", "particles is a TOML array"]),
        ("seed = 18446744073709551616", ["line 1", "seed is `18446744073709551616`"]),
        ("preset = 'outdoor'", ["`outdoor`", "default, paper, indoor"]),
        ("seed = 1\nseed = 2", ["line 2", "duplicate"]),
    ] {
        fs::write(cwd.path().join("a.toml"), text).unwrap();
        fails(dogm(cwd.path(), "config --config a.toml"), &["a.toml", words[0], words[1]]);
    }
}

#[test]
fn a_bad_flag_is_refused_by_name_before_anything_is_written() {
    let cwd = tempdir().unwrap();
    for (flags, word) in [
        ("--size -5", "--size"),
        ("--size 10x", "--size"),
        ("--size 100000", "16384"),
        ("--resolution 0", "grid.resolution is 0.0"),
        ("--particles 0", "particles is 0"),
        ("--seed -1", "--seed"),
        ("--filter kalman", "binary-bayes"),
        ("--frames 0", "--frames"),
        ("--view 0x3", "--view"),
        ("--set seed", "KEY=VALUE"),
        ("--set grid.sise=3", "`grid.sise`"),
        ("--config missing.toml", "missing.toml"),
    ] {
        fails(dogm(cwd.path(), &format!("demo {flags}")), &[word]);
    }
    assert_eq!(fs::read_dir(cwd.path()).unwrap().count(), 0);
}
