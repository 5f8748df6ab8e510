name: Renew the built-in KEV table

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
      # A pull request that this job's token opens starts no workflow, so the tests run here.
      - run: cargo +stable test --locked
      - name: Open a pull request if the table changed
        run: |
          git diff --quiet && exit 0
          git switch --create kev-table
          git -c user.name='github-actions[bot]' -c user.email='github-actions[bot]@users.noreply.github.com' \
            commit --message 'Renew the built-in KEV table' src/db/kev-table.jsonl
          gh auth setup-git
          git push --force origin kev-table
          [[ -n "$(gh pr list --head kev-table)" ]] || gh pr create --head kev-table --fill
        env:
          GH_TOKEN: ${{ github.token }}
