#!/usr/bin/env bash
# Builds static release archives: release.sh VERSION DIR [OS/ARCH ...]
set -euo pipefail

if [ $# -lt 2 ]; then
  echo "usage: $0 VERSION DIR [OS/ARCH ...]" >&2
  exit 2
fi
version=$1
mkdir -p "$2"
dist=$(cd "$2" && pwd)
shift 2
[ $# -gt 0 ] || set -- linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64

cd "$(dirname "$0")/.."
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

for target in "$@"; do
  name="kappa-$version-${target/\//-}"
  mkdir -p "$stage/$name/testdata"
  CGO_ENABLED=0 GOOS=${target%/*} GOARCH=${target#*/} \
    go build -trimpath -ldflags "-s -w -X kappa/internal/version.release=$version" -o "$stage/$name" ./cmd/...
  cp -R README.md LICENSE docs "$stage/$name"
  cp testdata/example.csv testdata/README.md "$stage/$name/testdata"
  tar -C "$stage" -czf "$dist/$name.tar.gz" "$name"
  echo "$dist/$name.tar.gz"
done
