#!/usr/bin/env bash
# Runs the gate for the Action and records how it ended. A later step fails the job, so that the
# reports are uploaded first.
set -euo pipefail

reports="$(mktemp -d "$RUNNER_TEMP/kevgraph-reports.XXXXXX")"
args=(--github --json "$reports/kevgraph.json" --sarif "$reports/kevgraph.sarif")
[[ -z "$CHECK_FAIL_ON" ]] || args+=("--fail-on=$CHECK_FAIL_ON")
[[ -z "$CHECK_BASE" ]] || args+=("--base=$CHECK_BASE")
[[ "${CHECK_ALLOW_EMPTY:-}" != true ]] || args+=(--allow-empty)
[[ "$CHECK_COMMENT" != true ]] || args+=(--comment)

set -o noglob
for word in $CHECK_ARGS; do args+=("$word"); done
args+=(--)
while IFS= read -r path; do
  [[ -z "$path" ]] || args+=("$path")
done <<<"$CHECK_PATHS"

code=0
"$BINARY" check "${args[@]}" || code=$?

# The upload hashes the lines of each file that it finds under its root, and warns of every result
# that has another fingerprint. Git's own folder tells it the commit, and holds no such file.
upload_root="$(git rev-parse --absolute-git-dir 2>/dev/null || echo "$reports")"

{
  echo "exit-code=$code"
  echo "json=$reports/kevgraph.json"
  echo "sarif=$reports/kevgraph.sarif"
  echo "upload-root=$upload_root"
  if [[ "$code" -le 1 && -s "$reports/kevgraph.sarif" ]]; then
    echo "complete=true"
    # A finding fails the gate even if another file could not be read.
    if grep -q '"executionSuccessful": true' "$reports/kevgraph.sarif"; then
      echo "saw-everything=true"
    fi
  fi
} >>"$GITHUB_OUTPUT"
