#!/usr/bin/env bash
# Installs the C library under a temporary prefix, and tests it from outside the tree as its users would.
# Needs cbindgen, bindgen, pkg-config, CMake, Valgrind, g++ and nvcc; with NVCC=none the CUDA tests are left out.
# Arguments go to `make install`: PROFILE=dev CARGO_FLAGS= reuses the build of `cargo test`.
set -euo pipefail
cd "$(dirname "$0")/.."
tree=$PWD
standin=$(realpath -m "${CARGO_TARGET_DIR:-target}")/standin
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
prefix=$work/prefix
warnings=(-Wall -Wextra -Wpedantic -Wshadow -Werror)

section() { echo "== $1 (${SECONDS} s)"; }
fail() {
    echo "$1" >&2
    exit 1
}
# build NAME SOURCE [LINK ARGUMENTS]: C99 through pkg-config.
build() {
    local flags
    read -ra flags < <(pkg-config --cflags --libs dogm)
    "${CC:-cc}" -std=c99 -g "${warnings[@]}" -o "$1" "${@:2}" "${flags[@]}" -lm -pthread
}
# silent COMMAND...: it succeeds and prints nothing.
silent() {
    if ! "$@" >output 2>&1 || [[ -s output ]]; then fail "$* failed or printed: $(<output)"; fi
}
# says TEXT COMMAND...: it succeeds and prints the text.
says() {
    "${@:2}" | tee output
    grep -qF -- "$1" output || fail "${*:2} did not print: $1"
}
# Fair scheduling, because the workers poll.
memcheck() { valgrind -q --fair-sched=yes --error-exitcode=1 --leak-check=full --{show,errors-for}-leak-kinds=definite "$@"; }

section "The committed header matches the code"
scripts/generate.sh --check

section "Install, staged and then moved"
make --silent install DESTDIR="$work/stage" PREFIX=/opt/dogm "$@"
mv "$work/stage/opt/dogm" "$prefix"
cp -r examples/c examples/cpp "$work"
cd "$work"
export PKG_CONFIG_PATH=$prefix/lib/pkgconfig LD_LIBRARY_PATH=$prefix/lib CUDA_VISIBLE_DEVICES=

section "SONAME, dependencies and exports"
readelf --dynamic "$prefix/lib/libdogm.so" >dynamic
grep -q "SONAME.*\[libdogm\.so\.$(pkg-config --modversion dogm | cut -d. -f1)\]" dynamic || fail "no SONAME"
if grep -i 'NEEDED.*\(cuda\|nv\)' dynamic; then fail "libdogm.so needs CUDA to load"; fi
diff <(grep -v '^ *//' "$prefix/include/dogm.h" | grep -o 'dogm_[a-z_]*(' | tr -d '(' | sort) \
    <(nm --dynamic --defined-only "$prefix/lib/libdogm.so" | awk '{ print $3 }' | sort)

section "C examples through pkg-config"
build first_map c/first_map.c
build velocity c/velocity.c
says "free 0.8; 5 m ahead: occupied 0.9" ./first_map
says "cpu (" memcheck ./velocity cpu
read -ra static < <(pkg-config --cflags --libs --static dogm | sed 's/-ldogm/-l:libdogm.a/')
"${CC:-cc}" -std=c99 -o velocity_static c/velocity.c "${static[@]}"
says "cpu (" env -u LD_LIBRARY_PATH ./velocity_static cpu

section "C++ example through CMake"
for target in dogm static; do
    cmake -S cpp -B "$target" -DCMAKE_PREFIX_PATH="$prefix" -DDOGM_TARGET="dogm::$target" \
        -DCMAKE_CXX_FLAGS="-std=c++17 ${warnings[*]}" >/dev/null
    cmake --build "$target" >/dev/null
done
says "cpu (" memcheck dogm/objects cpu
says "slow down" dogm/vehicle cpu
says "cpu (" env -u LD_LIBRARY_PATH static/objects cpu
if readelf --dynamic static/objects | grep libdogm; then fail "dogm::static links the shared library"; fi

section "The API under Valgrind"
for test in settings sensors outputs points refusals growth threads vehicle no_cuda; do
    build "$test" "$tree/tests/c_api/$test.c"
    silent memcheck "./$test"
done
"${CXX:-c++}" -std=c++17 -g "${warnings[@]}" -Wconversion -o wrapper "$tree/tests/c_api/wrapper.cpp" \
    -I"$prefix/include" -L"$prefix/lib" -ldogm
silent memcheck ./wrapper

section "Allocations, and the host's process"
for test in allocation host; do
    build "$test" "$tree/tests/c_api/$test.c"
    silent "./$test"
done

if [[ ${NVCC:-} == none ]]; then
    section "CUDA is not tested, because NVCC is none"
else
    section "CUDA through the stand-in driver"
    make --silent --jobs "$(nproc)" -C "$tree/tests/standin" OUT="$standin"
    LD_LIBRARY_PATH+=:$standin
    says "stand-in" ./velocity cuda
    says "stand-in" dogm/objects cuda
    # A toolkit's stubs folder holds a libcuda.so that is only for linking, and must not hide the driver.
    mkdir stubs
    "${CC:-cc}" -shared -o stubs/libcuda.so -x c /dev/null
    says "stand-in" env LD_LIBRARY_PATH="$work/stubs:$LD_LIBRARY_PATH" ./velocity cuda
    silent env DOGM_STANDIN_PRETEND=no-device ./no_cuda
    for test in cuda_stream cuda_faults; do
        build "$test" "$tree/tests/c_api/$test.c" -L"$standin" -lcuda
        "./$test"
    done
fi

section "Uninstall"
make --silent -C "$tree" uninstall PREFIX="$prefix"
[[ -z $(find "$prefix" ! -type d) ]] || fail "make uninstall left files behind"
section "Passed"
