#!/bin/sh
# Rebuilds the programs here, or only those named, with their DWARF inside them. It needs clang and lld.
set -eu
cd "$(dirname "$0")"
objects=$(mktemp -d)
trap 'rm -r "$objects"' EXIT
compile() {
  clang --target=aarch64-unknown-windows -ffreestanding -O0 -gdwarf-4 -fdebug-compilation-dir=. -Wall \
    -c "$1.c" -o "$objects/$1.obj"
}
compile Support
for name in ${*:-Transmit Upload Request ConfigRead}; do
  compile "$name"
  lld-link /subsystem:efi_application /entry:_ModuleEntryPoint /debug:dwarf /ignore:longsections /timestamp:0 \
    /out:"$name.efi" "$objects/$name.obj" "$objects/Support.obj"
done
