"""One model through each real package: maximise 3 x + 2 y + 1/2 with 3 x + 3 y <= 10 and x <= 2."""

import warnings
from collections import namedtuple
from fractions import Fraction

import pytest

pytestmark = [
    pytest.mark.xdist_group("tools"),
    pytest.mark.filterwarnings("ignore::DeprecationWarning"),
]

Answer = namedtuple("Answer", "status lower upper y dual")


def through_cvxpy(sense=1, integer=False, least=0, bounded=True, limit=None):
    cp = pytest.importorskip("cvxpy")
    from gpulp.interfaces.cvxpy import GPULP, proven_bounds

    x, y = cp.Variable(bounds=[0, 2]), cp.Variable(integer=integer)
    row, gain = 3 * x + 3 * y <= 10, 3 * x + 2 * y + 0.5
    problem = cp.Problem(
        cp.Maximize(gain) if sense > 0 else cp.Minimize(-gain), [y >= least, *[row] * bounded]
    )
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        problem.solve(solver=GPULP(), time_limit=limit)
    status = {"user_limit": "limit"}.get(problem.status, problem.status)
    return Answer(
        status,
        *proven_bounds(problem),
        y.value,
        None if row.dual_value is None else sense * row.dual_value,
    )


def through_pulp(sense=1, integer=False, least=0, bounded=True, limit=None):
    pulp = pytest.importorskip("pulp")
    from gpulp.interfaces.pulp import GPULP

    problem = pulp.LpProblem("p", pulp.LpMaximize if sense > 0 else pulp.LpMinimize)
    x, y = (
        pulp.LpVariable("x", 0, 2),
        pulp.LpVariable("y", least, cat="Integer" if integer else "Continuous"),
    )
    problem += sense * (3 * x + 2 * y + 0.5)
    row = 3 * x + 3 * y <= 10
    if bounded:
        problem += row
    status = (
        pulp.LpStatus[problem.solve(GPULP(timeLimit=limit))].lower().replace("not solved", "limit")
    )
    return Answer(
        status, problem.solverModel.lower_bound, problem.solverModel.upper_bound, y.value(), row.pi
    )


def pyomo_model(sense=1, integer=False, least=0, bounded=True):
    pyo = pytest.importorskip("pyomo.environ")
    import gpulp.interfaces.pyomo  # noqa: F401

    m = pyo.ConcreteModel()
    m.x, m.y = (
        pyo.Var(bounds=(0, 2)),
        pyo.Var(bounds=(least, None), domain=pyo.Integers if integer else pyo.Reals),
    )
    m.gain = pyo.Objective(expr=sense * (3 * m.x + 2 * m.y + 0.5), sense=-sense)
    m.row = pyo.Constraint(expr=3 * m.x + 3 * m.y * int(bounded) + 1 <= 11)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return pyo, m


def through_pyomo(sense=1, limit=None, **options):
    pyo, m = pyomo_model(sense, **options)
    results = pyo.SolverFactory("gpulp").solve(m, timelimit=limit)
    status = str(results.solver.termination_condition).replace("maxTimeLimit", "limit")
    bound = results.problem.upper_bound if sense > 0 else results.problem.lower_bound
    ends = (-float("inf"), bound) if sense > 0 else (bound, float("inf"))
    return Answer(status, *ends, m.y.value, m.dual.get(m.row))


@pytest.fixture(params=[through_cvxpy, through_pulp, through_pyomo])
def through(request):
    return request.param


@pytest.mark.parametrize("sense", [1, -1])
def test_optimum_with_its_constant_and_dual(through, sense):
    answer, optimum = through(sense), sense * Fraction(55, 6)
    assert answer.status == "optimal"
    assert answer.lower <= optimum <= answer.upper
    assert (answer.upper if sense > 0 else answer.lower) == pytest.approx(float(optimum), rel=1e-12)
    assert (answer.y, answer.dual) == pytest.approx((4 / 3, sense * 2 / 3))


def test_integers(through):
    answer = through(integer=True)
    assert (answer.status, answer.upper) == ("optimal", pytest.approx(8.5))
    assert answer.y in (1, 2)


def test_infeasible_and_unbounded(through):
    assert through(least=4).status == "infeasible"
    assert through(bounded=False).status == "unbounded"


def test_time_limit_keeps_true_bounds(through):
    answer = through(limit=0)
    assert answer.status == "limit"
    assert answer.lower <= Fraction(55, 6) <= answer.upper


def test_pyomos_new_interface_has_the_objective_bound_and_refuses_products():
    pyo, m = pyomo_model()
    from pyomo.contrib.solver.common.factory import SolverFactory

    results = SolverFactory("gpulp").solve(m)
    assert results.extra_info.lower_bound <= Fraction(55, 6) <= results.objective_bound < 9.16667
    assert results.solution_loader.get_reduced_costs()[m.x] == pytest.approx(1)
    m.product = pyo.Constraint(expr=m.x * m.y <= 1)
    with pytest.raises(Exception, match="product is not"):
        SolverFactory("gpulp").solve(m)
