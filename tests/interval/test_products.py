import numpy as np
import pytest
import scipy.sparse
from support.containment import must_hold
from support.exact import inside, rationals
from support.problems import mostly_exact

from gpulp import InputError, Interval


def random_interval(shape, rng, exponent=0):
    lo = np.ldexp(rng.normal(size=shape), exponent) * (rng.random(shape) < 0.8)
    widths = np.ldexp(rng.choice([0, 0, 1e-9, 2], shape), exponent)
    return Interval(lo, lo + widths)


def exact_range(a, b):
    """Of a matrix product. Each term varies by itself, so the ends add up."""
    ends = [(rationals(x.lo), rationals(x.hi)) for x in (a, b)]
    corners = np.array([x[:, :, None] * y[None] for x in ends[0] for y in ends[1]])
    return corners.min(axis=0).sum(axis=1), corners.max(axis=0).sum(axis=1)


@pytest.mark.parametrize("exponent", [0, -535, 511])
@pytest.mark.parametrize("size", [1, 2, 7, 8, 9, 19])
def test_dense_products_hold_the_exact_range(cpu_path, size, exponent):
    rng = np.random.default_rng(size)
    for _ in range(3):
        a, b = random_interval((3, size), rng, exponent), random_interval((size, 9), rng, exponent)
        for end in exact_range(a, b):
            must_hold(inside(end, a @ b))
            must_hold(inside(end[:, 0], a @ b[:, 0]))
            must_hold(inside(end[0], a[0] @ b))
            must_hold(inside(end[0, 0], a[0] @ b[:, 0]))


@pytest.mark.parametrize("exponent", [0, -535])
def test_blas_product_of_doubles_holds_the_exact_one(exponent):
    a, b = np.ldexp(np.random.default_rng(0).normal(size=(2, 12, 12)), exponent)
    product = Interval(a) @ b
    must_hold(inside(rationals(a) @ rationals(b), product))
    assert product.width.max() < 1e-12


def test_sparse_products_hold_the_exact_range(cpu_path):
    rng = np.random.default_rng(0)
    dense = rng.normal(size=(9, 9)) * (rng.random((9, 9)) < 0.3)
    a, x = scipy.sparse.csc_array(dense), random_interval((9, 9), rng)
    for end in exact_range(Interval(dense), x):
        must_hold(inside(end, a @ x))
        must_hold(inside(end[:, 0], a @ x[:, 0]))
    for end in exact_range(x, Interval(dense)):
        must_hold(inside(end, x @ a))


def test_cancellation_costs_a_vector_product_no_digits(cpu_path):
    a = np.random.default_rng(1).normal(size=20)
    product = Interval([*a, *a, 1e-10]) @ np.array([*a, *-a, 1.0])
    must_hold(product.lo <= 1e-10 <= product.hi)
    assert product.width < 1e-24


def test_zero_entries_ignore_unbounded_variables(cpu_path):
    x = Interval([1, -np.inf, 0], [2, np.inf, np.inf])
    product = np.array([[3.0, 0, 0], [1, 0, 1], [1, 1, 0]]) @ x
    assert product.lo.tolist() == [3, 1, -np.inf]
    assert product.hi.tolist() == [6, np.inf, np.inf]


def test_mismatched_shapes_are_refused():
    with pytest.raises(InputError, match=r"\(2, 3\) and \(2,\)"):
        Interval(np.ones((2, 3))) @ np.ones(2)


@pytest.mark.parametrize("size", [2, 3, 5, 19])
def test_tails_of_accurate_sums_are_rounded_upward(cpu_path, size):
    """Where the heads cancel, the result is the tail."""
    rng = np.random.default_rng(size)
    a = mostly_exact(rng, (400, size), spread=True)
    a = rng.permuted(np.hstack([a, -np.where(np.abs(a) > 1e-3, a, 0)]), axis=1)
    x = np.full(2 * size, 1.0) if size % 2 else np.full(2 * size, 1 / 3)
    exact = rationals(a) @ rationals(x)
    must_hold(inside(exact, Interval(a) @ x))
    must_hold(inside(exact, Interval(x) @ a.T))
