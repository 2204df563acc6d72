//! Occupancy ahead of time, and along a path.

use crate::support::*;
use approx::assert_abs_diff_eq;
use dogm::{Footprint, Layer, Mapper};

/// After 2 s of `square_and_wall`, the square is at (1, 1).
fn settled(backend: dogm::Backend) -> Mapper {
    let mut mapper = on(backend, &default_config([64, 40], 8000));
    drive(&mut mapper, 0..21);
    mapper
}

#[test]
fn the_mover_moves_on_the_wall_stays_and_the_filter_is_not_changed() {
    for &backend in BACKENDS {
        let (mut mapper, mut untouched) = (settled(backend), settled(dogm::Backend::Cpu));
        let (window, now) = (mapper.window(), mapper.layer(Layer::Occupied).unwrap().to_owned());
        assert!(mapper.forecast(0.0).unwrap().iter().zip(&now).all(|(forecast, now)| (forecast - now).abs() < 0.01));
        let ahead = mapper.forecast(1.0).unwrap().to_owned();
        assert_eq!(ahead, untouched.forecast(1.0).unwrap());
        let off_wall: Vec<_> = ahead
            .indexed_iter()
            .map(|(cell, &mass)| (window.centre_of(cell.into()), f64::from(mass)))
            .filter(|(at, _)| at[1] > -1.0)
            .collect();
        let centre = [0, 1].map(|axis| {
            off_wall.iter().map(|(at, mass)| at[axis] * mass).sum::<f64>()
                / off_wall.iter().map(|(_, mass)| mass).sum::<f64>()
        });
        assert_abs_diff_eq!(&centre[..], &[3.0, 1.5][..], epsilon = 0.3);
        assert!(ahead[window.cell_at([0.0, -2.1]).unwrap()] > 0.9);
        let mut untouched = settled(dogm::Backend::Cpu);
        [&mut mapper, &mut untouched].into_iter().for_each(|mapper| drive(mapper, 21..22));
        assert_same(&mut mapper, &mut untouched, backend.name());
    }
}

#[test]
fn a_path_meets_the_wall_when_its_front_gets_there_and_the_mover_only_if_it_is_there_then() {
    let (mut mapper, footprint) = (settled(dogm::Backend::Cpu), Footprint::new(0.4, 0.2, 0.3));
    let heading_down = |y| dogm::Pose::planar(-4.1, y, -std::f64::consts::FRAC_PI_2).unwrap();
    // The front starts at y = 1.6 and goes 4 m/s, so it reaches y = -2 after 0.9 s.
    let wall = mapper.check_path(footprint, &[(0.0, heading_down(2.0)), (1.0, heading_down(-2.0))]).unwrap();
    assert!(wall.occupancy > 0.9 && !wall.leaves_window && wall.position[1] == -2.125, "{wall:?}");
    assert_abs_diff_eq!(wall.seconds, 0.9, epsilon = 0.06);

    let mut waiting = |from, to| mapper.check_path(footprint, &[(from, at(2.6, 1.4)), (to, at(2.6, 1.4))]).unwrap();
    let (early, late) = (waiting(0.0, 0.1), waiting(0.0, 2.0));
    assert!(early.occupancy < 0.05 && late.occupancy > 0.3 && (0.5..1.1).contains(&late.seconds), "{early:?} {late:?}");
    assert!(mapper.check_path(footprint, &[(0.0, at(0.0, 0.0)), (3.0, at(30.0, 0.0))]).unwrap().leaves_window);
}

#[test]
fn times_beyond_the_horizon_or_out_of_order_are_refused() {
    let (mut mapper, footprint, here) =
        (Mapper::new(&default_config([8, 8], 10)).unwrap(), Footprint::new(1.0, 1.0, 1.0), at(0.0, 0.0));
    for seconds in [-0.1, 3.1, f64::NAN] {
        assert!(mapper.forecast(seconds).unwrap_err().to_string().contains("from 0 to 3"));
    }
    for (path, cause) in [
        (&[][..], "number of poses"),
        (&[(1.0, here), (0.5, here)], "pose 1"),
        (&[(0.0, here), (1.0, at(1e8, 0.0))], "length"),
    ] {
        assert!(mapper.check_path(footprint, path).unwrap_err().to_string().contains(cause));
    }
}
