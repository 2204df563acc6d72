//! The CSV format, and text as spreadsheets save it.

use crate::clouds::tum;
use crate::containers::file;
use crate::support::{Run, read, refused, try_read};
use dogm::Detection;
use dogm::tools::io::{Options, detections, read_text};
use dogm::tools::replay::Data;

pub const SAMPLE: &str = "time,sensor,x,y,doppler,var_x,var_y,cov_xy,length,width,yaw,vx,vy,confidence
0.5,radar,10.5,-2.25,3.5,,,,,,,,,
0.5,radar,11,0,-1,,,,,,,,,
0.5,camera,20,1.5,,0.5,0.25,0.125,4.5,1.75,0.5,8,-1,0.75
0.75,radar,,,,,,,,,,,,
1,camera,24,1,,,,,,,,,,
1,radar,12.5,-2,3.25,,,,,,,,,
";

fn parse(bytes: impl AsRef<[u8]>) -> Run {
    read(file(".csv", bytes.as_ref()).path())
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn rows_become_radar_returns_and_detections() {
    let run = parse(SAMPLE);
    assert_eq!((run.names(), run.times()), (vec!["camera", "radar"], vec![0.5, 0.75, 1.0]));
    let mut car = Detection::new([20.0, 1.5], [0.5, 0.25, 0.125]);
    (car.length, car.width, car.yaw, car.velocity, car.confidence) = (4.5, 1.75, 0.5, Some([8.0, -1.0]), 0.75);
    let expected = [
        Data::Detections(vec![car]),
        Data::Radar(vec![[10.5, -2.25, 0.0, 3.5], [11.0, 0.0, 0.0, -1.0]]),
        Data::Radar(Vec::new()),
        Data::Detections(vec![Detection::new([24.0, 1.0], [0.09, 0.09, 0.0])]),
        Data::Radar(vec![[12.5, -2.0, 0.0, 3.25]]),
    ];
    assert_eq!(run.data(), expected.each_ref());
    assert_eq!(parse("t,range,azimuth,doppler\n0,2,0,1").data(), [&Data::Radar(vec![[2.0, 0.0, 0.0, 1.0]])]);
}

#[test]
fn what_a_spreadsheet_saves_gives_the_same_frames() {
    let each_line = |change: &dyn Fn(Vec<&str>) -> String| {
        SAMPLE.lines().map(|line| change(line.split(',').collect()) + "\n").collect::<String>()
    };
    let (lines, marked): (Vec<_>, _) = (SAMPLE.lines().collect(), format!("\u{feff}{SAMPLE}"));
    let texts = [
        marked.clone(),
        SAMPLE.replace('\n', "\r\n"),
        SAMPLE.replace('\n', "\r"),
        SAMPLE.replace(',', ";").replace('.', ","),
        SAMPLE.replace(',', "\t"),
        SAMPLE.replace(',', " , "),
        SAMPLE.replace('\n', "\n\n,,,\n"),
        SAMPLE.replace("time,sensor,x,y", "Time (s),SENSOR,X [m],Y").replace("var_x", "Var X"),
        SAMPLE.trim_end().to_owned(),
        format!("sep=,\n\"Run 7, with time and x\",,\n\n{SAMPLE}"),
        each_line(&|cells| cells.into_iter().rev().collect::<Vec<_>>().join(",")),
        each_line(&|cells| format!("\"{}\"", cells.join("\",\"").replace('.', ","))),
        each_line(&|cells| format!("\"a\nnote\",{},5\" wide", cells.join(","))),
        [&lines[..1], &lines[5..], &lines[..5]].concat().join("\n"),
    ];
    let wide = [utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes), utf16(SAMPLE, u16::to_le_bytes)];
    for bytes in texts.map(String::into_bytes).into_iter().chain(wide) {
        assert_eq!(parse(&bytes).frames, parse(SAMPLE).frames, "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn ambiguous_and_invalid_files_are_refused_by_their_cause() {
    for (text, cause) in [
        ("time,x,y\n0,1,5,2,5\n", "line 2: it has 5 cells, but the header has 3; decimal commas"),
        ("time;x;y\n0,5;1.234;2\n", "`1.234` is ambiguous"),
        ("time;x;y\n0;1.234,5;2\n", "thousands"),
        ("time,t,x,y\n", "ambiguous whether `time` or `t`"),
        ("time (ms),x,y\n", "`time (ms)` must be in s"),
        ("time,range,azimuth_deg\n", "`azimuth_deg` must be in rad"),
        ("time,x,y\n# a comment\n#DIV/0!,1,2\n", "line 3: time: `#DIV/0!`"),
        ("when,x,y\n0,1,2\n", "`when,x,y`"),
        ("time,x,y\n", "no rows"),
        ("time,x,y\n\n0,NaN,2\n", "line 3: x: `NaN`"),
        ("time,x,y\n0,1,\n", "x and y must both be given"),
        ("time,x,y\n,1,2\n", "time is missing"),
        ("time,x,y\n1700000000000,1,2\n", "in seconds"),
        ("time,x,y,confidence\n0,1,2,80\n", "confidence is 80"),
        ("time,x,y,var_x,var_y,cov_xy\n0,1,2,1,1,2\n", "cov_xy is 2"),
        ("time,x,y,doppler\n0,1,2,3\n1,1,2,\n", "no doppler"),
    ] {
        refused(file(".csv", text.as_bytes()).path(), &Options::default(), &[cause]);
    }
    refused(file(".csv", &vec![b'x'; 3 << 19]).path(), &Options::default(), &["the limit is 1048576"]);
}

#[test]
fn likely_slips_are_reported() {
    let run = parse("time_s,x_m,y_m,sensor,dopler\n0,1,2,Front,3\n1,1,2,front,3\n");
    run.warned_once("ignoring the columns dopler");
    run.warned_once("`Front` and `front`");
}

#[test]
fn a_cut_row_is_left_out() {
    let run = parse("time,x,y\n0,1,2\n1,3");
    assert_eq!(run.times(), [0.0]);
    run.warned_once("cut short");
}

#[test]
fn a_pose_file_moves_the_sensors() {
    let (poses, table) = (file(".txt", tum(&[0.0, 2.0]).as_bytes()), file(".csv", SAMPLE.as_bytes()));
    let run = try_read(table.path(), &Options { poses: Some(poses.path().into()), ..Options::default() }).unwrap();
    let first = &run.frames[0].readings[0];
    assert_eq!(first.world_from_vehicle.translation(), [5.0, 0.0, 0.0]);
    approx::assert_abs_diff_eq!(first.twist.unwrap().vx, 10.0, epsilon = 1e-9);
}

#[test]
fn rows_come_in_time_order() {
    let scans = detections::read_scans(file(".csv", b"y,x,time\n1,2,0.5\n,,0.3\n3,4,0.25\n").path()).unwrap();
    let rows: Vec<_> = scans.into_iter().flat_map(|(_, rows)| rows).collect();
    assert_eq!(
        rows.iter().map(|row| [row.time, row.x, row.y]).collect::<Vec<_>>(),
        [[0.25, 4.0, 3.0], [0.5, 2.0, 1.0]]
    );
}

#[test]
fn text_is_decoded_across_the_ends_of_buffers() {
    let text = "ä𝄞\r\n".repeat(9000);
    for bytes in [format!("\u{feff}{text}").into_bytes(), utf16(&format!("\u{feff}{text}"), u16::to_be_bytes)] {
        assert!(read_text(file(".txt", &bytes).path()).unwrap() == "ä𝄞\n".repeat(9000));
    }
}
