// The parts of dogm.hpp that the example leaves out.
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <dogm.hpp>
#include <utility>

#define CHECK(condition) \
    ((condition) ? (void)0 : (std::fprintf(stderr, "line %d: %s\n", __LINE__, #condition), std::exit(1)))

template <class Call>
static bool throws(dogm_status status, const char* words, Call call) {
    try {
        call();
    } catch (const dogm::Error& error) {
        return error.status() == status && std::string(error.what()).find(words) != std::string::npos;
    }
    return false;
}

static dogm::Config configs() {
    dogm::Config config("hsbof", "indoor"), copy;
    config.set("backend", "cpu").set("seed", UINT64_MAX).set("lidar.remove_ground", false).set("particles", 500);
    copy = config.set("grid.size_x", 4.0).set("grid.size_y", 2.0f);
    config.set("particles", 7).validate();
    CHECK(copy.text("seed") == "18446744073709551615" && copy.number("particles") == 500);
    CHECK(copy.to_toml().find("remove_ground = false") != std::string::npos);
    CHECK(throws(DOGM_ERROR_UNKNOWN_KEY, "sead", [&] { config.set("sead", 1); }));
    return copy;
}

static void mappers(const dogm::Config& config) {
    struct Shuffled {
        float z, y, x;
    };
    const Shuffled cloud[] = {{0.5f, 0.05f, 1.05f}, {NAN, 0, 0}};
    const dogm_points points = dogm::points(cloud, 2);
    const dogm_pose origin = dogm_pose_planar(0, 0, 0);
    const std::size_t hit = 10 * 40 + 30;
    dogm::Mapper first(config);
    dogm_measurement measurement{};
    measurement.sensor = first.add_sensor(origin, &config);
    measurement.cloud = &points;
    CHECK(first.step(1, origin, &measurement, 1).dropped_points == 1 && first.timings().step_ms > 0);

    const dogm::Snapshot snapshot = first.save();
    dogm::Mapper mapper = std::move(first);
    mapper.reset();
    CHECK(mapper.particles().empty());
    mapper.restore(snapshot.data(), snapshot.size());
    CHECK(mapper.particles().size() == 500 && mapper.config().text("filter") == "hsbof" && mapper.info().sensors == 1);
    CHECK(mapper.window().columns == 40 && mapper.window_at(dogm_pose_planar(10, 0, 0)).origin_x == 8);
    CHECK(mapper.layer(DOGM_LAYER_MEASURED_OCCUPIED)[hit] > 0.5f && mapper.layers().time == 1);
    std::vector<std::int8_t> ros(40 * 20);
    mapper.fill_occupancy_grid(ros.data(), ros.size());
    CHECK(ros[hit] > 50 && mapper.forecast(0)[hit] > 0);
    CHECK(throws(DOGM_ERROR_UNAVAILABLE, "CPU", [&] { mapper.cuda_stream(); }));
    CHECK(throws(DOGM_ERROR_UNAVAILABLE, "CPU", [&] { mapper.device_layer(DOGM_LAYER_VX); }));
}

static void point_tracker(const dogm::Config& config) {
    dogm::PointTracker tracker(config);
    tracker.set_births(nullptr, 0);
    for (int second = 0; second < 5; ++second) {
        const double point[] = {2.0 * second, 0};
        tracker.update(second, point, nullptr, 1);
    }
    CHECK(std::abs(tracker.tracks().at(0).vx - 2) < 0.1);
    CHECK(tracker.posterior_cardinality().at(1) > tracker.predicted_cardinality().at(1));
    tracker.reset();
    CHECK(tracker.tracks().empty());
}

int main() {
    const dogm::Config config = configs();
    mappers(config);
    point_tracker(config);
}
