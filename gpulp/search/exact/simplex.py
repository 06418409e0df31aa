"""A revised simplex in rationals. It starts from any guess at a basis, and needs no tolerance."""

import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import gmpy2
from gmpy2 import mpq

from gpulp.proof.rational import ZERO, Rational, RationalProgram, Vector
from gpulp.search.exact.elimination import Factors, Singular

# Costs of zero become this share of the least other one, which keeps the dual phase from cycling.
_PERTURBATION = mpq(1, 2**90)


class ExactBasis:
    """Nonbasic variables are on their lower bound if they have one, unless `at_upper` lists them.

    A guess of the wrong size, or a singular one, loses columns and gains activities.
    """

    def __init__(
        self,
        lp: RationalProgram,
        basic: Iterable[int],
        at_upper: Iterable[int],
        check: Callable[[], None],
    ) -> None:
        self.lp, self.basic, self.at_upper, self.check = lp, set(basic), set(at_upper), check
        self._factorise()

    def _factorise(self) -> None:
        lp, basic = self.lp, self.basic
        self._columns = sorted(v for v in basic if v < lp.n)
        self._rows = [i for i in range(lp.m) if lp.n + i not in basic]
        matrix = {
            i: {j: a for j, a in zip(*lp.rows[i], strict=True) if j in basic} for i in self._rows
        }
        try:
            self.factors = Factors(matrix, self._columns, self.check)
        except Singular as regular:
            self.shrink_to(regular)

    def shrink_to(self, regular: Singular) -> None:
        activities = set(range(self.lp.m)) - set(regular.rows)
        self.basic = {*regular.columns, *(self.lp.n + i for i in activities)}
        self._factorise()

    def position(self, v: int) -> Rational:
        first, second = self.lp.lower[v], self.lp.upper[v]
        if v in self.at_upper:
            first, second = second, first
        return first if type(first) is not float else second if type(second) is not float else ZERO

    def can_move(self, v: int, direction: Rational) -> bool:
        return self.position(v) != (self.lp.upper[v] if direction > 0 else self.lp.lower[v])

    def follow(self, nonbasic: list[Rational]) -> Vector:
        """The x with s = A x and these nonbasic values. The basic ones are given as zero."""
        lp = self.lp
        activities = lp.lift(Vector(nonbasic[: lp.n], mpq(1))).values
        x, scale = self.factors.solve(
            {i: nonbasic[lp.n + i] - activities[lp.n + i] for i in self._rows}
        )
        return Vector([x[j] if j in x else nonbasic[j] * scale for j in range(lp.n)], scale)

    def multipliers(self, costs: Sequence[Rational]) -> Vector:
        """The y that reduces the costs of the basic variables to zero."""
        lp = self.lp
        known = [-costs[v] if v in self.basic else ZERO for v in range(lp.n, lp.n + lp.m)]
        right = {j: costs[j] for j in self._columns}
        if any(known):
            right = {j: cost - lp.columns[j].dot(known) for j, cost in right.items()}
        y, scale = self.factors.solve_transposed(right)
        return Vector([y[i] if i in y else known[i] * scale for i in range(lp.m)], scale)

    def vertex(self) -> Vector:
        variables = range(self.lp.n + self.lp.m)
        return self.follow([ZERO if v in self.basic else self.position(v) for v in variables])

    def improving(self, reduced: Vector) -> list[int]:
        return [v for v, cost in enumerate(reduced.values) if cost and self.can_move(v, -cost)]

    def moved(self, leaving: int, entering: int, to_upper: bool) -> "ExactBasis":
        """With `leaving` equal to `entering`, that variable only goes to its other bound."""
        at_upper = self.at_upper | {leaving} if to_upper else self.at_upper - {leaving}
        return ExactBasis(self.lp, (self.basic | {entering}) - {leaving}, at_upper, self.check)


@dataclass(frozen=True)
class Ray:
    """Farkas multipliers of the rows, or an improving direction of x."""

    farkas: bool
    vector: Vector


class ExactSimplex:
    """The dual simplex on costs that suit its start, and then the primal one on the true costs."""

    def __init__(self) -> None:
        self._dual_costs: list[Rational] | None = None
        self._degenerate = False

    def dual_step(
        self, basis: ExactBasis, reduced: Vector, excesses: dict[int, Rational], hint: int
    ) -> ExactBasis | Ray:
        """`hint` is a variable whose row is thought to be beyond repair."""
        lp = basis.lp
        leaving = hint if hint in excesses else max(excesses, key=lambda v: abs(excesses[v]))
        sign = 1 if excesses[leaving] > 0 else -1
        unit = _unit(leaving, sign, lp)
        y = basis.multipliers(unit)
        row = lp.reduce(unit, y).values
        candidates = [v for v, entry in enumerate(row) if entry and basis.can_move(v, -entry)]
        if not candidates or lp.is_farkas_ray(y):
            return Ray(True, y)
        if self._dual_costs is None:
            costs = self._dual_costs = _costs_that_suit(basis, reduced)
        else:
            costs = lp.reduce(self._dual_costs, basis.multipliers(self._dual_costs)).values
        entering = min(candidates, key=lambda v: abs(costs[v] / row[v]))
        return basis.moved(leaving, entering, sign > 0)

    def primal_step(self, basis: ExactBasis, z: Vector, reduced: Vector) -> ExactBasis | Ray:
        """Dantzig's rule, and Bland's for as long as the vertex does not move."""
        lp, costs = basis.lp, reduced.values
        improving = basis.improving(reduced)
        entering = improving[0] if self._degenerate else max(improving, key=lambda v: abs(costs[v]))
        sign = 1 if costs[entering] < 0 else -1
        edge = lp.lift(basis.follow(_unit(entering, sign, lp)))
        ends = {v: (lp.upper if d > 0 else lp.lower)[v] for v, d in enumerate(edge.values) if d}
        steps = [
            ((end * z.scale - z.values[v]) / edge.values[v], v)
            for v, end in ends.items()
            if type(end) is not float
        ]
        if not steps:
            return Ray(False, Vector(edge.values[: lp.n], edge.scale))
        length, leaving = min(steps)
        self._degenerate = not length
        return basis.moved(leaving, entering, edge.values[leaving] > 0)


def _unit(v: int, sign: int, lp: RationalProgram) -> list[Rational]:
    unit = [ZERO] * (lp.n + lp.m)
    unit[v] = mpq(sign)
    return unit


def _costs_that_suit(basis: ExactBasis, reduced: Vector) -> list[Rational]:
    """Short numbers near the reduced costs, for which the basis is strictly dual feasible."""
    rng = random.Random(0)
    sizes = [_shortened(abs(cost), reduced.scale) for cost in reduced.values]
    least = _PERTURBATION * min(filter(None, sizes), default=1)
    costs = [ZERO] * len(sizes)
    for v, size in enumerate(sizes):
        side = basis.can_move(v, 1) - basis.can_move(v, -1)
        if v not in basis.basic and side:
            right = side * reduced.values[v] > 0
            costs[v] = side * (right * size + least * rng.randrange(2**20, 2**21))
    return costs


def _shortened(value: Rational, scale: Rational) -> Rational:
    with gmpy2.context(precision=53):
        return mpq(gmpy2.mpfr(value) / gmpy2.mpfr(scale))
