"""Random sequences of calls on a Solver, against a fresh exact solve after each."""

import copy
import math
from fractions import Fraction

import numpy as np
import pytest
from support.containment import generators, must_hold, pick
from support.exact import assert_sound, inside, integer_points, rationals, solve_exactly

import gpulp

INF = math.inf
NUMBERS = [
    0,
    0,
    1,
    1,
    -1,
    2,
    -2,
    3,
    -3,
    0.5,
    0.1,
    -0.7,
    1 / 3,
    Fraction(1, 3),
    Fraction(-22, 7),
    2.0,
]


class Mirror:
    """The LP that the calls have made, in rationals, beside the solver."""

    def __init__(self, rng):
        self.rng, self.n = rng, int(rng.integers(1, 4))
        self.decimal, self.sense = rng.random() < 0.2, pick(rng, [1, -1])
        c, A, offset = (
            self.numbers(self.n),
            [self.numbers(self.n) for _ in range(2)],
            pick(rng, NUMBERS),
        )
        rows, columns = self.bounds(2), self.bounds(self.n)
        lp = gpulp.LinearProgram(c, A, *rows, *columns, offset, self.sense < 0, None, self.decimal)
        self.solver = gpulp.Solver(lp)
        self.c, self.A, self.offset = self.exact(c), self.exact(A), self.sense * self.exact(offset)
        self.rows, self.columns = self.exact(rows), self.exact(columns)

    def numbers(self, count):
        return [pick(self.rng, NUMBERS) for _ in range(count)]

    def bounds(self, count):
        rng = self.rng
        pairs = [sorted(self.numbers(2), reverse=rng.random() < 0.03) for _ in range(count)]
        return [
            [pair[k] if rng.random() < 0.75 else side for pair in pairs]
            for k, side in enumerate((-INF, INF))
        ]

    def exact(self, values):
        def one(v):
            return (
                v
                if abs(v) == INF
                else Fraction(repr(v) if self.decimal and type(v) is float else v)
            )

        return np.frompyfunc(one, 1, 1)(np.array(values, dtype=object))

    @property
    def polytope(self):
        return self.A, *self.rows, *self.columns

    def least(self, form, limit=INF):
        """Of a form in x, over the feasible points whose objective is at most the limit."""
        A = np.vstack([self.A, self.sense * self.c])
        sides = np.column_stack([self.rows, [-INF, limit if limit == INF else limit - self.offset]])
        return solve_exactly(form, A, *sides, *self.columns).optimum

    def optimum(self):
        return self.least(self.sense * self.c) + self.offset

    def set_objective(self):
        self.solver.set_objective(c := self.numbers(self.n))
        self.c = self.exact(c)

    def set_one_bound(self):
        j, sides = int(self.rng.integers(self.n)), self.bounds(1)
        self.solver.set_bounds(j, sides[0][0], sides[1][0])
        self.columns[:, [j]] = self.exact(sides)

    def set_bounds(self):
        chosen, sides = self.rng.integers(self.n, size=2), self.bounds(2)
        self.solver.set_bounds(chosen, *sides)
        self.columns[:, chosen] = self.exact(sides)

    def add_rows(self):
        row, sides = self.numbers(self.n), self.bounds(1)
        self.solver.add_rows(row, *sides)
        self.A = np.vstack([self.A, self.exact(row)])
        self.rows = np.hstack([self.rows, self.exact(sides)])

    def remove_rows(self):
        gone = self.rng.random(len(self.A)) < 0.5
        self.solver.remove_rows(gone)
        self.A, self.rows = self.A[~gone], self.rows[:, ~gone]

    def set_basis(self):
        self.solver.basis = self.rng.permutation(self.n + len(self.A))[: len(self.A)]

    def change_a_copy(self):
        other = self.solver
        self.solver = copy.copy(other)
        other.set_bounds(0, 7, 8)
        other.set_objective(self.numbers(self.n))
        other.lower_bound()

    def lower_bound(self):
        must_hold(self.solver.lower_bound(pick(self.rng, NUMBERS)) <= (optimum := self.optimum()))
        must_hold((bound := self.solver.lower_bound()) <= optimum)
        return bound == optimum or bound > optimum - 1e-9

    def solve(self):
        found = (
            self.solver.solve(exact=True)
            if self.rng.random() < 0.7
            else gpulp.solve(self.solver.lp, exact=True)
        )
        optimum = self.sense * self.optimum()
        must_hold(found.lower_bound <= optimum <= found.upper_bound)
        must_hold(found.exact_objective in (None, optimum))
        return found.status != "inconclusive"

    def probe(self):
        box = self.solver.probe(limit := pick(self.rng, NUMBERS))
        for form, lo, hi in zip(np.eye(self.n), box.lo, box.hi, strict=True):
            must_hold(lo <= self.least(form, Fraction(limit)))
            must_hold(-hi <= self.least(-form, Fraction(limit)))

    def basic_bounds(self):
        basis, found = self.solver.basis, self.solver.basic_bounds()
        assert np.array_equal(basis, self.solver.basis)
        forms = np.vstack([rationals(np.eye(self.n)), self.A])[basis]
        for form, lo, hi in zip(forms, found.lo, found.hi, strict=True):
            must_hold(lo <= self.least(form) and -hi <= self.least(-form))

    def dual_enclosure(self):
        if (found := self.solver.dual_enclosure()) is None:
            return
        # Multipliers within the enclosure must give reduced costs within it, and 0 on the basis.
        n, basis = self.n, self.solver.basis
        lo, hi = rationals(found.lo), rationals(found.hi)
        must_hold(inside(0, found[basis]))
        lo[basis] = hi[basis] = 0
        c = self.sense * self.c
        if len(self.A):
            answer = solve_exactly(0 * lo[n:], self.A.T, c - hi[:n], c - lo[:n], lo[n:], hi[n:])
            must_hold(answer.status == "optimal")

    def cuts(self):
        integer = (np.abs(self.columns) < INF).all(axis=0).astype(bool)
        cuts = self.solver.cuts(integer)
        for box in integer_points((self.c, *self.polytope), integer) if len(cuts.A) else ():
            for row, side in zip(cuts.A, cuts.upper, strict=True):
                must_hold(-solve_exactly(-row, self.A, *self.rows, *box).optimum <= side)


