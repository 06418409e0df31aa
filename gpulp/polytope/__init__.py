"""Regions that are bounded by their plane projections, for reachability."""

from gpulp.polytope.projectahedron import Projectahedron
from gpulp.polytope.vertex import Vertex

__all__ = ["Projectahedron", "Vertex"]
