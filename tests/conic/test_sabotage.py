"""With every proposal wrong, no claim about a conic program is."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.cones import assert_holds, random_program
from support.containment import generators, must_hold, pick

import gpulp
from gpulp.conic import Cones, ConicProgram, side
from gpulp.interval import definite
from gpulp.interval.rounding import standard_environment
from gpulp.model.conic.program import conic_data
from gpulp.proof.conic.equations import Rank
from gpulp.proof.conic.faces import Face
from gpulp.proof.conic.program import ConicClaims
from gpulp.search.conic import solvers
from gpulp.search.monitor import Monitor


def spoiled(rng, v):
    if v is None or not len(v):
        return v
    v = pick(rng, [1, 1, -1, 0]) * v + 10.0 ** rng.integers(-14, 1) * rng.normal(size=v.shape)
    if rng.random() < 0.2:
        v[rng.integers(len(v))] = pick(rng, [np.nan, np.inf, -np.inf, 1e300, 0])
    return v


def random_face(rng, layout):
    blocks = {}
    for number, (kind, size, _) in enumerate(layout.blocks):
        if rng.random() < 0.5:
            count = rng.integers(0, size + 1 if kind == "semidefinite" else 2)
            blocks[number] = rng.integers(-1, 3, (size, count)) * pick(rng, [1, 1, 1, 0.3])
    return Face(np.flatnonzero(rng.random(layout.size) < 0.3), blocks)


@pytest.mark.parametrize("target", ["solver", "repair", "structure", "factors"])
def test_wrong_proposals_make_no_false_claim(target, monkeypatch):
    search, repaired, cholesky = solvers.SOLVERS["clarabel"], side.repaired, np.linalg.cholesky

    def wrong_answer(*arguments):
        answer = search(*arguments)
        return replace(
            answer, x=spoiled(rng, answer.x), y=spoiled(rng, answer.y), is_ray=rng.random() < 0.3
        )

    def wrong_points(problem, primal, near, *rest):
        yield from (
            (spoiled(rng, point), -1.0) for point, _ in repaired(problem, primal, near, *rest)
        )

    def wrong_rank(matrix):
        return Rank(*(np.flatnonzero(rng.random(matrix.shape[0]) < share) for share in (0.3, 0.8)))

    def wrong_factor(matrix):
        """It never breaks down."""
        size = np.abs(matrix).sum() * pick(rng, [0, 1e-9, 1])
        return cholesky(matrix + size * np.eye(matrix.shape[-1]))

    if target == "solver":
        monkeypatch.setitem(solvers.SOLVERS, "clarabel", wrong_answer)
    else:
        monkeypatch.setattr(side, "repaired", wrong_points)
        monkeypatch.setattr(
            side, "weights_for", lambda _, __, near: spoiled(rng, np.ones(len(near)))
        )
    if target == "structure":
        monkeypatch.setattr(side, "guess_rank", wrong_rank)
        monkeypatch.setattr(
            side, "guess_faces", lambda algebra, *_: [random_face(rng, algebra.layout)]
        )
    if target == "factors":
        monkeypatch.setattr(definite.np.linalg, "cholesky", wrong_factor)
    finite = 0
    for rng in generators(15):
        program, optimum, _, _ = random_program(rng, rng.random() < 0.5)
        assert_holds(result := gpulp.solve(program, method="clarabel"), optimum)
        finite += math.isfinite(result.lower_bound) + math.isfinite(result.upper_bound)
    assert finite


def test_points_on_random_faces_bound_the_optimum():
    """Each face is searched in earnest, so a map that left the cones would give a better point."""
    proven = 0
    for rng in generators(80):
        program, optimum, _, _ = random_program(rng, regular=True)
        claims = ConicClaims(conic_data(program))
        proven += standard_environment(solve_on_faces)(rng, claims)
        lower, upper = claims.summary(False).bounds(program.maximize)
        must_hold(lower <= optimum <= upper)
    assert proven > 10


def solve_on_faces(rng, claims):
    proven = 0
    for whole in (claims.own, claims.other):
        if on_face := whole.on_face(random_face(rng, whole.pair.layout)):
            face = side.Side(on_face, lambda: None)
            found = solvers.search("clarabel", face.problem, Monitor()).of(face.primal)
            proven += found is not None and face.offer(found)
    return proven


@pytest.mark.parametrize("primal", [True, False])
@pytest.mark.parametrize("ray", [[1, 2, 0], [-1, 0, 0], [0, 0, 0], [1.5, 1, 0], [2**40, 1, 0]])
def test_what_is_no_ray_of_the_cone_gives_no_face(ray, primal):
    claims = ConicClaims(conic_data(ConicProgram([1, 0, 0], None, [], Cones(second_order=[3]))))
    whole = claims.own if primal else claims.other
    assert whole.on_face(Face(np.arange(0), {0: np.array(ray)[:, None]})) is None
