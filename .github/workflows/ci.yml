name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest] # macos-latest is ARM
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      # Test data is compared byte for byte, and each crate's licences are links.
      - run: git config --global core.autocrlf false
      - run: git config --global core.symlinks true
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: rustup toolchain install 1.95 --profile minimal --component clippy,rustfmt --target aarch64-unknown-linux-gnu
      - run: rustup default 1.95
      - run: cargo xtask ci
