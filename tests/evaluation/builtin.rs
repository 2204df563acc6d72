//! The built-in scenes are physically sensible and show what their descriptions say.

use dogm::tools::replay::Source;
use dogm::tools::sim::{Footprint, Scene, Simulation};

/// Whether a corner of one, or its centre, is inside the other.
fn overlap(a: &Footprint, b: &Footprint) -> bool {
    let pokes = |a: &Footprint, b: &Footprint| a.corners().iter().chain([&a.centre]).any(|&at| b.distance(at) == 0.0);
    pokes(a, b) || pokes(b, a)
}

#[test]
fn nothing_drives_through_anything() {
    for name in Scene::BUILTIN {
        let scene = Scene::builtin(name).unwrap();
        let names = scene.names();
        for step in 0..=(scene.duration * 20.0) as u32 {
            let time = f64::from(step) / 20.0;
            let bodies = scene.bodies_at(time);
            let vehicle = Footprint { length: 4.8, width: 2.0, round: false, ..scene.vehicle_at(time).footprint };
            for body in &bodies {
                assert!(!overlap(&vehicle, &body.footprint), "{name}: the vehicle hits {} at {time}", names[body.id]);
                for other in bodies.iter().filter(|other| body.speed() > 0.0 && other.id != body.id) {
                    let pair = (&names[body.id], &names[other.id]);
                    assert!(!overlap(&body.footprint, &other.footprint), "{name}: {pair:?} meet at {time}");
                }
            }
        }
    }
}

/// For each frame, whether the lidar sees the object.
fn visible(scene: &str, object: &str) -> Vec<bool> {
    let scene = Scene::builtin(scene).unwrap();
    let body = scene.names().iter().position(|name| name == object).unwrap();
    let mut simulation = Simulation::new(&scene, 0, false);
    std::iter::from_fn(|| {
        simulation.next_frame().unwrap()?;
        Some(simulation.hits().iter().any(|hit| hit.body == body))
    })
    .collect()
}

/// The lengths in frames of the spells in which the object is seen or hidden, in turn.
fn spells(visible: &[bool]) -> Vec<usize> {
    visible.chunk_by(|a, b| a == b).map(<[bool]>::len).collect()
}

#[test]
fn the_masked_car_is_hidden_for_a_second_and_a_half() {
    for scene in ["masked-crossing", "measurement-loss"] {
        let visible = visible(scene, "car");
        let spells = spells(&visible);
        assert!(visible[0] && matches!(spells[..], [(20..), 15, (20..)]), "{scene}: {spells:?}");
    }
}

#[test]
fn the_cyclists_are_hidden_and_emerge() {
    let junction = visible("t-junction", "cyclist");
    assert!(!junction[..30].contains(&true) && junction[50..60].iter().all(|&seen| seen), "{:?}", spells(&junction));
    let passing = visible("occlusion", "cyclist");
    assert!(passing[0] && matches!(spells(&passing)[..], [(15..), (8..), (20..)]), "{:?}", spells(&passing));
}

#[test]
fn the_pedestrian_is_in_view_while_stopping_and_walking_on() {
    assert!(visible("t-junction", "pedestrian")[20..90].iter().all(|&seen| seen));
}
