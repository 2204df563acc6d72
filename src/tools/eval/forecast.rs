//! The forecast against what the lidar then sees, and against holding the map still.

use super::metrics::{Mean, Metrics};
use super::sight::{Class, Sighting, cells_under};
use crate::tools::sim::Footprint;
use crate::{Layers, Window};
use ndarray::Array2;

/// A forecast that waits for its time.
pub struct Pending {
    /// The time in the run that it is for, in s.
    pub due: f64,
    pub window: Window,
    pub forecast: Array2<f32>,
    /// The layer `occupied` when the forecast was made.
    pub still: Array2<f32>,
    /// The bodies that counted as moving then.
    pub movers: Vec<Sighting>,
}

#[derive(Default)]
pub struct ForecastScore {
    pub pending: Vec<Pending>,
    forecast_error: Mean,
    still_error: Mean,
    entered: Mean,
    /// The sum of the squared errors, and the number of cells that held a mover's return.
    squared_error: f64,
    returns: u32,
}

impl ForecastScore {
    /// Scores the forecasts that are due within half a `period` of `elapsed`, and drops those that are overdue.
    pub fn add(&mut self, elapsed: f64, period: f64, layers: &Layers<'_>, sightings: &[Sighting]) {
        let ripe: Vec<_> = self.pending.extract_if(.., |pending| pending.due <= elapsed + 0.5 * period).collect();
        for pending in ripe.iter().filter(|pending| pending.due >= elapsed - 0.5 * period) {
            self.score(pending, &layers.window, sightings);
            self.score_squares(pending, layers, sightings);
        }
    }

    /// Brier's rule is proper: no forecast does better on average than the true probability. It needs the cells where
    /// nothing came as well, so all that are measured free count, unless they are within a cell of a body.
    fn score_squares(&mut self, pending: &Pending, layers: &Layers<'_>, sightings: &[Sighting]) {
        let window = layers.window;
        let forecast = |cell| pending.window.cell_at(window.centre_of(cell)).map(|then| pending.forecast[then]);
        let mut is_free = layers.measured_free.map(|&mass| mass > 0.0);
        for now in sightings {
            let (footprint, margin) = (now.body.footprint, window.resolution());
            let grown = Footprint { length: footprint.length + margin, width: footprint.width + margin, ..footprint };
            cells_under(window, grown).for_each(|cell| is_free[cell] = false);
            if now.has_moved {
                for probability in now.cells.iter().filter_map(|&cell| forecast(cell)) {
                    self.squared_error += f64::from(1.0 - probability).powi(2);
                    self.returns += 1;
                }
            }
        }
        let free =
            is_free.indexed_iter().filter(|(_, is_free)| **is_free).filter_map(|(cell, _)| forecast(cell.into()));
        self.squared_error += free.map(|probability| f64::from(probability).powi(2)).sum::<f64>();
    }

    /// A lidar sees only outlines. So a cell is entered if it holds a mover's return now and was clear of the movers
    /// then, and left if it held one then and is clear of all bodies now.
    fn score(&mut self, pending: &Pending, window: &Window, sightings: &[Sighting]) {
        let is_clear =
            |point, of: &[Sighting]| of.iter().all(|of| of.body.footprint.distance(point) > window.resolution());
        for then in &pending.movers {
            let same = sightings.iter().find(|now| now.body.id == then.body.id);
            let Some(now) = same.filter(|now| now.class == Class::Moving) else { continue };
            let entered = now.cells.iter().map(|&cell| window.centre_of(cell));
            let entered = entered.filter(|&point| is_clear(point, &pending.movers));
            for cell in entered.filter_map(|point| pending.window.cell_at(point)) {
                self.compare(pending, cell, 1.0);
                self.entered.add(pending.forecast[cell]);
            }
            for &cell in then.cells.iter().filter(|&&cell| is_clear(pending.window.centre_of(cell), sightings)) {
                self.compare(pending, cell, 0.0);
            }
        }
    }

    fn compare(&mut self, pending: &Pending, cell: [usize; 2], truth: f32) {
        self.forecast_error.add((pending.forecast[cell] - truth).abs());
        self.still_error.add((pending.still[cell] - truth).abs());
    }

    pub fn report(&self, metrics: &mut Metrics) {
        let errors = self.forecast_error.get().zip(self.still_error.get().filter(|&error| error > 0.0));
        (metrics.forecast, metrics.entered) = (errors.map(|(forecast, still)| forecast / still), self.entered.get());
        metrics.brier = (self.returns > 0).then(|| self.squared_error / f64::from(self.returns));
    }
}
