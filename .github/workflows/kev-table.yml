name: Renew the built-in KEV data

on:
  schedule:
    - cron: "43 5 * * 1"
  workflow_dispatch:

permissions: {}

concurrency:
  group: kev-table

jobs:
  renew:
    name: Renew and propose
    runs-on: ubuntu-latest
    permissions:
      contents: write # the branch
      pull-requests: write # the pull request
    steps:
      - uses: actions/checkout@9c091bb21b7c1c1d1991bb908d89e4e9dddfe3e0 # v7.0.0
        with:
          persist-credentials: false
      - run: rustup toolchain install stable --profile minimal
      - run: cargo +stable run --locked --release -- db kev-table --output src/db/kev-table.jsonl
      - name: Renew Electron's ranges
        run: |
          curl --fail --silent --show-error --retry 3 --output "$RUNNER_TEMP/releases.json" \
            https://releases.electronjs.org/releases.json
          scripts/electron_ranges.py "$RUNNER_TEMP/releases.json"
      - name: List the entries that are not yet sorted
        run: |
          {
            echo 'To sort the new entries, see docs/reach.md.'
            echo '```text'
            cargo +stable run --locked --release -- db routes
            echo '```'
          } > "$RUNNER_TEMP/body.md"
      # A pull request that this job's token opens starts no workflow, so the tests run here.
      - run: cargo +stable test --locked
      - name: Open a pull request if the data changed
        run: |
          git diff --quiet && exit 0
          git switch --create kev-table
          git -c user.name='github-actions[bot]' -c user.email='github-actions[bot]@users.noreply.github.com' \
            commit --message 'Renew the built-in KEV data' src/db/kev-table.jsonl src/advisory/curated
          gh auth setup-git
          git push --force origin kev-table
          if [[ -n "$(gh pr list --head kev-table)" ]]; then
            gh pr edit kev-table --body-file "$RUNNER_TEMP/body.md"
          else
            gh pr create --head kev-table --title 'Renew the built-in KEV data' --body-file "$RUNNER_TEMP/body.md"
          fi
        env:
          GH_TOKEN: ${{ github.token }}
