#!/usr/bin/env bash
# Builds the wheel from the dev profile, installs it in a new environment outside the checkout, and runs its tests and
# linters there. Needs Python 3.10 or later with venv, and iproute2. Arguments go to pytest.
# scripts/test.sh calls it, with the NVCC and the stand-in driver of the other tests.
set -euo pipefail
cd "$(dirname "$0")/.."
tree=$PWD
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export PYTHONDONTWRITEBYTECODE=1 PIP_DISABLE_PIP_VERSION_CHECK=1

python3 -m venv "$work/env"
bin=$work/env/bin
"$bin/pip" wheel --quiet --no-deps --wheel-dir "$work" --config-settings build-args='--profile dev' .
wheel=$(echo "$work"/dogm-*-cp310-abi3-*.whl)
PYTHONDONTWRITEBYTECODE='' "$bin/pip" install --quiet "${wheel}[ray]" auditwheel mypy pytest ruff types-tqdm
cd "$work"

# The wheel needs no library that a manylinux system may lack, such as libcuda or libpython.
"$bin/auditwheel" show "$wheel" | tr '\n' ' ' | grep -oE 'following +platform +tag: +"manylinux_[0-9a-z_]+"'

"$bin/ruff" check --no-cache "$tree/python"
"$bin/ruff" format --no-cache --check "$tree/python"
"$bin/mypy" --config-file "$tree/pyproject.toml" "$tree"/python/{dogm,benchmark.py,packaging/backend.py}
"$bin/python" -m mypy.stubtest --concise --mypy-config-file "$tree/pyproject.toml" dogm._native

# Ray listens on every address and tries outside ones. Its tests skip themselves where there is more than loopback.
isolate=(unshare --net)
"${isolate[@]}" true 2>/dev/null || isolate+=(--map-root-user)
if "${isolate[@]}" ip link set lo up; then
    isolate+=(sh -c 'ip link set lo up && exec "$@"' sh)
else
    echo "test ray ... ignored, needs a network namespace of its own"
    isolate=()
fi

# The stand-in is kept from the other tests: the default back end would choose it, and it is slow.
tests=$tree/python/tests
"${isolate[@]}" "$bin/pytest" --quiet -rs "$tests" --ignore "$tests/test_device.py" "$@"
LD_LIBRARY_PATH=$target/standin${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH} "$bin/pytest" --quiet -rs "$tests/test_device.py"
