"""Figures about more values than memory holds."""

import numpy as np

from dircomm.arrays import Array, distinct

_SAMPLE = 1 << 15
_COUNTER_BITS = 16


class DistinctCounter:
    """Counts distinct values by keeping a random share of them that halves."""

    def __init__(self) -> None:
        self._sample, self._halvings = np.empty(0, np.uint64), 0
        self._counters = np.zeros(1 << _COUNTER_BITS, np.int64)

    def add(self, keys: Array) -> None:
        hashes = keys.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        hashes = (hashes ^ hashes >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
        np.add.at(self._counters, (hashes >> np.uint64(64 - _COUNTER_BITS)).view(np.int64), 1)
        self._sample = distinct(self._sample, hashes[hashes <= 2**64 - 1 >> self._halvings])
        while len(self._sample) > _SAMPLE:
            self._halvings += 1
            self._sample = self._sample[self._sample <= 2**64 - 1 >> self._halvings]

    @property
    def about(self) -> int:
        return len(self._sample) << self._halvings

    @property
    def at_most(self) -> int:
        """The sampling error is under 1%, so a margin of 4% is safe."""
        return int(self.about * (1.04 if self._halvings else 1))

    @property
    def most_repeats(self) -> int:
        """No value came more often than this. Many values share each counter."""
        return int(self._counters.max())
