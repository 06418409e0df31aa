"""Boxes that meet, and boxes that cover others. The last axis of each holds (lo, hi)."""

import numpy as np

from gpulp.interval.array import Interval, span
from gpulp.interval.rounding import Floats, Indices


def hulls(boxes: Floats, labels: Indices) -> Floats:
    """One for each label, in their order."""
    order = np.argsort(labels, kind="stable")
    starts = np.unique(labels[order], return_index=True)[1]
    lo = np.minimum.reduceat(boxes[order, :, 0], starts)
    return np.stack([lo, np.maximum.reduceat(boxes[order, :, 1], starts)], axis=-1)


def components(boxes: Floats) -> Indices:
    """Labels that boxes share if a chain of them touches."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    lo, hi = boxes[..., 0], boxes[..., 1]
    # Sweep along the variable in which the boxes lie farthest apart.
    axis = np.argmax([len(np.unique(side)) for side in lo.T])
    order = np.argsort(lo[:, axis])
    lo, hi, places = lo[order], hi[order], np.arange(len(boxes))
    reach = np.searchsorted(lo[:, axis], hi[:, axis], side="right")
    pairs = [np.array([places, places])]
    for distance in range(1, int((reach - places).max())):
        first = np.flatnonzero(reach - places > distance)
        touching = ((lo[first] <= hi[first + distance]) & (lo[first + distance] <= hi[first])).all(
            axis=1
        )
        pairs.append(np.array([first[touching], first[touching] + distance]))
    i, j = order[np.hstack(pairs)]
    return connected_components(coo_array((np.ones(len(i), dtype=bool), (i, j))), directed=False)[1]


def as_intervals(boxes: Floats) -> list[Interval]:
    order = np.lexsort(np.round(np.clip(boxes, -1e200, 1e200).mean(axis=2), 9).T[::-1])
    return [span(box[:, 0] + 0.0, box[:, 1] + 0.0) for box in boxes[order]]
