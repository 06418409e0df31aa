"""The proof layer's bound for an LP that a fused kernel could not settle."""

import contextlib

import numpy as np

from gpulp.backends.choice import Choice
from gpulp.backends.protocol import Check
from gpulp.engine.attempt import Attempt, Plan
from gpulp.model.program import Data
from gpulp.simplex.monitor import Monitor, Stopped

# So that one hard LP does not stall the others. A count, since a clock would make results vary.
PIVOTS_PER_VARIABLE = 50
_PIVOTS_BETWEEN_BOUNDS = 16


def outer_bound(
    data: Data, cutoff: float, backend: str = "cpu", check: Check = lambda: None
) -> Attempt:
    monitor, limit = Monitor(), PIVOTS_PER_VARIABLE * (sum(data.matrix.shape) + 1)
    attempt = Attempt(data, Plan(Choice(backend, 1), "tableau", outer_only=True), monitor)

    def watch() -> None:
        check()
        if attempt.backend is not None and cutoff < np.inf:
            attempt.intervals.by_objective_row(attempt.backend)
        if attempt.claims.lower > cutoff or monitor.pivots >= limit:
            raise Stopped

    monitor.report_to(watch, _PIVOTS_BETWEEN_BOUNDS)
    with contextlib.suppress(Stopped):
        attempt.run()
    return attempt
