//! A map that stays as it is, and the arrays that look into it.

use crate::calls::{exception, lock, released};
use crate::config::Config;
use crate::input::Packed;
use crate::pose::Matrix;
use dogm::tools::held::{Header, HeldMap, LAYERS};
use dogm::tools::render::Painter;
use dogm::track::Object;
use dogm::{Layer, Layers, Window};
use numpy::ndarray::{Array2, ArrayView3};
use numpy::{IntoPyArray, PyArray2, PyArray3, PyArrayMethods, PyReadonlyArray3};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use std::sync::{Arc, Mutex, Weak};

/// The memory of a map that is gone, for the next. Fresh pages would cost several times what the copy does.
pub type Spare = Mutex<Vec<f32>>;

/// The shape, the origin and the resolution.
pub type WindowParts = ([usize; 2], [f64; 2], f64);

pub fn window_parts(window: Window) -> WindowParts {
    ([window.rows(), window.columns()], window.origin(), window.resolution())
}

#[pyfunction]
pub fn layer_names() -> Vec<&'static str> {
    LAYERS.iter().map(|layer| layer.name()).collect()
}

pub fn layer_named(name: &str) -> PyResult<Layer> {
    let unknown = || format!("layer is {name:?}, but must be one of {}", layer_names().join(", "));
    LAYERS.iter().copied().find(|layer| layer.name() == name).ok_or_else(|| PyValueError::new_err(unknown()))
}

#[pyclass(frozen, module = "dogm._native")]
pub struct Map {
    pub held: HeldMap,
    spare: Weak<Spare>,
}

impl Map {
    pub fn copy(layers: &Layers<'_>, spare: &Arc<Spare>) -> dogm::Result<Self> {
        let memory = std::mem::take(&mut *lock(spare));
        Ok(Self { held: HeldMap::copy(layers, memory)?, spare: Arc::downgrade(spare) })
    }
}

impl Drop for Map {
    fn drop(&mut self) {
        if let Some(spare) = self.spare.upgrade()
            && let Ok(mut spare) = spare.try_lock()
        {
            *spare = std::mem::take(&mut self.held.cells);
        }
    }
}

#[pymethods]
impl Map {
    #[new]
    fn new(header: Header, cells: PyReadonlyArray3<'_, f32>) -> PyResult<Self> {
        let held = HeldMap::from_parts(header, cells.as_array().iter().copied().collect()).map_err(exception)?;
        Ok(Self { held, spare: Weak::new() })
    }

    fn header(&self) -> Header {
        self.held.header()
    }

    fn place(&self) -> (WindowParts, f64, Matrix) {
        let layers = self.held.layers();
        (window_parts(layers.window), layers.time, Matrix(layers.world_from_vehicle))
    }

    fn cells<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyArray3<f32>>> {
        let held = &this.get().held;
        let window = held.layers().window;
        let view = ArrayView3::from_shape((LAYERS.len(), window.rows(), window.columns()), &held.cells);
        // SAFETY: the array keeps this object alive, whose cells are neither changed nor moved before it is dropped.
        let array = unsafe { PyArray3::borrow_from_array(&view.map_err(exception)?, this.clone().into_any()) };
        array.readwrite().make_nonwriteable();
        Ok(array)
    }

    fn occupancy_grid<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<i8>>> {
        let layers = self.held.layers();
        let cells = released(py, || percents(layers.window, |cells| layers.fill_occupancy_grid(cells)))?;
        Ok(cells.into_pyarray(py))
    }

    fn labels(
        &self,
        py: Python<'_>,
        packed: Packed<'_>,
        world_from_sensor: Matrix,
        config: &Config,
    ) -> PyResult<Vec<u8>> {
        let data = packed.copy().map_err(exception)?;
        released(py, || Ok(self.held.labels(data, world_from_sensor.0, &config.0.lidar)))
    }

    fn png(
        &self,
        py: Python<'_>,
        config: &Config,
        objects: Vec<(u64, [f64; 7], bool, bool)>,
        view: Option<[f64; 2]>,
        elapsed: f64,
    ) -> PyResult<Vec<u8>> {
        let object = |(id, values, is_hidden, is_at_rest)| {
            let mut it = Object::default();
            [it.x, it.y, it.vx, it.vy, it.length, it.width, it.yaw] = values;
            (it.id, it.existence, it.is_hidden, it.is_at_rest) = (id, 1.0, is_hidden, is_at_rest);
            it
        };
        let objects: Vec<_> = objects.into_iter().map(object).collect();
        released(py, || Painter::new(&config.0, view).draw(&self.held.layers(), &objects, elapsed).to_png())
    }
}

/// The cells of a ROS `OccupancyGrid`.
pub fn percents(window: Window, fill: impl FnOnce(&mut [i8]) -> dogm::Result<()>) -> anyhow::Result<Array2<i8>> {
    let mut cells = vec![0; window.rows() * window.columns()];
    fill(&mut cells)?;
    Ok(Array2::from_shape_vec((window.rows(), window.columns()), cells)?)
}
