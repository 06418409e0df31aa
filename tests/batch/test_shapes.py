"""Ragged, tall, wide and sparse batches, and the forms in which they are passed."""

import pickle
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from support.containment import generators, must_hold
from support.exact import rationals, solve_exactly
from support.problems import INF, boxed, inexact, mixed

import gpulp
from gpulp import InputError, Interval, solve_batch, tighten
from gpulp.batch import calls, chunks


def as_lists(problems):
    return [list(part) for part in zip(*problems, strict=True)]


def ragged(rng, rows=(3, 0, 7, 1, 4, 4, 2, 9, 5)):
    return [boxed(m, 3, rng) for m in rows]


def bits(result):
    values = vars(result).values()
    return [
        np.concatenate([[], *v], None).tobytes() if np.iterable(v) and not isinstance(v, str) else v
        for v in values
    ]


@pytest.mark.usefixtures("no_takeover")
def test_ragged_lps_need_no_padding(backend):
    problems = ragged(np.random.default_rng(0))
    result = solve_batch(*as_lists(problems), backend)
    box = tighten(*as_lists(problems)[1:], backend=backend)
    assert [len(y) for y in result.duals] == [len(p[1]) for p in problems]
    for k, (c, *polytope) in enumerate(problems):
        optimum = solve_exactly(c, *polytope).optimum
        must_hold(result.lower_bound[k] <= optimum)
        assert result.lower_bound[k] > optimum - 1e-12
        alone = solve_batch(c, *polytope, backend)
        assert np.allclose(result.duals[k], alone.duals[0])
        assert np.allclose(box.hi[k], tighten(*polytope).hi)
    assert bits(pickle.loads(pickle.dumps(result))) == bits(result)


def test_ragged_batch_in_chunks_changes_no_bit(backend, monkeypatch):
    arguments = as_lists(ragged(np.random.default_rng(1)) * 8)
    whole = solve_batch(*arguments, backend, two_sided=backend != "numpy")
    monkeypatch.setattr(calls, "read_plain", lambda _: None)
    monkeypatch.setattr(chunks, "_chunk_size", lambda *given: given[-1])
    assert bits(solve_batch(*arguments, backend, two_sided=backend != "numpy")) == bits(whole)


def test_ragged_items_may_be_lists_fractions_or_missing():
    A = [[[1, 1]], [], [[1, 0], [0, Fraction(1, 3)]], None, scipy.sparse.csr_array([[2.0, 2]])]
    result = solve_batch([1, 1], A, [[1], [], [1, 1], [], 1], None, 0, 5)
    assert result.lower_bound == pytest.approx([1, 0, 4, 0, 0.5])
    assert solve_batch([1, 1], A, 1, None, 0, 5).lower_bound == pytest.approx([1, 0, 4, 0, 0.5])


@pytest.mark.parametrize(
    ("A", "side", "complaint"),
    [
        ([[[1, 1]], [[1, 1, 1], [1, 1, 1]]], 1, r"A\[1\] has shape \(2, 3\), but needs 2 columns"),
        ([[[1, 1]], [[1, 1], [1, np.nan]]], 1, r"A\[1\]\[1, 1\] is NaN"),
        ([[[1, 1]], [[1, 1], [1, 1]]], [[1], [1]], r"row_lower\[1\] has shape \(1,\), but A\[1\]"),
        ([[[1, 1]], [[1, 1], [1, 1]]], [[1], [1, INF]], r"row_lower\[1\]\[1\] is \+inf"),
        ([[[1, 1]], [[1, 1], [1, 1]]], np.ones((2, 2)), "one number or a list of 2 vectors"),
        ([[[1, 1]], [[1, 1], [1, 1]]], [[1]], "one number or a list of 2 vectors"),
    ],
)
def test_ragged_fault_is_named_by_its_item(A, side, complaint):
    with pytest.raises(InputError, match=complaint):
        solve_batch([1, 1], A, side, None, 0, 1)


def _strided(array):
    return np.repeat(array, 2, axis=-1)[..., ::2]


def _intervals(array):
    return Interval(array, np.nextafter(array, INF))


