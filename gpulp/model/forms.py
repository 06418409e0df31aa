"""The normal form of an expression's value: a constant plus weighted, shared terms.

Each function here returns a form that has the right value wherever its arguments and the operation
itself are defined. It may be defined elsewhere too, so `expression` keeps the domain apart.
"""

import itertools
import weakref
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple

from gpulp.errors import InputError
from gpulp.model import constants
from gpulp.model.constants import Constant, is_exactly

MAX_DEPTH, MAX_EXPONENT = 100, 10**6
ZERO, ONE = Fraction(0), Fraction(1)
_serials = itertools.count()


class Term:
    """A variable, a sum, a product of powers, or a function of terms. Equal ones are one object.

    The `parts` of a sum are pairs of a term and its weight, and its constant has the term None.
    Those of a product pair terms with exponents, and those of a function with their positions.
    """

    __slots__ = ("__weakref__", "depth", "kind", "parts", "serial", "variable")
    _known: ClassVar["weakref.WeakValueDictionary[Any, Term]"] = weakref.WeakValueDictionary()

    def __init__(self, kind: str, parts: tuple[tuple[Any, Any], ...], variable: Any = None) -> None:
        self.kind = kind
        self.parts = parts
        self.variable = variable
        self.serial = next(_serials)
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


class Form(NamedTuple):
    terms: dict[Term, Constant]
    constant: Constant


Factors = list[tuple[Term, int]]


def of_term(term: Term) -> Form:
    return Form({term: ONE}, ZERO)


def as_term(form: Form) -> Term:
    if len(form.terms) == 1 and is_exactly(form.constant, 0):
        [(term, weight)] = form.terms.items()
        if is_exactly(weight, 1):
            return term
    return Term.shared("sum", [(None, form.constant), *form.terms.items()])


def call(function: str, *arguments: Form) -> Term:
    return Term.shared(function, [(as_term(form), k) for k, form in enumerate(arguments, 1)])


def total(parts: list[Form]) -> Form:
    terms = dict(parts[0].terms)
    constant = parts[0].constant
    for part in parts[1:]:
        constant = constants.add(constant, part.constant)
        for term, weight in part.terms.items():
            terms[term] = constants.add(terms[term], weight) if term in terms else weight
            if is_exactly(terms[term], 0):
                del terms[term]
    return Form(terms, constant)


def scaled(form: Form, factor: Constant) -> Form:
    terms = {} if is_exactly(factor, 0) else form.terms
    weights = {term: constants.multiply(weight, factor) for term, weight in terms.items()}
    return Form(weights, constants.multiply(form.constant, factor))


def product(a: Form, b: Form) -> Form:
    if not (a.terms and b.terms):
        return scaled(a, b.constant) if a.terms else scaled(b, a.constant)
    a_weight, a_factors = factored(a)
    b_weight, b_factors = factored(b)
    return _from_factors(constants.multiply(a_weight, b_weight), a_factors + b_factors)


def whole_power(base: Form, exponent: int) -> Form:
    _require_moderate(exponent)
    if not (base.terms and exponent):
        return Form({}, constants.power(base.constant, exponent) if exponent else ONE)
    weight, factors = factored(base)
    powers = [(term, power * exponent) for term, power in factors]
    return _from_factors(constants.power(weight, exponent), powers)


def absolute(form: Form) -> Form:
    if not form.terms:
        return Form({}, abs(form.constant))
    weight, factors = factored(form)
    square = whole_power(_from_factors(ONE, factors), 2)
    return scaled(of_term(call("sqrt", square)), abs(weight))


def factored(form: Form) -> tuple[Constant, Factors]:
    """A weight and powers of terms. A sum starts with 1, so that its multiples share it."""
    first = min(form.terms, key=lambda term: term.serial)
    weight = form.terms[first]
    if len(form.terms) == 1 and is_exactly(form.constant, 0):
        return weight, list(first.parts) if first.kind == "product" else [(first, 1)]
    if not (isinstance(weight, Fraction) and 1e-9 < abs(weight) < 1e9):
        weight = ONE
    return weight, [(as_term(scaled(form, 1 / weight)), 1)]


def _from_factors(weight: Constant, factors: Factors) -> Form:
    exponents: dict[Term, int] = {}
    for term, exponent in factors:
        exponents[term] = _require_moderate(exponents.get(term, 0) + exponent)
    parts = [(term, exponent) for term, exponent in exponents.items() if exponent]
    if not parts:
        return Form({}, weight)
    if len(parts) > 1 or parts[0][1] != 1:
        return Form({Term.shared("product", parts): weight}, ZERO)
    [(term, _)] = parts
    if term.kind != "sum":
        return Form({term: weight}, ZERO)
    terms = dict(term.parts)
    constant = terms.pop(None)
    return scaled(Form(terms, constant), weight)


def _require_moderate(exponent: int) -> int:
    if abs(exponent) > MAX_EXPONENT:
        raise InputError(f"an exponent is larger than the limit of {MAX_EXPONENT}")
    return exponent
