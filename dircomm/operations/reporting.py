"""Gathering what the report shows, in lists whose lengths do not grow with the graph."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import PurePath
from typing import Any

import numpy as np
import pyarrow as pa

import dircomm
from dircomm import progress
from dircomm.arrays import Array, Nodes, sizes_of
from dircomm.buffers import from_numpy
from dircomm.engine.base import Engine
from dircomm.engine.placement import place
from dircomm.engine.resources import Resources
from dircomm.graph.base import Graph, every
from dircomm.graph.stored import StoredGraph
from dircomm.measures.flows import flows, memory_for_flows
from dircomm.measures.leaders import Ranking
from dircomm.measures.quality import community_weights
from dircomm.operations import describing
from dircomm.operations.following import sizes_by_version
from dircomm.operations.levels import Level, SavedLevels, measuring_engine
from dircomm.operations.tabulating import ROW_BYTES, figures_of
from dircomm.outputs.atomic import PathLike
from dircomm.outputs.report import page, selection, timeline
from dircomm.store.manifest import Entry, graph_facts
from dircomm.store.snapshot import Snapshot

_FACTS = ("method", "resolution", "seed", "components", "converged")


def report(
    snapshot: Snapshot, resources: Resources, out: PathLike, name: str, title: str | None
) -> Entry:
    page.check_destination(out)
    saved, stored = SavedLevels(snapshot, name), StoredGraph(snapshot)
    facts = {**graph_facts(snapshot.manifest), **{k: saved.record["facts"][k] for k in _FACTS}}
    heading = {
        "title": title or PurePath(snapshot.backend.location).name.removesuffix(".zarr"),
        "name": name,
        "notice": saved.notice,
        "written": datetime.now(UTC).date().isoformat(),
        "dircomm": dircomm.__version__,
    }
    room = ROW_BYTES * len(saved.load(0).ids) + memory_for_flows(facts["arcs"])
    with measuring_engine(snapshot, resources, room, id_copies=2) as engine:
        graph = place(engine, stored)
        survey = _Survey(engine, graph, stored.scale, saved, Ranking.of(engine, graph))
        past = _history(snapshot, name, saved.load(-1).ids[: timeline.FOLLOWED])
        for listed in selection.LISTED:
            content = {**heading, **facts, **survey.contents(listed), "history": past}
            if page.fits(content):
                break
    last = content["levels"][-1]
    return {
        **facts,
        **{key: last[key] for key in ("communities", "modularity")},
        "levels": saved.count,
        "out": str(out),
        "bytes": page.write(content, out),
    }


@dataclass
class _Survey:
    engine: Engine
    graph: Graph
    scale: float
    saved: SavedLevels
    ranking: Ranking

    def contents(self, listed: int) -> dict[str, Any]:
        """Every level with at most `listed` of its communities, and the nodes that lead them."""
        levels, chosen, leaders, above = [], [], [], None
        with progress.stage("Measuring levels", self.saved.count) as advance:
            for number in reversed(range(self.saved.count)):
                level = self.saved.load(number)
                parents = np.full(int(level.labels.max()) + 1, -1, np.int32)
                if above is not None:
                    parents[level.labels] = above
                chosen.append(selection.communities(parents[: len(level.ids)], listed))
                above = _places(chosen[-1], len(parents))[level.labels]
                leaders.append(self.ranking.leaders(above, len(chosen[-1]), selection.LEADERS))
                levels.append(self._describe(level, chosen[-1], parents, above))
                advance(1)
        nodes = selection.nodes(self.ranking.order, leaders, listed)
        for k, entry in enumerate(levels):  # again, so that only one level is held at a time
            labels = self.saved.load(-1 - k).labels
            entry["of_node"] = _places(chosen[k], int(labels.max()) + 1)[labels[nodes]]
        return {"levels": levels[::-1], "named": self._name(nodes, leaders)}

    def _describe(self, level: Level, chosen: Nodes, parents: Nodes, places: Nodes) -> Entry:
        """`places` holds, by node, the place of its community among the `chosen`, or -1."""
        weights = community_weights(self.engine, self.graph, level.labels)
        between = np.zeros((len(chosen), len(chosen)))
        for sources, targets, flow in flows(self.engine, self.graph, places):
            between[sources, targets] = flow / self.scale
        figures = figures_of(level, weights, self.scale)
        return {
            "communities": len(level.ids),
            "modularity": weights.modularity(),
            "inside": float(weights.inside.sum()) / self.scale,
            "median": float(np.median(level.sizes)),
            "bands": selection.size_bands(level.sizes),
            "parts": sizes_of(parents[: len(level.ids)] + 1)[1:],
            "listed": {key: column[chosen] for key, column in figures.items()},
            "parent": parents[chosen],
            "flows": selection.flows(between, parents[chosen]),
        }

    def _name(self, nodes: Nodes, leaders: list[Nodes]) -> Entry:
        """The nodes that the page knows, and the arcs among the leaders of each community."""
        leading = _places(nodes, self.graph.size)
        wanted = selection.pairs([np.where(rows < 0, -1, leading[rows]) for rows in leaders])
        arcs: list[list[Array]] = [[np.empty(0, np.int32)] * 3]
        for sources, targets, weights in flows(self.engine, self.graph, leading):
            kept = np.isin(selection.pair_keys(sources, targets), wanted)
            arcs.append([sources[kept], targets[kept], weights[kept] / self.scale])
        ids = self.saved.live.ids().take(from_numpy(nodes))
        strengths = self.ranking.strengths[nodes] / self.scale
        return {
            "ids": page.shown_ids(ids.cast(pa.large_string())),
            "out": strengths[:, 0],
            "in": strengths[:, 1],
            "leaders": selection.LEADERS,
            "arcs": [np.concatenate(column) for column in zip(*arcs, strict=True)],
        }


def _places(chosen: Nodes, count: int) -> Nodes:
    """For each number below `count`, its place in `chosen`, or -1."""
    places = np.full(count, -1, np.int32)
    places[chosen] = every(len(chosen))
    return places


def _history(snapshot: Snapshot, name: str, followed: Array) -> Entry | None:
    steps = describing.history(snapshot, name)
    if steps[0]["version"] == steps[-1]["version"]:
        return None
    sizes = {v: counts.tolist() for v, counts in sizes_by_version(snapshot, name, followed).items()}
    sizes = dict(list(sizes.items())[-timeline.KEPT :])
    return timeline.condensed(steps) | {
        "followed": {"versions": list(sizes), "sizes": list(zip(*sizes.values(), strict=True))}
    }
