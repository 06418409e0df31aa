"""The chunks of a batch on a GPU.

Those from the host take turns on two streams, through pinned memory, so that one is copied while
the other runs. Only an item that is bad or unsettled has to come back from a user's device arrays.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from gpulp.backends.cuda.device import Device, DeviceArray
from gpulp.backends.cuda.discovery import require_sound
from gpulp.backends.cuda.launch import passes_for, queue_pass
from gpulp.backends.job import BAD_INPUT, UNSETTLED, Job
from gpulp.batch.fallback import take_over, unsettled_items
from gpulp.model.stacks import Stacks, on_device


def _on(device: Device, name: str, output: Any) -> DeviceArray:
    if on_device(output):
        return output
    create = device.zeros if name in ("pivots", "unsettled") else device.empty
    return create(output.shape, output.dtype)


class _Chunk:
    """It is under way once it is made. The job's outputs are the caller's, on either side."""

    def __init__(self, job: Job, whole: Stacks, open_columns: bool, device: Device) -> None:
        self._whole = whole
        self._device = device
        given = {name: array for name, array in job.outputs.items() if name != "unproven"}
        outputs = {name: _on(device, name, array) for name, array in given.items()}
        del given["unsettled"]
        self._wanted = {} if whole.on_device else given
        self._job = replace(job, outputs=outputs)
        self._passes = passes_for(job, open_columns)
        self._queue(self._job)

    def _queue(self, job: Job) -> None:
        require_sound(self._device, module := self._passes.pop(0))
        self._totals = self._device.fetch(queue_pass(job, module, self._device))
        self._fetch()

    def _fetch(self) -> None:
        self._fetched = [self._device.fetch(self._job.outputs[name]) for name in self._wanted]

    def finish(self) -> int:
        """Returns the fallbacks."""
        job, device = self._job, self._device
        device.wait()
        if self._totals[BAD_INPUT]:
            self._whole.check(device.read)
        while self._totals[UNSETTLED] and self._passes:
            self._queue(replace(job, retries=True))
            device.wait()
        fallbacks = 0
        for k in (unsettled := unsettled_items(job, self._totals[UNSETTLED], device.read)):
            item = job.item(k).map(device.read)
            fallbacks += take_over(item, "cpu")
            for name, array in job.item(k).outputs.items():
                device.write(array, item.outputs[name])
        if unsettled:
            self._fetch()
            device.wait()
        for array, fetched in zip(self._wanted.values(), self._fetched, strict=True):
            array[...] = fetched
        return fallbacks


def run_on_device(jobs: Iterable[Callable[[Device], Job]], whole: Stacks, device: Device) -> int:
    """Each of `jobs` queues its inputs on the stream that it is given. Returns the fallbacks."""
    sides = (whole.stacks[name].lo for name in ("col_lower", "col_upper"))
    open_columns = any(not on_device(side) and np.isinf(side).any() for side in sides)
    streams = [device] if whole.on_device else device.sides()
    # The shared inputs must be there for all streams.
    device.wait()
    chunks: list[_Chunk] = []
    fallbacks = 0
    try:
        for k, job in enumerate(jobs):
            if len(chunks) == len(streams):
                fallbacks += chunks[0].finish()
                del chunks[0]
            stream = streams[k % len(streams)]
            chunks.append(_Chunk(job(stream), whole, open_columns, stream))
        return fallbacks + sum(chunk.finish() for chunk in chunks)
    finally:
        # After an error or Ctrl-C, too, no copy or kernel may outlive its memory.
        for stream in streams:
            stream.wait()
