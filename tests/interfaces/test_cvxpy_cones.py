import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

from gpulp.interfaces.cvxpy import GPULP, proven_bounds  # noqa: E402

RNG = np.random.default_rng(0)
A, B = RNG.normal(size=(9, 5)), RNG.normal(size=9)
STABLE = A[:5] - 4 * np.eye(5)


def models():
    x, boxed = cp.Variable(5), cp.Variable(5, bounds=[0, 0.1])
    X, P = cp.Variable((5, 5), PSD=True), cp.Variable((5, 5), symmetric=True)
    yield cp.Minimize(cp.sum_squares(A @ x - B) + cp.norm1(x)), [x >= -0.05]
    yield cp.Minimize(cp.norm(A @ boxed - B)), [cp.sum(boxed) == 0.2, boxed[0] >= 0.07]
    yield cp.Maximize(cp.trace(A.T @ A @ X) + 3), [cp.diag(X) == 1]
    yield cp.Maximize(cp.trace(A.T @ A @ P)), [cp.diag(P) == 1, P >> 0]
    yield cp.Minimize(cp.trace(P)), [np.eye(5) + STABLE.T @ P + P @ STABLE << 0]
    yield cp.Minimize(cp.lambda_max(A.T @ A + cp.diag(x))), [cp.norm(x) <= 1]
    yield cp.Minimize(0), [P >> np.eye(5), STABLE.T @ P + P @ STABLE << 0]
    yield cp.Minimize(0), [P >> np.eye(5), STABLE.T @ P + P @ STABLE >> 0]
    yield cp.Minimize(x[0]), [cp.norm(x[1:]) <= 1]


@pytest.mark.parametrize(("objective", "constraints"), list(models()))
def test_status_optimum_and_duals_are_clarabels(objective, constraints):
    problem = cp.Problem(objective, constraints)
    value, status = problem.solve(solver="CLARABEL"), problem.status
    duals = [constraint.dual_value for constraint in constraints]
    problem.solve(solver=GPULP())
    assert problem.status == status
    assert proven_bounds(problem) == pytest.approx((value, value), rel=1e-6, abs=1e-6)
    for constraint, dual in zip(constraints, duals, strict=True) if status == "optimal" else ():
        assert constraint.dual_value == pytest.approx(dual, abs=2e-3)


def test_integers_with_cones_are_refused():
    x = cp.Variable(2, integer=True)
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(cp.norm(x - 0.3))).solve(solver=GPULP())
