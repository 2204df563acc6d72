// dogm for C++17: handles that free themselves, and errors as exceptions. Each member calls the function of the same
// name in dogm.h, which documents it. get() gives the C handle.
#ifndef DOGM_HPP
#define DOGM_HPP

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

#include "dogm.h"

namespace dogm {

class Error : public std::runtime_error {
  public:
    explicit Error(dogm_status status) : std::runtime_error(dogm_last_error()), status_(status) {}
    dogm_status status() const noexcept { return status_; }

  private:
    dogm_status status_;
};

inline void check(dogm_status status) {
    if (status != DOGM_OK) throw Error(status);
}

// A struct of zeros, with its struct_size set.
template <class T>
T sized() noexcept {
    T value{};
    value.struct_size = sizeof(T);
    return value;
}

// Borrows records with float members x, y and z, such as PCL's points.
template <class Point>
dogm_points points(const Point* first, std::size_t count) noexcept {
    static_assert(std::is_same_v<decltype(Point::x), float> && std::is_same_v<decltype(Point::y), float> &&
                  std::is_same_v<decltype(Point::z), float>);
    // Not offsetof, which a type with base classes need not support.
    const Point sample{};
    const auto offset = [&](const float& member) {
        return static_cast<std::size_t>(reinterpret_cast<const char*>(&member) -
                                        reinterpret_cast<const char*>(&sample));
    };
    auto view = sized<dogm_points>();
    view.data = first;
    view.data_size = count * sizeof(Point);
    view.count = count;
    view.stride = sizeof(Point);
    view.x_offset = offset(sample.x);
    view.y_offset = offset(sample.y);
    view.z_offset = offset(sample.z);
    return view;
}

namespace detail {

// Calls a function whose last argument is its output.
template <class T, class Function, class... Arguments>
T into(T output, Function function, Arguments... arguments) {
    check(function(arguments..., &output));
    return output;
}

// Calls a function that fills a buffer: once for the count, and once for the elements.
template <class T, class Function, class... Arguments>
std::vector<T> values(Function function, Arguments... arguments) {
    std::vector<T> all(into(std::size_t{}, function, arguments..., nullptr, std::size_t{}));
    into(std::size_t{}, function, arguments..., all.data(), all.size());
    return all;
}

template <class T, class Function, class Handle>
std::vector<T> structs(Function function, Handle handle) {
    return values<T>([&](T* first, std::size_t capacity, std::size_t* count) {
        return function(handle, first, capacity, sizeof(T), count);
    });
}

template <class T, void (*Free)(T*)>
class Owner {
  public:
    // Takes over a C handle.
    explicit Owner(T* handle) noexcept : handle_(handle) {}
    T* get() noexcept { return handle_.get(); }
    const T* get() const noexcept { return handle_.get(); }

  private:
    struct Deleter {
        void operator()(T* handle) const noexcept { Free(handle); }
    };
    std::unique_ptr<T, Deleter> handle_;
};

}  // namespace detail

class Config : public detail::Owner<dogm_config, dogm_config_free> {
  public:
    using Owner::Owner;
    explicit Config(const std::string& filter = "ds-phd", const std::string& preset = "default")
        : Owner(detail::into<dogm_config*>({}, dogm_config_new, filter.c_str(), preset.c_str())) {}
    Config(const Config& other) : Owner(detail::into<dogm_config*>({}, dogm_config_clone, other.get())) {}
    Config(Config&&) noexcept = default;
    Config& operator=(const Config& other) { return *this = Config(other); }
    Config& operator=(Config&&) noexcept = default;
    ~Config() = default;

    static Config from_toml(const std::string& toml) {
        return Config(detail::into<dogm_config*>({}, dogm_config_from_toml, toml.c_str()));
    }
    static Config load(const std::string& path) {
        return Config(detail::into<dogm_config*>({}, dogm_config_load, path.c_str()));
    }

    // Takes text, a bool or a number.
    template <class Value>
    Config& set(const std::string& key, const Value& value) {
        if constexpr (std::is_same_v<Value, bool>) {
            check(dogm_config_set_bool(get(), key.c_str(), value));
        } else if constexpr (std::is_integral_v<Value>) {
            set(key, std::to_string(value));
        } else if constexpr (std::is_floating_point_v<Value>) {
            check(dogm_config_set_number(get(), key.c_str(), static_cast<double>(value)));
        } else {
            check(dogm_config_set(get(), key.c_str(), std::string(value).c_str()));
        }
        return *this;
    }
    std::string text(const std::string& key) const {
        return detail::values<char>(dogm_config_get, get(), key.c_str()).data();
    }
    double number(const std::string& key) const {
        return detail::into(0.0, dogm_config_get_number, get(), key.c_str());
    }
    void validate() const { check(dogm_config_validate(get())); }
    std::string to_toml() const { return detail::values<char>(dogm_config_to_toml, get()).data(); }
};

class Snapshot : public detail::Owner<dogm_snapshot, dogm_snapshot_free> {
  public:
    using Owner::Owner;
    const void* data() const noexcept { return dogm_snapshot_data(get()); }
    std::size_t size() const noexcept { return dogm_snapshot_size(get()); }
};

class Mapper : public detail::Owner<dogm_mapper, dogm_mapper_free> {
  public:
    using Owner::Owner;
    explicit Mapper(const Config& config) : Owner(detail::into<dogm_mapper*>({}, dogm_mapper_new, config.get())) {}
    static Mapper on_cuda_stream(const Config& config, void* stream) {
        return Mapper(detail::into<dogm_mapper*>({}, dogm_mapper_new_on_cuda_stream, config.get(), stream));
    }

