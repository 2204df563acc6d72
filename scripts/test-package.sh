#!/usr/bin/env bash
# Packages the crate, and maps a scene from a small crate outside the checkout that uses it with
# default-features = false: without nvcc, and with it if NVCC is set.
# With --install, it also installs the command from the package and from git, which takes several minutes each.
set -euo pipefail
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

if [[ ${1:-} == --install ]]; then
    for source in "--path=$work/dogm" "--git=file://$tree"; do
        cargo install --quiet --force --root "$work" --target-dir "$work/built" "$source" dogm
        "$work/bin/dogm" demo --frames 10 --out "$work/map"
    done
fi
