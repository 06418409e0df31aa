"""Plots, which need Matplotlib."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpulp.errors import InputError
from gpulp.formats.output import atomic_file, require_writable
from gpulp.interval.array import Interval

_FORMATS = ("png", "svg", "pdf")


def _format(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def require_plot(path: str, source: str) -> None:
    """Before the work."""
    if _format(path) not in _FORMATS:
        raise InputError(f"--plot needs a name that ends in one of {', '.join(_FORMATS)}")
    require_writable(path, source)
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise InputError('--plot needs Matplotlib: install gpulp with the extra "plot"') from None


def _axes() -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(6.4, 4.8), layout="constrained").subplots()


def _save(axes: Any, path: str) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.figure.legend(loc="outside upper center", ncols=3)
    with atomic_file(path) as file:
        axes.figure.savefig(file, format=_format(path))


def plot_boxes(
    groups: dict[str, Sequence[Interval]], columns: Sequence[int], names: Sequence[str], path: str
) -> None:
    """Each box in two of its variables. A mark shows those that are too small to see."""
    axes = _axes()
    for k, (label, boxes) in enumerate(groups.items()):
        ends = np.clip(
            [[box.lo[columns], box.hi[columns]] for box in boxes], -1e100, 1e100
        ).reshape(-1, 2, 2)
        for (left, low), (right, high) in ends:
            axes.fill([left, right, right, left], [low, low, high, high], color=f"C{k}", alpha=0.3)
        if len(ends):
            axes.plot(*ends.mean(axis=1).T, "o+"[k], color=f"C{k}", label=label)
    axes.set_xlabel(names[0], parse_math=False)
    axes.set_ylabel(names[1], parse_math=False)
    _save(axes, path)


def plot_bounds(history: Sequence[Any], path: str) -> None:
    axes, pivots = _axes(), [entry.pivots for entry in history]
    for side in ("lower", "upper"):
        bounds = np.array([getattr(entry, f"{side}_bound") for entry in history])
        shown = np.where(np.abs(bounds) < 1e300, bounds, np.nan)
        if not np.isnan(shown).all():
            axes.plot(
                pivots,
                shown,
                "o-",
                drawstyle="steps-post",
                markevery=[-1],
                label=f"proven {side} bound",
            )
    axes.set(xlabel="pivots", ylabel="objective")
    _save(axes, path)
