"""DLE-NL: communities grown around leaders.

After Liu, Gong, Huang and Li, "Locally Expansion Directed Community Detection Method Considering
Node Leadership" (2022). The paper gives no thresholds; docs/methods.md lists those chosen here.
"""

import numpy as np

from dircomm import progress, tuning
from dircomm.arrays import Nodes
from dircomm.engine.sweeps import Rule
from dircomm.methods.base import Found, Job, Method
from dircomm.methods.expansion.cores import FREE, form_cores, free_nodes
from dircomm.methods.expansion.growth import AffiliationRule, Growth
from dircomm.methods.expansion.leadership import ranks


class Expansion(Method):
    """Leaders form cores, which expand, and are then corrected and merged."""

    honours = frozenset({"initial"})
    warm_passes = False  # growth never divides a community, so warm results would decay
    extra_per_node = 48

    def find(self, job: Job, start: Nodes | None) -> Found:
        """A warm start keeps its communities, and looks for leaders only among the other nodes."""
        if start is None:
            growth = Growth(job, np.full(job.graph.size, FREE, np.int32))
        else:
            growth = Growth(job, start + np.int32(FREE + 1))
            growth.dissolve()
        if free_nodes(job, growth.labels).any():
            with progress.stage("Finding leaders"):
                form_cores(job, growth.labels, ranks(job))
            with progress.stage("Expanding"):
                growth.expand()
        with progress.stage("Correcting and merging"):
            growth.optimise()
        return Found([growth.labels], growth.converged)

    def frontier_rule(self, job: Job) -> Rule:
        return AffiliationRule(bars=np.array([tuning.UPDATE_BAR]), free=-1)
