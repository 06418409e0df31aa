"""Writes certificates in VIPR 1.0 (Cheung, Gleixner and Steffy). gpulp.checker reads them."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from gpulp.formats.output import atomic_file
from gpulp.model.program import LinearProgram, data_of
from gpulp.model.result import Result
from gpulp.proof.exact.program import ZERO, Rational, RationalProgram, Vector

_PLAIN_NAME = re.compile(r"[A-Za-z0-9_.,()\[\]#-]{1,200}")


def can_certify(result: Result) -> bool:
    return result._evidence is not None


def write_certificate(
    lp: LinearProgram, result: Result, path: str | os.PathLike[str], relax: bool
) -> None:
    with atomic_file(path) as file:
        for line in _Writer(lp, relax).lines(result._evidence):
            file.write(f"{line}\n".encode("ascii"))


def _sparse(pairs: Iterable[tuple[int, Rational]]) -> str:
    terms = [f"{index} {value}" for index, value in pairs if value]
    return "  ".join([str(len(terms)), *terms])


def _names(given: Sequence[str], prefix: str) -> Sequence[str]:
    plain = len(set(given)) == len(given) and all(map(_PLAIN_NAME.fullmatch, given))
    return given if plain else [f"{prefix}{k}" for k in range(len(given))]


class _Writer:
    def __init__(self, lp: LinearProgram, relax: bool) -> None:
        self.lp = exact = RationalProgram(data_of(lp), lambda: None)
        self.sense = -1 if lp.maximize else 1
        self.integers = [] if relax else lp.integrality.nonzero()[0].tolist()
        self.names = _names(lp.col_names, "x")
        labels = [*self.names, *_names(lp.row_names, "r")]
        # By variable and side (1 lower, -1 upper): the number of the constraint.
        self.numbers: dict[tuple[int, int], int] = {}
        self.constraints: list[str] = []
        self.bounds = 0
        for v, (lower, upper) in enumerate(zip(exact.lower, exact.upper, strict=True)):
            form = _sparse([(v, 1)] if v < exact.n else zip(*exact.rows[v - exact.n], strict=True))
            sides = (
                [("E", lower, (1, -1))]
                if lower == upper and v >= exact.n
                else [("G", lower, (1,)), ("L", upper, (-1,))]
            )
            for kind, end, keys in sides:
                if type(end) is not float:
                    self.numbers |= {(v, key): len(self.constraints) for key in keys}
                    label = f"{'B' if v < exact.n else 'R'}{kind}_{labels[v]}"
                    self.constraints.append(f"{label} {kind} {end}  {form}")
                    self.bounds += v < exact.n

    def lines(self, evidence: Any) -> Iterator[str]:
        lp = self.lp
        if lp.offset:
            yield f"% VIPR has no constant term: add {self.sense * lp.offset} to the objective."
        yield from ("VER 1.0", f"VAR {lp.n}", *self.names)
        yield from (f"INT {len(self.integers)}", " ".join(map(str, self.integers)))
        yield f"OBJ {'min' if self.sense > 0 else 'max'}"
        yield _sparse((j, self.sense * cost) for j, cost in enumerate(lp.costs))
        yield from (f"CON {len(self.constraints)} {self.bounds}", *self.constraints)
        if evidence.x is None:
            yield from ("RTP infeas", "SOL 0", "DER 1")
            reason = self._crossing() if evidence.duals is None else self._farkas(evidence.duals)
            yield f"empty G 1  0  {reason} -1"
            return
        value = self.sense * (lp.objective(evidence.x) - lp.offset)
        yield from (f"RTP range {value} {value}", "SOL 1")
        yield from (f"best {_sparse(enumerate(evidence.x.exact()))}", "DER 1")
        reason = self._combination(lp.reduce(lp.costs, evidence.duals), self.sense)
        yield f"bound {'G' if self.sense > 0 else 'L'} {value}  OBJ  {reason} -1"

    def _combination(self, form: Vector, factor: Rational) -> str:
        """Each term of the form is bounded below by one side of its variable."""
        terms = (
            (self.numbers[v, 1 if g > 0 else -1], g * factor / form.scale)
            for v, g in enumerate(form.values)
            if g
        )
        return f"{{ lin {_sparse(terms)} }}"

    def _farkas(self, y: Vector) -> str:
        form = self.lp.reduce([ZERO] * len(self.lp.costs), y)
        return self._combination(form, 1 / self.lp.least(form))

    def _crossing(self) -> str:
        v, gap = next(
            (v, lo - hi)
            for v, (lo, hi) in enumerate(zip(self.lp.lower, self.lp.upper, strict=True))
            if lo > hi
        )
        return (
            f"{{ lin {_sparse([(self.numbers[v, 1], 1 / gap), (self.numbers[v, -1], -1 / gap)])} }}"
        )
