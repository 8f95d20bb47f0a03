#!/bin/sh
# Builds the host from Debian's Go packages. Usage: build.sh OUTPUT
set -eu
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/src"
protoc -I "$here/../../proto" --go_out="$work/src" --go-grpc_out="$work/src" tawa/v1/tawa.proto
GO111MODULE=off GOPATH="$work:/usr/share/gocode" go build -trimpath -o "$1" "$here"/*.go
