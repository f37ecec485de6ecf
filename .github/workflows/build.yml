# Builds the wheels, the source distribution and the programs, and tries each on its own system.
# It publishes nothing. This workflow has been checked with actionlint, but has never run.
name: Build

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  binaries:
    name: ${{ matrix.target }}
    runs-on: ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-22.04, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-22.04-arm, target: aarch64-unknown-linux-gnu }
          - { runner: macos-15-intel, target: x86_64-apple-darwin }
          - { runner: macos-15, target: aarch64-apple-darwin }
          - { runner: windows-2022, target: x86_64-pc-windows-msvc }
    env:
      PYTHON: python
      # Without this, the program and the wheel would need Visual C++'s runtime.
      CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_RUSTFLAGS: -C target-feature=+crt-static
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Build and try the wheel and the source distribution
        run: |
          rustup update stable --no-self-update
          cargo xtask dist
      - name: Build and try the program
        run: |
          cargo install --locked --path crates/cli --root program
          program/bin/hexwarp demo pictures
          program/bin/hexwarp from-hex pictures/hex.npy pictures/rings.png
          # An artifact would lose the permission to run, which an archive keeps.
          tar --create --gzip --file "hexwarp-${{ matrix.target }}.tar.gz" --directory program/bin .
      - uses: actions/upload-artifact@v4
        with:
          name: python-${{ matrix.target }}
          path: target/dist
          if-no-files-found: error
      - uses: actions/upload-artifact@v4
        with:
          name: program-${{ matrix.target }}
          path: hexwarp-*.tar.gz
          if-no-files-found: error
