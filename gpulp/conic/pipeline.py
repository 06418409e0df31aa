"""One solve of a conic program: search, prove, and search again where a proof needs more room."""

import math
from dataclasses import replace

import numpy as np

from gpulp.conic.side import Side
from gpulp.interval.rounding import Floats
from gpulp.model.conic.program import ConicData
from gpulp.model.result import Status
from gpulp.proof.claims import Claims
from gpulp.proof.conic.program import ConicClaims
from gpulp.search.conic import solvers
from gpulp.search.conic.problem import Answer, Problem
from gpulp.search.monitor import Monitor

# How many faces deep a side is followed, and how many searches each solver gets in all.
_DEPTH, _SEARCHES = 3, 12


class ConicSolve:
    """Fills in the claims. When it is cut off, they and its attributes stand."""

    def __init__(self, data: ConicData, tolerance: float, monitor: Monitor) -> None:
        self.claims, self.tolerance, self.monitor = ConicClaims(data), tolerance, monitor
        self.own = Side(self.claims.own, self._check)
        self.other = Side(self.claims.other, self._check, self.own.problem)
        self.problem = self.own.problem
        self.answer = Answer()
        self.methods: list[str] = []
        self.iterations = 0
        self._solver: str | None = None
        self._searches_left = 0
        self._grace = 0

    def run(self, installed: list[str]) -> None:
        for name in solvers.suited_solvers(self.problem, installed):
            self._solver, self._searches_left = name, _SEARCHES
            answer = self._search(self.problem)
            # What a search has reached at the time limit is worth a few steps.
            self._grace = 4
            self.prove(answer)
            has_both = self.own.claims.box is not None and self.other.claims.box is not None
            if self.is_done() or (has_both and self.claims.data.uncertain):
                return

    def prove(self, answer: Answer) -> None:
        """The steps in the order of their cost, until one is enough."""
        points = [(s, p) for s in (self.other, self.own) if (p := answer.of(s.primal)) is not None]
        if answer.is_ray:
            for side, ray in points:
                self.prove_ray(side, ray)
        elif points:
            if self.answer.x is None:
                self.answer = answer
            inner = [(side.without_splits, point) for side, point in points]
            for side, point in inner:
                self._offer(side, point)
            for step, sides in ((self._use_bounds, points), (self._go_inside, inner)):
                for side, point in sides:
                    if not (self.is_done() or self._is_tight(side, point)):
                        step(side, point)
        if not self.is_done() and (answer.is_ray or not points):
            self._find_any_point(self.own)

    def summary(self) -> tuple[Claims, bool]:
        """The claims, and whether they rest on a priori bounds. Those may be proven wrong."""
        plain, data = self.claims.summary(False), self.claims.data
        if data.x_bound is None and data.dual_bound is None:
            return plain, False
        assuming = self.claims.summary(True)
        is_better = assuming.bounds() != plain.bounds() and assuming.lower <= assuming.upper
        if is_better and plain.status(self.tolerance) == Status.INCONCLUSIVE:
            return assuming, True
        return plain, False

    def is_done(self) -> bool:
        return self.summary()[0].status(self.tolerance) != Status.INCONCLUSIVE

    def _check(self) -> None:
        self._grace -= 1
        if self._grace < 0:
            self.monitor.check()

    def _is_tight(self, side: Side, point: Floats) -> bool:
        if self.claims.data.uncertain:
            # The widths of the data decide the gap, and no search can narrow them.
            return side.claims.box is not None
        cost = side.cost(point)
        return side.claims.cost - cost <= self.tolerance / 4 * max(1, abs(cost))

    def _search(self, problem: Problem, side: Side | None = None) -> Answer:
        """`side` is a primal one whose dependent equations are left out."""
        if self._solver is None or self._searches_left <= 0:
            return Answer()
        self._searches_left -= 1
        self.monitor.pulse()
        m = len(problem.b)
        kept = np.delete(np.arange(m), side.leave_out_dependent() if side and side.primal else [])
        if len(kept) < m:
            problem = replace(problem, A=problem.A[kept], b=problem.b[kept])
        answer = solvers.search(self._solver, problem, self.monitor)
        self.methods += [self._solver] * (self._solver not in self.methods)
        self.iterations += answer.iterations
        if answer.y is None:
            return answer
        y = np.zeros(m)
        y[kept] = answer.y
        return replace(answer, y=y)

    def _offer(self, side: Side, point: Floats) -> None:
        # The dual of a feasibility problem often has no other point than zero.
        if side.residual(zero := 0 * point) == 0 and side.violation(zero) <= 0:
            side.offer_plain(zero)
        if side.cost(point) < side.claims.cost:
            side.offer(point)

    def _use_bounds(self, side: Side, point: Floats) -> None:
        data = self.claims.data
        if (data.dual_bound if side is self.own else data.x_bound) is not None:
            for margin in 10.0 ** np.arange(-15, 0, 2):
                if self.claims.by_bound(side.claims, *side.for_bound(point, margin)):
                    return

    def _go_inside(self, side: Side, point: Floats, depth: int = 0) -> None:
        """For a side whose point could not be repaired, or only at a loss."""
        if self._solver is None:
            self._try_faces(side, point, point, depth)
            return
        if side.claims.box is None:
            centre = self._search(side.without_costs(), side).of(side.primal)
            if centre is None:
                self._find_any_point(side)
                return
            if not side.offer(centre):
                self._try_faces(side, centre, point, depth)
                return
        size = np.abs(point if side.primal else side.problem.c).max(initial=0) or 1.0
        shift = 3 * max(side.violation(point), side.residual(point) / 100, 1e-11 * size)
        for _ in range(3):
            problem, back = side.shifted(shift)
            answer = self._search(problem, side)
            if answer.is_ray or (inner := answer.of(side.primal)) is None:
                return
            if side.offer(inner + back) and self._is_tight(side, inner + back):
                return
            shift *= 30

    def _try_faces(self, side: Side, centre: Floats, point: Floats, depth: int) -> None:
        for face in side.faces(centre) if depth < _DEPTH else ():
            near = side.onto(face, point)
            if face.offer(near) and self._is_tight(side, point):
                return
            if face.is_unsolved:
                continue
            answer = self._search(face.problem, face)
            if not answer.is_ray and (found := answer.of(face.primal)) is not None:
                face.offer(near := found)
            if not (self.is_done() or self._is_tight(face, near)):
                self._go_inside(face, near, depth + 1)
            if side.claims.box is not None:
                return

    def prove_ray(self, side: Side, ray: Floats) -> None:
        self._settle(side.rays, ray / (np.abs(ray).max(initial=0) or 1.0), 0.0)

    def _find_any_point(self, side: Side) -> None:
        """Or else a ray of the other side, which proves that there is none."""
        if side.claims.box is not None:
            return
        answer = self._search(side.without_costs(), side)
        if (centre := answer.of(side.primal)) is not None:
            self._settle(side, centre, math.inf)
        elif side in (self.own, self.other) and (ray := answer.of(not side.primal)) is not None:
            self.prove_ray(self.other if side is self.own else self.own, ray)

    def _settle(self, side: Side, centre: Floats, enough: float, depth: int = 0) -> bool:
        """Proves any point that costs less than `enough`, from one that is deep inside its face."""
        if side.offer(centre) and side.claims.cost < enough:
            return True
        faces = side.faces(centre) if depth < _DEPTH else ()
        return any(self._settle(face, side.onto(face, centre), enough, depth + 1) for face in faces)
