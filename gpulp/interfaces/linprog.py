"""`gpulp.linprog`, which stands in for SciPy's."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpulp.api import METHODS, read_limits, solve
from gpulp.errors import InputError
from gpulp.interfaces.scipy_forms import (
    PASSED_ON,
    as_vector,
    common_fields,
    read_options,
    with_kinds,
)
from gpulp.interval.convert import as_exact_array, locator
from gpulp.interval.rounding import standard_environment
from gpulp.interval.sparse import is_sparse
from gpulp.model import edits
from gpulp.model.arguments import as_flag, require_callable
from gpulp.model.numbers import read_matrix, read_numbers, require_finite
from gpulp.model.program import Data, LinearProgram, data_of, program_of
from gpulp.model.result import Progress, Result

_SCIPY_METHODS = ("highs", "highs-ds", "highs-ipm", "simplex", "revised simplex", "interior-point")
_LIMITS = {"maxiter", "mip_rel_gap", "mip_max_nodes"}
# They steer a search that proves nothing.
_IGNORED = frozenset(
    [
        "disp",
        "presolve",
        "tol",
        "autoscale",
        "rr",
        "rr_method",
        "bland",
        "dual_feasibility_tolerance",
        "primal_feasibility_tolerance",
        "ipm_optimality_tolerance",
        "simplex_dual_edge_weight_strategy",
    ]
)


@standard_environment
def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: Callable[[Any], Any] | None = None,
    options: dict[str, Any] | None = None,
    x0: Any = None,
    integrality: Any = None,
) -> Any:
    """Solve as `scipy.optimize.linprog` does, and prove the answer.

    Parameters
    ----------
    c, A_ub, b_ub, A_eq, b_eq, bounds, integrality : array_like
        As in SciPy.
    method, x0 : optional
        SciPy's names for a method all mean "auto", and `x0` is not used.
    callback : callable, optional
        It sees `nit` and the proven bounds, and no point.
    options : dict, optional
        `time_limit`, `maxiter`, `mip_max_nodes` and `mip_rel_gap` count, and SciPy's tolerances are
        ignored. `slack`, `decimal`, `exact`, `backend` and `threads` are gpulp's own.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With the proven `lower_bound` and `upper_bound` added. Status 0, 2 and 3 are proven. 1 is a
        limit, and 4 is any other inconclusive end.
    """
    from scipy import optimize

    record: Any = optimize.OptimizeResult

    if not isinstance(method, str) or method.lower() not in (*_SCIPY_METHODS, *METHODS):
        raise InputError(f"method must be one of SciPy's, auto or tableau, not {method!r:.40}")
    require_callable(callback, "callback")
    options = read_options(options, _LIMITS | _IGNORED)
    decimal, limit = as_flag(options.pop("decimal", False), "decimal"), options.pop("maxiter", None)
    if limit is not None and not (isinstance(limit, int | np.integer) and limit >= 0):
        raise InputError(f"maxiter must be a whole number, not {limit!r:.40}")
    nodes, gap = options.get("mip_max_nodes"), options.get("mip_rel_gap")
    read_limits(nodes, gap, ("mip_max_nodes", "mip_rel_gap"))
    data, inequalities = _program(c, ((A_ub, b_ub, "ub"), (A_eq, b_eq, "eq")), bounds, decimal)

    def watch(progress: Progress) -> bool:
        if callback is not None:
            callback(
                record(
                    nit=progress.pivots,
                    lower_bound=progress.lower_bound,
                    upper_bound=progress.upper_bound,
                )
            )
        return limit is not None and progress.pivots >= int(limit)

    result = solve(
        program_of(with_kinds(data, integrality)),
        method="tableau" if method.lower() == "tableau" else "auto",
        callback=None if callback is None and limit is None else watch,
        callback_every=1 if callback else int(limit or 1),
        node_limit=nodes,
        gap=gap,
        **{name: options[name] for name in PASSED_ON if name in options},
    )
    found = record(common_fields(result, data.matrix.shape[1], options))
    found.update({name: record(part) for name, part in _parts(data, result, inequalities).items()})
    found.update(
        slack=found.ineqlin.residual, con=found.eqlin.residual, nit=result.pivots, crossover_nit=0
    )
    return found


def _program(c: Any, blocks: Any, bounds: Any, decimal: bool) -> tuple[Data, int]:
    """Also returns the number of inequalities, which come first."""
    n = len(costs := as_vector(c, "c"))
    lp = LinearProgram(costs, None, [], [], *_columns(bounds, n), decimal=decimal)
    data, counts = data_of(lp), []
    for A, b, kind in blocks:
        if A is None and b is None:
            counts.append(0)
            continue
        empty = not is_sparse(A) and isinstance(A, np.ndarray) and A.shape == (0,)
        matrix, entries = read_matrix(None if empty else A, n, decimal, f"A_{kind}")
        right = read_numbers(as_vector(b, f"b_{kind}"), f"b_{kind}", decimal)
        require_finite(right, locator(f"b_{kind}", right.shape))
        if matrix.shape != (right.shape[0], n):
            sizes = f"b_{kind} has {right.shape[0]} entries and c has {n}"
            raise InputError(f"A_{kind} has shape {matrix.shape}, but {sizes}")
        left = right if kind == "eq" else read_numbers(np.full(right.shape, -np.inf), "", decimal)
        data = edits.with_rows(data, matrix, entries, left, right)
        counts.append(matrix.shape[0])
    return data, counts[0]


def _columns(bounds: Any, n: int) -> tuple[Any, Any]:
    if hasattr(bounds, "lb"):
        # Stacked as they are, large integers beside doubles would be rounded.
        sides = (as_exact_array(side, "bounds").ravel() for side in (bounds.lb, bounds.ub))
        bounds = np.column_stack(np.broadcast_arrays(*sides))
    pairs = as_exact_array((0, None) if bounds is None else bounds, "bounds")
    pairs = np.atleast_2d(pairs if pairs.size else np.array([0, np.inf]))
    if pairs.shape not in ((n, 2), (1, 2), (2, 1)):
        raise InputError(f"bounds must be one pair or {n} of them, not of shape {pairs.shape}")
    pairs = np.broadcast_to(pairs.reshape(-1, 2), (n, 2))
    # As in SciPy, NaN is no bound, and an infinity on the wrong side leaves no point.
    pairs = np.where(pairs != pairs, [-np.inf, np.inf], pairs)
    return tuple(np.where((pairs == [np.inf, -np.inf]).any(axis=1, keepdims=True), [1, 0], pairs).T)


def _parts(data: Data, result: Result, split: int) -> dict[str, dict[str, Any]]:
    residuals = marginals = dict.fromkeys(("ineqlin", "eqlin", "lower", "upper"))
    if result.x is not None:
        lp = program_of(data)
        x = result.x[: lp.shape[1]]
        slack = data.matrix.approximate_times(-x, plus=lp.row_upper)
        y = np.zeros(len(slack)) if result.duals is None else result.duals
        d = np.zeros(len(x)) if result.reduced_costs is None else result.reduced_costs
        residuals = {
            "ineqlin": slack[:split],
            "eqlin": slack[split:],
            "lower": x - lp.col_lower,
            "upper": lp.col_upper - x,
        }
        marginals = {
            "ineqlin": y[:split],
            "eqlin": y[split:],
            "lower": np.maximum(d, 0),
            "upper": np.minimum(d, 0),
        }
    return {name: {"residual": residuals[name], "marginals": marginals[name]} for name in residuals}
