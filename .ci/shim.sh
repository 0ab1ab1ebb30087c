#!/usr/bin/env bash
# Builds dist/shim.exe. With --check, builds it elsewhere and fails if the committed file differs.
# The same bytes need the same compiler: Debian 12's gcc-mingw-w64-x86-64-win32, which tiers/windows.sh installs.
set -euo pipefail
cd "$(dirname "$0")/.."

folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
x86_64-w64-mingw32-gcc-win32 -std=c11 -Os -Wall -Wextra -Werror -ffreestanding -fno-ident -nostdlib -s \
  -Wl,--entry=start,--subsystem=console,--no-insert-timestamp,--dynamicbase,--high-entropy-va,--nxcompat \
  -o "$folder/shim.exe" src/shim/windows.c -lkernel32

if [ "${1-}" != --check ]; then
  install -m 644 "$folder/shim.exe" dist/shim.exe
elif ! cmp -s "$folder/shim.exe" dist/shim.exe; then
  echo 'dist/shim.exe is out of date. Run .ci/shim.sh and commit it.' >&2
  exit 1
fi
