#!/usr/bin/env bash
# Packages the crate, and maps a scene from a small crate outside the checkout that uses it with
# default-features = false: without nvcc, and with it if NVCC is set.
# With --install RECORDING, it also installs the command in the same two ways, from the package and from git, and maps
# the recording with each. Each install takes several minutes.
set -euo pipefail
if [[ $# != 0 && ($# != 2 || $1 != --install) ]]; then
    echo "usage: $0 [--install RECORDING]" >&2
    exit 2
fi
recording=${2:+$(realpath -e "$2")}
cd "$(dirname "$0")/.."
tree=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset DOGM_TEST_DATA DOGM_TEST_CUDA

cargo package --quiet --allow-dirty --no-verify --target-dir "$work/packaged"
mkdir -p "$work/dogm" "$work/user/src"
tar -xzf "$work"/packaged/package/dogm-*.crate -C "$work/dogm" --strip-components 1
cp examples/first_map.rs "$work/user/src/main.rs"
cp Cargo.lock "$work/user"
cat >"$work/user/Cargo.toml" <<'TOML'
[package]
name = "user"
edition = "2024"

[dependencies]
dogm = { path = "../dogm", default-features = false }

[profile.dev]
debug = false
TOML

cd "$work/user"
if cargo tree --edges normal --prefix none | grep -E '^(clap|png|gif|mcap|rusqlite|csv|serde) '; then
    echo "A vehicle build must not depend on the crates above." >&2
    exit 1
fi
for nvcc in none ${NVCC:+"$NVCC"}; do
    NVCC=$nvcc RUSTFLAGS='-D warnings' cargo run --quiet
done

if [[ -n $recording ]]; then
    for source in "--path=$work/dogm" "--git=file://$tree"; do
        for nvcc in none ${NVCC:+"$NVCC"}; do
            echo "Installing with $source and NVCC=$nvcc"
            NVCC=$nvcc cargo install --quiet --force --root "$work" --target-dir "$work/built" "$source" dogm
            "$work/bin/dogm" run "$recording" --out "$work/map"
            test -s "$work/map/map.png"
            rm -r "$work/map"
        done
    done
fi