FORMS = {
    "arrays": np.array,
    "lists": np.ndarray.tolist,
    "items": list,
    "tuples": lambda array: tuple(array.tolist()),
    "strided": _strided,
    "transposed": np.asfortranarray,
    "integers": lambda array: array.astype(np.int64),
    "intervals": _intervals,
    "thin": Interval,
    "first": lambda array: array[0],
    "one": lambda array: array[:1],
}


def test_direct_reading_gives_the_bits_of_the_long_way(monkeypatch):
    direct = 0
    for rng in generators(150):
        problems = [[np.round(4 * part) for part in boxed(3, 3, rng)] for _ in range(3)]
        forms = rng.choice(list(FORMS), 6)
        arguments = [FORMS[f](np.array(p)) for f, p in zip(forms, as_lists(problems), strict=True)]
        options = {
            "two_sided": rng.random() < 0.3,
            "cutoff": [None, 0, [1, -9, 2.5]][rng.integers(3)],
        }
        direct += calls.read_plain((*arguments, options["cutoff"])) is not None
        found = bits(solve_batch(*arguments, **options)), bits(tighten(*arguments[1:], [2, 0]))
        with monkeypatch.context() as patch:
            patch.setattr(calls, "read_plain", lambda _: None)
            assert bits(solve_batch(*arguments, **options)) == found[0]
            assert bits(tighten(*arguments[1:], [2, 0])) == found[1]
    assert direct > 100


@pytest.mark.parametrize("form", ["csr", "csc", "coo"])
def test_entries_of_a_sparse_matrix_that_share_a_place_are_summed_exactly(form):
    A = scipy.sparse.coo_array(([1, 2.0**-60], ([0, 0], [0, 0])))
    if form != "coo":
        A = getattr(scipy.sparse, f"{form}_array")((A.data, [0, 0], [0, 2]))
    [bound] = solve_batch([1], A, 1, None, 0, 2).lower_bound
    must_hold(bound <= 1 / (1 + Fraction(1, 2**60)))
    assert bound > 0.999999999


@pytest.mark.parametrize("generate", [mixed, inexact])
def test_every_search_holds_on_every_kind_of_bound(search, generate):
    for rng in generators(25):
        c, *polytope = generate(rng)
        if not len(polytope[0]):
            continue
        costs = np.array([c, -c, rng.permutation(c)])
        result = solve_batch(costs, *polytope, search, two_sided=rng.random() < 0.5)
        optima = np.array([solve_exactly(own, *polytope).optimum for own in costs])
        must_hold(rationals(result.lower_bound) <= optima)
        must_hold(rationals(result.upper_bound) >= optima)
        assert np.allclose(result.lower_bound, optima.astype(float), 1e-9, 1e-9)


@pytest.mark.parametrize("direct", [True, False])
def test_ragged_intervals_hold_at_both_ends(direct, monkeypatch):
    """a x >= b and x >= 0, for the least x and for the most."""
    if not direct:
        monkeypatch.setattr(calls, "read_plain", lambda _: None)
    A, b = ([Interval(np.full((m, *n), 1.0), 1.25) for m in (1, 2)] for n in ((1,), ()))
    result = solve_batch([1], A, b, None, 0, 9, two_sided=True)
    must_hold((rationals(result.lower_bound) <= Fraction(4, 5)) & (result.upper_bound >= 1.25))
    must_hold(tighten(A, None, b, 0, 9).hi >= 1.25)
    assert np.allclose([result.lower_bound, result.upper_bound], 1, atol=1)


@pytest.mark.parametrize("ends", [(0, 1), (-1, 0), (1, 2)])
def test_entry_with_one_end_at_zero_counts(search, ends):
    """The row is x + a y >= 1 with y = 1, and also with y = -1."""
    A = Interval([[1, ends[0]]], [[1, ends[1]]])
    result = solve_batch([1, 0], A, 1, None, [[-9, 1], [-9, -1]], [[9, 1], [9, -1]], search)
    must_hold(result.lower_bound <= [1 - ends[1], 1 + ends[0]])


