#!/usr/bin/env bash
# Compiles the kernels with the oldest nvcc that Debian has and the newest that PyPI has, each for its oldest and its
# newest architecture and its Jetsons, and runs `dogm selftest` on each one's PTX through the stand-in driver.
# Needs Debian 12 on x86-64, g++-11, pip, and target/debug/dogm built with nvcc.
set -euo pipefail
cd "$(dirname "$0")/.."
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
toolkits=${XDG_CACHE_HOME:-$HOME/.cache}/dogm-ci/toolkits
old=$toolkits/11.8 new=$toolkits/13.5

# PyPI has no whole compiler before CUDA 13. Debian's is unpacked alone, without the gigabytes that it depends on.
fetch_old() {
    local apt=(-qq -o Dir::Etc::SourceList="$1/non-free.list" -o Dir::Etc::SourceParts=/dev/null
        -o Dir::State::Lists="$1/lists" -o Dir::Cache="$1/cache" -o APT::Sandbox::User=root)
    mkdir -p "$1/lists/partial"
    # shellcheck disable=SC2016 # apt expands it.
    apt-get indextargets --no-release-info --format 'deb $(REPO_URI) $(RELEASE) non-free' 'Release: bookworm' | sort -u >"$1/non-free.list"
    (cd "$1" && apt-get "${apt[@]}" update && apt-get "${apt[@]}" download nvidia-cuda-toolkit && dpkg -x ./*.deb . && rm ./*.deb)
    python3 -m pip install --quiet --no-deps --target "$1/headers" nvidia-cuda-{runtime,nvcc}-cu11==11.8.89
    ln -sf ../../../../nvcc.profile "$1/usr/lib/nvidia-cuda-toolkit/bin/nvcc.profile"
    cat >"$1/nvcc.profile" <<'PROFILE'
NVVMIR_LIBRARY_DIR = $(_HERE_)/../libdevice
PATH += $(_HERE_):$(_HERE_)/../../../bin:
INCLUDES += -I$(_HERE_)/../../../../headers/nvidia/cuda_runtime/include -I$(_HERE_)/../../../../headers/nvidia/cuda_nvcc/include
PROFILE
}

fetch_new() { python3 -m pip install --quiet --target "$1" nvidia-cuda-nvcc==13.5.37; }

# fetch FOLDER FUNCTION
fetch() { [[ -d $1 ]] || { rm -rf "$1.part" && "$2" "$1.part" && mv "$1.part" "$1"; }; }

# check NAME 'ARCHITECTURES' NVCC...
check() {
    local out=$target/toolkit-$1 archs flags
    read -ra archs <<<"$2"
    mapfile -t flags < <(grep '^const NUMERICS' build.rs | grep -o -- '--[a-z-]*=[a-z]*')
    flags+=(-std=c++17 -Werror=all-warnings '-Xptxas=--warn-on-spills,--warn-on-local-memory-usage')
    mkdir -p "$out"
    for arch in "${archs[@]}"; do
        "${@:3}" "${flags[@]}" --ptx -arch="compute_$arch" kernels/all.cu -o "$out/$arch.ptx"
        "${@:3}" "${flags[@]}" --cubin -arch="sm_$arch" "$out/$arch.ptx" -o "$out/$arch.cubin"
    done
    make --silent -C tests/standin OUT="$out" SOURCE="$out/${archs[0]}.ptx" module
    echo "CUDA $1: $(LD_LIBRARY_PATH=$target/standin DOGM_STANDIN_MODULE=$out/kernels.so "$target/debug/dogm" selftest)"
}

make --silent -C tests/standin OUT="$target/standin"
fetch "$old" fetch_old
fetch "$new" fetch_new
check 11.8 '72 70 87 90' "$old/usr/lib/nvidia-cuda-toolkit/bin/nvcc" -ccbin g++-11 &
check 13.5 '120 75 87 110' "$new/nvidia/cu13/bin/nvcc" &
wait -n
wait -n
