// A car crosses in front of a 3D lidar. It is tracked as an object, and a path is checked against where it will be.
//
//     ./objects [auto|cpu|cuda]
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <dogm.hpp>
#include <vector>

namespace {

constexpr double PERIOD = 0.1, LIDAR_HEIGHT = 1.8, DEGREE = 0.017453292519943295;
constexpr double CAR_X = 7.0, START_Y = -10.0, VY = 5.0, HALF_WIDTH = 0.9, HALF_LENGTH = 2.0, HEIGHT = 1.5;
constexpr int STEPS = 16;

// The layout of pcl::PointXYZI.
struct alignas(16) Point {
    float x, y, z;
    alignas(16) float intensity;
};

// How far a ray from the lidar goes until it meets the road or the car.
double range_along(const double (&ray)[3], double car_y) {
    const double low[] = {CAR_X - HALF_WIDTH, car_y - HALF_LENGTH, -LIDAR_HEIGHT};
    const double high[] = {CAR_X + HALF_WIDTH, car_y + HALF_LENGTH, HEIGHT - LIDAR_HEIGHT};
    const double road = -LIDAR_HEIGHT / ray[2];
    double enters = 0, leaves = road;
    for (int axis = 0; axis < 3; ++axis) {
        enters = std::max(enters, std::min(low[axis] / ray[axis], high[axis] / ray[axis]));
        leaves = std::min(leaves, std::max(low[axis] / ray[axis], high[axis] / ray[axis]));
    }
    return enters < leaves ? enters : road;
}

// Stands in for the lidar.
std::vector<Point> measure(double car_y) {
    std::vector<Point> cloud;
    for (double down = 3; down < 25; down += 1.5) {
        for (double left = -89.75; left < 90; left += 0.5) {
            const double flat = std::cos(down * DEGREE);
            const double ray[] = {flat * std::cos(left * DEGREE), flat * std::sin(left * DEGREE),
                                  -std::sin(down * DEGREE)};
            const double range = range_along(ray, car_y);
            cloud.push_back({float(range * ray[0]), float(range * ray[1]), float(range * ray[2]), 1.0f});
        }
    }
    return cloud;
}

bool run(const char* backend) {
    dogm::Config config;
    config.set("backend", backend).set("grid.size_x", 20.0).set("grid.size_y", 26.0).set("particles", 20000);
    dogm::Mapper mapper(config);
    dogm::ObjectTracker tracker(config);
    const dogm_pose parked = dogm_pose_planar(0, 0, 0);
    dogm_pose vehicle_from_lidar = parked;
    vehicle_from_lidar.z = LIDAR_HEIGHT;
    dogm_measurement measurement{};
    measurement.sensor = mapper.add_sensor(vehicle_from_lidar);

    for (int step = 0; step < STEPS; ++step) {
        const std::vector<Point> cloud = measure(START_Y + VY * PERIOD * step);
        const dogm_points points = dogm::points(cloud.data(), cloud.size());
        measurement.cloud = &points;
        mapper.step(PERIOD * step, parked, &measurement, 1);
        tracker.update(mapper);
    }
    const std::vector<dogm_object> objects = tracker.objects();
    for (const dogm_object& object : objects) {
        std::printf("%s: object at %.1f, %.1f m with velocity %.2f, %.2f m/s; truly 0.00, %.2f\n",
                    mapper.backend_description().c_str(), object.x, object.y, object.vx, object.vy, VY);
    }

    auto footprint = dogm::sized<dogm_footprint>();
    footprint.front = 2.4;
    footprint.rear = 1.6;
    footprint.width = 2.0;
    const dogm_waypoint path[] = {{0.0, parked}, {0.7, dogm_pose_planar(5, 0, 0)}};
    const dogm_path_risk risk = mapper.check_path(footprint, path, 2);
    std::printf("driving ahead collides with probability %.2f, after %.2f s\n", risk.collision, risk.seconds);

    // The front reaches the car's side after 0.52 s.
    const bool warned = risk.collision > 0.8 && risk.seconds > 0.45;
    return warned && objects.size() == 1 && std::hypot(objects[0].vx, objects[0].vy - VY) < 0.5;
}

}  // namespace

int main(int argc, char** argv) {
    try {
        return run(argc > 1 ? argv[1] : "auto") ? EXIT_SUCCESS : EXIT_FAILURE;
    } catch (const dogm::Error& error) {
        std::fprintf(stderr, "dogm: %s\n", error.what());
        return EXIT_FAILURE;
    }
}
