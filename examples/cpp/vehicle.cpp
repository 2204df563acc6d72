// A whole vehicle loop: localisation, two lasers and a radar, each in its own thread and at its own rate, one laser
// 120 ms late. The vehicle drives along a street, and a pedestrian steps into its way. Usage: vehicle [cpu|cuda]
#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <dogm.hpp>
#include <thread>
#include <vector>

namespace {

constexpr double PI = 3.14159265358979323846, DURATION = 2.5, SPEED = 5.0, WALKING = 1.4;

// The simulated world: walls at y = -9 and 9, and a pedestrian who crosses at x = 27 and reaches y = 0 after 4.7 s.
double pedestrian_y(double time) { return WALKING * (4.7 - time); }

float range_at(double time, double mount_x, double angle) {
    const double x = 27.0 - SPEED * time - mount_x, y = pedestrian_y(time);
    const double along = x * std::cos(angle) + y * std::sin(angle), aside = x * x + y * y - along * along;
    const double range = along > 0 && aside < 0.09 ? along - std::sqrt(0.09 - aside) : 9.0 / std::abs(std::sin(angle));
    return range < 50 ? static_cast<float>(range) : INFINITY;
}

// Stands in for a driver: calls `report` with each stamp, `delay` seconds after it.
template <class Report>
std::thread driver(double period, double delay, std::atomic<int>& running, Report report) {
    static const auto start = std::chrono::steady_clock::now();
    ++running;
    return std::thread([=, &running] {
        for (int n = 0; n * period <= DURATION; ++n) {
            std::this_thread::sleep_until(start + std::chrono::duration<double>(n * period + delay));
            report(n * period);
        }
        --running;
    });
}

dogm_measurement stamped(std::uint32_t sensor, double time) {
    dogm_measurement measurement{};
    measurement.sensor = sensor;
    measurement.has_time = 1;
    measurement.time = time;
    return measurement;
}

void push_scan(const dogm::Inbox& inbox, std::uint32_t sensor, double mount_x, double time) {
    std::vector<float> ranges(1440);
    auto scan = dogm::sized<dogm_scan>();
    scan.angle_min = 0.001 - PI;
    scan.angle_increment = 2 * PI / 1440;
    for (std::size_t beam = 0; beam < ranges.size(); ++beam) {
        ranges[beam] = range_at(time, mount_x, scan.angle_min + static_cast<double>(beam) * scan.angle_increment);
    }
    scan.ranges = ranges.data();
    scan.count = ranges.size();
    scan.range_max = 50;
    auto measurement = stamped(sensor, time);
    measurement.scan = &scan;
    inbox.push(measurement);  // It is copied.
}

void push_radar(const dogm::Inbox& inbox, std::uint32_t sensor, double time) {
    const double x = 27.0 - SPEED * time, y = pedestrian_y(time),
                 doppler = (-SPEED * x - WALKING * y) / std::hypot(x, y);
    const struct {
        float x, y, z, doppler;
    } echo = {static_cast<float>(x), static_cast<float>(y), 0, static_cast<float>(doppler)};
    auto points = dogm::points(&echo, 1);
    points.has_doppler = 1;
    points.doppler_offset = 12;
    auto measurement = stamped(sensor, time);
    measurement.radar = &points;
    inbox.push(measurement);
}

// What the vehicle would meet in the next 3 s at this speed.
dogm_path_risk risk_at(dogm::Mapper& mapper, double speed) {
    const double x = mapper.layers().world_from_vehicle.x;
    const dogm_waypoint path[] = {{0, dogm_pose_planar(x, 0, 0)}, {3, dogm_pose_planar(x + 3 * speed, 0, 0)}};
    return mapper.check_path({sizeof(dogm_footprint), 3.5, 1.0, 1.9}, path, 2);
}

}  // namespace

int main(int argc, char** argv) try {
    auto config =
        dogm::Config::from_toml("prefault = true\nparticles = 50_000\n[grid]\nsize_x = 60\nsize_y = 24\nahead = 15");
    config.set("backend", argc > 1 ? argv[1] : "auto");
    dogm::Mapper mapper(config);
    dogm::ObjectTracker tracker(config);
    // Here a host would also call pthread_setaffinity_np and pthread_setschedparam.
    mapper.on_workers([](std::uint32_t) { pthread_setname_np(pthread_self(), "grid worker"); });
    const std::uint32_t front = mapper.add_sensor(dogm_pose_planar(2, 0, 0)),
                        rear = mapper.add_sensor(dogm_pose_planar(-1, 0, 0)),
                        radar = mapper.add_sensor(dogm_pose_planar(0, 0, 0));
    const dogm::Inbox inbox(mapper, 0.2, 32 << 20);

    std::atomic<int> running{0};
    std::thread drivers[] = {
        driver(0.01, 0.005, running, [&](double time) { inbox.push_pose(time, dogm_pose_planar(SPEED * time, 0, 0)); }),
        driver(0.1, 0.02, running, [&](double time) { push_scan(inbox, front, 2, time); }),
        driver(0.1, 0.12, running, [&](double time) { push_scan(inbox, rear, -1, time); }),
        driver(0.075, 0.03, running, [&](double time) { push_radar(inbox, radar, time); }),
    };
    for (;;) {
        const bool is_live = running > 0;
        if (is_live ? inbox.step(mapper, 0.1) : inbox.flush(mapper)) {
            tracker.update(mapper);
            for (const std::uint32_t sensor : mapper.silent_sensors()) std::printf("sensor %u is silent\n", sensor);
        } else if (!is_live) {
            break;
        }
    }
    for (std::thread& thread : drivers) thread.join();

    std::printf("on %s\n", mapper.backend_description().c_str());
    for (const dogm_object& it : tracker.objects()) {
        std::printf("object %.0f s old at %.1f, %.1f, moving at %.1f, %.1f m/s\n", it.age, it.x, it.y, it.vx, it.vy);
    }
    const dogm_path_risk going = risk_at(mapper, SPEED), slowing = risk_at(mapper, 0.5 * SPEED);
    const dogm_inbox_drops drops = inbox.drops(rear);
    std::printf("going on: collision %.2f, unknown %.2f; at half the speed: %.2f; late scans dropped: %.0f\n",
                static_cast<double>(going.collision), static_cast<double>(going.unknown),
                static_cast<double>(slowing.collision), static_cast<double>(drops.late));
    std::puts(going.collision > 0.8f && slowing.collision < 0.05f && slowing.unknown < 0.1f ? "slow down"
                                                                                            : "no advice");
} catch (const dogm::Error& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
