"""Prove that a small ReLU network keeps its class on a box of inputs, or find where it may not.

Each layer's neurons are bounded by one batch of LPs, over the triangle relaxation of the layers
before it. Where that is too weak, the box is halved. Every coefficient that is computed here is an
Interval, so rounding can never make a property seem true.
"""

from itertools import pairwise

import numpy as np

import gpulp
from gpulp import Interval

Layer = tuple[np.ndarray, np.ndarray]


def make_network(widths: list[int]) -> list[Layer]:
    rng = np.random.default_rng(1)
    return [(rng.normal(size=(m, n)) / n**0.5, rng.normal(size=m) / 9) for n, m in pairwise(widths)]


def outputs(network: list[Layer], x: np.ndarray) -> np.ndarray:
    for weights, biases in network[:-1]:
        x = np.maximum(weights @ x + biases, 0)
    return network[-1][0] @ x + network[-1][1]


class Relaxation:
    """A x <= b within a box. It holds the inputs and the neurons so far, the last layer last."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self.A, self.b = np.zeros((0, len(lower))), np.zeros(0)
        self.lower, self.upper = lower, upper

    def forms(self, weights: np.ndarray) -> np.ndarray:
        return np.pad(weights, ((0, 0), (len(self.lower) - weights.shape[1], 0)))

    def least(self, costs: np.ndarray) -> Interval:
        batch = gpulp.solve_batch(costs, self.A, None, self.b, self.lower, self.upper)
        return Interval(batch.lower_bound)

    def add_layer(self, weights: np.ndarray, biases: np.ndarray) -> None:
        """y = max(z, 0) with z = w.x + bias in [low, high] lies above z, and below a chord."""
        w, own = self.forms(weights), np.eye(len(biases))
        low, high = (self.least(w) + biases).lo, (biases - self.least(-w)).hi
        top = np.maximum(high, 0)
        # Any slope will do, if the line is proven to pass over both ends.
        slope = np.clip(top / np.maximum(top - low, 1e-300), 0, 1)
        ends = [np.maximum(z, 0) - Interval(slope) * (z - Interval(biases)) for z in (low, high)]
        chord = Interval(slope[:, None]) * w
        # One matrix of doubles stands for the chord, and its side pays for the difference.
        box = Interval(self.lower, self.upper)
        side = np.maximum(ends[0].hi, ends[1].hi) + (chord - chord.mid) @ box
        old = np.pad(self.A, ((0, 0), (0, len(biases))))
        self.A = np.block([[old], [w, -own], [-chord.mid, own]])
        self.b = np.concatenate([self.b, -biases, side.hi])
        self.lower = np.append(self.lower, np.maximum(low, 0))
        self.upper = np.append(self.upper, top)


def least_lead(network: list[Layer], winner: int, lower: np.ndarray, upper: np.ndarray) -> float:
    """A proven lower bound on how far the winner's output is ahead of all others."""
    relaxation = Relaxation(lower, upper)
    for layer in network[:-1]:
        relaxation.add_layer(*layer)
    weights, biases = network[-1]
    others, w = np.arange(len(biases)) != winner, relaxation.forms(weights)
    leads = relaxation.least(Interval(w[winner]) - w[others]) + biases[winner] - biases[others]
    return leads.lo.min()


def verify(network: list[Layer], centre: np.ndarray, radius: float) -> str:
    winner, whole = outputs(network, centre).argmax(), centre + Interval(-radius, radius)
    boxes, pieces = [(whole.lo, whole.hi)], 0
    while boxes and pieces < 1000:
        lower, upper = boxes.pop()
        if least_lead(network, winner, lower, upper) > 0:
            pieces += 1
            continue
        middle, widest = (lower + upper) / 2, np.arange(len(lower)) == (upper - lower).argmax()
        if outputs(network, middle).argmax() != winner or (upper - lower).max() < 1e-3:
            return f"not proven: the class seems to change near {middle.round(2)}"
        boxes += (lower, np.where(widest, middle, upper)), (np.where(widest, middle, lower), upper)
    return "inconclusive" if boxes else f"class {winner} is proven, on {pieces} piece(s)"


if __name__ == "__main__":
    network = make_network([3, 16, 16, 4])
    centre = np.array([-1.0, 1.0, -1.0])
    for radius in 0.1, 0.5, 1.5:
        print(f"radius {radius}: {verify(network, centre, radius)}")

    # No sample may fall below the proven lead.
    winner = outputs(network, centre).argmax()
    proven = least_lead(network, winner, centre - 0.5, centre + 0.5)
    for x in centre + np.random.default_rng(0).uniform(-0.5, 0.5, (1000, 3)):
        y = outputs(network, x)
        assert proven <= y[winner] - np.delete(y, winner).max()
