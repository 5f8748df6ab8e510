name: Release

on:
  push:
    tags: ["v[0-9]+.[0-9]+.[0-9]+"]

permissions: {}

concurrency:
  group: release

defaults:
  run:
    shell: bash

jobs:
  registries:
    name: Ask the package managers for their default registries
    runs-on: ubuntu-24.04
    permissions:
      contents: read
    outputs:
      cargo: ${{ steps.ask.outputs.KEVGRAPH_DEFAULT_CARGO_REGISTRY }}
      maven: ${{ steps.ask.outputs.KEVGRAPH_DEFAULT_MAVEN_REGISTRY }}
      npm: ${{ steps.ask.outputs.KEVGRAPH_DEFAULT_NPM_REGISTRY }}
      nuget: ${{ steps.ask.outputs.KEVGRAPH_DEFAULT_NUGET_REGISTRY }}
      pypi: ${{ steps.ask.outputs.KEVGRAPH_DEFAULT_PYPI_REGISTRY }}
    steps:
      - uses: actions/checkout@9c091bb21b7c1c1d1991bb908d89e4e9dddfe3e0 # v7.0.0
        with:
          persist-credentials: false
      - id: ask
        run: scripts/default-registries | tee -a "$GITHUB_OUTPUT"

  binary:
    name: Build ${{ matrix.target }}
    needs: registries
    strategy:
      matrix:
        include:
          - { runner: ubuntu-24.04, target: x86_64-unknown-linux-musl }
          - { runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-musl }
          - { runner: macos-latest, target: x86_64-apple-darwin }
          - { runner: macos-latest, target: aarch64-apple-darwin }
          - { runner: windows-latest, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.runner }}
    permissions:
      contents: read
    env:
      TARGET: ${{ matrix.target }}
      KEVGRAPH_DEFAULT_CARGO_REGISTRY: ${{ needs.registries.outputs.cargo }}
      KEVGRAPH_DEFAULT_MAVEN_REGISTRY: ${{ needs.registries.outputs.maven }}
      KEVGRAPH_DEFAULT_NPM_REGISTRY: ${{ needs.registries.outputs.npm }}
      KEVGRAPH_DEFAULT_NUGET_REGISTRY: ${{ needs.registries.outputs.nuget }}
      KEVGRAPH_DEFAULT_PYPI_REGISTRY: ${{ needs.registries.outputs.pypi }}
    steps:
      - uses: actions/checkout@9c091bb21b7c1c1d1991bb908d89e4e9dddfe3e0 # v7.0.0
        with:
          persist-credentials: false
      - name: Check that the tag is the crate's version
        run: grep --fixed-strings --line-regexp "version = \"${GITHUB_REF_NAME#v}\"" <(tr -d '\r' <Cargo.toml)
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install --yes musl-tools
      - run: rustup toolchain install stable --profile minimal --target "$TARGET"
      - run: pipx install maturin==1.16.0 && pipx install uv==0.9.5
      - name: Build the binary, the wheel and the npm packages
        run: |
          [[ "$RUNNER_OS" != Linux ]] || export TARGET_CC=musl-gcc
          uv run --no-project --python 3.12 scripts/build_packages.py --target "$TARGET" --out dist
        env:
          RUSTUP_TOOLCHAIN: stable
      - if: runner.os == 'Linux'
        run: scripts/try-packages dist
      - name: Keep one copy of npm's launcher
        if: matrix.target != 'x86_64-unknown-linux-musl'
        run: rm "dist/kevgraph-${GITHUB_REF_NAME#v}.tgz"
      - uses: actions/upload-artifact@043fb46d1a93c77aae656e7c1c64a875d1fc6a0a # v7.0.1
        with:
          name: ${{ matrix.target }}
          path: dist/
          if-no-files-found: error

  publish:
    name: Publish the binaries and packages
    needs: binary
    runs-on: ubuntu-latest
    permissions:
      contents: write # the release
    steps:
      - uses: actions/download-artifact@3e5f45b2cfb9172054b4087a40e8e0b5a5461e7c # v8.0.1
        with:
          merge-multiple: true
      # Nothing goes to PyPI or npm, where the name may be a stranger's.
      # COMMIT lets the Action and the hook tell that this release is of their own commit.
      - run: |
          sha256sum kevgraph-* >SHA256SUMS
          echo "$GITHUB_SHA" >COMMIT
          gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes kevgraph-* SHA256SUMS COMMIT
        env:
          GH_REPO: ${{ github.repository }}
          GH_TOKEN: ${{ github.token }}

  image:
    name: Publish the image
    needs: binary
    runs-on: ubuntu-latest
    permissions:
      contents: read
      packages: write # the image
    steps:
      - uses: actions/checkout@9c091bb21b7c1c1d1991bb908d89e4e9dddfe3e0 # v7.0.0
        with:
          persist-credentials: false
      - run: |
          image="ghcr.io/${GITHUB_REPOSITORY,,}"
          docker build --tag "$image:${GITHUB_REF_NAME#v}" --tag "$image:latest" .
          docker run --rm "$image:latest" --version
          docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
          docker push --all-tags "$image"
        env:
          TOKEN: ${{ github.token }}
