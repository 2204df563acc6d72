#!/usr/bin/env bash
# Writes the generated files that are committed. With --check, fails if one is out of date instead.
# Needs cbindgen and bindgen (cargo install cbindgen bindgen-cli), libclang and Python.
set -euo pipefail
cd "$(dirname "$0")/.."

mode=${1:-}
if [[ $# -gt 1 || ! $mode =~ ^(--check)?$ ]]; then
    echo "usage: $0 [--check]" >&2
    exit 2
fi

kernel_args() {
    cat <<'RUST'
//! The kernels' arguments. Generated from `kernels/args.h` by `scripts/generate.sh`: do not edit.
#![allow(dead_code, non_camel_case_types)]

use super::driver::DevicePtr;
use crate::params::*;

type uint2 = [u32; 2];
type uint4 = [u32; 4];
type float2 = [f32; 2];
type float4 = [f32; 4];

RUST
    bindgen kernels/args.h --allowlist-file 'kernels/args.h' --blocklist-file 'kernels/params.h' --blocklist-type 'DevicePtr|(uint|float)[24]' \
        --no-layout-tests --disable-header-comment --formatter prettyplease --rust-target 1.85 \
        --no-derive-copy --no-derive-debug --with-derive-custom-struct '.*=Clone,Copy,Default' \
        -- -x c++ -std=c++17 -ffreestanding -Wno-pragma-once-outside-header -DDOGM_BINDGEN
}

step_params() {
    # shellcheck disable=SC2016 # The backticks are Markdown.
    echo '//! The numbers of a step. Generated from `kernels/params.h` by `scripts/generate.sh`: do not edit.'
    echo
    bindgen kernels/params.h --allowlist-file 'kernels/params.h' --no-layout-tests --disable-header-comment \
        --formatter prettyplease --with-derive-default --with-derive-custom-struct '.*=bytemuck::Pod,bytemuck::Zeroable' \
        -- -Wno-pragma-once-outside-header
}

# emit FILE TEXT
emit() {
    if [[ $mode == --check ]]; then
        diff -u "$1" - <<<"$2" || { echo "$1 is out of date: run $0" >&2; exit 1; }
    else
        printf '%s\n' "$2" >"$1"
    fi
}

header=$(cbindgen --quiet --config cbindgen.toml src/ffi/mod.rs)
emit include/dogm.h "$header"

constants=$(python3 scripts/constants.py)
emit kernels/constants.h "$constants"

params=$(step_params | rustfmt --edition 2024)
emit src/params.rs "$params"
args=$(kernel_args | rustfmt --edition 2024)
emit src/backend/cuda/args.rs "$args"
