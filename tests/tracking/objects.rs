//! The object tracker on drawn maps.

use crate::canvas::{Canvas, Thing};
use crate::setup::distance;
use approx::assert_abs_diff_eq;
use dogm::Layer;
use dogm::ndarray::Array2;
use dogm::track::Object;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

fn car(start: [f64; 2], velocity: [f64; 2]) -> Thing {
    Thing { start, velocity, size: [4.5, 1.8] }
}

fn wall(start: [f64; 2], length: f64) -> Thing {
    Thing { start, velocity: [0.0; 2], size: [length, 0.3] }
}

/// Asserts that from 0.3 s on there are the objects 1 to `count`, and no others.
#[track_caller]
fn assert_steady(steps: &[Vec<Object>], count: u64) {
    for (step, objects) in steps.iter().enumerate().skip(3) {
        assert!(objects.iter().map(|object| object.id).eq(1..=count), "step {step}: {objects:#.2?}");
    }
}

#[track_caller]
fn assert_fits(object: &Object, thing: &Thing, time: f64) {
    assert!(distance([object.x, object.y], thing.centre(time)) < 0.4, "{object:.2?}");
    assert!(distance([object.vx, object.vy], thing.velocity) < 0.2, "{object:.2?}");
    assert_abs_diff_eq!([object.length, object.width][..], thing.size[..], epsilon = 0.5);
    assert_abs_diff_eq!(object.yaw, thing.velocity[1].atan2(thing.velocity[0]), epsilon = 0.05);
}

#[test]
fn a_passing_car_keeps_its_box_and_speed_as_faces_come_and_go() {
    let car = car([-28.0, -15.0], [8.0, 6.0]);
    let steps = Canvas::new(0.2).play(&[car], 6.0);
    assert_steady(&steps, 1);
    assert!(steps.iter().flatten().all(|it| distance([it.vx, it.vy], car.velocity) < 0.4));
    assert_fits(&steps[30][0], &car, 3.0);
    assert_fits(&steps[45][0], &car, 4.5);
}

#[test]
fn utm_coordinates_and_unix_times_work() {
    let car = car([-15.0, 6.0], [10.0, -1.0]);
    let mut canvas = Canvas::new(0.2);
    (canvas.origin, canvas.epoch) = ([500_000.0, 5_400_000.0], 1.8e9);
    let steps = canvas.play(&[car], 2.5);
    assert_steady(&steps, 1);
    assert_fits(&steps[25][0], &car, 2.5);
}

#[test]
fn neighbours_that_touch_stay_two_at_different_speeds() {
    let steps = Canvas::new(0.2).play(&[car([-6.0, 8.0], [9.0, 0.0]), car([-10.6, 8.0], [6.0, 0.0])], 2.0);
    assert_steady(&steps, 2);
}

#[test]
fn cars_at_one_speed_stay_apart_in_a_queue_and_side_by_side() {
    let queue = [car([-5.0, 8.0], [8.0, 0.0]), car([-12.0, 8.0], [8.0, 0.0])];
    assert_steady(&Canvas::new(0.2).play(&queue, 2.0), 2);
    let abreast = [car([10.0, 1.5], [8.0, 0.0]), car([10.0, -1.5], [8.0, 0.0])];
    assert_steady(&Canvas::new(0.2).play(&abreast, 2.0), 2);
}

#[test]
fn a_truck_cut_by_shadows_stays_one() {
    let truck = Thing { start: [-2.0, 12.0], velocity: [10.0, 0.0], size: [16.0, 2.5] };
    let steps = Canvas::new(0.2).play(&[truck, wall([0.0, 4.0], 1.0), wall([4.0, 4.0], 0.6)], 2.5);
    assert_steady(&steps, 1);
    assert_fits(&steps[25][0], &truck, 2.5);
}

#[test]
fn a_car_beside_a_wall_does_not_absorb_it() {
    let car = car([-15.0, 4.0], [10.0, 0.0]);
    let steps = Canvas::new(0.2).play(&[car, wall([0.0, 5.2], 70.0)], 2.5);
    assert_steady(&steps, 1);
    assert_fits(&steps[25][0], &car, 2.5);
}

#[test]
fn an_identity_survives_two_seconds_behind_a_wall() {
    // The wall hides 24.5 m of the car's near side.
    let car = car([-25.0, 20.9], [10.0, 0.0]);
    let steps = Canvas::new(0.2).play(&[car, wall([0.0, 10.0], 12.25)], 5.0);
    assert_steady(&steps, 1);
    assert_fits(&steps[25][0], &car, 2.5);
    assert_fits(&steps[50][0], &car, 5.0);
}

