import itertools
import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from support.containment import must_hold
from support.environment import changed_environment
from support.exact import inside

import gpulp
from gpulp.nonlinear import Variable, cos, exp, find_roots, log, sin, sqrt

MIXED = Path(__file__).parents[2] / "examples" / "mixed.mbx"


def assert_exactly(found, roots):
    assert (found.status, found.undecided, len(found.roots)) == ("complete", [], len(roots))
    for root in roots:
        assert sum(inside(np.array(root, dtype=object), box) for box in found.roots) == 1


@pytest.mark.parametrize("start", ["slack", "products", "variables"])
def test_papers_system_has_five_roots(backend, start):
    system = gpulp.read_minibex(MIXED)
    found = find_roots(system.constraints, backend=backend, start=start)
    halves = [s for s in itertools.product((0.5, -0.5), repeat=3) if math.prod(s) > 0]
    assert_exactly(found, [(0, 0, 0), *halves])


def test_planted_roots_are_always_found():
    """Each unknown of u = M x is a root of a polynomial of its own, and the equations are mixed."""
    rng = np.random.default_rng(0)
    for _ in range(25):
        n = int(rng.integers(1, 4))
        x = np.array([Variable(f"x{j}", -100, 100) for j in range(n)])
        M = np.eye(n, dtype=int) + np.tril(rng.integers(-2, 3, (n, n)), -1)
        inverse = np.rint(np.linalg.inv(M)).astype(int).astype(object)
        zeros = [
            [Fraction(int(k), 3) for k in rng.choice(19, rng.integers(1, 4), replace=False) - 9]
            for _ in range(n)
        ]
        products = np.array(
            [math.prod(u - z for z in own) for u, own in zip(M @ x, zeros, strict=True)]
        )
        assert_exactly(
            find_roots(M.T @ products, x),
            [inverse @ np.array(u) for u in itertools.product(*zeros)],
        )


def test_root_on_a_bisection_plane_is_reported_once(monkeypatch):
    monkeypatch.setattr("gpulp.nonlinear.bisection._SHARE", 0.5)
    x, y = Variable("x", -2, 2), Variable("y", -2, 2)
    assert_exactly(find_roots([x**3 - x, y**3 - y]), list(itertools.product((-1, 0, 1), repeat=2)))


def test_functions_unbounded_variables_and_inequalities():
    x, y = Variable("x", -10, 10), Variable("y")
    assert len(find_roots([sin(x), y == cos(x), y >= 0]).roots) == 3
    with changed_environment("down+flush"):
        found = find_roots([exp(x) * y - 2, log(y) + sqrt(y - 1) - 1 == log(2)])
    assert_exactly(found, [(0, 2)])
    assert_exactly(find_roots([y**2 + 1]), [])
    assert_exactly(
        find_roots([y - Variable("p", Fraction(1, 3), Fraction(1, 3))]), [(Fraction(1, 3),) * 2]
    )


def test_point_where_a_part_is_undefined_is_no_root():
    x = Variable("x", -3, 3)
    assert not find_roots([x * x / x]).roots
    assert_exactly(find_roots([x**2 - 1 + 0 * log(x)]), [(1,)])


@pytest.mark.parametrize(
    "system",
    [
        lambda x: [x**3 - 3 * x + 2],
        lambda x: [x**2 / 3 - Fraction(1, 3), x <= 1],
        lambda x: [x - 1, x**2 - 1],
    ],
)
def test_multiple_root_or_one_on_a_boundary_is_undecided(system):
    found = find_roots(system(Variable("x", 0, 3)))
    assert (found.status, found.roots, len(found.undecided)) == ("inconclusive", [], 1)
    must_hold(inside(1, found.undecided[0]))
    assert found.undecided[0].width < 1e-4


def test_curve_of_roots_is_covered_by_few_boxes():
    x, y = Variable("x", -2, 2), Variable("y", -2, 2)
    found = find_roots([(x**2 + y**2 - 1) * (x - 1.5), (x**2 + y**2 - 1) * (y - 1.5)])
    assert 1 <= len(found.undecided) <= 64
    assert len(found.roots) == 1
    for t in map(Fraction, np.linspace(-9, 9, 50)):
        point = np.array([1 - t * t, 2 * t]) / (1 + t * t)
        assert any(inside(point, box) for box in found.undecided)


def test_stopped_search_loses_no_root():
    x = Variable("x", 0.5, 3000)

    def interrupt(progress):
        if progress.roots:
            raise KeyboardInterrupt

    found = find_roots([sin(x)], callback=interrupt)
    assert (found.status, found.interrupted) == ("inconclusive", True)
    assert 0 < len(found.roots) < 954
    boxes = np.array([(box.lo[0], box.hi[0]) for box in found.roots + found.undecided])
    roots = np.pi * np.arange(1, 955)[:, None]
    assert ((boxes[:, 0] - 1e-11 <= roots) & (roots <= boxes[:, 1] + 1e-11)).any(axis=1).all()


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda x: find_roots([0 <= x <= 1]), "as two of them"),
        (lambda x: math.sin(x), "an expression supports"),
        (lambda x: x + np.nan, "is NaN"),
        (lambda x: x / 0, "division by zero"),
        (lambda x: log(-1), "not defined"),
        (lambda x: Variable("y", 1, 0), "above its upper bound"),
        (lambda x: find_roots([x, "y"]), r"constraints\[1\]"),
        (lambda x: find_roots([x], [Variable("y")]), "lacks 'x'"),
        (lambda x: find_roots([x], tolerance=-1), "tolerance"),
    ],
)
def test_what_is_not_supported_is_named(call, complaint):
    with pytest.raises(gpulp.InputError, match=complaint):
        call(Variable("x", 0, 1))


@pytest.mark.parametrize("name", ["Brown-05", "Caprasse", "Geneig-1", "Eiger-0030"])
def test_public_system_has_its_published_roots(data, name):
    system = gpulp.read_minibex(data / "systems" / f"{name}.bch")
    known = json.loads((data / "systems" / "roots.json").read_text())[f"{name}.bch"]
    found = find_roots(system.constraints, system.variables)
    assert (found.status, len(found.roots)) == ("complete", len(known))
    assert all(any(np.allclose(box.mid, root) for box in found.roots) for root in known)


def test_a_variable_in_every_equation_is_not_the_only_one_cut():
    xs, v = [Variable(f"x{k}", -1e8, 1e8) for k in range(12)], Variable("v", -1e9, 1e9)
    diodes = [2.5 * x**3 - 10.5 * x**2 + 11.8 * x - k + v for k, x in enumerate(xs, 1)]
    found = find_roots([*diodes, sum(xs) - v], callback=lambda progress: progress.boxes > 2000)
    assert (found.status, len(found.roots)) == ("complete", 9)