def test_sparse_entries_that_are_no_doubles_are_enclosed(search):
    big = 2**53 + 1
    A = scipy.sparse.csr_array(np.array([[big]]))
    result = solve_batch([[1], [-1]], A, 2.0**53, 2.0**53, 0, 2, search)
    must_hold(rationals(result.lower_bound) <= [Fraction(2**53, big), -Fraction(2**53, big)])
    box = tighten(A, 2.0**53 + 2, 2.0**53 + 2, 0, 2, backend=search)
    must_hold(box.lo[0] <= Fraction(big + 1, big) <= box.hi[0])


@pytest.mark.parametrize("nudge", [-1, 0, 1])
def test_sides_that_cross_by_less_than_a_last_bit_get_no_upper_bound(backend, nudge):
    third = Fraction(1, 3)
    lower, upper = [third], [third + Fraction(nudge, 10**30)]
    [bound] = solve_batch([1], [[1]], lower, upper, 0, 1, backend, two_sided=True).upper_bound
    must_hold(bound >= (INF if nudge < 0 else third))
    assert nudge < 0 or bound < 0.34


def agrees_with_solve(bounds, costs, *polytope):
    for bound, c in zip(bounds, costs, strict=True):
        proven = gpulp.solve(gpulp.LinearProgram(c, *polytope))
        must_hold(bound <= proven.upper_bound)
        assert bound == pytest.approx(proven.lower_bound, 1e-9, 1e-9)


@pytest.mark.usefixtures("no_takeover")
def test_tall_polytope_with_free_variables(cpu_path):
    rng = np.random.default_rng(2)
    polytope = rng.normal(size=(1500, 5)), None, rng.uniform(1, 2, 1500), None, None
    costs = rng.normal(size=(5, 5))
    agrees_with_solve(solve_batch(costs, *polytope).lower_bound, costs, *polytope)
    agrees_with_solve(tighten(*polytope).lo, np.eye(5), *polytope)


@pytest.mark.parametrize("upper", [None, 0.05])
@pytest.mark.usefixtures("no_takeover")
def test_wide_lps(cpu_path, upper):
    rng = np.random.default_rng(3)
    costs, polytope = rng.uniform(1, 2, (6, 300)), (rng.random((4, 300)), 1, None, 0, upper)
    result = solve_batch(costs, *polytope, two_sided=True)
    agrees_with_solve(result.lower_bound, costs, *polytope)
    assert np.allclose([result.upper_bound, (result.x * costs).sum(axis=1)], result.lower_bound)


def network(m, n, rng):
    """Flows with gains, which can all be zero."""
    rows = np.append(np.arange(n) % m, rng.integers(m, size=n))
    values = np.append(np.ones(n), -rng.uniform(0.5, 2, n))
    return scipy.sparse.csr_array((values, (rows, np.tile(np.arange(n), 2))))


@pytest.mark.parametrize("upper", [10, None])
@pytest.mark.usefixtures("no_takeover")
def test_sparse_matrix_stays_sparse_and_warm(cpu_path, upper):
    rng = np.random.default_rng(4)
    A = network(1500, 3000, rng)
    costs = rng.uniform(1, 2, 3000) + 0.01 * rng.random((3, 3000))
    polytope = A, A @ rng.random(3000), None, 0, upper
    tracemalloc.start()
    try:
        result = solve_batch(costs, *polytope)
        assert tracemalloc.get_traced_memory()[1] < 1500 * 3000
    finally:
        tracemalloc.stop()
    agrees_with_solve(result.lower_bound[1:2], costs[1:2], *polytope)
    assert result.pivots[1:].sum() < result.pivots[0] / 4


@pytest.mark.usefixtures("no_takeover")
def test_sparse_matrix_stays_warm_between_boxes():
    rng = np.random.default_rng(5)
    A, c, inside = network(150, 300, rng), rng.normal(size=300), rng.random(300)
    uppers = np.full((6, 300), 2.0)
    uppers[np.arange(5), np.arange(5)] = inside[:5]
    uppers[3] = 0
    result = solve_batch(c, A, A @ inside, A @ inside, 0, uppers)
    for bound, upper in zip(result.lower_bound, uppers, strict=True):
        agrees_with_solve([bound], [c], A, A @ inside, A @ inside, 0, upper)
    assert result.lower_bound[3] == INF
    assert result.pivots[1:3].sum() < result.pivots[0] / 4
