#!/usr/bin/env bash
# Lints and runs the programs of examples/cuda-hosts, which use cudarc and cust, through the stand-in driver.
# Needs nvcc, g++ and make.
set -euo pipefail
cd "$(dirname "$0")/.."
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
make --silent -C tests/standin OUT="$target/standin"

# cust looks for the driver in the lib64 folder of a toolkit.
export CARGO_TARGET_DIR=$target/cuda-hosts CUDA_LIBRARY_PATH=$target/cuda-hosts/toolkit LD_LIBRARY_PATH=$target/standin
mkdir -p "$CUDA_LIBRARY_PATH"
ln -sfn "$target/standin" "$CUDA_LIBRARY_PATH/lib64"
export DOGM_CUDA_ARCHS=75
unset DOGM_TEST_CUDA DOGM_TEST_DATA

cp Cargo.lock examples/cuda-hosts
cd examples/cuda-hosts
cargo fmt --check
cargo clippy --quiet --all-targets -- -D warnings
cargo test --quiet --test slices
cargo run --quiet --bin with-cudarc
cargo run --quiet --bin with-cust
