"""What happens to a row that is not an arc: it refuses the batch, or is counted and saved."""

import logging
import os
from pathlib import Path
from typing import Protocol

from dircomm.errors import InputError
from dircomm.plurals import counted
from dircomm.readers.table import RawRows, Table

log = logging.getLogger("dircomm")


class FaultHandler(Protocol):
    def __call__(self, table: Table, rows: RawRows) -> None:
        """Deal with the faults of `rows`. If this returns, the faulty rows are left out."""


def first_fault(table: Table, rows: RawRows) -> str:
    """The place and the problem of the first bad row."""
    return _fault(table, rows, min(rows.faults))


def refuse(table: Table, rows: RawRows) -> None:
    raise InputError(
        f"{first_fault(table, rows)}. Correct the row, or use --skip-bad-rows to leave it out."
    )


class SkippedRows:
    """Counts bad rows and writes each to a file, after its place and its problem."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.count = 0

    def __call__(self, table: Table, rows: RawRows) -> None:
        try:
            with self.path.open("a" if self.count else "w", encoding="utf-8") as file:
                for index in sorted(rows.faults):
                    problem = _fault(table, rows, index).split(". Use --")[0]
                    file.write(f"# {problem}\n{rows.show(index)}\n")
        except OSError as error:
            raise InputError(
                f"The skipped rows cannot be saved to {self.path}: {error.strerror}. "
                "Close it if another program has it open, or choose another with --bad-rows."
            ) from None
        self.count += len(rows.faults)

    def report(self) -> None:
        if self.count:
            log.warning(f"Skipped {counted(self.count, 'bad row')}, saved in {self.path}.")


def _fault(table: Table, rows: RawRows, index: int) -> str:
    return f"{table.name}, {table.unit} {rows.lines[index]}: {rows.faults[index]}"
