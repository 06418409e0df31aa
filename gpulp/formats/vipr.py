"""Writes certificates in VIPR 1.0 (Cheung, Gleixner and Steffy). gpulp.checker reads them."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from gmpy2 import mpq

from gpulp.engine.claims import Branch
from gpulp.formats.output import atomic_file
from gpulp.model.program import LinearProgram, data_of
from gpulp.model.result import Result
from gpulp.proof.exact.program import ZERO, Rational, RationalProgram, Vector

_ABSURD = "G 1  0"
# A longer vector gets a line for each term.
_LINE = 10**5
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
    return ("\n" if sum(map(len, terms)) > _LINE else "  ").join([str(len(terms)), *terms])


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
        # Rounding needs an inequality, so with integers an equation is written as two.
        # By variable and side (1 lower, -1 upper): the number of the constraint.
        self.numbers: dict[tuple[int, int], int] = {}
        self.constraints: list[str] = []
        self.bounds = 0
        for v, (lower, upper) in enumerate(zip(exact.lower, exact.upper, strict=True)):
            form = _sparse([(v, 1)] if v < exact.n else zip(*exact.rows[v - exact.n], strict=True))
            sides = (
                [("E", lower, (1, -1))]
                if lower == upper and v >= exact.n and not self.integers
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
        value = None if evidence.x is None else lp.objective(evidence.x) - lp.offset
        if value is None:
            yield from ("RTP infeas", "SOL 0")
        else:
            yield from (f"RTP range {self.sense * value} {self.sense * value}", "SOL 1")
            yield f"best {_sparse(enumerate(evidence.x.exact()))}"
        root = evidence.tree or Branch(duals=evidence.duals, farkas=value is None)
        yield f"DER {_count_derivations(root) + bool(value is not None and evidence.grid)}"
        yield from self._derivations(root, value, evidence.grid)

    def _derivations(
        self, root: Branch, value: Rational | None, grid: Fraction | None
    ) -> Iterator[str]:
        """Every node derives the same goal: the bound, in steps of the grid if there is one."""
        kind, unit = "G" if self.sense > 0 else "L", mpq(grid or 1)
        final = _ABSURD if value is None else f"{kind} {self.sense * value}  OBJ"
        goal, rule = final, "lin"
        if value is not None and grid:
            steps = _sparse((j, self.sense * cost / unit) for j, cost in enumerate(self.lp.costs))
            goal, rule = f"{kind} {self.sense * value / unit}  {steps}", "rnd"
        numbers = itertools.count(len(self.constraints))
        # Each entry is a node with its branch, or the join of two that are done.
        todo: list[tuple[Branch | None, Any]] = [(root, None)]
        done: list[tuple[int, int]] = []
        undo: list[tuple[Any, ...]] = []
        while todo:
            node, branch = todo.pop()
            if node is not None:
                undo.append(self._assume(branch, number := next(numbers)) if branch else ())
                if branch:
                    side = "G" if branch[1] > 0 else "L"
                    yield f"A{number} {side} {branch[2]}  1 {branch[0]} 1  {{ asm }} -1"
                if node.split:
                    column, below, lower, upper = node.split
                    todo += [
                        (None, None),
                        (upper, (column, 1, below + 1)),
                        (lower, (column, -1, below)),
                    ]
                    continue
                line = self._leaf(node, goal, rule, self.sense / unit)
            else:
                (second, first) = done.pop(), done.pop()
                line = f"{goal}  {{ uns {first[0]} {first[1]} {second[0]} {second[1]} }}"
            done.append((number := next(numbers), self._retract(undo.pop())))
            yield f"D{number} {line} -1"
        if rule == "rnd":
            yield f"bound {final}  {{ lin 1  {done[0][0]} {unit} }} -1"

    def _assume(self, branch: tuple[int, int, int], number: int) -> tuple[Any, ...]:
        """Makes the branch the column's bound, if it is tighter. Returns how to undo that."""
        column, side, value = branch
        ends = self.lp.lower if side > 0 else self.lp.upper
        before = number, ends, column, side, ends[column], self.numbers.get((column, side), -1)
        if side * value > side * ends[column]:
            ends[column], self.numbers[column, side] = mpq(value), number
        return before

    def _retract(self, before: tuple[Any, ...]) -> int:
        """Returns the number of the assumption."""
        if not before:
            return -1
        number, ends, column, side, ends[column], self.numbers[column, side] = before
        return number

    def _leaf(self, node: Branch, goal: str, rule: str, factor: Rational) -> str:
        lp, y = self.lp, node.duals
        if y is None:
            v = next(
                v for v, (lo, hi) in enumerate(zip(lp.lower, lp.upper, strict=True)) if lo > hi
            )
            weight = 1 / (lp.lower[v] - lp.upper[v])
            sides = _sparse((self.numbers[v, side], side * weight) for side in (1, -1))
            return f"{_ABSURD}  {{ lin {sides} }}"
        y = y if isinstance(y, Vector) else Vector([mpq(value) for value in y.tolist()], 1)
        form = lp.reduce([ZERO] * len(lp.costs) if node.farkas else lp.costs, y)
        if node.farkas:
            goal, rule, factor = _ABSURD, "lin", 1 / lp.least(form)
        # Each term of the form is bounded below by one side of its variable.
        terms = (
            (self.numbers[v, 1 if g > 0 else -1], g * factor / form.scale)
            for v, g in enumerate(form.values)
            if g
        )
        return f"{goal}  {{ {rule if any(form.values) else 'lin'} {_sparse(terms)} }}"


def _count_derivations(root: Branch) -> int:
    """One for each node, and an assumption for each but the root."""
    nodes = [root]
    for node in nodes:
        nodes += node.split[2:] if node.split else ()
    return 2 * len(nodes) - 1
