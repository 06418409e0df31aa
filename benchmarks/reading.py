"""Seconds to read a model, to show that they grow in line with its nonzeros."""

import tempfile
from pathlib import Path

import numpy as np
from common import machine, print_facts, print_row, timed
from scipy.sparse import coo_array

import gpulp


def main() -> None:
    print_facts(machine())
    print_row(["nonzeros", "MPS", "LP"])
    for count in (10**5, 10**6):
        rng, n = np.random.default_rng(0), count // 10
        places = rng.choice(n * n, count, replace=False)
        A = coo_array((rng.integers(1, 10**5, count) / 1000, np.divmod(places, n)), shape=(n, n))
        lp, seconds = gpulp.LinearProgram(np.ones(n), A, 1, None, 0, None, decimal=True), []
        with tempfile.TemporaryDirectory() as folder:
            for name in ("model.mps", "model.lp"):
                gpulp.write(lp, Path(folder) / name)
                seconds.append(f"{timed(gpulp.read, Path(folder) / name)[1]:.2f}")
        print_row([count, *seconds])


if __name__ == "__main__":
    main()
