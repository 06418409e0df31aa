"""Each kind of node on wide boxes whose ends are the awkward numbers, against MPFR at 400 bits."""

import gmpy2
import numpy as np
import pytest
from gmpy2 import mpfr
from support.containment import generators, must_hold, pick

from gpulp import Interval, nonlinear
from gpulp.model.graph import Graph, Verdict
from gpulp.model.terms import Terms
from gpulp.nonlinear import Variable

X, Y = Variable("x"), Variable("y")
ENDS = [-np.inf, -7.1, -2, -1, -0.3, 0, 0, 0.3, 0.5, 1, 1, 1.7, 2, 3, 7.1, np.inf]
NOISE = 2.0**-300
OF_TWO = {
    "sum": lambda x, y, f: 3 * x - 0.7 * y + 1,
    "product": lambda x, y, f: x * y,
    "quotient": lambda x, y, f: x / y,
    "tower": lambda x, y, f: x**y,
    "nested": lambda x, y, f: (x + y) * (x - 2 * y + 1) + x,
}
OF_ONE = {
    **{f"power {e}": lambda x, f, e=e: x**e for e in (2, 3, 4, 7, -1, -2, 0.6, 2.2, -0.7)},
    **{
        name: lambda x, f, name=name: getattr(f, name)(x)
        for name in ("sqrt", "exp", "log", "sin", "cos")
    },
    "abs": lambda x, f: abs(x - 1) - abs(x),
    "quartic": lambda x, f: x**4 - 3 * x**3 + x,
    "entropy": lambda x, f: x * f.log(x),
    "own power": lambda x, f: x**x + (x - 1) ** (x + 1),
    "exp of log": lambda x, f: f.exp(1.3 * f.log(2 * x) + 1) - f.exp(0.3 * f.log(x - 1)),
    "roots": lambda x, f: f.sqrt(x * f.sqrt(x)) - f.sqrt(x - 1) + (x + 1) ** 0.3,
    "ratio": lambda x, f: (x**2 + 1) / (x - 1) + f.log(x + 1),
}
FORMULAS = OF_TWO | {name: lambda x, y, f, g=g: g(x, f) for name, g in OF_ONE.items()}


@pytest.fixture(autouse=True)
def precise():
    with gmpy2.context(precision=400):
        yield


def ends_and_point(rng):
    ends = sorted([pick(rng, ENDS[:-1]), pick(rng, ENDS[1:])])
    if rng.random() < 0.15:
        ends = [centre := rng.normal() * 2, centre + pick(rng, [0, 1e-7, 0.1])]
    lo, hi = np.clip(ends, -30, 30).tolist()
    return ends, pick(rng, [lo, hi, rng.uniform(lo, hi), *(v for v in ENDS if lo <= v <= hi)])


def value_of(formula, *point):
    """None where it is not defined."""
    try:
        # Without the traps exp(log(0)) is 0.
        with gmpy2.context(precision=400, trap_divzero=True, trap_invalid=True):
            found = formula(*map(mpfr, point), gmpy2)
    except (ValueError, ZeroDivisionError):
        return None
    return found if isinstance(found, mpfr) and gmpy2.is_finite(found) else None


def near(value, ends):
    """With room for the roundings of the 400 bits."""
    return value + NOISE >= float(ends[0]) and value - NOISE <= float(ends[1])


@pytest.mark.parametrize("name", FORMULAS)
def test_graph_contractor_and_relaxer_keep_each_point(name):
    formula = FORMULAS[name]
    graph = Graph([X, Y], [formula(X, Y, nonlinear)], 1)
    output = graph.outputs[0]
    for rng in generators(250):
        box, point = zip(ends_and_point(rng), ends_and_point(rng), strict=True)
        box = np.array([box], dtype=float)
        ranges, defined = graph.evaluate(box)
        if (value := value_of(formula, *point)) is None:
            must_hold(not defined)
            continue
        must_hold(near(value, ranges[0, output]))
        nodes = graph.lifted(box)
        room = rng.choice([0, 0, 0.5, 3, np.inf], 2) * [-1, 1]
        nodes[0, output] = np.nextafter(float(value), [-np.inf, np.inf]) + room
        must_hold(graph.contract(nodes, pick(rng, [0, 3])))
        must_hold([near(mpfr(v), ends) for v, ends in zip(point, nodes[0], strict=False)])
        must_hold(near(value, nodes[0, output]))
        assert_rows_hold(graph, nodes if rng.random() < 0.5 or not defined else ranges, point)


