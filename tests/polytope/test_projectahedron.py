import pickle
from fractions import Fraction

import numpy as np
import pytest
from support.containment import must_hold
from support.exact import inside, rationals
from support.regions import exact_maximum, holds, inequalities, polygon, ring

import gpulp
from gpulp.polytope import Projectahedron

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
TRIANGLE = [[0, 0], [1, 0], [0, 1]]
SHAPES = [{}, {"flat": 1e-13}, {"flat": 1e-15}, {"thin": 1e-4}, {"thin": 1e-13, "flat": 1e-13}]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_support_is_never_below_the_exact_one_and_within_1e_12(shape):
    rng = np.random.default_rng(1)
    polygons = ring(rng, 3, corners=4, **shape)
    edge = np.diff(polygons[0, 1][:2], axis=0)[0]
    # The last direction is all but normal to an edge, and so picks its flat vertex.
    directions = np.vstack([rng.normal(size=(4, 3)), [edge[1], -edge[0], 0]])
    region = Projectahedron(polygons)
    for direction, bound in zip(directions, region.support(directions), strict=True):
        value, x = exact_maximum(polygons, direction)
        claimed = Fraction(bound) - value
        must_hold(claimed >= 0)
        assert claimed <= 1e-12
        vertex = region.vertex(direction)
        must_hold(vertex.lower_bound <= value <= vertex.upper_bound)
        assert vertex.upper_bound <= vertex.lower_bound + 1e-12
        assert direction[2] == 0 or inside(np.array(x), vertex.x_enclosure)


@pytest.mark.parametrize("shape", SHAPES[:2], ids=str)
@pytest.mark.parametrize("n", [8, 20])
def test_support_is_as_tight_in_many_dimensions(n, shape):
    rng = np.random.default_rng(n)
    polygons, directions = ring(rng, n, **shape), rng.normal(size=(8, n))
    rows, sides = inequalities(polygons, n)
    for d, bound in zip(directions, Projectahedron(polygons).support(directions), strict=True):
        lp = gpulp.LinearProgram(d, rows, None, sides, None, None, maximize=True)
        claimed = Fraction(bound) - gpulp.solve(lp, exact=True).exact_objective
        must_hold(claimed >= 0)
        assert claimed <= 1e-12


def test_ill_conditioned_cycle_still_gives_a_tight_cost():
    # Three faces whose normals are within 1e-14 of dependent meet in the optimum.
    tilt = Fraction(1, 10**14)
    below = [[-1, -1], [1, 1], [-1, 1]]
    polygons = {(0, 1): below, (1, 2): below, (2, 0): [[-1, -1 + tilt], [1, 1 - tilt], [-1, 1]]}
    polygons = {plane: np.array(vertices, dtype=object) for plane, vertices in polygons.items()}
    region = Projectahedron(polygons)
    for direction in ([-1, -1, -1], [1, 1, 1], [1, -1, 0], [-1, 0.25, 0.75]):
        value, _ = exact_maximum(polygons, direction)
        claimed = Fraction(region.support(direction)) - value
        must_hold(claimed >= 0)
        assert claimed <= 1e-12
        must_hold(region.vertex(direction).lower_bound <= value)


def test_hull_is_taken_exactly():
    dent = [[0, 0], [1, 0.3], [0.5, 0.2], [1, 1], [0, 1], [1, 0.3]]
    region = Projectahedron({(1, 0): dent})
    on_edge = [Fraction(0.3) / 3, Fraction(1, 3)]
    must_hold(region.contains(on_edge))
    must_hold(not region.contains([on_edge[0] - Fraction(1, 10**40), on_edge[1]]))
    assert region.contains(np.fliplr(dent)).all()


@pytest.mark.parametrize("vertices", [[[0.1, 0.7]], [[0.1, 0.7], [0.4, -0.2], [0.1, 0.7]]])
def test_point_and_segment_are_polygons(vertices):
    region = Projectahedron({(0, 1): vertices, (1, 2): [[-1, 0], [1, 1], [-1, 1]]})
    for direction in np.random.default_rng(0).normal(size=(5, 2)):
        value = max(rationals(vertices) @ rationals(direction))
        claimed = Fraction(region.support([*direction, 0])) - value
        must_hold(claimed >= 0)
        assert claimed <= 1e-14
    must_hold(all(holds(region.project((0, 1)), point) for point in rationals(vertices)))


@pytest.mark.parametrize(("gap", "empty"), [(0, False), (Fraction(1, 10**30), True), (0.5, True)])
def test_emptiness_is_decided_however_narrowly(gap, empty):
    other = np.array([[1, gap], [0, 1 + gap], [1, 2]], dtype=object)
    region = Projectahedron({(0, 1): TRIANGLE}) & Projectahedron({(0, 1): other})
    assert region.is_empty() is empty
    assert (region.support([1, 2]) == -np.inf) == empty
    assert (region.vertex([1, 2]).x_enclosure is None) == empty
    assert (len(region.project((0, 1))) == 0) == empty
    assert region.step(np.eye(2), 1).is_empty() is empty


def test_region_can_be_empty_though_no_two_polygons_clash():
    above = [[0, 0.1], [0.9, 1], [0, 1]]
    assert Projectahedron({(0, 1): above, (1, 2): above}).is_empty() is False
    assert Projectahedron({(0, 1): above, (1, 2): above, (2, 0): above}).is_empty() is True
    assert Projectahedron({(0, 1): np.empty((0, 2))}).support([1, 0]) == -np.inf


