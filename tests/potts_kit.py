"""The constant Potts model as CONTRIBUTING.md defines it, where a worker can import it."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from dircomm.methods.louvain import LEIDEN
from dircomm.methods.objective import SIZE, Objective


class ConstantPotts(Objective):
    masses = (SIZE, SIZE)

    def density(self, resolution, whole):
        return resolution * whole.scale.number


CPM = replace(LEIDEN, objective=ConstantPotts())


def potts(adjacency, labels, resolution):
    """The score, from a plain table of all pairs of nodes."""
    weights = sparse.csr_array(adjacency).toarray()
    return ((weights - resolution) * np.equal.outer(labels, labels)).sum()
