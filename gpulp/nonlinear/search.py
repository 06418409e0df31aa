"""What the searches for roots and for minima share: options, pace and progress."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpulp.backends.choice import request
from gpulp.model.arguments import as_seconds, require_callable
from gpulp.nonlinear.graph import Graph
from gpulp.simplex.monitor import Monitor, Stopped

# The boxes of one step: their relaxations take this many entries, and about a third of a second.
_ENTRIES_PER_STEP, _WORK_PER_STEP = 2**22, 10**9
_GPU_STEP = 16


@dataclass(frozen=True, kw_only=True)
class SearchProgress:
    """What a callback sees after each step. The bounds are those of a minimum, and proven."""

    boxes: int
    open_boxes: int
    roots: int = 0
    lower_bound: float = -np.inf
    upper_bound: float = np.inf
    seconds: float


Callback = Callable[[SearchProgress], bool | None]


class Pace:
    def __init__(
        self, backend: Any, threads: Any, time_limit: Any, callback: Callback | None
    ) -> None:
        require_callable(callback, "callback")
        self.monitor, self._callback = Monitor(as_seconds(time_limit, "time_limit")), callback
        asked = request(backend, threads)
        self.backend, self.threads = asked.backend, asked.threads
        self.stop: BaseException | None = None

    def boxes_per_step(self, graph: Graph, most: int) -> int:
        n = len(graph.columns)
        entries = (n + 8) * (4 * (n - graph.n) + len(graph.outputs) + 8)
        count = min(most, _ENTRIES_PER_STEP // entries, _WORK_PER_STEP // (entries * graph.n * n))
        return max(2, count) * (_GPU_STEP if self.backend == "cuda" else 1)

    def run(self, step: Callable[[], bool], progress: Callable[[float], SearchProgress]) -> None:
        """Steps until one returns False, or until the search is stopped."""
        try:
            self.monitor.check()
            while step():
                answer = self._callback and self._callback(progress(self.monitor.seconds))
                if isinstance(answer, bool | np.bool_) and answer:
                    raise Stopped("the callback stopped the search")
                self.monitor.check()
        except (Stopped, KeyboardInterrupt) as error:
            self.stop = error

    @property
    def interrupted(self) -> bool:
        return isinstance(self.stop, KeyboardInterrupt)

    def explain(self, otherwise: str) -> str:
        return (
            otherwise
            if self.stop is None
            else "interrupted"
            if self.interrupted
            else str(self.stop)
        )