def test_bloating_adds_a_box_exactly():
    region = Projectahedron({(0, 1): TRIANGLE, (1, 2): SQUARE}).bloat([Fraction(1, 3), 0.5, 0])
    corner = [Fraction(4, 3), Fraction(1, 2), 1]
    must_hold(region.contains(corner))
    must_hold(not region.contains(np.add(corner, [0, Fraction(1, 10**30), 0])))
    assert Projectahedron({(0, 1): SQUARE}).bloat(1).support([-1, 1]) == 3


def test_coordinate_without_a_polygon_is_free():
    region = Projectahedron({(0, 2): SQUARE}, dimension=4)
    assert region.support([[1, 0, 1, 0], [0, 1e-300, 0, 0]]).tolist() == [2, np.inf]
    assert region.contains([1, 1e9, 1, -5])
    assert len(region.project((2, 0))) == 4
    with pytest.raises(gpulp.InputError, match="no bounds"):
        region.project((0, 1))


@pytest.mark.parametrize("seed", range(3))
def test_shadow_holds_each_exact_vertex_and_is_within_its_tolerance(seed):
    rng = np.random.default_rng(seed)
    polygons = ring(rng, 3, corners=4, flat=1e-13 * (seed % 2))
    transform = rng.normal(size=(3, 3)) * [[1], [1], [1e-6]] if seed else None
    rows = rationals((np.eye(3) if transform is None else transform)[[2, 0]])
    region = Projectahedron(polygons)
    shadow, coarse = (region.project((2, 0), transform, tolerance=t) for t in (1e-9, 0.05))
    assert len(coarse) <= len(shadow) < 40
    widths = np.ptp(shadow, axis=0)
    for edge in (np.roll(shadow, -1, axis=0) - shadow)[:: len(shadow) // 4]:
        normal = np.array([edge[1], -edge[0]]) + 1e-3 * np.abs(edge[::-1])
        value, x = exact_maximum(polygons, rationals(normal) @ rows)
        for found, tolerance in ((shadow, 1e-9), (coarse, 0.05)):
            must_hold(holds(found, rows @ x))
            assert (found @ normal).max() - value <= tolerance * (np.abs(normal) @ widths)


def test_transform_moves_into_the_cost_by_its_transpose():
    region, shear = Projectahedron({(0, 1): SQUARE}), [[1, 5], [0, 1], [0, -1]]
    assert region.support(np.eye(3), shear) == pytest.approx([6, 1, 0], abs=1e-13)
    claimed = region.support([1], gpulp.Interval([[1, 5]], [[1, 6]]))
    must_hold(claimed >= 7)
    assert claimed <= 7 + 1e-13


def test_support_runs_on_each_back_end(backend):
    rng = np.random.default_rng(0)
    region, directions = Projectahedron(ring(rng, 4)), rng.normal(size=(3, 4))
    exact = np.array([region.vertex(d).lower_bound for d in directions])
    excess = region.support(directions, backend=backend) - exact
    assert ((excess >= 0) & (excess < 1e-12)).all()


@pytest.mark.parametrize("size", [1e-300, 1e-20, 1e20, 1e300])
def test_any_scale_will_do(size):
    vertices = polygon(np.random.default_rng(0)) * size
    region = pickle.loads(pickle.dumps(Projectahedron({(0, 1): vertices})))
    value = max(rationals(vertices) @ [1, 2])
    claimed = Fraction(region.support([1, 2])) - value
    must_hold(claimed >= 0)
    assert claimed <= 1e-12 * size
    shadow = region.project((0, 1))
    must_hold(all(holds(shadow, point) for point in rationals(vertices)))
    assert (shadow @ [1, 2]).max() - value <= 1e-8 * size


REGION = Projectahedron({(0, 1): SQUARE})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Projectahedron({}), "at least one pair"),
        (lambda: Projectahedron({0: SQUARE}), "key 0 of polygons must be a pair"),
        (lambda: Projectahedron({(1, 1): SQUARE}), "coordinate 1 twice"),
        (lambda: Projectahedron({(0, -1): SQUARE}), "must be an integer in range"),
        (lambda: Projectahedron({(0, 2): SQUARE}, 2), r"in range\(2\)"),
        (
            lambda: Projectahedron({(0, 1): [1, 2]}),
            r"polygons\[\(0, 1\)\] must have shape \(k, 2\)",
        ),
        (lambda: Projectahedron({(0, 1): [[0, np.nan]]}), r"\[0, 1\] is NaN"),
        (lambda: REGION.support([1, 2, 3]), "directions must have shape"),
        (lambda: REGION.support([1, np.inf]), r"directions\[1\] is infinite"),
        (lambda: REGION.project((0, 1), np.eye(3)), "transform must have shape"),
        (lambda: REGION.project((0, 1), tolerance=-1), "tolerance must be"),
        (lambda: REGION.bloat(-1), "must not be negative"),
        (lambda: REGION.intersect(SQUARE), "must be a Projectahedron"),
        (lambda: REGION.step(np.eye(2), -1), "dt must not be negative"),
        (lambda: REGION.step(np.eye(2), 1, u=(-1, 1)), "u must be a gpulp.Interval"),
        (lambda: REGION.step(np.eye(2), 1e4), "overflows"),
        (lambda: REGION.step(np.eye(2), 1, planes=[]), "planes must list"),
        (lambda: Projectahedron({(0, 2): SQUARE}).step(np.eye(3), 1), "coordinate 1 is in no"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(gpulp.InputError, match=message):
        call()
