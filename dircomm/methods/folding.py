"""Which nodes `ilmdn` folds into their neighbours before its first level."""

from dircomm import tuning
from dircomm.arrays import Mask
from dircomm.methods.base import Job


def followers(job: Job) -> Mask | None:
    """The movable nodes with short rows, if it pays to fold them into their neighbours first.

    By themselves they hold their neighbour back, and follow it only a sweep later. Under a cap
    on sizes, folded nodes would be harder to fit in.
    """
    graph = job.graph
    is_mid_sized = tuning.EXACT_BELOW_ENTRIES <= graph.entries < tuning.FOLD_BELOW_ENTRIES
    if job.limits.has_cap or not is_mid_sized:
        return None
    is_short = graph.degrees <= tuning.FOLD_ROW_ENTRIES
    if (graph.degrees * is_short).sum() < tuning.FOLD_FROM_SHARE * graph.entries:
        return None
    return is_short if job.movable is None else is_short & job.movable
