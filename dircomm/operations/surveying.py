"""The report's levels, nodes and bridges."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from dircomm import progress
from dircomm.arrays import Array, Floats, Nodes, distinct, sizes_of
from dircomm.buffers import from_numpy
from dircomm.engine.base import Engine
from dircomm.graph.base import every
from dircomm.graph.stored import StoredGraph
from dircomm.measures import roles
from dircomm.measures.leaders import Ranking
from dircomm.measures.quality import CommunityWeights
from dircomm.measures.survey import Nesting, Survey
from dircomm.operations.attributes import Attributes
from dircomm.operations.levels import Level, SavedLevels
from dircomm.operations.tabulating import ROW_BYTES, figures_of
from dircomm.outputs.columns import as_text
from dircomm.outputs.report import page, selection
from dircomm.store.manifest import Entry


def memory_to_survey(saved: SavedLevels, workers: int) -> int:
    finest = len(saved.load(0).ids) + saved.unseen
    each = 8 * (finest + min(finest, selection.LISTED[0]) ** 2) * (workers + 1) + ROW_BYTES * finest
    return saved.count * each + roles.BYTES_PER_NODE * saved.live.count


class _Listing(NamedTuple):
    level: Level
    """Its labels are by label of the finest level, not by node."""
    chosen: Nodes
    parents: Nodes
    """By label, the place of its parent among the chosen of the level above, or -1."""
    places: Nodes
    """By label of the finest level, its place among the `chosen`, or -1."""


@dataclass
class Surveyor:
    engine: Engine
    graph: StoredGraph
    saved: SavedLevels
    attributes: Attributes

    def contents(self, listed: int) -> dict[str, Any]:
        """Every level with at most `listed` of its communities, and the nodes that lead them."""
        finest = self.saved.load(0).labels
        listings = self._listings(finest, listed)
        labels = np.column_stack([listing.level.labels for listing in listings])
        nesting = Nesting(finest, labels, np.column_stack([one.places for one in listings]))
        with progress.stage("Measuring levels"):
            survey = Survey.of(self.engine, self.graph, nesting, listings[-1].level.ids)
        ranking, ids = Ranking.by(survey.roles.strengths), self.saved.live.ids()
        rows = self.attributes.rows(ids)
        levels, leaders = [], []
        for listing, weights, between in zip(listings, *survey[:2], strict=True):
            count, places = len(listing.chosen), listing.places.take(finest)
            leaders.append(ranking.leaders(places, count, selection.LEADERS))
            levels.append(self._describe(listing, weights, between[:count, :count]))
            levels[-1]["typical"] = [
                [*page.shown_ids([title]), page.shown_ids(values.to_pylist()), shares]
                for title, values, shares in self.attributes.typical(
                    rows, np.where(places < 0, count, places), count, selection.ATTRIBUTES
                )
            ]
        bridges = selection.bridges(survey.roles.ties, places)
        nodes = selection.nodes(ranking.order, [*leaders, bridges], listed)
        for entry, listing in zip(levels, listings, strict=True):
            entry["of_node"] = listing.places[finest[nodes]]
        known, ties = _places(nodes, len(finest)), survey.roles.ties[bridges] / self.graph.scale
        named = self._name(ids.take(from_numpy(nodes)), ranking.strengths[nodes])
        named["arcs"] = self._arcs_among(leaders, known)
        second = listings[-1].level.ids[survey.roles.second[bridges]]
        return {"levels": levels, "named": named, "bridges": [known[bridges], second, *ties.T]}

    def _listings(self, finest: Nodes, listed: int) -> list[_Listing]:
        """Finest first. They are chosen from the top down, so that large ones have their parts."""
        members, listings = np.empty(int(finest.max()) + 1, np.int32), list[_Listing]()
        members[finest] = every(len(finest))
        for number in reversed(range(self.saved.count)):
            level = self.saved.load(number)
            level = level._replace(labels=level.labels[members])
            parents = np.full(int(level.labels.max()) + 1, -1, np.int32)
            if listings:
                parents[level.labels] = listings[-1].places
            chosen = selection.communities(parents[: len(level.ids)], listed)
            places = _places(chosen, len(parents))[level.labels]
            listings.append(_Listing(level, chosen, parents[: len(level.ids)], places))
        return listings[::-1]

    def _describe(self, listing: _Listing, weights: CommunityWeights, between: Floats) -> Entry:
        (level, chosen, parents, _), scale = listing, self.graph.scale
        return {
            "communities": len(level.ids),
            "modularity": weights.modularity(),
            "inside": float(weights.inside.sum()) / scale,
            "median": float(np.median(level.sizes)),
            "bands": selection.size_bands(level.sizes),
            "parts": sizes_of(parents + 1)[1:],
            "listed": {
                key: column[chosen]
                for key, column in (figures_of(level, weights, scale) | level.ages).items()
            },
            "parent": parents[chosen],
            "flows": selection.flows(between / scale, parents[chosen]),
        }

    def _name(self, ids: pa.Array, strengths: Floats) -> Entry:
        names = self.attributes.names(ids, ids) if self.attributes.label else None
        return {
            "ids": page.shown_ids(as_text(ids).to_pylist()),
            "labels": None if names is None else page.shown_ids(names.to_pylist()),
            "out": strengths[:, 0] / self.graph.scale,
            "in": strengths[:, 1] / self.graph.scale,
            "leaders": selection.LEADERS,
        }

    def _arcs_among(self, leaders: list[Nodes], known: Nodes) -> list[Array]:
        """The arcs among the leaders of each community, by their places among the `known`."""
        groups = np.full((len(leaders), int(known.max()) + 1), -1, np.int32)
        for group, table in zip(groups, leaders, strict=True):
            group[known[table[table >= 0]]] = np.nonzero(table >= 0)[0]
        live, found = self.graph.live, [[np.empty(0, np.int32)] * 3]
        senders = live.numbers(distinct(*(table[table >= 0] for table in leaders)))
        for nodes, (indptr, targets, weights) in self.graph.segments.blocks("out", senders):
            those = known[live.ranks(targets)]
            arcs = np.flatnonzero(those >= 0)
            these, those = (
                known[live.ranks(nodes)][indptr.searchsorted(arcs, "right") - 1],
                those[arcs],
            )
            shared = ((groups[:, these] == groups[:, those]) & (groups[:, those] >= 0)).any(axis=0)
            weights = weights[arcs] if len(weights) else np.ones(len(arcs))
            found.append([column[shared & (these != those)] for column in (these, those, weights)])
        return [np.concatenate(column) for column in zip(*found, strict=True)]


def _places(chosen: Nodes, count: int) -> Nodes:
    """For each number below `count`, its place in `chosen`, or -1."""
    places = np.full(count, -1, np.int32)
    places[chosen] = every(len(chosen))
    return places