    std::uint32_t add_sensor(const dogm_pose& vehicle_from_sensor, const Config* model = nullptr) {
        return detail::into(std::uint32_t{}, dogm_add_sensor, get(), &vehicle_from_sensor,
                            model ? model->get() : nullptr);
    }
    dogm_step_report step(double time, const dogm_pose& world_from_vehicle, const dogm_measurement* measurements,
                          std::size_t count) {
        return detail::into(sized<dogm_step_report>(), dogm_step, get(), time, &world_from_vehicle, measurements, count,
                            sizeof(dogm_measurement));
    }
    void set_config(const Config& config) { check(dogm_set_config(get(), config.get())); }
    void set_sensor(std::uint32_t sensor, const dogm_pose& vehicle_from_sensor, const Config* model = nullptr) {
        check(dogm_set_sensor(get(), sensor, &vehicle_from_sensor, model ? model->get() : nullptr));
    }
    void relocalize(const dogm_pose& new_from_old) { check(dogm_relocalize(get(), &new_from_old)); }
    // `work` takes the worker's number, and must not throw.
    template <class Work>
    void on_workers(Work work) {
        const auto call = [](std::uint32_t worker, void* data) noexcept { (*static_cast<Work*>(data))(worker); };
        check(dogm_on_workers(get(), call, &work));
    }
    void reset() { check(dogm_reset(get())); }
    Snapshot save() { return Snapshot(detail::into<dogm_snapshot*>({}, dogm_save, get())); }
    void restore(const void* data, std::size_t size) { check(dogm_restore(get(), data, size)); }

    dogm_window window() const { return detail::into(dogm_window{}, dogm_get_window, get()); }
    dogm_window window_at(const dogm_pose& world_from_vehicle) const {
        return detail::into(dogm_window{}, dogm_get_window_at, get(), &world_from_vehicle);
    }
    dogm_layers layers() { return detail::into(sized<dogm_layers>(), dogm_get_layers, get()); }
    const float* layer(dogm_layer name) { return detail::into<const float*>({}, dogm_get_layer, get(), name); }
    const float* device_layer(dogm_layer name) const {
        return detail::into<const float*>({}, dogm_get_device_layer, get(), name);
    }
    void fill_occupancy_grid(std::int8_t* data, std::size_t capacity) {
        check(dogm_fill_occupancy_grid(get(), data, capacity));
    }
    std::vector<dogm_particle> particles() { return detail::structs<dogm_particle>(dogm_get_particles, get()); }
    const float* forecast(double seconds) { return detail::into<const float*>({}, dogm_forecast, get(), seconds); }
    dogm_path_risk check_path(const dogm_footprint& footprint, const dogm_waypoint* path, std::size_t count) {
        return detail::into(sized<dogm_path_risk>(), dogm_check_path, get(), &footprint, path, count, sizeof *path);
    }
    std::vector<dogm_path_risk> check_paths(const dogm_footprint& footprint, const dogm_waypoint* waypoints,
                                            std::size_t path_count, std::size_t waypoints_per_path) {
        std::vector<dogm_path_risk> risks(path_count);
        check(dogm_check_paths(get(), &footprint, waypoints, path_count, waypoints_per_path, sizeof *waypoints,
                               risks.data(), sizeof(dogm_path_risk)));
        return risks;
    }
    std::vector<std::uint32_t> silent_sensors() const {
        return detail::values<std::uint32_t>(dogm_get_silent_sensors, get());
    }

    Config config() const { return Config(detail::into<dogm_config*>({}, dogm_get_config, get())); }
    dogm_info info() const { return detail::into(sized<dogm_info>(), dogm_get_info, get()); }
    std::string backend_description() const { return detail::values<char>(dogm_get_backend_description, get()).data(); }
    void* cuda_stream() const { return detail::into<void*>({}, dogm_get_cuda_stream, get()); }
    dogm_timings timings() { return detail::into(sized<dogm_timings>(), dogm_get_timings, get()); }
};

// Any thread can call any member at any time, except that only one may use the mapper.
class Inbox : public detail::Owner<dogm_inbox, dogm_inbox_free> {
  public:
    Inbox(const Mapper& mapper, double max_wait, std::size_t capacity_bytes)
        : Owner(detail::into<dogm_inbox*>({}, dogm_inbox_new, mapper.get(), max_wait, capacity_bytes)) {}

