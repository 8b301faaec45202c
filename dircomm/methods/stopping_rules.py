"""How long the Louvain family lets nodes move on a level, and when it folds short rows first."""

from typing import NamedTuple

from dircomm import tuning
from dircomm.arrays import Mask
from dircomm.methods.base import Job


class StoppingRule(NamedTuple):
    """When the moves on a level end."""

    tolerance: float = tuning.LEVEL_TOLERANCE
    """When a sweep adds less than this to modularity."""
    fading: float = 0.0
    """Or less than this share of the level's gain so far."""
    sweeps: int = tuning.MAX_SWEEPS


class StoppingRules(NamedTuple):
    """When moves end on the way up, and when in the closing round."""

    rising: StoppingRule = StoppingRule()
    closing: StoppingRule = StoppingRule(tuning.CLOSING_TOLERANCE)


BRISK = StoppingRules(StoppingRule(fading=tuning.RISING_FADING, sweeps=tuning.RISING_SWEEPS))
"""If a closing round follows. In later sweeps large communities swallow their neighbours node by
node, which no merge can undo."""
THOROUGH = StoppingRules(StoppingRule(tuning.REFINED_TOLERANCE, sweeps=tuning.RISING_SWEEPS))
"""With refinement, a few more sweeps spare whole passes."""
FOLDED = StoppingRules(
    StoppingRule(fading=tuning.FOLDED_FADING, sweeps=tuning.RISING_SWEEPS),
    StoppingRule(sweeps=tuning.FOLDED_CLOSING_SWEEPS),
)
"""Folded followers do not trail behind, so fewer sweeps do as well."""


def followers(job: Job) -> Mask | None:
    """The movable nodes with short rows, if it pays to fold them into their neighbours first.

    By themselves they hold their neighbour back, and follow it only a sweep later. Under a cap
    on sizes, folded nodes would be harder to fit in.
    """
    graph = job.graph
    if (
        job.limits.has_cap
        or not tuning.EXACT_BELOW_ENTRIES <= graph.entries < tuning.FOLD_BELOW_ENTRIES
    ):
        return None
    is_short = graph.degrees <= tuning.FOLD_ROW_ENTRIES
    if (graph.degrees * is_short).sum() < tuning.FOLD_FROM_SHARE * graph.entries:
        return None
    return is_short if job.movable is None else is_short & job.movable
