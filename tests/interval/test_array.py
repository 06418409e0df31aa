import itertools
import math
import operator
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.containment import must_hold
from support.environment import MODES, changed_environment
from support.exact import inside, rational, rationals

from gpulp import InputError, Interval

doubles = st.floats(allow_nan=False, allow_infinity=False) | st.floats(-4, 4)
ends = st.tuples(doubles, doubles).map(sorted)
OPERATIONS = [operator.add, operator.sub, operator.mul, operator.truediv]


@pytest.mark.parametrize("operation", OPERATIONS)
@given(a=ends, b=ends)
def test_arithmetic_gives_the_nearest_doubles_outside(operation, a, b):
    result = operation(Interval(*a), Interval(*b))
    lo, hi = float(result.lo), float(result.hi)
    if operation is operator.truediv and b[0] <= 0 <= b[1]:
        assert (lo, hi) == (-math.inf, math.inf)
        return
    corners = [operation(Fraction(x), Fraction(y)) for x, y in itertools.product(a, b)]
    claimed = min(corners)
    must_hold(lo <= claimed)
    assert claimed < math.nextafter(lo, math.inf)
    claimed = max(corners)
    must_hold(hi >= claimed)
    assert claimed > math.nextafter(hi, -math.inf)


@given(st.lists(doubles, max_size=20))
def test_sum_holds_the_exact_sum(values):
    must_hold(inside(sum(map(Fraction, values)), Interval(values).sum()))


@given(ends)
def test_mid_and_width_stay_on_their_side(a):
    interval = Interval(*a)
    must_hold(a[0] <= interval.mid <= a[1])
    must_hold(rational(float(interval.width)) >= Fraction(a[1]) - Fraction(a[0]))


def test_zero_times_an_unbounded_interval_is_zero():
    product = Interval(0.0) * Interval(-np.inf, np.inf)
    assert (product.lo, product.hi) == (0, 0)
    quotient = Interval(1, np.inf) / Interval(2, np.inf)
    assert (quotient.lo, quotient.hi) == (0, np.inf)


@pytest.mark.parametrize(
    "value", [Fraction(1, 3), Decimal("0.1"), Decimal("-1e-400"), 2**53 + 1, np.int64(2**62 + 1)]
)
def test_ends_that_are_no_doubles_round_outward(value):
    interval = Interval([value, 0.5])
    exact = Fraction(int(value) if isinstance(value, np.integer) else value)
    assert float(interval.lo[0]) < exact < float(interval.hi[0])
    assert np.nextafter(interval.lo[0], np.inf) == interval.hi[0]


def test_numbers_and_arrays_mix_with_intervals_on_either_side():
    third = np.array([1.0, 2.0]) / Interval(3)
    must_hold(inside(rationals([1, 2]) / 3, third))
    must_hold(inside(1 - rationals([1, 2]) / 3, 1 - third))
    must_hold(third.contains(Fraction(1, 3)).tolist() == [True, False])


@pytest.mark.parametrize("mode", MODES)
def test_callers_environment_does_not_reach_the_arithmetic(mode):
    values = [1e-310, 0.1, -3e-320]
    with changed_environment(mode):
        a = Interval(values)
        result = (a * 0.3 + a) / 7
    must_hold(inside((rationals(values) * Fraction(0.3) + rationals(values)) / 7, result))


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (([0, 2], [1, 1]), r"lo\[1\] is greater than hi"),
        (([0, np.nan], 1), r"lo\[1\] is NaN"),
        (([0, 0], [1, 1, 1]), "mismatched shapes"),
        ((np.inf, np.inf), r"lo is \+inf"),
        (("1", 2), "real numbers"),
    ],
)
def test_improper_ends_are_refused(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        Interval(*arguments)
