"""From what a method has found to what a store holds."""

from collections.abc import Callable
from dataclasses import asdict

import numpy as np

from dircomm.arrays import Array, Nodes, sizes_of
from dircomm.engine.coarsening import dense
from dircomm.methods.base import Found
from dircomm.methods.registry import Options
from dircomm.options.declaration import only
from dircomm.options.detection import Choosing
from dircomm.store.manifest import Entry
from dircomm.store.partitions.saved import BY_LABEL, Saved


def option_facts(options: Options) -> Entry:
    return {**only(Choosing, asdict(options)), "auto_resolution": options.resolution == "auto"}


def as_saved(
    found: Found,
    by_node: dict[str, Array | None],
    facts: Entry,
    spread: Callable[[Array], Array] = lambda column: column,
) -> Saved:
    """`by_node` holds the component and any other columns. The ids are yet to be given."""
    by_node = {**{f"level_{k}": level for k, level in enumerate(found.levels)}, **by_node}
    by_node["agreement"] = found.agreement
    arrays = {name: spread(column) for name, column in by_node.items() if column is not None}
    count = len(found.totals)
    arrays |= {
        name: np.full(count, facts.get("version", 0), kind) for name, kind in BY_LABEL.items()
    }
    arrays["sizes"] = sizes_of(found.levels[-1], count)
    arrays["out_strength"], arrays["in_strength"] = found.totals.T.copy()
    arrays["component_sizes"] = sizes_of(arrays["component"])
    facts = facts | {
        "components": len(arrays["component_sizes"]),
        "modularity": found.modularity(),
        "resolution": found.resolution,
        "levels": len(found.levels),
        "converged": bool(found.converged),
        "inside": found.inside,
        "weight": found.weight,
        "chance": found.expected * found.weight,
        "unused": [int(level.max(initial=-1)) + 1 for level in found.levels[:-1]],
        "changed_weight": 0.0,
    }
    if found.trial_modularities:
        facts["trial_modularities"] = list(found.trial_modularities)
    return Saved.of(arrays, facts)


def warm_start(labels: Nodes) -> Nodes:
    """Dense labels to start from, with each node that has none (-1) by itself."""
    start, new = labels.copy(), np.flatnonzero(labels < 0)
    start[new] = labels.max(initial=-1) + 1 + np.arange(len(new))
    return dense(start)[0]
