"""examples/mixed.mbx from each start basis, beside the counts of the interval tableau's paper.

A width is the exact optimum of one LP of a reduction less the proven bound on it. The last row
takes that bound from the duals of HiGHS, with their duality gap enclosed.
"""

from fractions import Fraction
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from common import print_row
from peer import as_highs_lp, new_highs
from workloads import Problem

import gpulp
from gpulp.nonlinear import find_roots, reduction

PAPER = {"products": (54, 11, 382), "variables": (32, 8, 275)}


def widths_of(calls: list[Any]) -> tuple[list[float], list[float]]:
    ours, theirs = [], []
    for (A, row_lower, row_upper, *_), box in calls:
        for k in np.flatnonzero(box.lo[:, 0] <= box.hi[:, 0]):
            units, n = np.eye(3, A.shape[2]), A.shape[2]
            # HiGHS would drop the small entries of a thin box. Powers of two change nothing else.
            scales = 2.0 ** -np.clip(np.frexp(np.abs(A[k]).max(axis=1))[1], -500, 500)
            for c, bound in zip([*units, *-units], [*box.lo[k, :3], *-box.hi[k, :3]], strict=True):
                rows = A[k] * scales[:, None], row_lower[k] * scales, row_upper[k] * scales
                problem = Problem(c, *rows, np.zeros(n), np.ones(n))
                lp, highs = gpulp.LinearProgram(*problem), new_highs()
                if (optimum := gpulp.solve(lp, exact=True).exact_objective) is not None:
                    highs.passModel(as_highs_lp(problem))
                    highs.run()
                    ours.append(float(optimum - Fraction(bound)))
                    theirs.append(
                        float(
                            optimum
                            - Fraction(
                                gpulp.prove(lp, duals=highs.getSolution().row_dual).lower_bound
                            )
                        )
                    )
    return ours, theirs


def main() -> None:
    system = gpulp.read_minibex(Path(__file__).parents[1] / "examples" / "mixed.mbx")
    print_row(["start", "roots", "reductions", "bisections", "pivots", "mean width", "widest"])
    for start in reduction.STARTS:
        calls: list[Any] = []

        def recording(*arguments: Any, calls: list[Any] = calls, **options: Any) -> Any:
            calls.append((arguments, gpulp.tighten(*arguments, **options)))
            return calls[-1][1]

        # With slicing, propagation alone would leave the LPs next to nothing to do.
        with (
            mock.patch.object(reduction, "tighten", recording),
            mock.patch("gpulp.nonlinear.roots._SLICES", 0),
        ):
            found = find_roots(system.constraints, system.variables, start=start)
        ours, theirs = widths_of(calls)
        counts = len(found.roots), found.reductions, found.bisections, found.pivots
        print_row([start, *counts, f"{np.mean(ours):.1e}", f"{max(ours):.1e}"])
        if start in PAPER:
            print_row(["the paper's", 5, *PAPER[start]])
    print_row(["HiGHS duals", "", "", "", "", f"{np.mean(theirs):.1e}", f"{max(theirs):.1e}"])
    found = find_roots(system.constraints, system.variables)
    print_row(["as shipped", len(found.roots), found.reductions, found.bisections, found.pivots])


if __name__ == "__main__":
    main()
