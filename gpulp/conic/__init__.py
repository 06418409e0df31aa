"""Second-order cone and semidefinite programs, for `gpulp.solve` and `gpulp.prove`."""

from gpulp.model.conic.cones import Cones
from gpulp.model.conic.program import ConicProgram

__all__ = ["Cones", "ConicProgram"]
