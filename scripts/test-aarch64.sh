#!/usr/bin/env bash
# Builds the library for AArch64, and checks under qemu that NEON gives the bits of this machine.
# Run scripts/test.sh first, which builds the program for this machine.
# Needs qemu-user, gcc-aarch64-linux-gnu and libc6-dev-arm64-cross. Without rustup's target, it unpacks Debian's rustc.
set -euo pipefail
cd "$(dirname "$0")/.."
triple=aarch64-unknown-linux-gnu
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
debian=${XDG_CACHE_HOME:-$HOME/.cache}/dogm-ci/aarch64

unpack_debian_rustc() {
    local work std llvm package
    work=$(mktemp -d)
    mkdir -p "$work/lists/partial" "$work/root"
    local options=(-qq -o Dir::State::Lists="$work/lists" -o Dir::Cache="$work" -o APT::Sandbox::User="$(id -un)"
        -o APT::Architectures::=amd64 -o APT::Architectures::=arm64)
    apt-get "${options[@]}" update
    std=$(apt-cache "${options[@]}" depends libstd-rust-web-dev | grep -o 'libstd-rust-web-[0-9.]\+' | sed -n 1p)
    llvm=$(apt-cache "${options[@]}" depends "$std" | grep -o 'libllvm[0-9]\+' | sed -n 1p)
    (cd "$work" && apt-get "${options[@]}" download rustc-web "$llvm" libz3-4 libedit2 libxml2 {"$std",libstd-rust-web-dev}:{amd64,arm64})
    for package in "$work"/*.deb; do dpkg -x "$package" "$work/root"; done
    mkdir -p "$(dirname "$debian")"
    mv "$work/root" "$debian"
    rm -rf "$work"
}

rustc=rustc
if [[ ! -d $(rustc --print target-libdir --target $triple) ]] && ! rustup target add $triple; then
    [[ -d $debian ]] || unpack_debian_rustc
    rustc=$debian/rustc
    printf '#!/bin/sh\nLD_LIBRARY_PATH="%s" exec "%s" --sysroot "%s" "$@"\n' \
        "$debian/usr/lib/x86_64-linux-gnu:$debian/usr/lib" "$debian/usr/bin/rustc" "$debian/usr" >"$rustc"
    chmod +x "$rustc"
fi

built=$target/aarch64/$triple/debug
CARGO_INCREMENTAL=0 RUSTC=$rustc CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
    cargo build --quiet --lib --no-default-features --target $triple --target-dir "$target/aarch64"
"$rustc" --edition 2024 -O -D warnings --target $triple -C linker=aarch64-linux-gnu-gcc --extern dogm="$built/libdogm.rlib" \
    -L "$built/deps" -L "$target/aarch64/debug/deps" tests/aarch64/bits.rs -o "$built/bits"

qemu-aarch64 -L /usr/aarch64-linux-gnu "$built/bits" >"$built/neon.txt"
"$target/debug/examples/bits" >"$built/host.txt"
diff "$built/host.txt" "$built/neon.txt"
cat "$built/neon.txt"
