//! A mixture as bytes.

use super::{Component, Gaussian, MAX_TIME, MAX_VARIANCE, Phd};
use crate::error::{Error, Result, check_range};
use crate::stored::{Reader, put, put_section};
use nalgebra::Matrix4;

pub fn put_gaussian(bytes: &mut Vec<u8>, state: &Gaussian) {
    put(bytes, state.mean.as_slice());
    put(bytes, state.covariance.as_slice());
}

/// Numbers of a size that a tracker can hold.
pub fn read_numbers<const N: usize>(reader: &mut Reader<'_>) -> Result<[f64; N]> {
    let values: [f64; N] = reader.value()?;
    let limit = 1e3 * MAX_VARIANCE;
    values.iter().try_for_each(|&value| check_range("a number of a track", value, -limit, limit)).map(|()| values)
}

pub fn read_gaussian(reader: &mut Reader<'_>) -> Result<Gaussian> {
    let (mean, covariance) =
        (read_numbers::<4>(reader)?.into(), Matrix4::from_column_slice(&read_numbers::<16>(reader)?));
    let slack = Matrix4::identity() * (1e-9 * covariance.trace() + 1e-30);
    if (covariance - covariance.transpose()).norm() > 1e-6 * covariance.norm()
        || (covariance + slack).cholesky().is_none()
    {
        return Err(Error::Snapshot("a covariance is not symmetric and positive".into()));
    }
    Ok(Gaussian { mean, covariance })
}

impl<T: Clone> Phd<T> {
    pub fn put(&self, bytes: &mut Vec<u8>, put_memory: impl Fn(&mut Vec<u8>, &T)) {
        put_section(bytes, Some(&self.config));
        put(bytes, &[self.last_id, self.updates, self.time.is_some().into(), self.components.len() as u64]);
        put(bytes, &[self.time.unwrap_or_default()]);
        for Component { id, weight, state, memory, .. } in &self.components {
            put(bytes, &[id.unwrap_or(0)]);
            put(bytes, &[*weight]);
            put_gaussian(bytes, state);
            put_memory(bytes, memory);
        }
    }

    pub fn read(reader: &mut Reader<'_>, read_memory: impl Fn(&mut Reader<'_>) -> Result<T>) -> Result<Self> {
        let mut phd = Self::new(&reader.section()?.unwrap_or_default())?;
        let ([last_id, updates, has_time, count], time): ([u64; 4], f64) = (reader.value()?, reader.value()?);
        check_range("time", time, -MAX_TIME, MAX_TIME)?;
        check_range("the last identity", last_id, 0, u64::MAX >> 1)?;
        (phd.last_id, phd.updates, phd.time) = (last_id, updates, (has_time != 0).then_some(time));
        for _ in 0..count {
            let (id, weight): (u64, f64) = (reader.value()?, reader.value()?);
            check_range("an identity", id, 0, last_id)?;
            // A birth at a detection that is explained more than fully has a weight below 0, and is pruned.
            check_range("a weight", weight, -1e6, 1e6)?;
            let component = Component::new(weight, read_gaussian(reader)?, read_memory(reader)?);
            phd.components.push(Component { id: (id > 0).then_some(id), ..component });
        }
        Ok(phd)
    }
}
