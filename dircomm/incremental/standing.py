"""A partition in the form that updates work on, and its translation to and from the store."""

from dataclasses import dataclass, field

import numpy as np

from dircomm.arrays import Array, Mask, Nodes
from dircomm.kernels.rows import count_values
from dircomm.methods.run import Detection
from dircomm.store.manifest import Entry
from dircomm.store.partitions import Saved


def sizes_of(labels: Nodes, count: int | None = None) -> Nodes:
    """How many nodes have each label."""
    sizes = np.zeros(int(labels.max(initial=-1)) + 1 if count is None else count, np.int32)
    count_values(labels, sizes)
    return sizes


@dataclass
class Standing:
    """Labels are places in tables, not the ids that users see. Updates leave some unused."""

    found: Detection
    component: Nodes
    scale: float
    pins: Nodes | None = None
    patched: Mask | None = None
    """The nodes that differ from the last version stored whole. None after a full run."""
    changed_weight: float = 0.0
    """The weight added or removed since the last pass over the whole graph."""
    ids: Array = field(default_factory=lambda: np.empty(0, np.int64))
    """The lasting id of each label of the last level, or -1."""
    next_id: int = 0
    shares: Array | None = None
    """`Job.shares`, from the first update after a full run on."""

    @property
    def labels(self) -> Nodes:
        return self.found.levels[-1]

    def to_saved(self, facts: Entry) -> Saved:
        found = self.found
        columns = {f"level_{k}": level for k, level in enumerate(found.levels)}
        columns["component"] = self.component
        if self.pins is not None:
            columns["pins"] = self.pins
        if self.shares is not None:
            columns["shares"] = self.shares.view(np.int32)
        if found.agreement is not None:
            columns["agreement"] = found.agreement.view(np.int32)
        facts = {
            **facts,
            "communities": int((self.ids >= 0).sum()),
            "components": int(np.count_nonzero(sizes_of(self.component))),
            "modularity": found.modularity(),
            "resolution": found.resolution,
            "levels": len(found.levels),
            "converged": bool(found.converged),
            "scale": self.scale,
            "inside": found.inside,
            "weight": found.weight,
            "changed_weight": self.changed_weight,
            "next_id": self.next_id,
        }
        if found.trial_modularities:
            facts["trial_modularities"] = list(found.trial_modularities)
        saved = Saved(columns, {"ids": self.ids, "totals": found.totals}, facts)
        if self.patched is not None:
            saved.patched = np.flatnonzero(self.patched).astype(np.int32)
        return saved

    @classmethod
    def from_saved(cls, saved: Saved) -> "Standing":
        facts, columns = saved.facts, saved.columns
        found = Detection(
            levels=[columns[f"level_{k}"] for k in range(facts["levels"])],
            totals=saved.tables["totals"].reshape(-1, 2),
            inside=facts["inside"],
            weight=facts["weight"],
            resolution=facts["resolution"],
            converged=facts["converged"],
        )
        patched = np.zeros(len(columns["component"]), np.bool_)
        patched[saved.patched] = True
        return cls(
            found,
            columns["component"],
            facts["scale"],
            columns.get("pins"),
            patched,
            facts["changed_weight"],
            saved.tables["ids"],
            facts["next_id"],
            columns["shares"].view(np.float32) if "shares" in columns else None,
        )
