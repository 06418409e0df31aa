"""Seconds to read a model of a million nonzeros exactly, beside HiGHS, which rounds its numbers."""

import statistics
import tempfile
from pathlib import Path

import numpy as np
from common import machine, print_facts, print_row, timed
from peer import new_highs
from scipy.sparse import coo_array

import gpulp

COUNT, TURNS = 10**6, 3


def model(long_numbers: bool) -> gpulp.LinearProgram:
    """Short numbers repeat. Long ones are all different, and the columns are then bounded."""
    rng, n = np.random.default_rng(0), COUNT // 10
    places = rng.choice(n * n, COUNT, replace=False)
    values = rng.normal(size=COUNT) if long_numbers else rng.integers(1, 10**5, COUNT) / 1000
    A = coo_array((values, np.divmod(places, n)), shape=(n, n))
    c, sides, upper = rng.uniform(1, 9, (3, n)) if long_numbers else (np.ones(n), 1, None)
    return gpulp.LinearProgram(c, A, sides, None, 0, upper, decimal=True)


def main() -> None:
    print_facts(machine())
    print_row(["numbers", "format", "writer", "gpulp", "HiGHS", "ratio"])
    for numbers in ("short", "long"):
        lp = model(numbers == "long")
        for kind in ("mps", "lp"):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / f"model.{kind}"
                gpulp.write(lp, path)
                for writer in ("gpulp", "HiGHS"):
                    turns = []
                    for _ in range(TURNS):
                        highs = new_highs()
                        turns.append(
                            (timed(gpulp.read, path)[1], timed(highs.readModel, str(path))[1])
                        )
                    ours, theirs = map(statistics.median, zip(*turns, strict=True))
                    print_row(
                        [
                            numbers,
                            kind,
                            writer,
                            *(f"{v:.2f}" for v in (ours, theirs, ours / theirs)),
                        ]
                    )
                    highs.writeModel(str(path))


if __name__ == "__main__":
    main()
