#!/usr/bin/env bash
# Runs every test, those of the CUDA kernels included. Needs Rust, g++, make and Python.
# Arguments go to `cargo test`. Without any, the live node's unit tests and the Python package are included.
set -euo pipefail
cd "$(dirname "$0")/.."
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")

if [[ $# == 0 ]]; then whole=yes; set -- --workspace --features ros; else whole=no; fi

# The CUDA release of the installed driver, if it has a GPU.
driver=$(nvidia-smi 2>/dev/null | sed -n 's/.*CUDA Version: \([0-9]*\).*/\1/p' || true)
if [[ -n $driver || -e /etc/nv_tegra_release ]]; then gpu=yes; else gpu=no; fi

if [[ -z ${NVCC:-} && ! -x ${CUDA_PATH:-/nonexistent}/bin/nvcc ]] && ! command -v nvcc >/dev/null; then
    export NVCC=$target/nvcc/nvidia/cu13/bin/nvcc
    if [[ ! -x $NVCC ]]; then
        echo "Fetching nvcc into $target/nvcc"
        rm -rf "$target/nvcc" "$target/nvcc.part"
        python3 -m pip install --quiet --target "$target/nvcc.part" 'cuda-toolkit[nvcc,cudart,cccl,crt,nvvm]==13.0.*'
        mv "$target/nvcc.part" "$target/nvcc"
    fi
    if [[ $gpu == yes && ${driver:-0} -lt 13 ]]; then
        echo "Not using the GPU: its driver is older than the fetched nvcc. Set NVCC to one that matches it."
        gpu=no
    fi
fi

if [[ $gpu == yes ]]; then
    echo "Testing on the GPU"
    DOGM_TEST_CUDA=gpu cargo test "$@"
fi

echo "Testing through the stand-in driver"
make --silent --jobs "$(nproc)" -C tests/standin OUT="$target/standin"
DOGM_TEST_CUDA=standin LD_LIBRARY_PATH=$target/standin${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH} cargo test "$@"

if [[ $whole == yes ]]; then
    echo "Testing the Python package"
    DOGM_TEST_CUDA=standin scripts/test-python.sh
fi
