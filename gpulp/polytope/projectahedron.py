"""`Projectahedron`."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from gpulp.backends.choice import request
from gpulp.errors import InputError
from gpulp.interval.array import Interval
from gpulp.interval.rounding import Floats, Mask, standard_environment
from gpulp.interval.sparse import is_sparse
from gpulp.model.arguments import as_count, as_flag, as_tolerance
from gpulp.model.polygon import bloated
from gpulp.model.region import Inequalities, Prisms
from gpulp.model.result import Vertex
from gpulp.polytope.arguments import (
    MAX_DIMENSION,
    read_enclosed,
    read_exact,
    read_plane,
    read_prisms,
)
from gpulp.polytope.projection import maximisers_after, project
from gpulp.polytope.support import TIGHT, SupportSearch
from gpulp.proof.flow import Flow
from gpulp.proof.shadow import ShadowClaims
from gpulp.proof.support import SupportClaims, VertexClaims

# Of a projection's tolerance: what its LPs may take.
_SHARE_OF_LPS = 1 / 16


class Projectahedron:
    """The points whose projection on each given plane lies in a convex polygon.

    A region cannot be changed, and no operation loses a point of its exact result.

    Parameters
    ----------
    polygons : mapping
        From pairs of coordinates to k by 2 arrays. Each stands for its convex hull, taken exactly.
    dimension : int, optional
        A coordinate that is in no pair is unbounded.
    """

    @standard_environment
    def __init__(self, polygons: Mapping[Any, Any], dimension: int | None = None) -> None:
        limit = MAX_DIMENSION if dimension is None else as_count(dimension, "dimension")
        if limit > MAX_DIMENSION:
            raise InputError(f"dimension is larger than the limit of {MAX_DIMENSION}")
        self._prisms = read_prisms(polygons, limit)
        used = 1 + max(max(plane) for plane, _ in self._prisms)
        self._dimension = used if dimension is None else limit

    @staticmethod
    def _of(prisms: Prisms, dimension: int) -> "Projectahedron":
        region = object.__new__(Projectahedron)
        region._prisms, region._dimension = prisms, dimension
        return region

    def __reduce__(self) -> tuple[Any, ...]:
        return Projectahedron._of, (self._prisms, self._dimension)

    @cached_property
    def _region(self) -> Inequalities:
        return Inequalities(self._prisms)

    @cached_property
    def _search(self) -> SupportSearch:
        return SupportSearch(self._region)

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return self._dimension

    @property
    def planes(self) -> tuple[tuple[int, int], ...]:
        """The pairs of coordinates that have a polygon."""
        return tuple(dict.fromkeys(plane for plane, _ in self._prisms))

    @standard_environment
    def bloat(self, radius: Any) -> "Projectahedron":
        """The region with each polygon widened by a box, exactly.

        Parameters
        ----------
        radius : array_like
            One for all coordinates, or one for each.
        """
        radii = read_exact(radius, "radius", (), (self.dimension,))
        if min(radii) < 0:
            raise InputError("radius must not be negative")
        radii *= self.dimension // len(radii)
        prisms = [((i, j), bloated(p, (radii[i], radii[j]))) for (i, j), p in self._prisms]
        if any(abs(x) > np.finfo(float).max for _, p in prisms for vertex in p for x in vertex):
            raise InputError("radius takes a vertex outside the range of a double")
        return self._of(prisms, self.dimension)

    def intersect(self, other: "Projectahedron") -> "Projectahedron":
        """Exactly the points of both regions, in the larger of the two spaces. `&` is the same.

        Parameters
        ----------
        other : Projectahedron
            The other region.
        """
        if not isinstance(other, Projectahedron):
            raise InputError(f"other must be a Projectahedron, not {type(other).__name__}")
        return self._of([*self._prisms, *other._prisms], max(self.dimension, other.dimension))

    __and__ = intersect

    @standard_environment
    def is_empty(self) -> bool | None:
        """True and False are both proven. None is inconclusive."""
        claims = self._search.vertices.feasibility
        return claims.infeasible or (None if claims.x_enclosure is None else False)

    @standard_environment
    def contains(self, points: Any) -> Mask:
        """Whether points lie in the region, decided exactly.

        Parameters
        ----------
        points : array_like
            One point, or k of them.
        """
        n, region = self.dimension, self._region
        boxes = read_enclosed(points, "points", (n,), (None, n))
        exact, inside = read_exact(points, "points", boxes.shape), []
        for k in range(len(exact) // n):
            box = boxes[k] if boxes.ndim == 2 else boxes
            x = [exact[k * n + j] for j in region.coordinates]
            inside.append(region.contains(box[region.coordinates], x))
        return np.array(inside, dtype=bool).reshape(boxes.shape[:-1])[()]

    @standard_environment
    def support(
        self,
        directions: Any,
        transform: Any = None,
        *,
        backend: str = "auto",
        threads: int | None = None,
    ) -> Floats:
        """Proven upper bounds on d . (transform @ x) over the region, or -inf if it is empty.

        Parameters
        ----------
        directions, transform : array_like or Interval
            One direction d or k of them, and an optional matrix.
        backend, threads : optional
            As for `gpulp.solve`.
        """
        request(backend, threads)
        matrix = self._read_transform(transform)
        n = self.dimension if matrix is None else len(matrix)
        given = read_enclosed(directions, "directions", (n,), (None, n))
        costs = given if given.ndim == 2 else given[None]
        claims = SupportClaims(self._region, costs if matrix is None else costs @ matrix)
        self._search.run(claims, TIGHT, backend, threads)
        return claims.bounds.reshape(given.shape[:-1])[()]

    @standard_environment
    def vertex(self, direction: Any) -> Vertex:
        """A `Vertex` that is proven to enclose a maximiser of direction . x, and the maximum.

        Parameters
        ----------
        direction : array_like
            It means exactly itself. The region must be bounded.
        """
        costs = read_exact(direction, "direction", (self.dimension,))
        self._require_bounded("vertex")
        search = self._search.vertices
        search.run(claims := VertexClaims(self._region, costs), search.solver())
        return claims.vertex

    @standard_environment
    def project(self, plane: Any, transform: Any = None, *, tolerance: float = 1e-9) -> Floats:
        """The vertices, counter-clockwise, of a polygon proven to hold the image of the region.

        Parameters
        ----------
        plane : pair of int
            The two coordinates of transform @ x that make the image.
        transform : array_like or Interval, optional
            A matrix.
        tolerance : float
            How far the polygon may stand off, as a share of the image's width along each axis.
        """
        matrix, share = self._read_transform(transform), as_tolerance(tolerance, "tolerance")
        pair = list(read_plane(plane, "plane", self.dimension if matrix is None else len(matrix)))
        return self._project(self._axes(pair) if matrix is None else matrix[pair], None, share)

    @standard_environment
    def step(
        self,
        M: Any,
        dt: Any,
        q: Any = 0,
        u: Interval | None = None,
        *,
        tube: bool = False,
        planes: Iterable[Any] | None = None,
        tolerance: float = 1e-4,
    ) -> "Projectahedron":
        """A region proven to hold x(dt) for x' = M x + q + u(t), from any x(0) in this one.

        Parameters
        ----------
        M, dt, q : array_like or Interval
            The matrix, the time step and the constant term.
        u : Interval, optional
            At each time, u(t) may be anywhere in it.
        tube : bool
            Whether the result is to hold x(t) at all times up to dt.
        planes, tolerance : optional
            The planes of the result, by default this region's, and the tolerance of `project`.
        """
        n, share = self.dimension, as_tolerance(tolerance, "tolerance")
        time, tube = read_enclosed(dt, "dt", ()), as_flag(tube, "tube")
        if time.lo < 0:
            raise InputError(f"dt must not be negative, not {dt!r:.40}")
        if not (u is None or isinstance(u, Interval)):
            raise InputError(f"u must be a gpulp.Interval(lo, hi), not {type(u).__name__}")
        constant, inputs = (
            read_enclosed(value, name, (), (n,)) + np.zeros(n)
            for name, value in (("q", q), ("u", 0 if u is None else u))
        )
        matrix, given = read_enclosed(M, "M", (n, n)), self.planes if planes is None else planes
        if is_sparse(given) or not np.iterable(given) or not (listed := list(given)):
            raise InputError("planes must list at least one pair of coordinates")
        pairs = [read_plane(plane, f"planes[{k}]", n) for k, plane in enumerate(listed)]
        self._require_bounded("step")
        if self._region.crossed:
            return self._of([(pair, []) for pair in pairs], n)
        flow = Flow(matrix, constant, inputs, time, self._region.box, tube)
        polygons = {pair: self._project(self._axes(list(pair)), flow, share) for pair in pairs}
        return Projectahedron(polygons, n)

    def _axes(self, pair: list[int]) -> Floats:
        axes = np.zeros((2, self.dimension))
        axes[[0, 1], pair] = 1
        return axes

    def _read_transform(self, transform: Any) -> Interval | None:
        shape = (None, self.dimension)
        return None if transform is None else read_enclosed(transform, "transform", shape)

    def _require_bounded(self, operation: str) -> None:
        if free := set(range(self.dimension)) - set(self._region.coordinates):
            raise InputError(
                f"{operation} needs a bounded region, but coordinate {min(free)} is in no polygon"
            )

    def _project(self, rows: Interval | Floats, flow: Flow | None, tolerance: float) -> Floats:
        region = self._region
        claims = ShadowClaims(region, rows, flow)
        thinnest = np.nan_to_num(region.box.width / region.box.magnitude, nan=1.0).min()
        tightness = max(TIGHT, _SHARE_OF_LPS * tolerance * thinnest)
        image = rows.mid if isinstance(rows, Interval) else rows

        def maximise(normals: Floats) -> Floats:
            points = self._search.run(claims.support(normals), tightness)
            claims.by_support()
            if flow:
                points = maximisers_after(flow, normals @ image, points)
            return points @ image[:, region.coordinates].T

        return project(claims, maximise, tolerance)

    def __repr__(self) -> str:
        return f"<Projectahedron: {self.dimension} dimensions, {len(self._prisms)} polygons>"
