"""Expressions from Python operators, kept as sums of shared terms."""

import itertools
import math
import weakref
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, NoReturn

from gpulp.errors import InputError
from gpulp.nonlinear import constants
from gpulp.nonlinear.constants import Constant, is_exactly, is_number, read_constant

MAX_DEPTH, MAX_EXPONENT = 100, 10**6
FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos")
_ONE = Fraction(1)
_serials = itertools.count()


class Term:
    """A variable, a sum, a product of powers, or a function of a term. Equal ones are one object.

    The `parts` of a sum are pairs of a term and its weight, and its constant has the term None.
    Those of a product pair terms with exponents. A function has one part.
    """

    __slots__ = ("__weakref__", "depth", "kind", "parts", "serial", "variable")
    _known: ClassVar["weakref.WeakValueDictionary[Any, Term]"] = weakref.WeakValueDictionary()

    def __init__(self, kind: str, parts: tuple[tuple[Any, Any], ...], variable: Any = None) -> None:
        self.kind, self.parts, self.variable, self.serial = kind, parts, variable, next(_serials)
        self.depth: int = 1 + max((term.depth for term, _ in parts if term), default=0)
        if self.depth > MAX_DEPTH:
            raise InputError(f"an expression is nested deeper than the limit of {MAX_DEPTH}")

    @classmethod
    def shared(cls, kind: str, parts: Iterable[tuple[Any, Any]]) -> "Term":
        ordered = tuple(sorted(parts, key=lambda part: part[0].serial if part[0] else -1))
        # Two balls that look alike may hold different numbers.
        key = (
            kind,
            *((term, w if isinstance(w, int | Fraction) else (id(w),)) for term, w in ordered),
        )
        # Two threads may each make the term, which costs only their sharing of it.
        return cls._known.setdefault(key, cls(kind, ordered))


class Expression:
    """Made from variables and numbers by + - * / **, abs and the functions of this module.

    A comparison gives a `Constraint`. A double means exactly that double.
    """

    __slots__ = ("_constant", "_guards", "_terms")
    __hash__ = object.__hash__

    def __init__(
        self, terms: dict[Term, Constant], constant: Constant, guards: frozenset[Term]
    ) -> None:
        # `guards` are the terms that were used, though they may have cancelled: variables, and
        # those that are not defined everywhere.
        self._terms, self._constant, self._guards = terms, constant, guards

    def __add__(self, other: Any) -> "Expression":
        return total([self, as_expression(other)]) if _fits(other) else NotImplemented

    def __neg__(self) -> "Expression":
        return _scaled(self, -_ONE, self._guards)

    def __pos__(self) -> "Expression":
        return self

    def __abs__(self) -> "Expression":
        if not self._terms:
            return Expression({}, abs(self._constant), self._guards)
        weight, factors = _factored(self)
        return _scaled(
            root := sqrt(_product(_ONE, factors, self._guards) ** 2), abs(weight), root._guards
        )

    def __sub__(self, other: Any) -> "Expression":
        return self + -as_expression(other) if _fits(other) else NotImplemented

    def __rsub__(self, other: Any) -> "Expression":
        return -self + other

    def __mul__(self, other: Any) -> "Expression":
        if not _fits(other):
            return NotImplemented
        other = as_expression(other)
        guards = self._guards | other._guards
        for a, b in ((self, other), (other, self)):
            if not a._terms:
                return _scaled(b, a._constant, guards)
        (a_weight, a_factors), (b_weight, b_factors) = _factored(self), _factored(other)
        return _product(constants.multiply(a_weight, b_weight), a_factors + b_factors, guards)

    def __truediv__(self, other: Any) -> "Expression":
        return self * as_expression(other) ** -1 if _fits(other) else NotImplemented

    def __rtruediv__(self, other: Any) -> "Expression":
        return self**-1 * other

    def __pow__(self, other: Any) -> "Expression":
        """Unless the exponent is whole the base must be positive; for halves it may be zero."""
        if not _fits(other):
            return NotImplemented
        other = as_expression(other)
        value, guards = None if other._terms else other._constant, self._guards | other._guards
        if not isinstance(value, Fraction) or value.denominator > 2:
            return exp(other * log(self))
        if value.denominator == 2:
            return _scaled(sqrt(self) ** value.numerator, _ONE, guards)
        if abs(exponent := int(value)) > MAX_EXPONENT:
            raise InputError(f"an exponent is larger than the limit of {MAX_EXPONENT}")
        if not (self._terms and exponent):
            return Expression(
                {}, constants.power(self._constant, exponent) if exponent else _ONE, guards
            )
        weight, factors = _factored(self)
        return _product(
            constants.power(weight, exponent), [(t, e * exponent) for t, e in factors], guards
        )

    def __rpow__(self, other: Any) -> "Expression":
        return as_expression(other) ** self

    __radd__ = __add__
    __rmul__ = __mul__

    def __le__(self, other: Any) -> "Constraint":
        return Constraint(self - as_expression(other), False)

    def __ge__(self, other: Any) -> "Constraint":
        return Constraint(as_expression(other) - self, False)

    def __eq__(self, other: Any) -> "Constraint":  # type: ignore[override]
        return Constraint(self - other, True) if _fits(other) else NotImplemented

    def _refuse_comparison(self, other: Any) -> NoReturn:
        raise InputError(
            "<, > and != are not supported, since their sets are open: use <=, >= or =="
        )

    __lt__ = __gt__ = __ne__ = _refuse_comparison

    def _refuse_function(self) -> NoReturn:
        raise InputError(
            f"an expression supports + - * / **, abs and gpulp.nonlinear's {', '.join(FUNCTIONS)}"
        )

    __float__ = _refuse_function

    def __repr__(self) -> str:
        names = ", ".join(variable.name for variable in variables_of([self]))
        return f"<Expression in {names or 'no variable'}>"


