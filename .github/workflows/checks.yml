name: checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    name: ${{ matrix.steps }} (Python ${{ matrix.python }})
    # The mongod that the test extra ships is built for this release.
    runs-on: ubuntu-22.04
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          # "readme" and "tests" run the README's two commands as they are written there.
          - { python: "3.11", steps: readme wheel lint site tests }
          - { python: "3.13", steps: readme tests }
          - { python: "3.11", steps: oldest }
    steps:
      - uses: actions/checkout@v4
        with:
          # pip cannot install from the URL of a shallow clone.
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: bash .ci/run
        env:
          STEPS: ${{ matrix.steps }}
