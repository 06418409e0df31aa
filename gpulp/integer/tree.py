"""Branch and bound, in which a node is dropped only on a proof."""

import heapq
import itertools
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from gpulp.engine.claims import Branch
from gpulp.integer.branching import PseudoCosts, dive, fractional_columns
from gpulp.integer.incumbent import Incumbent, solve_exactly
from gpulp.integer.relaxation import Relaxation
from gpulp.interval.array import Interval
from gpulp.interval.rounding import Floats, Mask
from gpulp.model.program import Data
from gpulp.simplex.monitor import Monitor

# Past this depth, and this much for each column, an unbounded search is given up.
_DEPTH, _DEPTH_PER_COLUMN = 1000, 50
# When the open nodes take this much, the search goes depth first.
_OPEN_BYTES = 2**30
_NODES_BETWEEN_DIVES = 300
# Whole numbers from here on have no neighbours among the doubles.
_LARGEST_SPLIT = 2**53 - 1


@dataclass(slots=True, eq=False)
class _Node:
    bound: float
    # Of the integer columns.
    lo: Floats
    hi: Floats
    depth: int
    # The column, the direction and the distance of the branch that made it.
    origin: tuple[int, int, float] | None
    record: Branch | None


class Tree:
    """Minimises without the offset. With `certify`, `root` records a proof that VIPR can hold."""

    def __init__(
        self, data: Data, integer: Mask, bound: float, exact: bool, certify: bool, monitor: Monitor
    ) -> None:
        self._exact, self._monitor = exact or certify, monitor
        self._lp = lp = Relaxation(data, integer, certify, monitor)
        self.incumbent = Incumbent(data, integer, monitor)
        self._costs, self._order = PseudoCosts(lp.n), itertools.count()
        self.root = Branch() if certify else None
        self.nodes = 0
        # Every integer point is in an open node, is no better than the incumbent, or has an
        # objective of at least `_floor`.
        self._heap: list[tuple[float, int, _Node]] = []
        self._stack = [_Node(bound, lp.lo[lp.columns], lp.hi[lp.columns], 0, None, self.root)]
        self._floor = math.inf

    @property
    def complete(self) -> bool:
        """No point is better than the incumbent."""
        return not (self._heap or self._stack) and self._floor == math.inf

    def lower_bound(self) -> float:
        """On the points that are better than the incumbent."""
        bounds = [node.bound for node in self._stack] + [entry[0] for entry in self._heap[:1]]
        bound, grid = min([self._floor, *bounds]), self.incumbent.grid
        if grid and abs(bound) + grid < 1e300:
            return float(Interval(grid * math.ceil(Fraction(bound) / grid)).lo)
        return bound

    def run(self) -> None:
        """A node stays on the stack until its children are there, so it may be cut off anywhere."""
        stack, heap = self._stack, self._heap
        self._prepare_root(stack[0])
        capacity = _OPEN_BYTES // (16 * len(self._lp.columns) + 600)
        while stack or heap:
            if not stack:
                stack.append(heap[0][2])
                heapq.heappop(heap)
            children = self._visit(stack[-1])
            if children and len(heap) < capacity:
                heapq.heappush(heap, (children[0].bound, -next(self._order), children[0]))
                children = children[1:]
            stack[-1:] = children

    def _prepare_root(self, root: _Node) -> None:
        lp = self._lp
        if not lp.propagate():
            self._stack.clear()
            return
        lp.close_open_columns()
        root.bound = max(root.bound, lp.add_cuts(math.inf)) if self.root is None else root.bound
        root.lo, root.hi = lp.lo[lp.columns], lp.hi[lp.columns]

    def _visit(self, node: _Node) -> list[_Node]:
        """Its children, the more promising one last."""
        lp, incumbent = self._lp, self.incumbent
        if node.record is None and self._drops(node.bound):
            return []
        self.nodes += 1
        lp.lo[lp.columns], lp.hi[lp.columns] = node.lo, node.hi
        if not lp.propagate():
            return []
        bound = lp.bound(incumbent.cutoff)
        if node.origin:
            self._costs.observe(*node.origin, bound - node.bound)
        node.bound = max(node.bound, bound)
        if node.record is not None and self._closes_record(node.record):
            return []
        if node.record is None and (self._drops(node.bound) or not lp.probe(incumbent.limit)):
            return []
        x = None if lp.x is None or node.bound > incumbent.cutoff else lp.x.copy()
        if x is None or not len(columns := fractional_columns(lp, x)):
            return self._settle(node, x)
        if (
            self.nodes % _NODES_BETWEEN_DIVES == 1
            and (point := dive(lp, x, incumbent.cutoff)) is not None
        ):
            incumbent.offer(point)
        column, up_first = self._costs.choose(lp, columns, x, node.bound, incumbent.cutoff)
        return self._split(node, column, float(x[column]), up_first)

    def _drops(self, bound: float) -> bool:
        incumbent = self.incumbent
        if bound > incumbent.limit or bound >= incumbent.upper:
            return True
        if bound > incumbent.cutoff and not self._exact:
            self._floor = min(self._floor, bound)
            return True
        return False

    def _closes_record(self, record: Branch) -> bool:
        """A certificate needs multipliers that give the bound by themselves."""
        resident = self._lp.resident
        if not resident.kernels.has_multipliers:
            return True
        infeasible = resident.kernels.converged and self._lp.x is None
        if infeasible or self._drops(resident.bound_of_multipliers()):
            record.duals, record.farkas = resident.y.copy(), infeasible
        return record.duals is not None

    def _settle(self, node: _Node, x: Floats | None) -> list[_Node]:
        """Doubles see nothing to branch on. Rationals decide whether that is so."""
        lp, incumbent = self._lp, self.incumbent
        if x is not None:
            incumbent.offer(x)
            if node.record is None and self._drops(node.bound):
                return []
        claims = (attempt := solve_exactly(lp.node_data(), self._monitor)).claims
        node.bound, evidence, known = (
            max(node.bound, claims.lower),
            claims.evidence,
            incumbent.optimum,
        )
        if evidence is None:
            return self._abandon(node)
        values: list[Any] = evidence.x.exact() if evidence.x else []
        columns = [j for j in lp.columns.tolist() if values and values[j].denominator != 1]
        if values and not columns:
            incumbent.accept(attempt)
        elif claims.optimum is not None and (known is None or claims.optimum < known):
            j = max(columns, key=lambda j: abs(values[j] - round(values[j])))
            return self._split(node, j, values[j], up_first=True)
        if node.record is not None:
            node.record.duals, node.record.farkas = evidence.duals, evidence.x is None
        return []

    def _abandon(self, node: _Node) -> list[_Node]:
        if not self._drops(node.bound) or node.record is not None:
            self._floor = min(self._floor, node.bound)
        return []

    def _split(self, node: _Node, column: int, value: Any, up_first: bool) -> list[_Node]:
        lp, below = self._lp, int(value // 1)
        if node.depth > _DEPTH + _DEPTH_PER_COLUMN * lp.n or abs(below) >= _LARGEST_SPLIT:
            return self._abandon(node)
        place, children = int(np.searchsorted(lp.columns, column)), []
        for up in (0, 1):
            lo, hi = lp.lo[lp.columns], lp.hi[lp.columns]
            lo[place], hi[place] = (
                (max(lo[place], below + 1), hi[place]) if up else (lo[place], min(hi[place], below))
            )
            origin = column, up, float(abs(below + up - value))
            children.append(
                _Node(node.bound, lo, hi, node.depth + 1, origin, node.record and Branch())
            )
        if node.record is not None:
            node.record.split = column, below, children[0].record, children[1].record
        return children if up_first else children[::-1]
