name: Publish the advisory pack

on:
  schedule:
    # Several times a day, so that a check seldom meets data that is a day old.
    - cron: "23 */6 * * *"
  workflow_dispatch:

permissions: {}

concurrency:
  group: pack

jobs:
  build:
    name: Pack the feeds
    runs-on: ubuntu-latest
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@9c091bb21b7c1c1d1991bb908d89e4e9dddfe3e0 # v7.0.0
        with:
          persist-credentials: false
      - run: rustup toolchain install stable --profile minimal
      - run: cargo +stable build --locked --release
      # This fails if a feed cannot be had, and the last pack then stays in place.
      - run: target/release/kevgraph db update
      - run: target/release/kevgraph db pack kevgraph.pack
      - name: Read the pack as a user would
        run: target/release/kevgraph db update --feeds kevgraph.pack --db "$RUNNER_TEMP/unpacked"
      - uses: actions/upload-artifact@043fb46d1a93c77aae656e7c1c64a875d1fc6a0a # v7.0.1
        with:
          name: pack
          path: kevgraph.pack
          retention-days: 1

  publish:
    name: Replace the release's file
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write # the release
    steps:
      - uses: actions/download-artifact@3e5f45b2cfb9172054b4087a40e8e0b5a5461e7c # v8.0.1
        with:
          name: pack
      - run: |
          gh release view advisories >/dev/null ||
            gh release create advisories --prerelease --title 'Advisory pack' \
              --notes 'OSV, KEV and EPSS for --feeds. docs/data.md has its use, and the credits and licences of the data.'
          gh release upload advisories kevgraph.pack --clobber
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
