"""Which rows of a resident tableau become Gomory cuts."""

import numpy as np

from gpulp.backends.resident import Resident
from gpulp.interval.rounding import Mask
from gpulp.model.enclosure import Enclosure
from gpulp.proof.rows import Cuts, gomory_cuts


def cuts_at_vertex(lp: Enclosure, resident: Resident, integer: Mask) -> Cuts:
    """From the rows of the integer columns that are fractional."""
    x, basic = resident.x, resident.basic()
    fractional = np.append(integer & (np.abs(x - np.rint(x)) > 1e-3), np.zeros(lp.m, dtype=bool))
    y = resident.multipliers(np.flatnonzero(fractional[basic]))
    return gomory_cuts(lp, y, np.append(x, lp.A.approximate @ x), integer)