class Variable(Expression):
    """A real variable between two bounds. None or an infinity is no bound."""

    __slots__ = ("_bounds", "_term", "name")

    def __init__(self, name: str, lower: Any = None, upper: Any = None) -> None:
        self.name, self._term = str(name), Term("variable", (), self)
        self._bounds = self._read_bound(lower, -math.inf), self._read_bound(upper, math.inf)
        if constants.ends(self._bounds[0])[0] > constants.ends(self._bounds[1])[1]:
            raise InputError(f"the lower bound of {self.name!r} is above its upper bound")
        super().__init__({self._term: _ONE}, Fraction(0), frozenset([self._term]))

    def _read_bound(self, value: Any, side: float) -> Constant:
        if isinstance(value, Expression) and not value._guards:
            return value._constant
        if value is None or (is_number(value) and value == side):
            return side
        return read_constant(
            value, f"the {'lower' if side < 0 else 'upper'} bound of {self.name!r}"
        )

    def __repr__(self) -> str:
        lower, upper = map(constants.ends, self._bounds)
        return f"Variable({self.name!r}, {lower[0]}, {upper[1]})"


@dataclass(frozen=True, eq=False)
class Constraint:
    """From a comparison of expressions."""

    # It is zero, or else at most zero.
    _body: Expression
    _is_equation: bool

    def __bool__(self) -> NoReturn:
        raise InputError("a constraint is neither true nor false: write a <= x <= b as two of them")


def _fits(value: Any) -> bool:
    return isinstance(value, Expression) or is_number(value)


def as_expression(value: Any, name: str = "a constant") -> Expression:
    return value if isinstance(value, Expression) else constant(read_constant(value, name))


def constant(value: Constant) -> Expression:
    return Expression({}, value, frozenset())


def variables_of(expressions: Iterable[Expression]) -> list[Variable]:
    """In the order in which they were made."""
    terms = {term for e in expressions for term in e._guards if term.variable is not None}
    return [term.variable for term in sorted(terms, key=lambda term: term.serial)]


def total(parts: list[Expression]) -> Expression:
    terms: dict[Term, Constant] = dict(parts[0]._terms)
    offset = parts[0]._constant
    for part in parts[1:]:
        offset = constants.add(offset, part._constant)
        for term, weight in part._terms.items():
            terms[term] = constants.add(terms[term], weight) if term in terms else weight
            if is_exactly(terms[term], 0):
                del terms[term]
    return Expression(terms, offset, frozenset().union(*(part._guards for part in parts)))


def _scaled(e: Expression, factor: Constant, guards: frozenset[Term]) -> Expression:
    terms = {} if is_exactly(factor, 0) else e._terms
    scaled = {term: constants.multiply(weight, factor) for term, weight in terms.items()}
    return Expression(scaled, constants.multiply(e._constant, factor), guards)


def as_term(e: Expression) -> Term:
    if len(e._terms) == 1 and is_exactly(e._constant, 0) and is_exactly(*e._terms.values(), 1):  # type: ignore[call-arg]
        return next(iter(e._terms))
    return Term.shared("sum", [(None, e._constant), *e._terms.items()])


def _factored(e: Expression) -> tuple[Constant, list[tuple[Term, int]]]:
    """A weight and powers of terms. A sum starts with 1, so that its multiples share it."""
    first = min(e._terms, key=lambda term: term.serial)
    weight = e._terms[first]
    if len(e._terms) == 1 and is_exactly(e._constant, 0):
        return weight, list(first.parts) if first.kind == "product" else [(first, 1)]
    if not (isinstance(weight, Fraction) and 1e-9 < abs(weight) < 1e9):
        weight = _ONE
    return weight, [(as_term(_scaled(e, 1 / weight, e._guards)), 1)]


def _product(
    weight: Constant, factors: list[tuple[Term, int]], guards: frozenset[Term]
) -> Expression:
    exponents: dict[Term, int] = {}
    for term, exponent in factors:
        exponents[term] = exponents.get(term, 0) + exponent
        if abs(exponents[term]) > MAX_EXPONENT:
            raise InputError(f"an exponent is larger than the limit of {MAX_EXPONENT}")
    # x / x is 1, but only where x is not zero.
    divisors = {term for term, exponent in factors if exponent < 0}
    guards |= {Term.shared("divisor", [(term, 1)]) for term in divisors}
    parts = [(term, exponent) for term, exponent in exponents.items() if exponent]
    if not parts:
        return Expression({}, weight, guards)
    if len(parts) > 1 or parts[0][1] != 1:
        return Expression({Term.shared("product", parts): weight}, Fraction(0), guards)
    [(term, _)] = parts
    terms: dict[Any, Constant] = (
        dict(term.parts) if term.kind == "sum" else {None: Fraction(0), term: _ONE}
    )
    offset = terms.pop(None)
    return _scaled(Expression(terms, offset, guards), weight, guards)


def apply(function: str, argument: Any) -> Expression:
    e = as_expression(argument, f"the argument of {function}")
    if not e._terms:
        return Expression({}, constants.apply(function, e._constant), e._guards)
    term = Term.shared(function, [(as_term(e), 1)])
    return Expression(
        {term: _ONE}, Fraction(0), e._guards | {term} if function in ("sqrt", "log") else e._guards
    )


def sqrt(x: Any) -> Expression:
    return apply("sqrt", x)


def exp(x: Any) -> Expression:
    return apply("exp", x)


def log(x: Any) -> Expression:
    return apply("log", x)


def sin(x: Any) -> Expression:
    return apply("sin", x)


def cos(x: Any) -> Expression:
    return apply("cos", x)
