//! Scene files as users write them.

use approx::assert_abs_diff_eq;
use dogm::tools::sim::Scene;

#[test]
fn mistakes_are_named() {
    let car = "kind = 'car', position = [9, 0]";
    for (text, expected) in [
        ("durration = 3".into(), "unknown field `durration`"),
        ("rate = nan".into(), "rate is NaN, but must be from 1 to 100"),
        ("lidar.step = 1".into(), "unknown field `step`"),
        ("lidar.dropout = 2".into(), "lidar: dropout is 2"),
        ("lidar = { beams = 256, step_deg = 0.01 }".into(), "beams * fov_deg / step_deg is 9216000"),
        ("radars = [{}, { clutter = -1 }]".into(), "entry 2 of radars: clutter is -1"),
        ("outages = [[3, 2]]".into(), "the end of an outage is 2"),
        ("vehicle.speed = inf".into(), "vehicle: speed is inf"),
        ("walls = [{ points = [[1, 1]] }]".into(), "entry 1 of walls: the number of points is 1"),
        ("walls = [{ points = [[1, 1], [1, 1]] }]".into(), "within 0.01 m"),
        ("objects = [{ position = [1, 1] }]".into(), "give it a kind, a size or a radius"),
        ("objects = [{ kind = 'tram', position = [1, 1] }]".into(), "unknown variant `tram`"),
        ("objects = [{ kind = 'car', position = [1, 1, 1] }]".into(), "length"),
        (format!("objects = [{{ {car}, size = [1, 0] }}]"), "size is 0"),
        (format!("objects = [{{ {car}, size = [1, 1], radius = 1 }}]"), "both size and radius"),
        (format!("objects = [{{ {car}, motion = [{{ duration = 0 }}] }}]"), "entry 1 of motion: duration is 0"),
        (
            format!("objects = [{{ {car}, speed = 1, motion = [{{ duration = 1, speed = -1, turn_deg = 5 }}] }}]"),
            "split",
        ),
        (format!("objects = [{{ {car}, repeat = {{ count = 9999999999, step = [1, 0] }} }}]"), "repeat.count"),
        (format!("objects = [{{ {car}, speed = 1, repeat = {{ count = 501, step = [5, 0] }} }}]"), "that move is 501"),
        (format!("objects = [{{ {car}, name = 'a' }}, {{ {car}, name = 'a' }}]"), "two objects have the name `a`"),
    ] {
        let error = format!("{:#}", Scene::parse("test", &format!("duration = 5\n{text}")).unwrap_err());
        assert!(error.contains(expected), "{text}: {error}");
    }
}

#[test]
fn copies_follow_their_steps_and_the_scene_is_turned_then_moved() {
    let text = "duration = 1\norigin = [100, 200]\nrotation_deg = 90
        objects = [{ kind = 'van', position = [1, 0], repeat = { count = 3, step = [10, 0], turn_deg = 90 } }]";
    let scene = Scene::parse("test", text).unwrap();
    let centres: Vec<_> = scene.bodies_at(0.0).iter().flat_map(|body| body.footprint.centre).collect();
    assert_abs_diff_eq!(centres[..], [100.0, 201.0, 100.0, 211.0, 90.0, 211.0][..], epsilon = 1e-9);
    assert_eq!(scene.names(), ["van 1.1", "van 1.2", "van 1.3"]);
}

#[test]
fn the_manuals_example_loads_as_windows_saves_it() {
    let manual = include_str!("../../docs/scenes.md");
    let example = manual.split("```toml").nth(1).unwrap().split("```").next().unwrap();
    let utf16 = format!("\u{feff}{}", example.replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect::<Vec<_>>();
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("yard.toml"), utf16).unwrap();
    let scene = Scene::load(folder.path().join("yard.toml")).unwrap();
    assert_eq!((scene.name.as_str(), scene.names()[0].as_str()), ("yard", "forklift"));
}
