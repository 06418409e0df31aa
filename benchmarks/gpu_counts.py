"""What the GPU's kernels execute for each workload, as the tests' PTX interpreter counts it.

These are counts, not timings, and no GPU takes part. An instruction is one of a whole warp, before
the driver's own compiler. A transaction is a sector of 32 bytes that an instruction touches, before
any cache. The LPs of a workload are repeated or cut to a few hundred for each warp.
"""

import argparse
import collections
import os
import sys
from pathlib import Path
from typing import Any
from unittest import mock

import kinds
import numpy as np
from common import print_row, write_json
from workloads import RELAXATIONS, Problem, relaxation

import gpulp
from gpulp.backends.cuda import discovery, launch
from gpulp.batch import on_device

sys.path.insert(0, os.fspath(Path(__file__).parents[1] / "tests"))
from harness.gpu import OBSTACLE, plugged_in

# They are tall or sparse, so "auto" leaves them to the CPU.
LEFT_OUT = ("support-tall", "box-qp", "flux-core", "flux-genome")
# The LPs of a call that has one in each lane, and the entries of all LPs in any other.
LPS, LANE_COLUMNS, ENTRIES = 1024, 24, 200_000


def as_one_call(stream: list[Problem], n: int) -> tuple[Any, ...]:
    lps = [p._replace(c=c) for p in stream if p.A.shape[1] == n for c in p.c]
    count = LPS if n <= LANE_COLUMNS else ENTRIES // lps[0].A.size
    lps = [lps[k % len(lps)] for k in range(count)]
    shared = all(lp.A is lps[0].A for lp in lps)
    return tuple(
        part[0] if shared and k and all(own is part[0] for own in part) else list(part)
        for k, part in enumerate(zip(*lps, strict=True))
    )


def count(stream: list[Problem]) -> dict[str, Any]:
    calls = [as_one_call(stream, n) for n in sorted({p.A.shape[1] for p in stream})]

    def bounds(backend: str) -> Any:
        return np.concatenate([gpulp.solve_batch(*call, backend).lower_bound for call in calls])

    # Without the self-tests, whose launches would count.
    with plugged_in() as driver, mock.patch.object(on_device, "require_sound"):
        discovery.usable_device()
        driver.counts.clear()
        ours = bounds("cuda")
        kernels = list(driver.counts)
        total = sum(driver.counts.values(), collections.Counter())
    return {
        "mapping": "+".join({"run_lanes": "lane", "run_tasks": "block"}[k] for k in kernels),
        "instructions": total["instructions"] / len(ours),
        "global": total["global_sectors"] / len(ours),
        "local": total["local_sectors"] / len(ours),
        "active": total["active_lanes"] / (32 * total["instructions"]),
        "same_bits": np.mean(ours == bounds("cpu")),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", type=Path, metavar="FILE")
    options = parser.parse_args()
    if OBSTACLE:
        sys.exit(f"the interpreter cannot run: {OBSTACLE}")
    # So that a warp gets as many LPs as on a full device with a large batch.
    launch._BLOCKS_PER_PROCESSOR = 1

    rng, folder = np.random.default_rng(0), os.environ.get("GPULP_DATA")
    streams = {}
    for sizes, size in zip(RELAXATIONS[:3], (LPS, LPS, 128), strict=True):
        problems = [relaxation(*sizes, rng) for _ in range(size)]
        name = "x".join(map(str, problems[0].A.shape))
        streams[name] = [p._replace(c=p.c[[rng.integers(len(p.c))]]) for p in problems]
    for name, generate in kinds.GENERATORS.items():
        if name not in LEFT_OUT:
            streams[name] = kinds.real(Path(folder), name) if folder else generate(rng)

    print(f"counts for each LP, not timings; {'real' if folder else 'generated'} workloads")
    titles = "LP on a", "instructions", "global sectors", "local sectors", "active lanes"
    print_row(["workload", *titles, "CPU's bits"], 16)
    report = {}
    for name, stream in streams.items():
        own = report[name] = count(stream)
        sizes = (f"{own[key]:,.0f}" for key in ("instructions", "global", "local"))
        print_row(
            [name, own["mapping"], *sizes, f"{own['active']:.0%}", f"{own['same_bits']:.1%}"], 16
        )
    if options.json:
        write_json(options.json, report)


if __name__ == "__main__":
    main()
