//! Bad input is named, and changes nothing.

use crate::support::*;
use dogm::ndarray::{Array2, s};
use dogm::{
    CellDoppler, Config, Detection, Error, Layer, Mapper, Measurement, MeasurementGrid, Points, Pose, Scan, Sensor,
    Twist,
};

#[track_caller]
fn assert_names<T: std::fmt::Debug>(result: dogm::Result<T>, cause: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(cause), "`{message}` does not name `{cause}`");
}

#[test]
fn an_invalid_parameter_or_size_is_named() {
    let with = |change: fn(&mut Config)| {
        let mut config = Config::default();
        change(&mut config);
        Mapper::new(&config)
    };
    assert_names(
        with(|config| config.grid.resolution = f64::NAN),
        "grid.resolution is NaN, but must be from 0.01 to 10",
    );
    assert_names(with(|config| config.particles = 0), "particles is 0");
    assert_names(with(|config| config.grid.size_x = 0.01), "grid.size_x / grid.resolution");
    assert_names(with(|config| (config.grid.size_x, config.grid.size_y) = (3000.0, 3000.0)), "number of cells");
    assert_names(with(|config| config.birth.uniform_share = 0.9), "birth.traffic_share");
    assert_names(with(|config| config.lidar.min_height = 5.0), "lidar.min_height");
}

#[test]
fn keys_are_set_and_read_as_text() {
    let (mut config, mut copy) = (Config::default(), Config::preset(dogm::Filter::Hsbof, dogm::Preset::Paper));
    config.set("lidar.remove_ground", "false").unwrap();
    assert_names(config.set("lidar.hight", "1"), "`lidar.hight`; [lidar] has occupied");
    assert_names(config.set("filter", "kalman"), "one of ds-phd, phd-mib");
    assert_names(config.set("threads", "-1"), "threads is `-1`");
    assert_names(config.set("motion.persistence", "1.5"), "from 0 to 1");
    config.entries().iter().for_each(|(key, value)| copy.set(key, value).unwrap());
    assert_eq!(copy, config);
    assert_eq!((copy.get("lidar.remove_ground").unwrap().as_str(), copy.motion.persistence), ("false", 0.99));
}

#[test]
fn a_refused_step_leaves_the_mapper_as_it_was() {
    for &backend in BACKENDS {
        let config = default_config([40, 30], 2000);
        let (mut mapper, mut untouched) = (on(backend, &config), on(backend, &config));
        let sensor = mapper.add_sensor(Sensor::new(Pose::identity())).unwrap();
        let upright = mapper.add_sensor(Sensor::new(Pose::from_euler([0.0; 3], 1.57, 0.0, 0.0).unwrap())).unwrap();
        let foreign = (0..3).map(|_| untouched.add_sensor(Sensor::new(Pose::identity())).unwrap()).last().unwrap();
        [&mut mapper, &mut untouched].into_iter().for_each(|mapper| drive(mapper, 0..3));

        let (zeros, small, too_much) =
            (Array2::zeros((30, 40)), Array2::zeros((40, 30)), Array2::from_elem((30, 40), 0.6));
        let grid = |occupied, free| MeasurementGrid::new(occupied, free).unwrap();
        let (scan, outside) =
            (Scan::new(&[2.0; 8], 0.0, 0.1, 0.1, 10.0), [CellDoppler::new([30, 0], 0.0, 1.0, 1.0, 1.0)]);
        let (skewed, many) = ([Detection::new([1.0, 1.0], [1.0, 1.0, 2.0])], vec![[1.0, 1.0, 0.0, 0.0]; 70_000]);
        let good = Measurement::scan(sensor, scan);
        for (bad, cause) in [
            (Measurement::grid(grid(small.view(), small.view())), "shape is [40, 30], but must be [30, 40]"),
            (
                Measurement::grid(grid(too_much.view(), too_much.view())),
                "cell [0, 0] of the measurement grid is occupied 0.6 and free 0.6",
            ),
            (Measurement::grid(grid(zeros.view(), zeros.view()).with_doppler(&outside)), "doppler.row is 30"),
            (Measurement::scan(foreign, scan), "one of this mapper's 2 sensors"),
            (Measurement::scan(upright, scan), "tilt"),
            (Measurement::scan(sensor, Scan::new(&[2.0], 0.0, 0.0, 0.1, 10.0)), "scan.angle_increment"),
            (Measurement::scan(sensor, Scan::new(&[2.0], 0.0, 0.1, 0.1, f64::NAN)), "scan.range_max"),
            (Measurement::detections(sensor, &skewed), "detection.cov_xy"),
            (Measurement::radar(sensor, Points::from_xyz_doppler(&many)), "number of radar returns"),
            (good.at(f64::NAN), "measurement's is NaN"),
            (good.with_twist(Twist::new(f64::INFINITY, 0.0, 0.0)), "twist.vx"),
            (good.with_pose_sigma(-1.0, 0.0), "position_sigma"),
        ] {
            assert_names(mapper.step(0.3, at(3.0, 0.0), &[good, bad]), cause);
        }
        assert_names(mapper.step(f64::NAN, Pose::identity(), &[good]), "time is NaN");
        assert!(matches!(mapper.step(0.1, Pose::identity(), &[good]), Err(Error::TimeWentBackwards { time: 0.1, .. })));

        assert_eq!(mapper.window(), untouched.window());
        [&mut mapper, &mut untouched].into_iter().for_each(|mapper| drive(mapper, 3..5));
        assert_same(&mut mapper, &mut untouched, backend.name());
    }
}

