"""An integer program from its relaxation to its Result."""

from dataclasses import replace

from gpulp.backends.workspace import require_memory
from gpulp.errors import TooLarge
from gpulp.integer.search import TreeSearch
from gpulp.lp.pipeline import LpSolve, Options
from gpulp.lp.report import Callback, progress_of, report
from gpulp.model.program import LinearProgram, data_of
from gpulp.model.result import Result
from gpulp.proof.integer_program import IntegerClaims
from gpulp.search.monitor import Monitor, run_until_stopped, stop_if


class IntegerSolve:
    def __init__(
        self, lp: LinearProgram, options: Options, certify: bool, monitor: Monitor
    ) -> None:
        self._lp, self._monitor = lp, monitor
        self._exact, self._certify = options.exact, certify
        self._claims = IntegerClaims(data_of(lp), monitor.check)
        relaxed = replace(options, exact=certify, outer_only=not certify)
        self._root = LpSolve(self._claims.root, relaxed, monitor)
        self._search: TreeSearch | None = None
        self._obstacle = "the search ended with nodes that no proof could close"

    def run(self, callback: Callback | None, every: int) -> Result:
        if callback is not None:
            self._monitor.report_to(lambda: self._report_progress(callback), every)
        return self._report(run_until_stopped(self._solve))

    def _solve(self) -> None:
        m, n = self._lp.shape
        try:
            if not self._root.run().claims.infeasible:
                require_memory(m, 2 * n)
                tree = self._claims.plant(self._certify)
                self._search = TreeSearch(tree, self._exact, self._monitor)
                self._search.run()
        except TooLarge as error:
            self._obstacle = f"the bound is that of the LP relaxation, since {error}"

    def _report_progress(self, callback: Callback) -> None:
        self._claims.update()
        stop_if(callback(progress_of(self._claims, self._monitor, self._lp.maximize)), "solve")

    def _report(self, stop: BaseException | None) -> Result:
        claims, search = self._claims, self._search
        claims.update()
        explanation = self._obstacle
        if claims.infeasible:
            explanation = "no integer point is feasible"
        if claims.root.infeasible:
            explanation = "the LP relaxation is proven infeasible"
        if solution := search.solution if search else None:
            solution = replace(solution, objective=solution.objective + float(claims.offset.mid))
        result = report(
            self._lp,
            claims,
            solution,
            stop,
            explanation,
            exact=self._exact,
            pivots=self._monitor.pivots,
            nodes=search.nodes if search else 0,
            backend="cpu",
            method="tableau" if search else self._root.method,
        )
        # Those of the LP with its integers fixed would mislead.
        return replace(result, duals=None, reduced_costs=None, basis=None)
