//! Poses as 4 x 4 matrices.

use crate::calls::exception;
use dogm::{Pose, Twist};
use numpy::ndarray::arr2;
use numpy::{IntoPyArray, PyArray2};
use pyo3::prelude::*;

/// It comes from Python as a list of rows, and goes there as an array.
#[derive(Clone, Copy)]
pub struct Matrix(pub Pose);

impl FromPyObject<'_, '_> for Matrix {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let [x, y, z, _]: [[f64; 4]; 4] = object.extract()?;
        let rotation = [x, y, z].map(|[a, b, c, _]| [a, b, c]);
        Pose::from_matrix([x[3], y[3], z[3]], rotation).map(Self).map_err(exception)
    }
}

impl<'py> IntoPyObject<'py> for Matrix {
    type Target = PyArray2<f64>;
    type Output = Bound<'py, PyArray2<f64>>;
    type Error = std::convert::Infallible;

    fn into_pyobject(self, py: Python<'py>) -> Result<Self::Output, Self::Error> {
        let [x, y, z] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(|axis| self.0.rotate(axis));
        let row = |index: usize| [x[index], y[index], z[index], self.0.translation()[index]];
        Ok(arr2(&[row(0), row(1), row(2), [0.0, 0.0, 0.0, 1.0]]).into_pyarray(py))
    }
}

pub fn twist_parts(twist: Twist) -> (f64, f64, f64) {
    (twist.vx, twist.vy, twist.yaw_rate)
}

#[pyfunction]
pub fn pose_from_euler(translation: [f64; 3], angles: [f64; 3]) -> PyResult<Matrix> {
    Pose::from_euler(translation, angles[0], angles[1], angles[2]).map(Matrix).map_err(exception)
}

#[pyfunction]
pub fn pose_from_quaternion(translation: [f64; 3], quaternion: [f64; 4]) -> PyResult<Matrix> {
    Pose::new(translation, quaternion).map(Matrix).map_err(exception)
}

#[pyfunction]
pub fn interpolate(first: Matrix, second: Matrix, fraction: f64) -> PyResult<Matrix> {
    first.0.interpolate(&second.0, fraction).map(Matrix).map_err(exception)
}

#[pyfunction]
pub fn twist_between(earlier: Matrix, later: Matrix, dt: f64) -> (f64, f64, f64) {
    twist_parts(Twist::between(&earlier.0, &later.0, dt))
}
