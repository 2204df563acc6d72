//! `boxes.csv`: the labelled objects of a folder of clouds, one row for each object in each frame.

use super::text::{excerpt, number, read_text};
use crate::error::check_range;
use anyhow::{Context, Result, bail, ensure};
use std::collections::HashSet;
use std::path::Path;

const COLUMNS: [&str; 9] = ["frame", "id", "x", "y", "z", "length", "width", "height", "yaw"];
/// The greatest distance of a box and its greatest side, in m.
const MAX_METRES: f64 = 1e5;

/// A box in the sensor's frame.
#[derive(Debug, Clone, PartialEq)]
pub struct LabelledBox {
    /// The cloud's place in its folder, from 0.
    pub frame: usize,
    /// The same for one object in every frame.
    pub id: String,
    /// In m.
    pub centre: [f64; 3],
    /// Length, width and height, in m.
    pub size: [f64; 3],
    /// In rad.
    pub yaw: f64,
}

/// Reads the boxes of a recording of `frames` clouds.
pub fn read(path: &Path, frames: usize) -> Result<Vec<LabelledBox>> {
    parse(&read_text(path)?, frames).with_context(|| format!("cannot read {}", path.display()))
}

fn parse(text: &str, frames: usize) -> Result<Vec<LabelledBox>> {
    let (delimiter, header_line, places) = header(text)?;
    let (mut boxes, mut seen) = (Vec::new(), HashSet::new());
    for record in records(text, delimiter) {
        let record = record?;
        let line = record.position().map_or(0, csv::Position::line);
        if line <= header_line || record.iter().all(str::is_empty) || find_columns(&record).is_some() {
            continue;
        }
        let cells = places.map(|place| record.get(place).unwrap_or_default());
        let labelled = row(cells, delimiter, frames).with_context(|| format!("line {line}"))?;
        ensure!(
            seen.insert((labelled.frame, labelled.id.clone())),
            "line {line}: frame {} has two boxes with the id `{}`",
            labelled.frame,
            excerpt(&labelled.id)
        );
        boxes.push(labelled);
    }
    Ok(boxes)
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = csv::Result<csv::StringRecord>> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All).comment(Some(b'#'));
    builder.from_reader(text.as_bytes()).into_records()
}

fn find_columns(record: &csv::StringRecord) -> Option<[usize; 9]> {
    let place = |name: &str| record.iter().position(|cell| cell.eq_ignore_ascii_case(name));
    COLUMNS.into_iter().map(place).collect::<Option<Vec<_>>>()?.try_into().ok()
}

/// The delimiter, the header's line, and the place of each of `COLUMNS`.
fn header(text: &str) -> Result<(u8, u64, [usize; 9])> {
    for delimiter in *b",;\t|" {
        for record in records(text, delimiter).take(50).flatten() {
            if let Some(places) = find_columns(&record) {
                return Ok((delimiter, record.position().map_or(0, csv::Position::line), places));
            }
        }
    }
    bail!("no header names all of the columns {}", COLUMNS.join(", "))
}

fn row(cells: [&str; 9], delimiter: u8, frames: usize) -> Result<LabelledBox> {
    let value = |column: usize, min: f64, max: f64| {
        let text = if delimiter == b',' { cells[column].into() } else { cells[column].replace(',', ".") };
        let value = number(&text).with_context(|| format!("column {}", COLUMNS[column]))?;
        check_range(COLUMNS[column], value, min, max)?;
        anyhow::Ok(value)
    };
    let frame = value(0, 0.0, frames as f64 - 1.0).context("frames count the clouds from 0")?;
    ensure!(frame.fract() == 0.0, "frame is {frame}, but must be a whole number");
    ensure!(!cells[1].is_empty(), "its id is empty");
    let three = |first: usize, min| {
        anyhow::Ok([
            value(first, min, MAX_METRES)?,
            value(first + 1, min, MAX_METRES)?,
            value(first + 2, min, MAX_METRES)?,
        ])
    };
    let (centre, size) = (three(2, -MAX_METRES)?, three(5, 0.0)?);
    let yaw = value(8, -13.0, 13.0).context("angles are in rad")?;
    Ok(LabelledBox { frame: frame as usize, id: cells[1].into(), centre, size, yaw })
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    const HEADER: &str = "frame,id,class,x,y,z,length,width,height,yaw\n";

    #[test]
    fn a_spreadsheets_file_reads_like_a_plain_one() {
        let expected =
            [LabelledBox { frame: 1, id: "a".into(), centre: [1.5, -2.0, 0.25], size: [4.0, 2.0, 1.5], yaw: 0.5 }];
        let plain = format!("{HEADER}1,a,car,1.5,-2,0.25,4,2,1.5,0.5");
        let other = "Labels\n\nID;Frame;Yaw;X;Y;Z;Length;Width;Height\n\"a\";1;0,5;1,5;-2;0,25;4;2;1,5\n;;;\n";
        assert_eq!(parse(&plain, 2).unwrap(), expected);
        assert_eq!(parse(other, 2).unwrap(), expected);
    }

    #[test]
    fn a_bad_row_is_named() {
        for (rows, cause) in [
            ("2,a,car,0,0,0,4,2,1,0", "line 2: frames count the clouds from 0: frame is 2"),
            ("0.5,a,car,0,0,0,4,2,1,0", "whole number"),
            ("0,a,car,0,nan,0,4,2,1,0", "column y"),
            ("0,a,car,0,0,0,-4,2,1,0", "length is -4"),
            ("0,a,car,0,0,0,4,2,1,90", "angles are in rad"),
            ("0,a,car,0,0,0,4,2", "column height"),
            ("0,a,car,0,0,0,4,2,1,0\n0,a,car,9,0,0,4,2,1,0", "line 3: frame 0 has two boxes"),
        ] {
            let message = format!("{:#}", parse(&format!("{HEADER}{rows}"), 2).unwrap_err());
            assert!(message.contains(cause), "{message}");
        }
    }

    #[test]
    fn damaged_text_gives_an_error_or_usable_boxes() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
        for _ in 0..300 {
            let mut text = format!("{HEADER}0,a,car,1,2,3,4,2,1,0\n1,a,car,1e1,2,3,4,2,1,0\n").into_bytes();
            let at = rng.random_range(0..text.len());
            text[at] = b"\",;\n#-e9. "[rng.random_range(0..10)];
            for labelled in parse(&String::from_utf8(text).unwrap(), 2).unwrap_or_default() {
                assert!(labelled.frame < 2 && labelled.size.iter().all(|side| (0.0..=MAX_METRES).contains(side)));
            }
        }
    }
}
