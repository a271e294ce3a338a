#!/bin/sh
# Rebuilds DiskSurvey.efi, or the file given, with its DWARF inside it. It needs clang and lld.
set -eu
cd "$(dirname "$0")"
objects=$(mktemp -d)
trap 'rm -r "$objects"' EXIT
for name in DiskSurvey Library; do
  clang --target=aarch64-unknown-windows -ffreestanding -O0 -gdwarf-4 -fdebug-compilation-dir=. -Wall \
    -c $name.c -o "$objects/$name.obj"
done
lld-link /subsystem:efi_boot_service_driver /entry:_ModuleEntryPoint /debug:dwarf /ignore:longsections /timestamp:0 \
  /out:"${1:-DiskSurvey.efi}" "$objects/DiskSurvey.obj" "$objects/Library.obj"
