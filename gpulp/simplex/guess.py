"""What a search hands to the proofs, and what they may ask of it."""

from dataclasses import dataclass
from enum import Enum
from typing import Protocol

from gpulp.interval.rounding import Floats, Indices
from gpulp.simplex.bounds import Bounds
from gpulp.simplex.tolerances import COARSE, Accuracy


class Outcome(Enum):
    """What the search believes. Nothing is proven yet."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    STALLED = "stalled"


@dataclass(frozen=True, eq=False)
class Guess:
    """The end of a search. Vectors are by variable; the activities' reduced costs are the duals."""

    outcome: Outcome
    z: Floats
    reduced_costs: Floats
    basic: Indices
    # INFEASIBLE: multipliers of the rows that contradict the bounds. UNBOUNDED: a direction of z.
    ray: Floats | None = None


class Searcher(Protocol):
    """Each search goes on from the basis at which the last one ended."""

    # The least tolerance that it can honour.
    resolution: float

    def optimise(
        self, c: Floats, accuracy: Accuracy = COARSE, bounds: Bounds | None = None
    ) -> Guess:
        """Minimise c.x, within other bounds than the problem's if they are given."""

    def correct(self, costs: Floats, bounds: Bounds) -> Guess:
        """A round of iterative refinement: minimise costs.z, from the vertex z = 0 of `bounds`."""