#[test]
fn an_object_that_vanishes_in_plain_view_ends_at_once() {
    let mut canvas = Canvas::new(0.2);
    assert_steady(&canvas.play(&[car([-15.0, 6.0], [10.0, 0.0])], 1.0), 1);
    let [.., last] = [1.1, 1.2, 1.3].map(|time| canvas.show(&[], time).unwrap());
    assert_eq!(last, []);
}

#[test]
fn sparse_returns_without_free_space_make_one_object() {
    let mut canvas = Canvas::new(0.2);
    (canvas.beams, canvas.sees_free) = (120, false);
    assert_steady(&canvas.play(&[car([-25.0, 20.0], [12.0, 0.0])], 4.0), 1);
    assert_eq!(canvas.show(&[], 4.1).unwrap().len(), 1);
    assert_eq!(canvas.show(&[], 7.0).unwrap(), []);
}

#[test]
fn two_legs_are_one_person_and_two_people_are_two() {
    let leg = |x, y| Thing { start: [x, y], velocity: [1.2, 0.0], size: [0.12, 0.12] };
    let legs = [leg(-3.0, 3.0), leg(-2.6, 3.2), leg(-3.0, 4.2), leg(-2.6, 4.4)];
    for resolution in [0.05, 0.1] {
        assert_steady(&Canvas::new(resolution).play(&legs, 4.0), 2);
    }
}

#[test]
fn two_people_who_set_out_together_become_two_when_they_part() {
    let person = |y: f64, vy| Thing { start: [4.0, y], velocity: [1.0, vy], size: [0.3, 0.3] };
    let steps = Canvas::new(0.1).play(&[person(0.25, 0.15), person(-0.25, -0.15)], 6.0);
    assert_eq!((steps[6].len(), steps[60].len()), (1, 2));
    assert!(steps[60].iter().all(|it| it.length.max(it.width) < 0.8), "{:.2?}", steps[60]);
}

#[test]
fn a_car_seen_from_behind_reaches_into_its_shadow() {
    let car = car([10.0, 0.0], [8.0, 0.0]);
    let steps = Canvas::new(0.2).play(&[car], 1.0);
    assert_steady(&steps, 1);
    assert_abs_diff_eq!(steps[10][0].x, car.centre(1.0)[0], epsilon = 0.5);
}

#[test]
fn a_stretch_of_wall_that_seems_to_slide_is_no_object() {
    let stretch = Thing { start: [-10.0, 5.0], velocity: [10.0, 0.0], size: [4.0, 0.32] };
    assert_steady(&Canvas::new(0.2).play(&[stretch], 2.0), 1);
    assert_steady(&Canvas::new(0.2).play(&[stretch, wall([0.0, 5.0], 70.0)], 2.0), 0);
}

#[test]
fn time_may_stand_still_or_jump_but_not_run_backwards() {
    let (mut canvas, things) = (Canvas::new(0.2), [car([-15.0, 6.0], [10.0, 0.0])]);
    canvas.play(&things, 1.0);
    assert!(canvas.show(&things, 0.5).unwrap_err().to_string().contains("backwards"));
    assert_eq!(canvas.show(&things, 1.0).unwrap()[0].id, 1);
    assert_eq!(canvas.show(&[], 1e9).unwrap(), []);
    canvas.tracker.reset();
    assert_steady(&canvas.play(&things, 1.0), 1);
}

#[test]
fn a_map_in_which_every_cell_moves_gives_a_bounded_answer() {
    let mut random = Pcg64::seed_from_u64(0);
    for spread in [0.01, 30.0] {
        let mut canvas = Canvas::new(0.2);
        let mut vx = Array2::from_shape_simple_fn((400, 400), || 5.0 + random.random_range(-spread..spread));
        vx[[0, 0]] = f32::NAN;
        let ones = Array2::ones((400, 400));
        let drawn = [(Layer::Dynamic, ones.clone()), (Layer::MeasuredOccupied, ones), (Layer::Vx, vx)];
        for step in 0..6 {
            let objects = canvas.show_layers(f64::from(step) / 10.0, &drawn).unwrap();
            assert!(objects.len() <= 1000 && objects.iter().all(|it| (it.x + it.vx + it.length + it.yaw).is_finite()));
        }
    }
}
