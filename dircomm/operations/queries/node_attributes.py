"""A user's table of node attributes, joined by id."""

import logging
from collections.abc import Container, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dircomm.arrays import Floats, Nodes
from dircomm.arrow_buffers import to_mask, to_numpy
from dircomm.engine.memory_plan import Shape, require
from dircomm.engine.resources import Resources
from dircomm.errors import InputError
from dircomm.measures.typical_attributes import typical
from dircomm.operations.queries.attribute_reader import read_attributes
from dircomm.options.with_defaults import Query
from dircomm.outputs.text_columns import as_text, or_null
from dircomm.readers.batch import LayoutRecord
from dircomm.readers.columns.header_names import find
from dircomm.store.graph.id_map import IdMap
from dircomm.store.graph.live_nodes import mentions_of
from dircomm.store.graph.node_ids import StoredIds
from dircomm.store.graph.remembered_readings import readings_of
from dircomm.store.transactions.snapshot import Snapshot

log = logging.getLogger("dircomm")


class Attributes:
    """Columns of text, with a row for each of `ids`. Without --nodes there are none."""

    def __init__(
        self, ids: IdMap, columns: dict[str, pa.Array], label: str | None, held: int = 0
    ) -> None:
        self.ids, self.columns, self.label, self.held = ids, columns, label, held
        """The bytes that the memory plan must allow for them."""

    def rows(self, ids: pa.Array) -> Nodes:
        return self.ids.find(ids) if self.ids.count else np.full(len(ids), -1, np.int32)

    def of(self, ids: pa.Array) -> dict[str, pa.Array]:
        rows = or_null(self.rows(ids)) if self.columns else None
        return {title: values.take(rows) for title, values in self.columns.items()}

    def names(self, ids: pa.Array, shown: pa.Array) -> pa.Array:
        """The labels of stored ids. A node that has none goes by the id that is `shown`."""
        if not self.label:
            return shown
        is_spelt = isinstance(shown.type, pa.BaseExtensionType) or "binary" in str(shown.type)
        names = self.columns[self.label].take(or_null(self.rows(ids)))
        return pc.coalesce(names, as_text(ids if is_spelt else shown))

    def typical(
        self, rows: Nodes, labels: Nodes, count: int, most: int | None = None
    ) -> Iterator[tuple[str, pa.Array, Floats]]:
        """For the first `most` columns but the label, each community's value and its share."""
        for title in [title for title in self.columns if title != self.label][:most]:
            coded = self.columns[title].dictionary_encode()
            codes = np.where(to_mask(coded.is_valid()), to_numpy(coded.indices, np.int32), -1)
            found, shares = typical(labels, np.append(codes, -1)[rows], count)
            yield title, coded.dictionary.take(or_null(found)), shares


def attributes_for(snapshot: Snapshot, resources: Resources, query: Query) -> Attributes:
    """Read `nodes`, and say how well its ids match the network's."""
    manifest, needed = snapshot.manifest, Shape.of(snapshot.manifest).needs_to_export()
    attributes = read(query, resources, needed, readings_of(manifest))
    if query.nodes is None:
        return attributes
    numbers = StoredIds.of(snapshot).find(attributes.ids)
    listed, matched = len(numbers), np.count_nonzero(mentions_of(snapshot)[numbers[numbers >= 0]])
    if manifest.nodes and not matched:
        example = f", such as {attributes.ids.take(np.arange(1))[0].as_py()!r}," if listed else ""
        raise InputError(
            f"None of the ids in --nodes{example} is in the network. Call the column of ids node "
            "or id, or put it first."
        )
    if matched < listed:
        log.warning(
            "Ids in --nodes that match no node, and are ignored: %s.", f"{listed - matched:,}"
        )
    if matched < manifest.nodes:
        log.warning("Nodes that --nodes does not list: %s.", f"{manifest.nodes - matched:,}")
    return attributes


def read(
    query: Query, resources: Resources, needed: int = 0, earlier: Sequence[LayoutRecord] = ()
) -> Attributes:
    """`needed` is what the job takes besides, and `earlier` are the store's readings."""
    if query.nodes is None:
        if query.label is not None:
            raise InputError("--label picks a column of a table of nodes. Give that with --nodes.")
        return Attributes(IdMap(), {}, None)
    ids, columns, held = read_attributes(query.nodes, earlier, resources.budget - needed)
    require(resources.budget, needed + held, "for the table in --nodes")
    label = query.label
    if label is not None and not (found := find(list(columns), label)):
        raise InputError(
            f"--nodes has no column {label!r} for --label. Beside the ids it has: "
            f"{', '.join(columns) or 'none'}."
        )
    return Attributes(ids, columns, None if label is None else list(columns)[found[0]], held)


def unused_title(title: str, taken: Container[str]) -> str:
    """An attribute gives way to a column of dircomm's own."""
    while title in taken:
        title += "_attribute"
    return title
