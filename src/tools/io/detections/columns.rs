//! The names of the columns, and the row that their values make.

use super::{Entry, Row};
use crate::tools::io::limits;
use crate::tools::io::points::DOPPLER_NAMES;
use crate::tools::io::text::excerpt;
use anyhow::{Result, bail, ensure};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Column {
    Time,
    Sensor,
    X,
    Y,
    Z,
    Range,
    Azimuth,
    Doppler,
    Sigma,
    VarX,
    VarY,
    CovXy,
    Length,
    Width,
    Yaw,
    Vx,
    Vy,
    VelocitySigma,
    Confidence,
}
use Column::*;

/// Each column with its names and its unit. The first name is the documented one.
const COLUMNS: [(Column, &[&str], &[&str]); 19] = [
    (Time, &["time", "t", "timestamp", "stamp"], &["s", "sec", "seconds"]),
    (Sensor, &["sensor", "sensor_id"], &[]),
    (X, &["x"], &["m"]),
    (Y, &["y"], &["m"]),
    (Z, &["z"], &["m"]),
    (Range, &["range"], &["m"]),
    (Azimuth, &["azimuth"], &["rad"]),
    (Doppler, &DOPPLER_NAMES, &["m/s", "mps"]),
    (Sigma, &["sigma"], &["m"]),
    (VarX, &["var_x"], &["m²", "m2", "m^2"]),
    (VarY, &["var_y"], &["m²", "m2", "m^2"]),
    (CovXy, &["cov_xy"], &["m²", "m2", "m^2"]),
    (Length, &["length"], &["m"]),
    (Width, &["width"], &["m"]),
    (Yaw, &["yaw"], &["rad"]),
    (Vx, &["vx"], &["m/s", "mps"]),
    (Vy, &["vy"], &["m/s", "mps"]),
    (VelocitySigma, &["velocity_sigma"], &["m/s", "mps"]),
    (Confidence, &["confidence", "score"], &[]),
];

impl Column {
    pub fn name(self) -> &'static str {
        COLUMNS[self as usize].1[0]
    }

    /// The column that a heading such as `Var X (m²)` or `time_s` names.
    pub fn named(heading: &str) -> Option<Self> {
        let name = split_unit(heading).0;
        COLUMNS.iter().find(|column| column.1.contains(&name.as_str())).map(|column| column.0)
    }
}

fn split_unit(heading: &str) -> (String, String) {
    let heading = heading.to_lowercase();
    let (name, unit) = heading.split_once(['(', '[']).unwrap_or((&heading, ""));
    let name = name.trim().trim_start_matches('#').trim().trim_matches('"').replace([' ', '-'], "_");
    if let Some((name, unit @ ("s" | "ms" | "us" | "ns" | "m" | "cm" | "mm" | "mps" | "rad" | "deg"))) =
        name.rsplit_once('_')
    {
        return (name.to_owned(), unit.to_owned());
    }
    (name, unit.trim_matches([')', ']', ' ', '"']).to_owned())
}

/// Whether a line's cells name the columns that every file needs.
pub fn is_header<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let columns: Vec<_> = cells.filter_map(Column::named).collect();
    [[Time, X, Y], [Time, Range, Azimuth]].iter().any(|needed| needed.iter().all(|column| columns.contains(column)))
}

/// The column of each cell; `None` for those that are ignored.
pub fn of_header(header: &csv::StringRecord) -> Result<Vec<Option<Column>>> {
    let columns: Vec<_> = header.iter().map(Column::named).collect();
    for (index, heading) in header.iter().enumerate() {
        let Some(column) = columns[index] else { continue };
        if let Some(other) = columns[..index].iter().position(|&other| other == Some(column)) {
            bail!(
                "it is ambiguous whether `{}` or `{}` is the {} column",
                excerpt(&header[other]),
                excerpt(heading),
                column.name()
            );
        }
        let (unit, allowed) = (split_unit(heading).1, COLUMNS[column as usize].2);
        let fits = unit.is_empty() || allowed.is_empty() || allowed.contains(&unit.as_str());
        ensure!(fits, "the column `{}` must be in {}", excerpt(heading), allowed[0]);
    }
    Ok(columns)
}

/// The numbers of one line.
#[derive(Default)]
pub struct Values([Option<f64>; COLUMNS.len()]);

impl Values {
    pub fn set(&mut self, column: Column, value: f64) {
        self.0[column as usize] = Some(value);
    }

    fn get(&self, column: Column) -> Option<f64> {
        self.0[column as usize]
    }

    fn pair(&self, a: Column, b: Column) -> Result<Option<[f64; 2]>> {
        match (self.get(a), self.get(b)) {
            (Some(a), Some(b)) => Ok(Some([a, b])),
            (None, None) => Ok(None),
            _ => bail!("{} and {} must both be given, or neither", a.name(), b.name()),
        }
    }

    pub(super) fn entry(&self, sensor: String) -> Result<Entry> {
        let Some(time) = self.get(Time) else { bail!("the time is missing") };
        limits::check_stamp(time)?;
        for column in [Range, Sigma, VarX, VarY, Length, Width, VelocitySigma, Confidence] {
            let value = self.get(column).unwrap_or(0.0);
            ensure!(value >= 0.0, "{} is {value}, but must not be negative", column.name());
            ensure!(column != Confidence || value <= 1.0, "confidence is {value}, but must be from 0 to 1");
        }
        let [x, y] = match self.pair(X, Y)? {
            Some(position) => position,
            None => match self.pair(Range, Azimuth)? {
                Some([range, azimuth]) => [range * azimuth.cos(), range * azimuth.sin()],
                None => return Ok(Entry::Nothing { time, sensor }),
            },
        };
        let or_zero = |column| self.get(column).unwrap_or(0.0);
        let variances = self.pair(VarX, VarY)?.or(self.get(Sigma).map(|sigma| [sigma * sigma; 2]));
        let ([var_x, var_y], cov_xy) = (variances.unwrap_or_default(), or_zero(CovXy));
        ensure!(cov_xy * cov_xy <= var_x * var_y, "cov_xy is {cov_xy}, but its square must not exceed var_x · var_y");
        Ok(Entry::Seen(Row {
            time,
            x,
            y,
            z: or_zero(Z),
            sensor,
            doppler: self.get(Doppler),
            covariance: variances.map(|_| [var_x, var_y, cov_xy]),
            shape: [Length, Width, Yaw].map(or_zero),
            velocity: self.pair(Vx, Vy)?,
            velocity_sigma: self.get(VelocitySigma),
            confidence: self.get(Confidence),
        }))
    }
}
