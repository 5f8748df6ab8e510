name: Gate

on:
  push:
    branches: [main]
  pull_request:
  merge_group:
  schedule:
    - cron: "17 6 * * *"

permissions: {}

concurrency:
  group: gate-${{ github.ref }}
  cancel-in-progress: true

jobs:
  kevgraph:
    name: kevgraph
    runs-on: ubuntu-latest
    permissions:
      contents: read
      pull-requests: write # the comment
      security-events: write # the SARIF upload
    steps:
      - uses: actions/checkout@9c091bb21b7c1c1d1991bb908d89e4e9dddfe3e0 # v7.0.0
        with:
          persist-credentials: false
      # The checked-out copy, so that a pull request's own action and source are what runs.
      - uses: ./ # zizmor: ignore[self-repository]
        with:
          path: Cargo.lock # the fixtures are flawed on purpose
          fail-on: kev,malware
