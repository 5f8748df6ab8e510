#!/usr/bin/env bash
# Runs the gate for the Action and records how it ended. A later step fails the job, so that the
# reports are uploaded first.
set -euo pipefail

reports="$(mktemp -d "$RUNNER_TEMP/kevgraph-reports.XXXXXX")"
args=(--github --json "$reports/kevgraph.json" --sarif "$reports/kevgraph.sarif")
[[ -z "$CHECK_FAIL_ON" ]] || args+=("--fail-on=$CHECK_FAIL_ON")
[[ -z "$CHECK_BASE" ]] || args+=("--base=$CHECK_BASE")
[[ "$CHECK_COMMENT" != true ]] || args+=(--comment)

set -o noglob
for word in $CHECK_ARGS; do args+=("$word"); done
args+=(--)
while IFS= read -r path; do
  [[ -z "$path" ]] || args+=("$path")
done <<<"$CHECK_PATHS"

code=0
"$BINARY" check "${args[@]}" || code=$?

{
  echo "exit-code=$code"
  echo "json=$reports/kevgraph.json"
  echo "sarif=$reports/kevgraph.sarif"
  if [[ "$code" -le 1 && -s "$reports/kevgraph.sarif" ]]; then echo "complete=true"; fi
} >>"$GITHUB_OUTPUT"
