"""The one kind of failure that shows a claim to be false, and the seeds of the random tests."""

import os

import numpy as np

# `make test-long` raises it.
EFFORT = float(os.environ.get("GPULP_EFFORT", 1))
# How many containments this process has tested.
checks = 0


class FalseClaim(AssertionError):
    """An exact value lies outside what was claimed to hold it."""


def must_hold(containment):
    """The audit of roundings counts this failure, and no other."""
    global checks
    __tracebackhide__ = True
    checks += 1
    if not np.all(containment):
        raise FalseClaim


def generators(count):
    """A generator for each seed. The last that is printed is the one that failed."""
    for seed in range(max(1, round(count * EFFORT))):
        print("seed", seed)
        yield np.random.default_rng(seed)


def pick(rng, options):
    return options[rng.integers(len(options))]
