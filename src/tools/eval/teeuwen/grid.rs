//! A scan as the measurement grid of a line (Teeuwen, sections 2.2.3 and 2.3.3).

use super::radar::Return;
use crate::Config;
use crate::backend::cpu::direct_sir::line::{Line, LineCell};
use crate::filter::step::half_precision;
use crate::numerics::exp_neg;
use crate::params::Cue;

/// The shaped model's probability of occupied at the radar: b in algorithm 2.2.
const AT_THE_RADAR: f64 = 0.1;

/// The cells, and the cues that they name. Each return is a bell of `range_sigma`, in m.
pub(super) fn measure(config: &Config, scan: &[Return], range_sigma: f64) -> (Vec<LineCell>, Vec<Cue>) {
    let (length, sigma) = (config.grid.resolution, config.radar.doppler_sigma);
    let (mut cells, mut cues) = (vec![LineCell::default(); config.grid.window().columns], vec![Line::no_cue()]);
    for found in scan {
        for (index, cell) in cells.iter_mut().enumerate() {
            let range = (index as f64 + 0.5) * length;
            let (offset, masses) = (range - found.range, &mut cell.masses);
            masses.occupied = masses.occupied.max(exp_neg((offset * offset) as f32 * half_precision(range_sigma)));
            if offset < 0.0 {
                let rising = AT_THE_RADAR * libm::pow(0.5 / AT_THE_RADAR, range / found.range);
                masses.free = masses.free.max((1.0 - 2.0 * rising) as f32);
            }
            let association = (1.0 - (offset / length).powi(2)) as f32; // eq. 2.21
            if association > cell.association {
                (cell.cue, cell.association) = (cues.len() as u32, association);
            }
        }
        let (speed, half_precision) = (found.speed as f32, half_precision(sigma));
        cues.push(Cue { x: 1.0, speed, sigma: sigma as f32, half_precision, ..Cue::default() });
    }
    (cells, cues)
}
