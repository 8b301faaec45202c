"""What a search maximises: the weight inside the communities, less a penalty for their masses."""

from abc import ABC, abstractmethod

from dircomm.arrays import Floats
from dircomm.graph.base import WholeGraph
from dircomm.kernels.move_steps import IN_STRENGTH, OUT_STRENGTH, SIZE

__all__ = ["IN_STRENGTH", "MODULARITY", "OUT_STRENGTH", "SIZE", "Modularity", "Objective"]


class Objective(ABC):
    """The score `weight inside − density × Σ out-mass(c) × in-mass(c)`, over the communities c.

    A subclass chooses the density and the masses. A move's gain, its re-check when shards are
    merged, a merge's gain and the ranking of trials all follow from those two. The kernels take
    them as arguments, so they are not compiled again for another objective.
    """

    masses: tuple[int, int]
    """Which of a community's totals is its out-mass, and which its in-mass."""

    @abstractmethod
    def density(self, resolution: float, whole: WholeGraph) -> float:
        """The penalty for one unit of out-mass beside one of in-mass, in the graph's scale."""

    def pairs(self, senders: Floats, receivers: Floats) -> Floats:
        """Out-mass times in-mass, row by row, for two tables of communities' totals."""
        out_mass, in_mass = self.masses
        return senders[:, out_mass] * receivers[:, in_mass]


class Modularity(Objective):
    """Directed modularity, times m. The penalty is the weight that chance would put inside."""

    masses = (OUT_STRENGTH, IN_STRENGTH)

    def density(self, resolution: float, whole: WholeGraph) -> float:
        return resolution / whole.weight


MODULARITY = Modularity()
