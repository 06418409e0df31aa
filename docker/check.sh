#!/bin/sh
# The self-tests, the tests that need a GPU (skipped without one), and the benchmarks.
set -eu
gpulp doctor
pytest -m gpu
python benchmarks/pivot_throughput.py
python benchmarks/batch.py
