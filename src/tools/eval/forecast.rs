//! The forecast against holding the map still, on the cells that movers enter or leave.

use super::metrics::{Mean, Metrics};
use super::sight::{Class, Sighting};
use crate::Window;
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
}

impl ForecastScore {
    /// Scores the forecasts that are due within half a `period` of `elapsed`, and drops those that are overdue.
    pub fn add(&mut self, elapsed: f64, period: f64, window: &Window, sightings: &[Sighting]) {
        let ripe: Vec<_> = self.pending.extract_if(.., |pending| pending.due <= elapsed + 0.5 * period).collect();
        for pending in ripe.iter().filter(|pending| pending.due >= elapsed - 0.5 * period) {
            self.score(pending, window, sightings);
        }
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
    }
}
