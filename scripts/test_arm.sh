#!/usr/bin/env bash
# Runs the core's tests for 64-bit ARM under emulation, on Debian 12 for x86-64.
# It needs the packages gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user.
# Debian's own Rust has a standard library for ARM. It is unpacked into target/, not installed.
set -euo pipefail
cd "$(dirname "$0")/.."
folder="$PWD/target/arm"

for tool in aarch64-linux-gnu-gcc qemu-aarch64; do
    command -v "$tool" >/dev/null || { echo "$tool is missing; see the top of $0" >&2; exit 2; }
done

if [ ! -e "$folder/unpacked" ]; then
    mkdir -p "$folder/lists/partial" "$folder/packages"
    own=(-o "Dir::State::Lists=$folder/lists" -o "Dir::Cache=$folder"
         -o APT::Architectures::=amd64 -o APT::Architectures::=arm64)
    apt-get "${own[@]}" -qq update
    library=$(apt-cache "${own[@]}" depends libstd-rust-web-dev | grep -o 'libstd-rust-web-[0-9.]\+' | head -1)
    llvm=$(apt-cache "${own[@]}" depends "$library" | grep -o 'libllvm[0-9]\+' | head -1)
    (cd "$folder/packages" &&
        apt-get "${own[@]}" -qq download rustc-web "$library" "$llvm" libz3-4 libstd-rust-web-dev:{amd64,arm64})
    for package in "$folder"/packages/*.deb; do dpkg-deb --extract "$package" "$folder"; done
    touch "$folder/unpacked"
fi

cat > "$folder/rustc" <<END
#!/bin/sh
LD_LIBRARY_PATH="$folder/usr/lib/x86_64-linux-gnu" exec "$folder/usr/bin/rustc" --sysroot "$folder/usr" "\$@"
END
chmod +x "$folder/rustc"

export RUSTC="$folder/rustc"
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu"
cargo test --release --locked --ignore-rust-version --tests -p censtat-core \
    --target aarch64-unknown-linux-gnu --target-dir "$folder/build"
