"""How long the Louvain family lets nodes move on a level, and when it folds short rows first."""

from typing import NamedTuple

from dircomm.arrays import Mask
from dircomm.engine.sweeps import MAX_SWEEPS
from dircomm.methods.base import Job

EXACT_BELOW = 1 << 16
"""In a graph with fewer entries, nodes move until no single move helps."""
PATIENT_BELOW = 1 << 14
"""On a level with fewer entries, they move until none is awake."""
_SHORT_ROW = 4
_FOLD_FROM_SHARE = 0.04
_FOLD_BELOW = 1 << 21
"""The folded graph has nearly as many entries again, which a large one should be spared."""


class StoppingRule(NamedTuple):
    """When the moves on a level end."""

    tolerance: float = 1e-3
    """When a sweep adds less than this to modularity."""
    fading: float = 0.0
    """Or less than this share of the level's gain so far."""
    sweeps: int = MAX_SWEEPS


class StoppingRules(NamedTuple):
    """When moves end on the way up, and when in the closing round."""

    rising: StoppingRule = StoppingRule()
    closing: StoppingRule = StoppingRule(3e-4)


BRISK = StoppingRules(StoppingRule(fading=0.05, sweeps=10))
"""If a closing round follows. In later sweeps large communities swallow their neighbours node by
node, which no merge can undo."""
THOROUGH = StoppingRules(StoppingRule(2e-4, sweeps=10))
"""With refinement, a few more sweeps spare whole passes."""
FOLDED = StoppingRules(StoppingRule(fading=0.2, sweeps=10), StoppingRule(sweeps=2))
"""Folded followers do not trail behind, so fewer sweeps do as well."""


def followers(job: Job) -> Mask | None:
    """The movable nodes with short rows, if it pays to fold them into their neighbours first.

    By themselves they hold their neighbour back, and follow it only a sweep later. Under a cap
    on sizes, folded nodes would be harder to fit in.
    """
    graph = job.graph
    if job.limits.has_cap or not EXACT_BELOW <= graph.entries < _FOLD_BELOW:
        return None
    is_short = graph.degrees <= _SHORT_ROW
    if (graph.degrees * is_short).sum() < _FOLD_FROM_SHARE * graph.entries:
        return None
    return is_short if job.movable is None else is_short & job.movable
