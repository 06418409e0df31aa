"""A system or an optimisation problem, as its user wrote it and as its graph."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from gpulp.errors import InputError
from gpulp.interval.rounding import Floats
from gpulp.interval.sparse import is_sparse
from gpulp.model.constants import ends, is_number
from gpulp.model.expression import Constraint, Expression, Variable, as_expression, variables_of
from gpulp.model.graph import Graph


@dataclass(frozen=True, eq=False)
class Problem:
    """What a file holds."""

    variables: list[Variable]
    constraints: list[Constraint]
    objective: Expression | None


class System:
    """The graph's outputs are the constraints, and then the objective if there is one."""

    def __init__(
        self, objective: Expression | None, constraints: Any, variables: Any, threads: int
    ) -> None:
        listed = _read_constraints(constraints)
        expressions = [c._body for c in listed] + ([] if objective is None else [objective])
        self.variables = _read_variables(variables, variables_of(expressions))
        self.graph = Graph(self.variables, expressions, threads)
        self.constraints = self.graph.outputs[: len(listed)]
        self.is_equation = np.array([c._is_equation for c in listed], dtype=bool)
        self.is_strict = np.array([c._is_strict for c in listed], dtype=bool)
        self.integer = np.array([v.integer for v in self.variables], dtype=bool)
        bounds = np.array([[ends(bound) for bound in v._bounds] for v in self.variables])
        # Doubles that hold the variables' box, and doubles that it holds.
        self.outer = np.column_stack([bounds[:, 0, 0], bounds[:, 1, 1]])
        self.inner = np.column_stack([bounds[:, 0, 1], bounds[:, 1, 0]])
        self.fixed = np.array(
            [v._bounds[0] is v._bounds[1] or v._bounds[0] == v._bounds[1] for v in self.variables],
            dtype=bool,
        )
        # By variable and side: the bound is a rational that no double is, so `outer` is past it.
        rational = [[isinstance(bound, Fraction) for bound in v._bounds] for v in self.variables]
        self._strict = (self.outer != self.inner) & rational

    def sides(self, tolerance: float) -> Floats:
        """Of the constraints, as if none were strict."""
        return np.where(self.is_equation[:, None], [-tolerance, tolerance], [-np.inf, 0.0])

    def root_box(self, tolerance: float) -> Floats:
        nodes = self.graph.lifted(self.outer[None])
        nodes[0, self.constraints] = self.sides(tolerance)
        return nodes

    def misses(self, boxes: Floats) -> Any:
        """Whether each box lies outside the variables' bounds."""
        lo, hi = self.outer.T
        below = np.where(self._strict[:, 0], boxes[..., 1] <= lo, boxes[..., 1] < lo)
        above = np.where(self._strict[:, 1], boxes[..., 0] >= hi, boxes[..., 0] > hi)
        return (below | above).any(axis=-1)

    def with_parameters(self, boxes: Floats) -> Floats:
        """Each fixed variable with all of its enclosure, as no less is sure to hold its value."""
        return np.where(self.fixed[:, None], self.outer, boxes)

    def holds(self, boxes: Floats) -> Any:
        """Whether each box holds the fixed variables' values, is within the others' bounds, and has
        one whole number for each integer variable."""
        inside = (boxes[..., 0] >= self.inner[:, 0]) & (boxes[..., 1] <= self.inner[:, 1])
        inside = np.where(self.fixed, (boxes == self.outer).all(axis=-1), inside)
        whole = (boxes[..., 0] == boxes[..., 1]) & (boxes[..., 0] % 1 == 0)
        return (inside & (whole | ~self.integer)).all(axis=-1)

    def meets_inequalities(self, values: Floats) -> Any:
        """By box and constraint, from the constraints' ranges. It holds of any equation."""
        return self.is_equation | np.where(self.is_strict, values[..., 1] < 0, values[..., 1] <= 0)


def _read_constraints(constraints: Any) -> list[Constraint]:
    if isinstance(constraints, Expression | Constraint):
        constraints = [constraints]
    if isinstance(constraints, str) or is_sparse(constraints) or not np.iterable(constraints):
        raise InputError(f"constraints must be a sequence, not {constraints!r:.40}")
    listed = []
    for k, item in enumerate(constraints):
        if isinstance(item, bool | np.bool_) or not (
            isinstance(item, Expression | Constraint) or is_number(item)
        ):
            raise InputError(
                f"constraints[{k}] must be an expression or a comparison of two, not {item!r:.40}"
            )
        listed.append(
            item if isinstance(item, Constraint) else Constraint(as_expression(item), True)
        )
    return listed


def _read_variables(given: Any, used: Sequence[Variable]) -> list[Variable]:
    listed = (
        used
        if given is None
        else list(given)
        if np.iterable(given) and not is_sparse(given)
        else None
    )
    variables = [given] if listed is None else list(listed)
    terms = {v._term for v in variables if isinstance(v, Variable)}
    if len(terms) != len(variables):
        raise InputError("variables must be distinct Variables")
    if missing := [v.name for v in used if v._term not in terms]:
        raise InputError(f"variables lacks {missing[0]!r}")
    if not variables:
        raise InputError("the problem has no variables")
    return variables
