#!/usr/bin/env bash
# Tests `dogm ros` against ROS 2 Jazzy's rclpy, in a network namespace that has only loopback. Needs CMake, g++, iproute2
# and Python 3.11 with its headers, and installs the rest.
#
#     cargo build --features ros && scripts/test-ros.sh [ARGUMENTS OF PYTHON]
#
# DOGM names another build of the command. `scripts/test-ros.sh latency.py` runs the benchmark.
set -euo pipefail
cd "$(dirname "$0")/.."
DOGM=$(realpath "${DOGM:-${CARGO_TARGET_DIR:-target}/debug/dogm}")
cd tests/ros
export DOGM PYTHONDONTWRITEBYTECODE=1

isolate=(unshare --net)
"${isolate[@]}" true 2>/dev/null || isolate+=(--map-root-user)
if ! "${isolate[@]}" ip link set lo up; then
    echo "test ros ... ignored, needs a network namespace of its own"
    exit 0
fi

# The wheels restart Python with their own libraries, so they get an environment of their own.
ros=${XDG_CACHE_HOME:-$HOME/.cache}/dogm-ci/jazzy-$(cat requirements.txt messages/CMakeLists.txt messages/*/msg/* | cksum | cut -d' ' -f1)
packages=(autoware_perception_msgs grid_map_msgs tf2_msgs)
export AMENT_PREFIX_PATH=$ros CMAKE_PREFIX_PATH=$ros
if [[ ! -e $ros/complete ]]; then
    python3 -m venv --clear "$ros"
    "$ros/bin/pip" install --quiet --disable-pip-version-check --no-compile --requirement requirements.txt
    # The wheels name the folders of Python's headers on the machine that built them.
    grep -rlI /opt/python/ "$ros"/share/*/cmake | xargs sed -i 's|"/opt/python/[^"]*"|""|'
    for package in "${packages[@]}"; do
        build=$ros/messages/$package
        (
            export PATH=$ros/bin:$PATH PYTHONDONTWRITEBYTECODE=
            cmake -S messages -B "$build" -DPACKAGE="$package" -DBUILD_TESTING=OFF -DPython3_EXECUTABLE="$ros/bin/python" &&
                make -C "$build" --jobs "$(nproc)" "${package}_s__rosidl_typesupport_c" "${package}__rosidl_typesupport_fastrtps_c"
        ) >"$ros/build.log" 2>&1 || { tail -n 40 "$ros/build.log" && exit 1; }
    done
    touch "$ros/complete"
fi
for package in "${packages[@]}"; do
    export PYTHONPATH=$ros/messages/$package/rosidl_generator_py${PYTHONPATH:+:$PYTHONPATH}
    export LD_LIBRARY_PATH=$ros/messages/$package${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
done

isolated() {
    "${isolate[@]}" sh -c 'ip link set lo up && exec "$@"' sh "$ros/bin/python" -W ignore::DeprecationWarning "$@"
}
if [[ $# -gt 0 ]]; then
    isolated "$@"
    exit
fi
# The tests mostly wait, so their files run side by side.
runs=()
for file in test_*.py; do
    (report=$(isolated -m unittest --verbose "$file" 2>&1) || failed=1; echo "$report"; exit "${failed:-0}") &
    runs+=($!)
done
status=0
for run in "${runs[@]}"; do wait "$run" || status=1; done
exit $status
