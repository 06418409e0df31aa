"""Lower bounds on f(t) - price t, where only their last additions are inexact."""

from fractions import Fraction

import numpy as np
from support.containment import must_hold

from gpulp import Interval
from gpulp.model.terms import Terms


def least(function, prices):
    terms = Terms([function], Interval([-1], [1]))
    return terms.least(prices, np.zeros(1), np.inf)[0][0]


def test_convex_term_dips_below_its_value_at_the_guess():
    price = 2.0**-40
    bound = least(lambda t: t**2 + 1, Interval([-price], [price]))
    must_hold(bound <= 1 - Fraction(price) ** 2 / 4)
    assert bound > 1 - 1e-15


def test_concave_term_is_least_at_an_end():
    price = 2.0**-70
    claimed = least(lambda t: -(t**2), Interval([price]))
    must_hold(claimed <= -1 - Fraction(price))
    assert claimed > -1 - 1e-15
