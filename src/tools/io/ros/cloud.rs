//! `sensor_msgs/PointCloud2`.

use super::wire::Wire;
use crate::Pose;
use crate::tools::io::limits;
use crate::tools::io::overview::SensorKind;
use crate::tools::io::points::{Roles, Scalar};
use crate::tools::replay::{Data, Timing};
use anyhow::{Result, bail, ensure};

/// A cloud whose sizes agree with each other.
pub struct Cloud<'a> {
    names: Vec<String>,
    /// Each field's offset, datatype and number of elements.
    fields: Vec<(u32, u8, u32)>,
    big_endian: bool,
    point_step: usize,
    row_step: usize,
    width: usize,
    height: usize,
    data: &'a [u8],
    doppler_field: Option<&'a str>,
}

impl<'a> Cloud<'a> {
    /// Reads what follows the header.
    pub fn read<'b: 'a>(wire: &mut Wire<'b>, doppler_field: Option<&'a str>) -> Result<Self> {
        let (height, width) = (u64::from(wire.u32()?), u64::from(wire.u32()?));
        limits::check("the number of points", height * width, limits::POINTS)?;
        let (mut names, mut fields) = (Vec::new(), Vec::new());
        for _ in 0..wire.count("the number of fields", limits::FIELDS)? {
            names.push(wire.string()?);
            fields.push((wire.u32()?, wire.u8()?, wire.u32()?));
        }
        let (big_endian, point_step, row_step) = (wire.u8()? != 0, u64::from(wire.u32()?), u64::from(wire.u32()?));
        let data = wire.bytes()?;
        let height = if width == 0 { 0 } else { height };
        let (packed, size) = (width * point_step, data.len() as u64);
        // Drivers leave row_step at 0, or set it to the size of the whole cloud. Data without padding shows that.
        let row_step = if row_step < packed || size == height * packed { packed } else { row_step };
        ensure!(
            height == 0 || size >= (height - 1) * row_step + packed,
            "{height} rows of {width} points of {point_step} bytes do not fit in the {size} bytes of data"
        );
        let [point_step, row_step, width, height] = [point_step, row_step, width, height].map(|value| value as usize);
        Ok(Self { names, fields, big_endian, point_step, row_step, width, height, data, doppler_field })
    }

    /// What measured it, and what shows that. An empty cloud may come without fields, and then tells nothing.
    pub fn kind(&self) -> Result<Option<(SensorKind, String)>> {
        let (names, points) = (&self.names, self.len());
        if self.height == 0 {
            let roles = Roles::find(names, self.doppler_field, |index| self.is_vector(index), Ok).ok();
            return Ok(roles.map(|roles| (roles.kind(0), roles.reason(names, 0))));
        }
        self.roles().map(|roles| Some((roles.kind(points), roles.reason(names, points))))
    }

    pub fn len(&self) -> usize {
        self.width * self.height
    }

    fn is_vector(&self, field: usize) -> bool {
        self.fields[field].2 > 1
    }

    fn roles(&self) -> Result<Roles<(usize, Scalar)>> {
        Roles::find(
            &self.names,
            self.doppler_field,
            |index| self.is_vector(index),
            |index| {
                let (name, (offset, datatype, _), step) = (&self.names[index], self.fields[index], self.point_step);
                let scalar = match datatype {
                    1 | 3 | 5 => Scalar::Signed(1 << (datatype / 2)),
                    2 | 4 | 6 => Scalar::Unsigned(1 << (datatype / 2 - 1)),
                    7 => Scalar::F32,
                    8 => Scalar::F64,
                    9 => Scalar::Signed(8),
                    10 => Scalar::Unsigned(8),
                    _ => bail!("the datatype of the field `{name}` is {datatype}, but must be from 1 to 10"),
                };
                let fits = u64::from(offset) + scalar.size() as u64 <= step as u64;
                ensure!(fits, "the field `{name}` at offset {offset} does not fit in a point of {step} bytes");
                Ok((offset as usize, scalar))
            },
        )
    }

    /// The points of a sensor of this `kind`, moved by `transform`, and their times after `stamp`.
    pub fn data(&self, kind: SensorKind, transform: Option<Pose>, stamp: f64) -> Result<(Data, Timing)> {
        if self.height == 0 {
            let empty = if kind == SensorKind::Radar { Data::Radar(Vec::new()) } else { Data::Cloud(Vec::new()) };
            return Ok((empty, Timing::Instant));
        }
        let roles = self.roles()?;
        ensure!(
            roles.has_doppler() || kind != SensorKind::Radar,
            "a radar needs a Doppler field, but the fields are: {}",
            self.names.join(" ")
        );
        let row = |row| (0..self.width).map(move |column| row * self.row_step + column * self.point_step);
        let value =
            |point, (offset, scalar): (usize, Scalar)| scalar.read(&self.data[point + offset..], self.big_endian);
        let points = (0..self.height).flat_map(row);
        // Whatever put points into a fixed frame has corrected them too.
        let timing = if transform.is_none() { roles.timing(points.clone(), value, stamp) } else { Timing::Instant };
        Ok((roles.gather(points, value, transform), timing))
    }
}
