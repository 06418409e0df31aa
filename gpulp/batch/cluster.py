"""A batch on a dask.distributed cluster. The chunks are whole tasks, so the bits do not change."""

import itertools
import math
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any

from gpulp.batch.chunks import Answer, Task, cut_outputs, new_outputs
from gpulp.errors import BackendUnavailable, InputError
from gpulp.interval.rounding import standard_environment
from gpulp.model.stacks import Stacks

_CHUNK_BYTES = 2**22
# For each thread of the cluster: chunks in flight, and chunks in all where the batch is small.
_IN_FLIGHT, _CHUNKS = 2, 8
# How often a chunk is sent again when the scheduler has given up on it.
_RETRIES = 3


def run_on_cluster(
    stacks: Stacks, task: Task, group: int, work: Callable[[Stacks], Answer], client: Any
) -> Answer:
    """`work` runs a chunk on a worker. A task has `group` items."""
    try:
        import distributed
    except ImportError:
        raise BackendUnavailable(
            'client needs dask.distributed: install gpulp with the extra "dask"'
        ) from None
    if not isinstance(client, distributed.Client) or client.asynchronous:
        raise InputError(
            f"client must be a synchronous dask.distributed.Client, not {client!r:.40}"
        )
    if stacks.on_device:
        raise InputError("with a client the arguments must be on the host, not on a GPU")
    count = 1 if stacks.count is None else stacks.count
    if not count:
        return work(stacks)
    threads = max(1, sum(client.nthreads().values()))
    size = _chunk_size(stacks, count, threads, group)
    common = {name: stack for name, stack in stacks.stacks.items() if not stack.varies}
    # Checked here, where a bad number still has its own index.
    stacks.check()
    # A task and not scattered data: the scheduler can make it again if its holders die.
    shared = client.submit(_Sealed, _Sealed((common, stacks.sparse)), pure=False)
    starts, flying, pending = (
        iter(range(0, count, size)),
        {},
        distributed.as_completed(loop=client.loop),
    )
    outputs = new_outputs(stacks, task)
    backends, fallbacks = set(), 0

    def send(first: int, tries: int) -> None:
        part = stacks.part(first, min(first + size, count))
        own = {name: stack for name, stack in part.stacks.items() if stack.varies}
        chunk = replace(part, stacks=own, sparse=None)
        future = client.submit(_run_chunk, _Sealed((work, chunk)), shared, pure=False)
        flying[future] = first, tries
        pending.add(future)

    try:
        for first in itertools.islice(starts, _IN_FLIGHT * threads):
            send(first, 0)
        for future in pending:
            first, tries = flying.pop(future)
            try:
                answer = future.result()
            except (distributed.KilledWorker, CancelledError) as error:
                if tries == _RETRIES:
                    raise BackendUnavailable(
                        f"the cluster lost a chunk {tries + 1} times: {error}"
                    ) from error
                send(first, tries + 1)
                continue
            backends.add(answer.backend)
            fallbacks += answer.fallbacks
            for name, view in cut_outputs(outputs, stacks, first, min(first + size, count)).items():
                view[:] = answer.outputs[name]
            for first in itertools.islice(starts, 1):
                send(first, 0)
    finally:
        client.cancel([*flying, shared])
    return Answer(outputs, "+".join(sorted(backends)), fallbacks)


class _Sealed:
    """Keeps Dask from looking inside an argument, where it would rebuild dataclasses."""

    def __init__(self, content: Any) -> None:
        self.content: Any = content.content if isinstance(content, _Sealed) else content


@standard_environment
def _run_chunk(own: _Sealed, shared: _Sealed) -> Answer:
    (work, chunk), (common, sparse) = own.content, shared.content
    return work(replace(chunk, stacks=common | chunk.stacks, sparse=sparse))


def _chunk_size(stacks: Stacks, count: int, threads: int, group: int) -> int:
    doubles = sum(2 * math.prod(s.shape) for s in stacks.stacks.values() if s.varies)
    size = min(
        _CHUNK_BYTES // (8 * (doubles + stacks.m + stacks.n + 1)), count // (_CHUNKS * threads)
    )
    return group * max(1, size // group)
