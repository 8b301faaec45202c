"""Gathering what the report shows, in lists whose lengths do not grow with the graph."""

from datetime import UTC, datetime
from pathlib import PurePath

import numpy as np

from dircomm.arrays import Array
from dircomm.engine.resources import Resources
from dircomm.graph.stored import StoredGraph
from dircomm.operations import chance_baseline
from dircomm.operations.queries.node_attributes import attributes_for
from dircomm.operations.queries.past_versions import sizes_by_version
from dircomm.operations.queries.report_contents import Surveyor, memory_to_survey
from dircomm.operations.queries.saved_levels import SavedLevels, measuring_engine
from dircomm.options.with_defaults import Query
from dircomm.outputs.atomic_files import PathLike
from dircomm.outputs.report import page, selection, timeline
from dircomm.results import ReportResult, Save
from dircomm.store.manifest.json_records import JsonObject
from dircomm.store.partitions.series import history
from dircomm.store.transactions.snapshot import Snapshot
from dircomm.version import __version__

_NOT_ON_THE_PAGE = ("out", "communities", "modularity")


def report(snapshot: Snapshot, resources: Resources, out: PathLike, query: Query) -> ReportResult:
    page.check_destination(out)
    name, manifest = query.name, snapshot.manifest
    saved, attributes = SavedLevels(snapshot, name), attributes_for(snapshot, resources, query)
    result = saved.record.facts.shown_as(ReportResult, **manifest.figures(), out=str(out))
    common, each = memory_to_survey(saved)
    with measuring_engine(snapshot, resources, attributes.held + common, 2, each) as engine:
        ids, steps = saved.load(-1).ids, [s.shown_as(Save) for s in history(snapshot, name)]
        title = query.title or PurePath(snapshot.backend.location).name.removesuffix(".zarr")
        heading = {
            "title": title,
            "name": name,
            "notice": saved.notice,
            "dated": bool(manifest.timeline),
            "data_time": steps[-1]["data_time"],
            "window": manifest.window,
            "written": datetime.now(UTC).date().isoformat(),
            "dircomm": __version__,
            "history": _history(snapshot, name, steps, ids),
        }
        surveyor = Surveyor(engine, StoredGraph(snapshot), saved, attributes)
        for listed in selection.LISTED:
            contents = surveyor.contents(listed) if len(ids) else {"levels": []}
            modularity = contents["levels"][-1]["modularity"] if len(ids) else 0.0
            result |= {"communities": len(ids), "modularity": modularity}
            if kept := chance_baseline.kept_baseline(manifest, name):
                result = {**result, **chance_baseline.verdict(kept, modularity)}
            shown = {key: value for key, value in result.items() if key not in _NOT_ON_THE_PAGE}
            if sum(map(len, pieces := page.pieces(heading | shown | contents))) <= page.MAX_BYTES:
                break
    return result | {"bytes": page.write(pieces, out)}


def _history(snapshot: Snapshot, name: str, steps: list[Save], largest: Array) -> JsonObject | None:
    if steps[0]["version"] == steps[-1]["version"]:
        return None
    history, ids = timeline.condensed(steps), timeline.candidates(steps, largest.tolist())
    sizes = sizes_by_version(snapshot, name, np.array(ids)) if ids else {}
    shown = {point["version"] for point in history["points"]}
    sizes = {version: counts for version, counts in sizes.items() if version in shown}
    return history | {"followed": timeline.lanes(steps, ids, sizes)}
