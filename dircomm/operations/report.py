"""Gathering what the report shows, in lists whose lengths do not grow with the graph."""

from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import PurePath
from typing import Any

import numpy as np

import dircomm
from dircomm.arrays import Array
from dircomm.engine.resources import Resources
from dircomm.graph.stored import StoredGraph
from dircomm.operations import chance_baseline, info
from dircomm.operations.history import sizes_by_version
from dircomm.operations.queries.node_attributes import attributes_for
from dircomm.operations.queries.report_contents import Surveyor, memory_to_survey
from dircomm.operations.queries.saved_levels import SavedLevels, measuring_engine
from dircomm.options.detection import DEFAULT_NAME
from dircomm.outputs.atomic_files import PathLike
from dircomm.outputs.report import page, selection, timeline
from dircomm.store.manifest import Entry, graph_facts
from dircomm.store.transactions.snapshot import Snapshot

_FACTS = ("method", "resolution", "seed", "components", "converged")


def report(
    snapshot: Snapshot, resources: Resources, out: PathLike, given: Mapping[str, Any]
) -> Entry:
    page.check_destination(out)
    name, manifest = given.get("name", DEFAULT_NAME), snapshot.manifest
    saved, attributes = SavedLevels(snapshot, name), attributes_for(snapshot, resources, given)
    facts = {**graph_facts(manifest), **{key: saved.record["facts"][key] for key in _FACTS}}
    common, each = memory_to_survey(saved)
    with measuring_engine(snapshot, resources, attributes.held + common, 2, each) as engine:
        ids, steps = saved.load(-1).ids, info.history(snapshot, name)
        title = given.get("title") or PurePath(snapshot.backend.location).name.removesuffix(".zarr")
        heading = {
            "title": title,
            "name": name,
            "notice": saved.notice,
            "dated": bool(manifest["time"]),
            "data_time": steps[-1]["data_time"],
            "window": manifest["time"] and manifest["time"]["window"],
            "written": datetime.now(UTC).date().isoformat(),
            "dircomm": dircomm.__version__,
            "history": _history(snapshot, name, steps, ids),
        }
        surveyor = Surveyor(engine, StoredGraph(snapshot), saved, attributes)
        for listed in selection.LISTED:
            contents = surveyor.contents(listed) if len(ids) else {"levels": []}
            last = contents["levels"][-1] if len(ids) else {"communities": 0, "modularity": 0.0}
            if kept := chance_baseline.kept_baseline(manifest, name):
                facts |= chance_baseline.verdict(kept, last["modularity"])
            if sum(map(len, pieces := page.pieces(heading | facts | contents))) <= page.MAX_BYTES:
                break
    return {
        **facts,
        **{key: last[key] for key in ("communities", "modularity")},
        "levels": saved.count,
        "out": str(out),
        "bytes": page.write(pieces, out),
    }


def _history(snapshot: Snapshot, name: str, steps: list[Entry], largest: Array) -> Entry | None:
    if steps[0]["version"] == steps[-1]["version"]:
        return None
    history, ids = timeline.condensed(steps), timeline.candidates(steps, largest.tolist())
    sizes = sizes_by_version(snapshot, name, np.array(ids)) if ids else {}
    shown = {point["version"] for point in history["points"]}
    sizes = {version: counts for version, counts in sizes.items() if version in shown}
    return history | {"followed": timeline.lanes(steps, ids, sizes)}
