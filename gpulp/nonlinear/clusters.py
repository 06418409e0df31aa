"""Which boxes to join, so that few cover many."""

import numpy as np

from gpulp.interval.rounding import Floats, Indices
from gpulp.proof.hulls import components, hulls

# Boxes are compared in pairs, so more than this are first joined blindly.
_PAIRWISE = 1500


def cluster_labels(boxes: Floats, most: int = 64) -> Indices:
    """For each box, one of up to `most` clusters. Neighbours share one."""
    labels = _by_position(boxes, _PAIRWISE) if len(boxes) > _PAIRWISE else np.arange(len(boxes))
    boxes = hulls(boxes, labels)
    while len(boxes) > 1 and (joined := components(_grown(boxes))).max() + 1 < len(boxes):
        labels = joined[labels]
        boxes = hulls(boxes, joined)
    return _by_position(boxes, most)[labels] if len(boxes) > most else labels


def _grown(boxes: Floats) -> Floats:
    return boxes + np.minimum(boxes[..., 1:] - boxes[..., :1], 1e300) * [-0.5, 0.5]


def _by_position(boxes: Floats, count: int) -> Indices:
    """Halves the set again and again along its longest side."""
    groups = [np.arange(len(boxes))]
    centres = np.clip(boxes, -1e300, 1e300).mean(axis=2)
    while 2 * len(groups) <= count:
        ordered = (g[np.argsort(centres[g, np.ptp(centres[g], axis=0).argmax()])] for g in groups)
        groups = [half for group in ordered for half in np.array_split(group, 2) if len(half)]
    labels = np.empty(len(boxes), np.intp)
    labels[np.concatenate(groups)] = np.repeat(np.arange(len(groups)), [len(g) for g in groups])
    return labels
