name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        # The oldest that grism allows, and the newest that the oldest pyarrow has a wheel for.
        python: ["3.10", "3.13"]
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
      - name: Install the emulator for the NEON kernels
        run: sudo apt-get update && sudo apt-get install --yes --no-install-recommends qemu-user
      - run: bash .ci/run