    void push_pose(double time, const dogm_pose& world_from_vehicle) const {
        check(dogm_inbox_push_pose(get(), time, &world_from_vehicle));
    }
    void push(const dogm_measurement& measurement) const {
        check(dogm_inbox_push(get(), &measurement, sizeof measurement));
    }
    void relocalize(const dogm_pose& new_from_old) const { check(dogm_inbox_relocalize(get(), &new_from_old)); }
    // Both give a report if they made a step.
    std::optional<dogm_step_report> step(Mapper& mapper, double timeout = 0) const {
        return stepped(dogm_inbox_step, get(), mapper.get(), timeout);
    }
    std::optional<dogm_step_report> flush(Mapper& mapper) const {
        return stepped(dogm_inbox_flush, get(), mapper.get());
    }
    void clear() const { check(dogm_inbox_clear(get())); }
    dogm_inbox_drops drops(std::uint32_t sensor) const {
        return detail::into(sized<dogm_inbox_drops>(), dogm_inbox_get_drops, get(), sensor);
    }

  private:
    template <class Function, class... Arguments>
    static std::optional<dogm_step_report> stepped(Function function, Arguments... arguments) {
        std::uint32_t has_stepped = 0;
        const auto report = detail::into(sized<dogm_step_report>(), function, arguments..., &has_stepped);
        return has_stepped != 0 ? std::optional(report) : std::nullopt;
    }
};

class Odometry : public detail::Owner<dogm_odometry, dogm_odometry_free> {
  public:
    Odometry() : Owner(detail::into<dogm_odometry*>({}, dogm_odometry_new)) {}

    dogm_pose_estimate estimate(Mapper& mapper, double time, const dogm_pose* guess,
                                const dogm_measurement* measurements, std::size_t count) {
        return detail::into(sized<dogm_pose_estimate>(), dogm_odometry_estimate, get(), mapper.get(), time, guess,
                            measurements, count, sizeof(dogm_measurement));
    }
    void reset() { check(dogm_odometry_reset(get())); }
};

class ObjectTracker : public detail::Owner<dogm_object_tracker, dogm_object_tracker_free> {
  public:
    using Owner::Owner;
    explicit ObjectTracker(const Config& config)
        : Owner(detail::into<dogm_object_tracker*>({}, dogm_object_tracker_new, config.get())) {}

    void update(Mapper& mapper) { check(dogm_object_tracker_update(get(), mapper.get())); }
    std::vector<dogm_object> objects() const {
        return detail::structs<dogm_object>(dogm_object_tracker_get_objects, get());
    }
    void set_config(const Config& config) { check(dogm_object_tracker_set_config(get(), config.get())); }
    void reset() { check(dogm_object_tracker_reset(get())); }
    Snapshot save() const { return Snapshot(detail::into<dogm_snapshot*>({}, dogm_object_tracker_save, get())); }
    void restore(const void* data, std::size_t size) { check(dogm_object_tracker_restore(get(), data, size)); }
};

class PointTracker : public detail::Owner<dogm_point_tracker, dogm_point_tracker_free> {
  public:
    using Owner::Owner;
    explicit PointTracker(const Config& config)
        : Owner(detail::into<dogm_point_tracker*>({}, dogm_point_tracker_new, config.get())) {}

    void set_births(const dogm_birth* births, std::size_t count) {
        check(dogm_point_tracker_set_births(get(), births, count, sizeof *births));
    }
    void update(double time, const double* xy, const double* covariances, std::size_t count) {
        check(dogm_point_tracker_update(get(), time, xy, covariances, count));
    }
    std::vector<dogm_track> tracks() const { return detail::structs<dogm_track>(dogm_point_tracker_get_tracks, get()); }
    std::vector<double> predicted_cardinality() const {
        return detail::values<double>(dogm_point_tracker_get_predicted_cardinality, get());
    }
    std::vector<double> posterior_cardinality() const {
        return detail::values<double>(dogm_point_tracker_get_posterior_cardinality, get());
    }
    void reset() { check(dogm_point_tracker_reset(get())); }
    Snapshot save() const { return Snapshot(detail::into<dogm_snapshot*>({}, dogm_point_tracker_save, get())); }
    void restore(const void* data, std::size_t size) { check(dogm_point_tracker_restore(get(), data, size)); }
};

}  // namespace dogm

#endif
