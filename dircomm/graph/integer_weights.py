"""Weights as whole numbers, whose sums are exact and so the same in any order."""

import math
from typing import NamedTuple

import numpy as np

from dircomm.arrays import Floats


class Scale(NamedTuple):
    """A power of two. For tiny weights it is beyond the range of a float.

    Scaled weights are rounded to whole numbers, and none to zero. That moves a weight by at most
    2^-49 of the total, and leaves integer weights as they are.
    """

    power: int

    @classmethod
    def fitting(cls, total_weight: float) -> "Scale":
        """The one that brings a graph's total weight to just under 2^50."""
        return cls(50 - math.frexp(total_weight)[1])

    @classmethod
    def of(cls, number: float) -> "Scale":
        return cls(round(math.log2(number)))

    @property
    def number(self) -> float:
        """As a partition's facts have it."""
        return 1 << self.power if self.power > 1023 else 2.0**self.power

    @property
    def factors(self) -> tuple[float, float]:
        """Two floats whose product it is, for the kernels."""
        return 2.0 ** (self.power // 2), 2.0 ** (self.power - self.power // 2)

    @property
    def unit(self) -> float:
        """What a weight of 1 becomes, in a graph that has one."""
        return 2.0 ** min(max(self.power, 0), 50)

    def whole(self, weights: Floats) -> Floats:
        """Weights as the kernels see them, with 0 for an arc that is not there."""
        return np.where(weights > 0, np.maximum(np.rint(np.ldexp(weights, self.power)), 1.0), 0.0)

    def undone(self, scaled: Floats) -> Floats:
        return np.ldexp(scaled, -self.power)
