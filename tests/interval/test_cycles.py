from fractions import Fraction

import numpy as np
import pytest
from support.containment import must_hold
from support.exact import inside

from gpulp.interval.balls import ball, enclose_balls
from gpulp.interval.cycles import Cycles


def random_rows(rng, n):
    """Each unknown's row also holds a random other one, or none: trees on cycles and on roots."""
    order = rng.permutation(n).tolist()
    rows = [{order[j], int(rng.integers(n))} for j in range(n)]
    return [{k: Fraction(rng.normal()) for k in row} for row in rows]


def in_balls(rows):
    return Cycles([{k: ball(a) for k, a in row.items()} for row in rows])


@pytest.mark.parametrize("n", [1, 2, 3, 7, 30])
def test_rationals_solve_exactly_and_balls_hold_that(n):
    rng = np.random.default_rng(n)
    for _ in range(30):
        rows, right = random_rows(rng, n), [Fraction(v) for v in rng.normal(size=n)]
        matrix = np.array([[row.get(k, 0) for k in range(n)] for row in rows])
        for method, dense in (("solve", matrix), ("solve_transposed", matrix.T)):
            x = getattr(Cycles(rows), method)(right)
            assert list(dense @ x) == right
            box = enclose_balls(getattr(in_balls(rows), method)(list(map(ball, right))))
            must_hold(inside(np.array(x), box))
            assert (box.width <= 1e-9 * box.magnitude.max()).all()


@pytest.mark.parametrize("ratio", [Fraction(1, 3), Fraction(3)])
def test_errors_do_not_grow_around_a_long_cycle(ratio):
    n = 2000
    cycles = in_balls([{j: Fraction(1), (j + 1) % n: -ratio} for j in range(n)])
    for solve in (cycles.solve, cycles.solve_transposed):
        box = enclose_balls(solve([ball(1 - ratio)] * n))
        must_hold(box.contains(1).all())
        assert box.width.max() < 1e-14


@pytest.mark.parametrize(
    "rows",
    [
        [{0: 1}, {0: 2}],
        [{0: 1, 1: 2}, {0: 1, 1: 3}, {0: 1, 1: 4}],
        [{0: 1, 1: 1}, {2: 1}, {2: 2}],
        [{0: 1, 1: -3}, {1: 3, 2: -1}, {2: 1, 0: -1}],
    ],
)
def test_singular_system_never_gets_bounds(rows):
    rows = [{k: Fraction(a) for k, a in row.items()} for row in rows]
    with pytest.raises(ZeroDivisionError):
        Cycles(rows).solve([Fraction(1)] * len(rows))
    try:
        box = enclose_balls(in_balls(rows).solve([ball(Fraction(1))] * len(rows)))
    except ZeroDivisionError:
        return
    assert np.isinf(box.width).any()
