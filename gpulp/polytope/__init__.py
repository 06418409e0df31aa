"""Regions that are bounded by their plane projections, for reachability."""

from gpulp.model.result import Vertex
from gpulp.polytope.projectahedron import Projectahedron

__all__ = ["Projectahedron", "Vertex"]
