"""Random expression trees, and their values as written: in rationals, or else in Arb's balls."""

import operator
from fractions import Fraction

import flint
import numpy as np

from gpulp import nonlinear
from support.containment import pick

THIRD = Fraction(1, 3)
NUMBERS = [0, 0, 1, 1, -1, 2, -2, 3, 0.5, THIRD, 1 / 3, -THIRD, 0.1, Fraction(1, 10), 1e-9, 4]
EXPONENTS = [0, 1, 2, 2, 3, -1, -2, 0.5, 1.5, -0.5, 0.6, THIRD, -0.7, 2.2, Fraction(5, 3)]
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
FUNCTIONS = ["abs", "sqrt", "exp", "log", "sin", "cos"]


class Undefined(Exception):
    pass


class Undecided(Exception):
    """A ball holds the edge of a domain."""


def random_tree(rng, variables, depth=3):
    """Parts are often used twice, so that they cancel."""
    if depth == 0 or rng.random() < 0.15:
        is_variable = rng.random() < 0.75
        return (
            ("x", int(rng.integers(variables))) if is_variable else ("number", pick(rng, NUMBERS))
        )
    a, b = (random_tree(rng, variables, depth - 1) for _ in range(2))
    kind = rng.choice(
        ["operator", "function", "power", "cancel", "tower"], p=[0.4, 0.2, 0.2, 0.15, 0.05]
    )
    if kind == "operator":
        return pick(rng, "+-*/+*"), a, b
    if kind == "function":
        return pick(rng, FUNCTIONS), a
    if kind == "power":
        return "**", a, ("number", pick(rng, EXPONENTS))
    if kind == "tower":
        return "**", a, b
    nothing = pick(
        rng, [("-", a, a), ("/", a, a), ("*", ("number", 0), a), ("**", a, ("number", 0))]
    )
    return pick(rng, "+*"), nothing, b


def build(tree, variables):
    """As an Expression. Numbers become constant ones, so that Python does no arithmetic."""
    kind, *parts = tree
    if kind == "x":
        return variables[parts[0]]
    if kind == "number":
        return 0 * nonlinear.exp(0) + parts[0]
    arguments = [build(part, variables) for part in parts]
    function = OPERATORS.get(kind) or {"**": pow, "abs": abs}.get(kind) or getattr(nonlinear, kind)
    return function(*arguments)


def _ball(x):
    return x if isinstance(x, flint.arb) else flint.arb(flint.fmpq(x.numerator, x.denominator))


def sign(x):
    if isinstance(x, Fraction) or x > 0 or x < 0 or x.is_zero():
        return (x > 0) - (x < 0)
    raise Undecided


def _power(a, b):
    if isinstance(b, Fraction) and b.denominator == 1:
        if b < 0 and sign(a) == 0:
            raise Undefined
        return Fraction(1) if b == 0 else (a if abs(b) < 100 else _ball(a)) ** int(b)
    if sign(a) > 0:
        return a if isinstance(a, Fraction) and a == 1 else _ball(a) ** _ball(b)
    if sign(a) == 0 and sign(b) >= 0:
        return Fraction(sign(b) == 0)
    raise Undecided if sign(a) and isinstance(b, flint.arb) and b.contains_integer() else Undefined


def _value(tree, point):
    kind, *parts = tree
    if kind in ("x", "number"):
        return Fraction(point[parts[0]] if kind == "x" else parts[0])
    a, *rest = (_value(part, point) for part in parts)
    if kind == "**":
        found = _power(a, *rest)
    elif kind in OPERATORS:
        if kind == "/" and sign(rest[0]) == 0:
            raise Undefined
        exact = isinstance(a, Fraction) and isinstance(rest[0], Fraction)
        found = OPERATORS[kind](*((a, *rest) if exact else map(_ball, (a, *rest))))
    elif kind == "abs":
        found = abs(a)
    elif (kind == "sqrt" and sign(a) < 0) or (kind == "log" and sign(a) <= 0):
        raise Undefined
    else:
        found = getattr(_ball(a), kind)()
    if isinstance(found, Fraction):
        return found
    if not (
        found.is_finite()
        and (found.is_zero() or 1e-900 < abs(found).upper() < _ball(Fraction(10**900)))
    ):
        raise Undecided
    mantissa, exponent = found.mid().man_exp()
    exact = found.is_exact() and abs(exponent) < 9999
    return int(mantissa) * Fraction(2) ** int(exponent) if exact else found


def value(tree, point):
    """A Fraction or a ball, or else the class Undefined or Undecided."""
    saved, flint.ctx.prec = flint.ctx.prec, 400
    try:
        return _value(tree, point)
    except (Undefined, Undecided) as failure:
        return type(failure)
    finally:
        flint.ctx.prec = saved


def is_number(x):
    return not isinstance(x, type)


def may_be_within(x, lo, hi):
    """False only if a value is surely outside."""
    return not (x < float(lo) or x > float(hi))


def is_at_most_zero(x):
    return is_number(x) and bool(x <= 0)


def random_bounds(rng):
    """Often with an edge of a domain at an end, and sometimes one number that no double is."""
    ends = sorted(map(Fraction, (pick(rng, NUMBERS), pick(rng, NUMBERS))))
    return (ends[0], ends[0]) if rng.random() < 0.15 else (ends[0], ends[1] + (ends[0] == ends[1]))


def points_within(bounds, rng, count):
    candidates = [
        [x for x in map(Fraction, [*NUMBERS, lo, hi, *rng.uniform(lo, hi, 4)]) if lo <= x <= hi]
        for lo, hi in bounds
    ]
    return [[pick(rng, options) for options in candidates] for _ in range(count)]


def point_of(box, bounds, share=Fraction(1, 2)):
    """A point of a box within the true bounds."""
    lo, hi = (np.array([Fraction(v) for v in end.tolist()]) for end in (box.lo, box.hi))
    lo, hi = np.maximum(lo, [b[0] for b in bounds]), np.minimum(hi, [b[1] for b in bounds])
    return list(lo + share * (hi - lo)) if (lo <= hi).all() else None
