"""Quick checks that a back end rounds and pivots as the proofs assume.

Each returns what went wrong, or None.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from gpulp.backends.cpu import CpuBackend
from gpulp.backends.cuda.backend import CudaBackend
from gpulp.backends.cuda.device import Device, upload
from gpulp.backends.cuda.launch import run_on_device
from gpulp.backends.cuda.source import RESERVED_BYTES, WARP
from gpulp.backends.job import Job
from gpulp.backends.plan import Method, Plan
from gpulp.backends.protocol import Backend
from gpulp.interval.rounding import standard_environment
from gpulp.model.enclosure import Enclosure, enclose_program
from gpulp.model.program import LinearProgram, data_of

# Wide enough for several warps. The first pivots touch the subnormal column.
_ROWS, _COLUMNS, _PIVOTS = 5, 131, 3


def _pivoted(create: Callable[[Enclosure], Backend]) -> tuple[Enclosure, Backend]:
    a = np.random.default_rng(0).uniform(-1, 1, (_ROWS, _COLUMNS)) + 3 * np.eye(_ROWS, _COLUMNS)
    a[:, -1] *= 1e-310
    lp = enclose_program(data_of(LinearProgram(a[0] / 3, a, None, None, -1, 1)))
    backend = create(lp)
    backend.reset(lambda: None)
    for k in range(_PIVOTS):
        backend.refresh([k])
        backend.pivot(k, k)
    return lp, backend


@standard_environment
def check_invariant(create: Callable[[Enclosure], Backend]) -> str | None:
    """After some pivots each row must hold on the whole box, in exact arithmetic."""
    lp, backend = _pivoted(create)
    exact: Any = np.frompyfunc(Fraction, 1, 1)
    a, entries, rhs = exact(lp.A.mid), backend.entries(slice(_ROWS)), backend.rhs()
    if not (np.isfinite(entries).all() and (rhs.width < 1e-9).all()):
        return "its pivots lose all accuracy"
    forms = np.zeros((_ROWS, _COLUMNS + _ROWS))
    forms[:, backend.nonbasic] = -entries
    forms[np.arange(_ROWS), backend.basic] = 1
    residuals = exact(forms[:, :_COLUMNS]) + exact(forms[:, _COLUMNS:]) @ a
    for i, reach in enumerate(np.abs(residuals).sum(axis=1)):
        if not (float(rhs.lo[i]) <= -reach and reach <= float(rhs.hi[i])):
            return f"row {i} of a tableau excludes a feasible point"
    return None


@standard_environment
def check_device(device: Device) -> str | None:
    if failure := _check_rounding(device) or check_invariant(lambda lp: CudaBackend(lp, device)):
        return failure
    ours, theirs = (
        _pivoted(lambda lp: CudaBackend(lp, device)),
        _pivoted(lambda lp: CpuBackend(lp, 1)),
    )
    same = np.array_equal(ours[1].entries(slice(None)), theirs[1].entries(slice(None)))
    return _check_batch(device) if same else "its pivots differ from the CPU's"


def _check_batch(device: Device) -> str | None:
    """Tightens 1 <= 3 x <= 2, whose bounds no double is."""
    numbers = {
        "a_lo": 3.0,
        "a_hi": 3.0,
        "row_lower": 1.0,
        "row_upper": 2.0,
        "col_lower": 0.0,
        "col_upper": 1.0,
    }
    inputs = {name: upload(device, np.full((1, 1), value)) for name, value in numbers.items()}
    outputs = {"pivots": device.zeros((1,), np.int64), "unsettled": device.zeros((1,), np.uint8)}
    outputs |= {name: device.empty((1,), np.float64) for name in ("lower", "upper")}
    run_on_device(
        Job(inputs, outputs, 1, 1, 1, Plan(Method.TABLEAU, 1, 1), np.zeros(1, np.int32)), device
    )
    lo, hi = (float(device.read(outputs[name])[0]) for name in ("lower", "upper"))
    return (
        None
        if 0.33 < lo < Fraction(1, 3) and Fraction(2, 3) < hi < 0.67
        else "its batch bounds are wrong"
    )


def _check_rounding(device: Device) -> str | None:
    rng = np.random.default_rng(0)
    operands = rng.uniform(-1, 1, (3, 48)) * np.repeat(
        [[1, 1e-160, 1e-310], [1, 1e-160, 0.3], [1, 1e-320, 1e-310]], 16, axis=1
    )
    given, out = upload(device, operands), device.empty((6, 48), np.float64)
    device.launch("tableau", "probe_rounding", 1, WARP, RESERVED_BYTES, given, np.int32(48), out)
    for triple, results in zip(operands.T.tolist(), device.read(out).T.tolist(), strict=True):
        a, b, c = map(Fraction, triple)
        cases = {
            "add_up": a + b,
            "add_down": a + b,
            "mul_up": a * b,
            "div_up": a / b,
            "fma_up": a * b + c,
            "fma_down": a * b + c,
        }
        for (name, exact), result in zip(cases.items(), results, strict=True):
            sign = 1 if name.endswith("up") else -1
            if not math.nextafter(sign * result, -math.inf) < sign * exact <= sign * result:
                return f"{name} rounds wrongly"
    return None