#[test]
fn bad_layouts_are_refused() {
    assert_names(Points::from_bytes(&[0; 47], 3, 16, [0, 4, 8]), "at least 48 bytes");
    assert_names(Points::from_bytes(&[0; 48], 3, 16, [0, 4, 13]), "points.z_offset is 13");
    assert_names(Points::from_bytes(&[0; 48], 3, 0, [0, 4, 8]), "points.stride");
    assert_names(Points::from_bytes(&[0; 48], usize::MAX, 16, [0, 4, 8]), "points.count");
    let cells = Array2::zeros((4, 4));
    assert_names(MeasurementGrid::new(cells.view(), cells.slice(s![..2, ..])), "shape of free");
    assert_names(MeasurementGrid::new(cells.t(), cells.view()), "plain row order");
}

#[test]
fn points_that_are_not_finite_are_dropped_and_counted() {
    for &backend in BACKENDS {
        let mut config = default_config([40, 30], 2000);
        (config.backend, config.lidar.remove_ground) = (backend, false);
        let (mut mapper, sensor) = with_sensor(&config, Pose::identity());
        let cloud = [[2.1, 1.1, 0.0], [f32::NAN, 0.0, 0.0], [1.0, f32::INFINITY, 0.0], [3e38, 3e38, 3e38]];
        let detections = [Detection::new([f64::NAN, 0.0], [1.0, 1.0, 0.0])];
        let measurements = [
            Measurement::cloud(sensor, Points::from_xyz(&cloud)),
            Measurement::radar(sensor, Points::from_xyz_doppler(&[[1.0, 1.0, 0.0, f32::NAN]])),
            Measurement::scan(sensor, Scan::new(&[f32::NAN, 0.0], 0.0, 0.1, 0.1, 10.0)),
            Measurement::detections(sensor, &detections),
        ];
        assert_eq!(mapper.step(0.0, Pose::identity(), &measurements).unwrap().dropped_points, 5);
        assert_eq!(value_at(&mut mapper, Layer::MeasuredOccupied, [2.1, 1.1]), 0.9);
        assert_eq!(mapper.layers().unwrap().measured_occupied.sum(), 0.9);
    }
}

#[test]
fn the_ros_grid_is_in_per_cent_with_minus_one_for_unknown() {
    let mut mapper = Mapper::new(&default_config([3, 1], 100)).unwrap();
    step_with(&mut mapper, 0.0, Pose::identity(), &[], |[x, _]| {
        [(0.8, 0.0), (0.0, 0.0), (0.0, 0.6)][(x * 4.0 + 1.0) as usize]
    });
    let mut data = [7; 3];
    assert_names(mapper.layers().unwrap().fill_occupancy_grid(&mut data[..2]), "at least 3");
    mapper.layers().unwrap().fill_occupancy_grid(&mut data).unwrap();
    assert_eq!(data, [90, -1, 20]);
}

#[test]
fn without_cuda_auto_says_why_and_cuda_is_an_error() {
    let mut config = default_config([8, 8], 100);
    config.backend = dogm::Backend::Cuda;
    // A plain `cargo test` may well run on a machine with a GPU.
    let cuda = Mapper::new(&config);
    let auto = on(dogm::Backend::Auto, &config);
    match cuda {
        Ok(cuda) => assert_eq!(auto.backend(), cuda.backend()),
        Err(reason) => {
            assert!(auto.backend() == dogm::Backend::Cpu && auto.backend_description().ends_with(&reason.to_string()))
        }
    }
}
