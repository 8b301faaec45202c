"""Two kinds of node whose ids may overlap, such as user 1 and film 1."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import pyarrow as pa

from dircomm.arrow_buffers import from_texts
from dircomm.errors import InputError
from dircomm.readers.batch import LayoutRecord, ReadOptions, first_of
from dircomm.readers.columns.arcs import CheckedRows
from dircomm.readers.columns.choose_columns import Columns
from dircomm.readers.columns.guess_source_target import id_spaces
from dircomm.readers.columns.id_types import SIDES, id_type, on_side
from dircomm.readers.columns.ids import as_ids
from dircomm.readers.table import Table


class Sides:
    """Whether a network is bipartite. Its first input settles that."""

    def __init__(self, earlier: Sequence[LayoutRecord], options: ReadOptions) -> None:
        self.bipartite = id_type(earlier).bipartite if earlier else options.bipartite or None
        self.spaces: list[str] | None = first_of(earlier, "spaces")
        self._options = options
        if options.bipartite and not self.bipartite:
            raise InputError("This store has one kind of node. Start a new one for --bipartite.")

    def admit(self, table: Table, columns: Columns, is_familiar: bool) -> None:
        """Follow what a table declares, or refuse it if the network is of the other kind."""
        spaces = id_spaces(table, columns[:2])
        # Naming both ends, without --bipartite, says that equal ids are one node.
        is_merged = None not in (self._options.source, self._options.target)
        declares = (table.bipartite or len(set(spaces)) > 1) and not is_merged
        if self.bipartite is None:
            self.bipartite = declares
        if not self.bipartite and declares and not is_familiar:
            raise InputError(
                f"{table.name} numbers its sources and targets separately, unlike the inputs "
                "before it. Give each side's ids a prefix, or confirm that equal ids are the same "
                f"node with --source={columns.source + 1} --target={columns.target + 1}."
            )
        if self.bipartite and spaces:
            self.spaces = self.spaces or spaces
            if spaces != self.spaces:
                raise InputError(
                    f"{table.name} links {' to '.join(spaces)}, but the two sides of the network "
                    f"are {' and '.join(self.spaces)}. Give each kind's ids a prefix."
                )
        if self.bipartite and table.fixed and table.target_nodes is None:
            raise InputError(
                f"{table.name} does not say which side each node is on. Give its nodes the "
                "attribute 'bipartite', as 0 or 1, or give a list of arcs."
            )

    def marker(self, table: Table) -> Callable[[CheckedRows], CheckedRows]:
        """What puts the ends of a table's arcs on their sides."""
        if not self.bipartite:
            return lambda piece: piece
        import pyarrow.compute as pc

        listed = (table.target_nodes or ()) if table.lists_sides else ()
        texts = [as_ids(table.name, ids, "id", {}).cast(pa.string()) for ids in listed]
        second, words = pa.chunked_array(texts, pa.string()), from_texts(SIDES)

        def mark(ids: pa.Array, side: str) -> pa.Array:
            if not table.lists_sides:
                return on_side(ids, side)
            return on_side(ids, words.take(pc.is_in(ids.cast(pa.string()), second).cast(pa.int8())))

        return lambda piece: replace(
            piece, source=mark(piece.source, "source"), target=mark(piece.target, "target")
        )
