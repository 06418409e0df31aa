"""An integer program from its relaxation to its Result."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from gpulp.engine.attempt import Attempt, Plan
from gpulp.engine.claims import Claims, Evidence
from gpulp.engine.report import report
from gpulp.engine.solve import Callback, call_back
from gpulp.errors import TooLarge
from gpulp.integer.tree import Tree
from gpulp.interval.array import Interval, span
from gpulp.model import edits
from gpulp.model.enclosure import enclose_program
from gpulp.model.program import LinearProgram, data_of
from gpulp.model.result import Result
from gpulp.simplex.monitor import Monitor, Stopped


class IntegerSolve:
    def __init__(self, lp: LinearProgram, plan: Plan, certify: bool, monitor: Monitor) -> None:
        self._lp, self._plan, self._certify, self._monitor = lp, plan, certify, monitor
        self._data = replace(data_of(lp), offset=edits.doubles(0.0))
        self._offset = enclose_program(data_of(lp)).offset
        self._root = Attempt(
            self._data, replace(plan, exact=certify, outer_only=not certify), monitor
        )
        self._tree: Tree | None = None

    def run(self, callback: Callback | None, every: int) -> Result:
        monitor, stop, cause = self._monitor, None, None
        if callback is not None:
            monitor.report_to(
                lambda: call_back(callback, self._claims(), self._lp.maximize, monitor), every
            )
        try:
            self._search()
        except (Stopped, KeyboardInterrupt) as error:
            stop = error
        except TooLarge as error:
            cause = f"the bound is that of the LP relaxation, since {error}"
        claims, best = self._claims(), self._tree.incumbent.best if self._tree else None
        if claims.infeasible:
            cause = (
                "no integer point is feasible"
                if self._tree
                else "the LP relaxation is proven infeasible"
            )
        solution = best.solution if best else None
        if solution:
            solution = replace(solution, objective=solution.objective + float(self._offset.mid))
        result = report(
            self._lp,
            claims,
            solution,
            stop,
            cause or "the search ended with nodes that no proof could close",
            pivots=monitor.pivots,
            nodes=self._tree.nodes if self._tree else 0,
            backend="cpu",
            method="tableau" if self._tree else self._root.method,
        )
        # Those of the LP with its integers fixed would mislead.
        result = replace(result, duals=None, reduced_costs=None, basis=None)
        return result if self._plan.exact else replace(result, exact_objective=None)

    def _search(self) -> None:
        root, data = self._root, self._data
        root.run()
        if root.claims.infeasible:
            return
        bound = root.claims.lower
        if root.claims.unbounded:
            # With rational data the integer program is then unbounded too, if it has any point.
            data, bound = replace(data, c=edits.doubles(np.zeros(self._lp.shape[1]))), 0.0
        self._tree = Tree(
            data, data.integrality, bound, self._plan.exact, self._certify, self._monitor
        )
        self._tree.run()

    def _claims(self) -> Claims:
        claims, root, tree = Claims(), self._root.claims, self._tree
        best = tree and tree.incumbent.best
        lower = (
            min(tree.lower_bound(), best.claims.lower if best else math.inf) if tree else root.lower
        )
        if best and best.claims.x_enclosure is not None:
            upper = (
                math.inf
                if root.unbounded
                else float((span(-math.inf, best.claims.upper) + self._offset).hi)
            )
            claims.add_feasible_box(best.claims.x_enclosure, upper)
        if lower == math.inf:
            claims.add_infeasibility(root.ray if root.infeasible else None)
            claims.evidence = (
                Evidence(None, None, tree.root) if tree and tree.root else root.evidence
            )
        elif root.unbounded:
            if not self._data.uncertain:
                claims.add_improving_ray(root.ray)
        else:
            claims.add_lower_bound(float((span(lower, math.inf) + self._offset).lo))
            if tree and best and tree.complete and best.claims.optimum is not None:
                self._add_optimum(claims, best.claims.optimum)
                if tree.root and (found := best.claims.evidence):
                    claims.evidence = Evidence(found.x, None, tree.root, tree.incumbent.grid)
        return claims

    def _add_optimum(self, claims: Claims, optimum: Fraction) -> None:
        offset = Fraction(data_of(self._lp).offset.exact()[0])
        claims.optimum = optimum + (-offset if self._lp.maximize else offset)
        if abs(claims.optimum) < 1e308:
            ends = Interval(claims.optimum)
            claims.lower, claims.upper = float(ends.lo), float(ends.hi)
