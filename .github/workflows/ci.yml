name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-latest
    # Debian, because Ubuntu offers Chromium only as a snap.
    container: python:3.11-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - run: .ci/run
      - uses: actions/upload-artifact@v6
        with:
          name: docs-site
          path: build/site

  lowest:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - run: apt-get update -qq && apt-get install -qq --yes --no-install-recommends chromium libreoffice-calc
      - run: apt-get install -qq --yes --no-install-recommends libreoffice-impress poppler-utils postgresql mariadb-server
      - run: make lowest ARGS="--numprocesses 2 --dist loadfile --ignore tests/browser"
      - run: make lowest ARGS=tests/browser/test_journey.py

  platforms:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
      - run: make platforms
