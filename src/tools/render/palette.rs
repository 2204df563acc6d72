//! The fixed colours of all pictures. A colour is an index, so a GIF needs no quantising.
//!
//! The colours of cells are in order of importance: unknown, ever more free, ever more occupied. Where cells share a
//! pixel the highest index wins, and thin walls survive.

use std::f64::consts::TAU;

/// An index into [`table`].
pub type Colour = u8;

const FREE_STEPS: u8 = 3;
const OCCUPIED_STEPS: u8 = 5;
const HUES: u8 = 36;

/// Where the picture is larger than the grid.
pub const OUTSIDE: Colour = 0;
/// A cell about which nothing is known.
pub const UNKNOWN: Colour = 1;
/// A cell that is surely free.
pub const FREE: Colour = UNKNOWN + FREE_STEPS;
/// A cell that is surely occupied.
pub const OCCUPIED: Colour = FREE + OCCUPIED_STEPS;
/// The page.
pub const PAPER: Colour = FREE;
/// Text and outlines.
pub const INK: Colour = OCCUPIED + 1;
/// Borders and small print.
pub const FAINT: Colour = INK + 1;
/// Warnings.
pub const ALERT: Colour = FAINT + 1;
const FIRST_HUE: Colour = ALERT + 1;

/// The grey of a cell with this probability of being occupied.
pub fn occupancy(probability: f32) -> Colour {
    let certainty = (2.0 * probability - 1.0).clamp(-1.0, 1.0);
    let steps = |count: u8| ((certainty.abs() * f32::from(count + 1)) as u8).min(count);
    match (certainty > 0.0, steps(OCCUPIED_STEPS)) {
        (true, 0) => UNKNOWN,
        (true, step) => FREE + step,
        (false, _) => UNKNOWN + steps(FREE_STEPS),
    }
}

/// The hue of motion along `[vx, vy]`: red along +x, then counter-clockwise through green, cyan and violet.
pub fn motion([vx, vy]: [f64; 2]) -> Colour {
    let step = (vy.atan2(vx) / TAU * f64::from(HUES)).round() as i32;
    FIRST_HUE + step.rem_euclid(HUES.into()) as u8
}

/// Red, green and blue of a colour.
pub fn rgb(colour: Colour) -> [u8; 3] {
    const UNKNOWN_GREY: u8 = 210;
    let grey = |to: f32, step: u8, steps: u8| {
        let from = f32::from(UNKNOWN_GREY);
        [(from + (to - from) * f32::from(step) / f32::from(steps)) as u8; 3]
    };
    match colour {
        OUTSIDE => [246; 3],
        UNKNOWN..=FREE => grey(255.0, colour - UNKNOWN, FREE_STEPS),
        INK => [0; 3],
        FAINT => [110; 3],
        ALERT => [160, 0, 0],
        FIRST_HUE.. => hue(f32::from(colour - FIRST_HUE) / f32::from(HUES)),
        _ => grey(40.0, colour - FREE, OCCUPIED_STEPS),
    }
}

/// Red, green and blue of every colour, in order.
pub fn table() -> Vec<u8> {
    (0..FIRST_HUE + HUES).flat_map(rgb).collect()
}

/// The saturated colour at `turn` of the way round the HSV wheel. Green is dimmed, so that all show on white.
fn hue(turn: f32) -> [u8; 3] {
    [(5.0, 235.0), (3.0, 185.0), (1.0, 245.0)].map(|(offset, brightest)| {
        let sector = (offset + 6.0 * turn) % 6.0;
        (brightest * (1.0 - sector.min(4.0 - sector).clamp(0.0, 1.0))) as u8
    })
}
