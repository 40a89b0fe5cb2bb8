name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "0 5 * * 1" # Numba has no upper bound, so its releases must be met.

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    name: ${{ matrix.script }}, ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        include:
          - { script: run, os: ubuntu-latest, python: "3.11" }
          - { script: run, os: ubuntu-latest, python: "3.12" }
          - { script: run, os: ubuntu-latest, python: "3.13" }
          - { script: test, os: macos-latest, python: "3.13" }
          - { script: test, os: windows-latest, python: "3.13" }
          - { script: oldest, os: ubuntu-latest, python: "3.11" }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: setup.cfg
      - run: bash .ci/${{ matrix.script }}
        shell: bash
        env:
          PYTHON: python