def assert_rows_hold(graph, nodes, point):
    """The other nodes' values are enclosed by evaluating the point, so this errs by rounding."""
    values, defined = graph.evaluate(np.array([[[v, v] for v in point]], dtype=float))
    ends = values[0, graph.columns]
    A, sides, widths, _ = (part[0] for part in graph.relax(nodes))
    if defined and np.isfinite(ends).all():
        z = ends.mean(axis=1)
        t = np.divide(z - nodes[0, graph.columns, 0], widths, where=widths > 0, out=0 * z)
        slack = 1e-12 * (
            np.abs(A) @ np.divide(np.abs(z) + widths, widths, where=widths > 0, out=0 * z)
        )
        must_hold((sides[:, 0] <= A @ t + slack) & (A @ t - slack <= sides[:, 1]))


def slope_of(function, t):
    values = [value_of(function, mpfr(t) + k * mpfr(2) ** -120) for k in (-1, 0, 1)]
    return None if None in values else (values[2] - values[0]) * mpfr(2) ** 119


@pytest.mark.parametrize("name", FORMULAS)
def test_newton_keeps_each_root_and_the_jacobian_each_slope(name):
    formula = FORMULAS[name]
    level = Variable("level")
    graph = Graph([X, Y, level], [formula(X, Y, nonlinear) - level], 1)
    for rng in generators(100):
        (xs, x), (ys, y) = ends_and_point(rng), ends_and_point(rng)
        xs = pick(rng, [xs, x + rng.uniform(0, 0.3, 2) * [-1, 1]])
        if (value := value_of(formula, x, y)) is None:
            continue
        missed = pick(rng, [0, 0, 0.1, -0.1])
        box = np.array(
            [[xs, pick(rng, [ys, [y, y]]), np.nextafter(float(value + missed), [-np.inf, np.inf])]]
        )
        slopes = (
            slope_of(lambda t, f, y=y: formula(t, mpfr(y), f), x),
            slope_of(lambda t, f, x=x: formula(mpfr(x), t, f), y),
        )
        for slope, ends in zip(slopes, graph.differentiate(box)[1][0, 0], strict=False):
            must_hold(slope is None or ends[0] - 1e-20 <= float(slope) <= ends[1] + 1e-20)
        verdict = graph.newton(box, graph.outputs, [0])[0]
        must_hold(missed or (verdict != Verdict.NO_ROOT and box[0, 0, 0] <= x <= box[0, 0, 1]))
        if verdict == Verdict.ONE_ROOT:
            lo, hi = (value_of(formula, t, y) - value - missed for t in box[0, 0].tolist())
            must_hold(lo * hi <= 0 and xs[0] < box[0, 0, 0] and box[0, 0, 1] < xs[1])


@pytest.mark.parametrize("name", OF_ONE)
def test_jet_and_univariate_bound_hold_each_point(name):
    function = OF_ONE[name]
    for rng in generators(50):
        ends, _ = ends_and_point(rng)
        terms = Terms([lambda t: function(t, nonlinear)], box := Interval(*np.array(ends)[:, None]))
        values, slopes = terms.evaluate(box[None])
        prices = Interval(*np.sort(rng.normal(size=(2, 1)), axis=0) * pick(rng, [0, 1, 1]))
        # A loose bound stops the search early, on wide pieces.
        bounds = [terms.least(prices, rng.normal(size=1), slack)[0][0] for slack in (1e9, 3, 1e-2)]
        lo, hi = np.clip(ends, -30, 30)
        for t in [*np.linspace(lo, hi, 12).tolist(), *(v for v in ENDS if lo <= v <= hi)]:
            if (value := value_of(function, t)) is None:
                must_hold(values.width == np.inf)
                continue
            must_hold(near(value, (values.lo[0, 0], values.hi[0, 0])))
            must_hold(terms.domain.lo <= t <= terms.domain.hi)
            for price in (prices.lo[0], prices.hi[0]):
                must_hold(max(bounds) <= value - mpfr(price) * t + NOISE)
            if (slope := slope_of(function, t)) is not None:
                must_hold(slopes.lo - 1e-20 <= float(slope) <= slopes.hi + 1e-20)
