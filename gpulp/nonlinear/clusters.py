"""Many boxes into few that cover them."""

import numpy as np

from gpulp.interval.array import Interval, span
from gpulp.interval.rounding import Floats, Indices

# Boxes are compared in pairs, so more than this are first joined blindly.
_PAIRWISE = 1500


def hulls(boxes: Floats, labels: Indices) -> Floats:
    order = np.argsort(labels, kind="stable")
    starts = np.flatnonzero(np.diff(labels[order], prepend=-1))
    ends = (
        np.minimum.reduceat(boxes[order, :, 0], starts),
        np.maximum.reduceat(boxes[order, :, 1], starts),
    )
    return np.stack(ends, axis=-1)


def components(boxes: Floats, slack: float = 0.0) -> Indices:
    """Labels that boxes share if a chain of them touches, after each has grown by a share."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    margin = slack * np.minimum(boxes[..., 1] - boxes[..., 0], 1e300) if slack else 0.0
    lo, hi = boxes[..., 0] - margin, boxes[..., 1] + margin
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


def _by_position(boxes: Floats, count: int) -> Floats:
    """At most `count` hulls, by halving the set again and again along its longest side."""
    groups, centres = [np.arange(len(boxes))], np.clip(boxes, -1e300, 1e300).mean(axis=2)
    while 2 * len(groups) <= count:
        ordered = (g[np.argsort(centres[g, np.ptp(centres[g], axis=0).argmax()])] for g in groups)
        groups = [half for group in ordered for half in np.array_split(group, 2) if len(half)]
    return hulls(
        boxes[np.concatenate(groups)], np.repeat(np.arange(len(groups)), [len(g) for g in groups])
    )


def merged(boxes: Floats, most: int = 64) -> Floats:
    if len(boxes) > _PAIRWISE:
        boxes = _by_position(boxes, _PAIRWISE)
    while len(boxes) > 1 and (labels := components(boxes, 0.5)).max() + 1 < len(boxes):
        boxes = hulls(boxes, labels)
    return _by_position(boxes, most) if len(boxes) > most else boxes


def as_intervals(boxes: Floats) -> list[Interval]:
    order = np.lexsort(np.round(np.clip(boxes, -1e200, 1e200).mean(axis=2), 9).T[::-1])
    return [span(box[:, 0] + 0.0, box[:, 1] + 0.0) for box in boxes[order]]
