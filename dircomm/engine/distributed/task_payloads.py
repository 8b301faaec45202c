"""How a task's arguments travel to a cluster's workers."""

import pickle
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from dircomm.store.arrays.reader import Group
from dircomm.store.arrays.scratch_space import Scratch

INLINE_BYTES = 1 << 22
"""Up to so much goes through the scheduler, which holds a copy for each task."""


class Payload(NamedTuple):
    """Pickled arguments. Large arrays wait, raw, in scratch space, written once for all tasks."""

    pickled: bytes
    arrays: Group | None

    @classmethod
    def of(cls, value: Any, scratch: Scratch, copies: int = 1) -> "Payload":
        buffers: list[pickle.PickleBuffer] = []
        pickled = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
        sizes = [buffer.raw().nbytes for buffer in buffers]
        if sum(sizes) * copies < INLINE_BYTES:
            return cls(pickle.dumps(value, protocol=5), None)
        group = scratch.new_group(is_small=True)
        group.put("sizes", np.array(sizes))
        data = group.array("data", np.uint8, sum(sizes))
        for buffer in buffers:
            data.append(np.frombuffer(buffer.raw(), np.uint8))
        return cls(pickled, scratch.close(group))

    @property
    def size(self) -> int:
        return len(self.pickled) + (self.arrays.length("data") if self.arrays else 0)

    def discard(self, scratch: Scratch) -> None:
        if self.arrays:
            scratch.discard(self.arrays)

    def load(self) -> Any:
        if not self.arrays:
            return pickle.loads(self.pickled)
        stops = np.cumsum(self.arrays.read("sizes")).tolist()
        ranges = zip([0, *stops], stops, strict=False)
        buffers = [self.arrays.read("data", start, stop) for start, stop in ranges]
        return pickle.loads(self.pickled, buffers=buffers)


def run_and_store(part: Any, task: Callable[..., Any], scratch: Scratch, *shared: Any) -> Payload:
    """Run a task whose result is for another task."""
    return Payload.of(task(part, *shared), scratch)


def combined(payloads: Sequence[Payload], combine: Callable[[Any, Any], Any]) -> Any:
    return reduce(combine, (payload.load() for payload in payloads))
