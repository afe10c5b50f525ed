#!/bin/sh
# Makes the pictures of docs/gallery.md again, from the commands on that page.
# Usage: tools/gallery.sh [PIXELIFT]
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
binary=$(realpath "${1:-$root/target/release/pixelift}")
pixelift() { "$binary" "$@"; }

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
ln -s "$root/fixtures" fixtures
eval "$(sed -n '/^```console$/,/^```$/{/^```/d;s/^\$ //;p;}' "$root/docs/gallery.md")"
mkdir -p "$root/docs/gallery"
cp ./*.* "$root/docs/gallery/"
