#!/usr/bin/env bash
# Finds the binary for the Action: the given one, else the release of the Action's own ref.
# Failing both, it sets `build-key`, and the Action builds its own source.
set -euo pipefail

home="$RUNNER_TEMP/kevgraph"
suffix=""
[[ "$RUNNER_OS" != Windows ]] || suffix=.exe
binary="$home/bin/kevgraph$suffix"
mkdir -p "$home/bin"

output() { echo "$1=$2" >>"$GITHUB_OUTPUT"; }

sha256() {
  if command -v sha256sum >/dev/null; then sha256sum; else shasum -a 256; fi | cut -d ' ' -f 1
}

# Returns non-zero if there is no release of this ref for this runner.
download() {
  local target tag asset expected
  case "$RUNNER_OS-$RUNNER_ARCH" in
    Linux-X64) target=x86_64-unknown-linux-musl ;;
    Linux-ARM64) target=aarch64-unknown-linux-musl ;;
    macOS-X64) target=x86_64-apple-darwin ;;
    macOS-ARM64) target=aarch64-apple-darwin ;;
    Windows-X64) target=x86_64-pc-windows-msvc ;;
    *) return 1 ;;
  esac
  [[ -n "$ACTION_REPOSITORY" && -n "$ACTION_REF" ]] || return 1
  tag="v$(sed -n 's/^version = "\(.*\)".*/\1/p' "$GITHUB_ACTION_PATH/Cargo.toml" | head -n 1)"
  fetch() {
    curl --fail --silent --location --retry 2 --max-time 120 --output "$home/$1" \
      "$GITHUB_SERVER_URL/$ACTION_REPOSITORY/releases/download/$tag/$1"
  }

  # The ref is the release's tag, a moving tag such as v1, or the commit that was released.
  if [[ "$tag." != "$ACTION_REF".* ]]; then
    fetch COMMIT && [[ "$(cat "$home/COMMIT")" == "$ACTION_REF" ]] || return 1
  fi
  asset="kevgraph-$target$suffix"
  fetch SHA256SUMS && fetch "$asset" || return 1
  expected="$(awk -v name="$asset" '$2 == name { print $1 }' "$home/SHA256SUMS")"
  if [[ "$(sha256 <"$home/$asset")" != "$expected" ]]; then
    echo "::error title=kevgraph::$asset does not match the checksum of release $tag."
    exit 2
  fi
  mv "$home/$asset" "$binary" && chmod +x "$binary"
}

if [[ -n "$GIVEN_BINARY" ]]; then
  # Absolute, because the gate may run in another folder.
  found="$(command -v "$GIVEN_BINARY" || echo "$GIVEN_BINARY")"
  binary="$(cd "$(dirname "$found")" && pwd)/$(basename "$found")"
elif ! download; then
  source_digest="$(cd "$GITHUB_ACTION_PATH" && find Cargo.toml Cargo.lock src -type f -print0 |
    LC_ALL=C sort -z | xargs -0 cat | sha256)"
  # A build for one runner image may not start on an older one.
  output build-key "kevgraph-build-${ImageOS:-$RUNNER_OS}-$RUNNER_ARCH-$source_digest"
fi

output binary "$binary"
output home "$home"
output db "${KEVGRAPH_DB:-$home/db}"
output day "$(date -u +%F)"