CHANGES = "set_objective set_one_bound set_bounds add_rows remove_rows set_basis change_a_copy"
QUESTIONS = "lower_bound solve probe basic_bounds dual_enclosure cuts"


def check_sequences(count):
    """Returns the share of the bounds that were sharp."""
    sharp = []
    for rng in generators(count):
        mirror = Mirror(rng)
        for _ in range(14):
            name = pick(rng, pick(rng, [CHANGES, QUESTIONS]).split())
            if (answer := getattr(mirror, name)()) is not None:
                sharp.append(answer)
    return np.mean(sharp)


def test_every_answer_is_true_of_the_lp_as_it_stands():
    assert check_sequences(150) > 0.99


@pytest.mark.parametrize("basis_first", [True, False])
def test_basic_bounds_are_in_the_order_of_the_basis(basis_first):
    c, sides = [4, 1, -5, 3, 3], [7, 2, 1, 7, 1]
    A = [
        [4, 2, 0, -3, -2],
        [-5, -5, -5, -4, 3],
        [2, 5, 0, 1, 5],
        [3, 1, 0, 1, 5],
        [-2, 3, 2, -5, -1],
    ]
    problem = c, A, [-INF] * 5, sides, [0] * 5, [10] * 5
    solver = gpulp.Solver(gpulp.LinearProgram(*problem))
    solver.lower_bound()
    basis = solver.basis
    bounds = solver.basic_bounds()
    x = np.array(assert_sound(solver.copy().solve(), problem).x)
    must_hold(inside(np.append(x, A @ x)[basis if basis_first else solver.basis], bounds))


def test_rows_keep_their_names():
    lp = gpulp.LinearProgram([1], [[1], [2]], [0, 5], [9, 4], 0, 1, row_names=["a", "b"])
    solver = gpulp.Solver(lp)
    solver.remove_rows(0)
    solver.add_rows([1], 0, 1)
    assert solver.lp.row_names == ("b", "r1")
    assert "row 'b'" in solver.solve().message
