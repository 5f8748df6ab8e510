#!/usr/bin/env bash
# Proposes a fix for the Action. Findings that it leaves are the gate's to fail, so only an error
# fails this step.
set -euo pipefail

args=(--pull-request)
[[ -z "$FIX_FAIL_ON" ]] || args+=("--fail-on=$FIX_FAIL_ON")
[[ "$FIX_ALLOW_EMPTY" != true ]] || args+=(--allow-empty)
[[ -z "$FIX_TEST" ]] || args+=("--test=$FIX_TEST")

set -o noglob
for word in $FIX_ARGS; do args+=("$word"); done
args+=(--)
while IFS= read -r path; do
  [[ -z "$path" ]] || args+=("$path")
done <<<"$FIX_PATHS"

code=0
"$BINARY" fix "${args[@]}" || code=$?
[[ "$code" -le 1 ]] || exit "$code"
