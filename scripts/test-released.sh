#!/usr/bin/env bash
# Builds the programs that were written against each release, and runs them on this tree's library.
# usage: test-released.sh FOLDER, where FOLDER/1.0 holds compat.c, compat.cpp, compat.rs and config.toml.
# The C and C++ programs get their release's own headers, so that they test the ABI as well as the API.
set -euo pipefail
released=$(realpath "$1")
cd "$(dirname "$0")/.."
tree=$PWD
built=$(realpath -m "${CARGO_TARGET_DIR:-target}")/debug
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cargo build --quiet --workspace --features ros
ln -s "$built/libdogm.so" "$work/libdogm.so"
ln -s "$built/libdogm.so" "$work/libdogm.so.1"

for folder in "$released"/*/; do
    release=$(basename "$folder")
    echo "== Release $release"
    headers=$tree/tests/fixtures/include-$release
    "${CC:-cc}" -std=c99 -I"$headers" -o "$work/c" "$folder/compat.c" -L"$work" -ldogm -lm
    "${CXX:-c++}" -std=c++17 -I"$headers" -o "$work/cpp" "$folder/compat.cpp" -L"$work" -ldogm
    rustc --edition 2024 -C opt-level=1 -o "$work/rust" "$folder/compat.rs" \
        --extern dogm="$built/libdogm.rlib" -L dependency="$built/deps"
    for program in c cpp rust; do
        (cd "$work" && LD_LIBRARY_PATH=$work "./$program")
    done
    "$built/dogm" demo --config "$folder/config.toml" --frames 3 --no-images --out "$work/map" >/dev/null
done
echo "== Passed"
