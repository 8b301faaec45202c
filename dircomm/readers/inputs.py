"""Several inputs as one batch."""

import hashlib
import logging
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from pathlib import Path

from dircomm.errors import InputError
from dircomm.readers.batch import Arcs, Batch, ReadOptions
from dircomm.readers.columns import bad_rows
from dircomm.readers.columns.arcs import has_directions, read_arcs
from dircomm.readers.columns.ids import notice_floats, notice_unseen
from dircomm.readers.columns.roles import choose_columns, describe, header_test
from dircomm.readers.formats import file_tables
from dircomm.readers.objects import ObjectInput
from dircomm.readers.sources.files import BAD_ROWS_SUFFIX, FileInput, file_inputs
from dircomm.readers.table import HeaderTest, Table

log = logging.getLogger("dircomm")

Input = FileInput | ObjectInput


def open_batch(inputs: object, options: ReadOptions | None = None) -> Batch:
    """Gather one input, or a list of them, into a batch. Nothing is read yet.

    An input is a file, a folder, "-" for standard input, a data frame, an Arrow table or reader,
    a matrix, or a networkx or igraph graph.
    """
    given = inputs if isinstance(inputs, list | tuple) else [inputs]
    return _Inputs([one for value in given for one in as_inputs(value)], options or ReadOptions())


def as_inputs(value: object) -> list[Input]:
    return [*file_inputs(value)] if isinstance(value, str | os.PathLike) else [ObjectInput(value)]


def tables_of(
    one: Input, options: ReadOptions, is_header: HeaderTest
) -> AbstractContextManager[Iterator[Table]]:
    if isinstance(one, FileInput):
        return file_tables(one, options, is_header)
    return nullcontext(iter([one.table(options)]))


class _Inputs:
    def __init__(self, inputs: list[Input], options: ReadOptions) -> None:
        self._inputs, self._options = inputs, options
        self.skipped_rows = 0
        self.name = ", ".join(one.short_name for one in inputs[:3]) or "no files"
        if len(inputs) > 3:
            self.name += f" and {len(inputs) - 3} more"
        if options.bad_rows and Path(options.bad_rows).resolve() in (
            Path(one.name).resolve() for one in inputs
        ):
            raise InputError(f"--bad-rows {options.bad_rows} would overwrite an input. Rename it.")

    def fingerprint(self) -> str:
        # Options at their defaults are left out, so that adding an option changes no digest.
        defaults = asdict(ReadOptions())
        settings = {
            option: str(value)
            for option, value in asdict(self._options).items()
            if value != defaults[option] and option not in ("skip_bad_rows", "bad_rows")
        }
        # The order of the inputs does not change the graph.
        contents = sorted((one.short_name, one.digest(self._options).hex()) for one in self._inputs)
        return hashlib.sha256(ascii((sorted(settings.items()), contents)).encode()).hexdigest()

    def read(self) -> Iterator[Arcs]:
        options = self._options
        skipped = None
        if self._inputs and (options.skip_bad_rows or options.bad_rows):
            default = self._inputs[0].short_name.replace(" ", "-") + BAD_ROWS_SUFFIX
            skipped = bad_rows.SkippedRows(options.bad_rows or default)
        for one in self._inputs:
            with tables_of(one, options, header_test(options)) as tables:
                for table in tables:
                    yield from _read_table(table, options, skipped or bad_rows.refuse)
                    self.skipped_rows = skipped.count if skipped else 0
        if skipped:
            skipped.report()


def _read_table(
    table: Table, options: ReadOptions, on_faults: bad_rows.FaultHandler
) -> Iterator[Arcs]:
    is_empty = True
    if table.width:
        columns = choose_columns(table, options)
        reading = f"{table.form}; {describe(table, columns, options)}"
        if options.undirected or table.undirected:
            reading += "; undirected, so two arcs a row"
        elif columns.direction is not None and has_directions(table, columns.direction):
            reading += "; two arcs for a row whose type is Undirected"
        log.info(f"Reading {table.name}: {reading}.")
        notice_floats(table, (columns.source, columns.target))
        noticed = False
        for arcs in read_arcs(table, columns, options, on_faults):
            is_empty = False
            noticed = noticed or any(notice_unseen(table, ids) for ids in arcs[:2])
            yield arcs
    if is_empty:
        log.warning(f"{table.name} holds no arcs.")
