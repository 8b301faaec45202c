"""Syncs of every kind of source and writes of a table, and what may be left if one is cut short."""

import io
import multiprocessing
import shutil
import sqlite3
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from unittest.mock import patch

import deltalake
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
from store_writes import FORMAT_1, Job, Rehearsal, UnsafeError, copy_store

from dircomm import Network
from dircomm.outputs.database.table_name import NODES, RECORDS
from dircomm.store.graph.live_nodes import LiveNodes
from dircomm.store.transactions.snapshot import open_snapshot

T = TypeVar("T")
Rows = dict[int, tuple[int, int, int, int]]
"""Source, target, weight and day, by a serial number."""
COLUMNS = ("source", "target", "weight", "day")
FILE_ROWS = 250
WINDOW = 3


def in_child(work: Callable[[], T]) -> T:
    """deltalake fails in a fork of a process that has used it, so this process never does."""
    receiving, sending = multiprocessing.Pipe(duplex=False)

    def run() -> None:
        try:
            sending.send(work())
        except UnsafeError as fault:
            sending.send(fault)

    child = multiprocessing.get_context("fork").Process(target=run)
    child.start()
    sending.close()
    result = receiving.recv()
    child.join()
    if isinstance(result, UnsafeError):
        raise result
    return result


def as_table(rows: Rows) -> pa.Table:
    return pa.table([list(rows), *zip(*rows.values(), strict=True)], names=["serial", *COLUMNS])


def write_log(folder: Path, rows: Rows) -> Path:
    pyarrow.csv.write_csv(as_table(rows), folder / "arcs.csv")
    return folder / "arcs.csv"


def write_folder(folder: Path, rows: Rows) -> Path:
    shutil.rmtree(place := folder / "arcs", ignore_errors=True)
    for number in {serial // FILE_ROWS for serial in rows}:
        (place / str(number)).mkdir(parents=True)
        write_log(place / str(number), {k: rows[k] for k in rows if k // FILE_ROWS == number})
    return place


def write_sqlite(folder: Path, rows: Rows) -> Path:
    with closing(sqlite3.connect(folder / "arcs.db")) as database, database:
        database.execute("DROP TABLE IF EXISTS arcs")
        database.execute(f"CREATE TABLE arcs (serial INTEGER PRIMARY KEY, {', '.join(COLUMNS)})")
        values = [(serial, *row) for serial, row in rows.items()]
        database.executemany("INSERT INTO arcs VALUES (?, ?, ?, ?, ?)", values)
    return folder / "arcs.db"


def write_delta(folder: Path, rows: Rows) -> Path:
    """Only the data files that have a changed row are replaced."""
    place, held = folder / "lake", {}
    if place.exists():
        lake = deltalake.DeltaTable(place)
        held = {
            row.pop("serial"): tuple(row.values()) for row in lake.to_pyarrow_table().to_pylist()
        }
        stale = [str(serial) for serial, row in held.items() if rows.get(serial) != row]
        lake.delete(f"serial IN ({', '.join(stale)})")
    new = [(serial, row) for serial, row in rows.items() if held.get(serial) != row]
    for start in range(0, len(new), FILE_ROWS):
        deltalake.write_deltalake(
            place, as_table(dict(new[start : start + FILE_ROWS])), mode="append"
        )
    return place


@dataclass
class Case:
    """A source that was synced with the rows `before`, if any, and now has the rows `after`."""

    name: str
    write: Callable[[Path, Rows], Path]
    before: Rows | None
    after: Rows
    options: dict[str, Any] | None = None
    between: int = 0
    start: Path | None = None
    """A store to begin with."""
    is_long: bool = False
    has_rival: bool = False
    syncs: bool = True
    """If not, the store is up to date already, and only the table is behind."""
    export: dict[str, Any] | None = None
    """The options with which a table is written, if one is."""
    has_table: bool = True
    """Whether that table holds the earlier version, or has yet to be made."""

    def apart(self, work: Callable[[], T]) -> T:
        return in_child(work) if self.write is write_delta else work()

    def sync(self, net: Network, source: Path, out: str | None = None) -> None:
        long_from = patch("dircomm.operations.ingestion.commit_sync.LONG_FROM", 1)
        options = {"weight": "weight", "allow_shrink": True, **(self.options or {})}
        with long_from if self.is_long else nullcontext():
            net.sync(source, out, **options)

    def work(self, net: Network, source: Path) -> None:
        out = None if self.export is None else f"sqlite:///{database_of(net)}"
        if self.syncs:
            self.sync(net, source, out)
        else:
            net.export(out, **(self.export or {}))

    def arcs(self) -> Counter[tuple[str, str]]:
        """What the graph must be in the end, worked out without dircomm."""
        newest, arcs = max(row[3] for row in self.after.values()), Counter[tuple[str, str]]()
        for source, target, weight, day in self.after.values():
            if "window" not in (self.options or {}) or day > newest - WINDOW:
                arcs[str(source), str(target)] += weight
        return arcs


def make_cases(count: int, random: np.random.Generator) -> list[Case]:
    def new_rows(serials: range, days: range, first: int = 0) -> Rows:
        sources, anywhere = first + random.integers(count // 5, size=(2, len(serials)))
        near = sources // 20 * 20 + random.integers(20, size=len(serials))
        targets = np.where(random.random(len(serials)) < 0.8, near, anywhere)
        weights, times = random.integers(1, 4, len(serials)), random.choice(days, len(serials))
        columns = (column.tolist() for column in (sources, targets, weights, times))
        return dict(zip(serials, zip(*columns, strict=True), strict=True))

    few, lonely = max(count // 100, 5), {0: (-1, 0, 1, 3)}
    first = lonely | new_rows(range(1, count), range(4))
    grown = first | new_rows(range(count, count + few), range(4, 5), count // 10)
    rewritten = grown | new_rows(range(1, few), range(4))
    for serial in (0, *range(few, 2 * few)):
        del rewritten[serial]
    without_a_file = {k: row for k, row in rewritten.items() if k // FILE_ROWS != 1}
    # A pass over the graph would be a commit of its own. Only the first syncs are to make one.
    local, cursor = {"drift": 10}, {"drift": 10, "cursor": "serial"}
    windowed = {"drift": 10, "time": "day", "window": WINDOW}
    return [
        Case("first sync", write_log, None, first, between=1),
        Case("grown log", write_log, first, grown, local),
        Case("rewritten log", write_log, first, rewritten, local),
        Case("long sync", write_log, first, rewritten, local, between=1, is_long=True),
        Case("windowed log", write_log, first, rewritten, windowed),
        Case("folder", write_folder, first, without_a_file, local),
        Case("SQLite table", write_sqlite, first, rewritten, local),
        Case("SQLite cursor", write_sqlite, first, grown, cursor),
        Case("SQLite cursor after deletions", write_sqlite, first, rewritten, cursor),
        Case("Delta table", write_delta, first, rewritten, local),
        Case("sync of format 1", write_log, None, first, between=2, start=FORMAT_1),
        Case("new table", write_log, first, rewritten, syncs=False, export={}, has_table=False),
        Case("table by moves", write_log, first, rewritten, syncs=False, export={}),
        Case("whole table", write_log, first, rewritten, syncs=False, export={"all_levels": True}),
        Case("table to table", write_sqlite, first, grown, cursor, export={}),
        Case("two syncs at once", write_log, first, rewritten, local, export={}, has_rival=True),
        Case("two first syncs at once", write_log, None, first, between=1, has_rival=True),
        Case(
            "two syncs of format 1 at once",
            write_log,
            None,
            first,
            between=2,
            start=FORMAT_1,
            has_rival=True,
        ),
    ]


def database_of(net: Network) -> Path:
    return Path(net.backend.location).with_suffix(".db")


def arcs_of(net: Network) -> dict[tuple[str, str], float]:
    with open_snapshot(net.backend) as snapshot:
        live = LiveNodes(snapshot)
        ids = [str(node) for node in live.ids().to_pylist()]
        rows = (row for block in live.arcs() for row in zip(*block, strict=True))
        return {(ids[source], ids[target]): weight for source, target, weight in rows}


class SyncRehearsal(Rehearsal):
    """It also knows the source's rows, and the table beside the store."""

    def __init__(self, case: Case, folder: Path) -> None:
        self.case, net = case, Network(start := folder / "start.zarr")
        copy_store(case.start, start)
        if before := case.before:
            case.apart(lambda: case.sync(net, case.write(folder, before)))
        if case.export is not None and case.has_table:
            net.export(f"sqlite:///{database_of(net)}", **case.export)
        source = case.apart(lambda: case.write(folder, case.after))
        if not case.syncs:
            case.sync(net, source)
        job = Job(
            case.name, lambda net: case.work(net, source), case.between, has_rival=case.has_rival
        )
        super().__init__(job, start, place := folder / "rehearsed.zarr")
        if case.export is not None and self.table_of(net) == self.table_of(Network(place)):
            raise UnsafeError(f"{case.name} changes no row of its table, and so shows nothing")

    def reset(self, place: Path) -> None:
        super().reset(place)
        for file in place.parent.glob(f"{place.stem}.db*"):  # with SQLite's journal
            file.unlink()
        if (database := self.start.with_suffix(".db")).exists():
            shutil.copy(database, place.with_suffix(".db"))

    def rehearse(self, place: Path) -> list[tuple | None]:
        return self.case.apart(partial(super().rehearse, place))

    def table_of(self, net: Network) -> list[tuple] | None:
        """Its rows, which must be the export of the version that it is said to hold."""
        with closing(sqlite3.connect(database_of(net))) as database:
            if (checked := database.execute("PRAGMA integrity_check").fetchall()) != [("ok",)]:
                raise UnsafeError(f"SQLite found {checked}")
            if not database.execute(
                "SELECT 1 FROM sqlite_master WHERE name = ?", [NODES]
            ).fetchall():
                return None
            rows = sorted(database.execute(f"SELECT * FROM {NODES}"))
            [(version,)] = database.execute(f"SELECT version FROM {RECORDS}")
        if rows != self.export_of(net, version):
            raise UnsafeError(f"the table is not the export of version {version}")
        return rows

    def export_of(self, net: Network, version: int | None = None) -> list[tuple]:
        net.export(file := io.BytesIO(), format="parquet", version=version, **self.case.export)
        return sorted(tuple(row.values()) for row in pq.read_table(file).to_pylist())

    def state_of(self, net: Network) -> str:
        """A table that is behind its store is a state between, unless only it is written."""
        state = super().state_of(net)
        if self.case.export is None:
            return state
        if (rows := self.table_of(net)) is None and self.case.has_table:
            raise UnsafeError("the table is gone")
        if rows == self.export_of(net):
            return state
        return "between" if self.case.syncs else "old"

    def finish(self, net: Network) -> None:
        self.case.apart(partial(super().finish, net))
        if arcs_of(net) != self.case.arcs():
            raise UnsafeError("the graph is not that of the source")
        if self.case.export is not None and self.table_of(net) != self.export_of(net):
            raise UnsafeError("running it again left the table behind")


def rehearsals(folder: Path, rows: int, random: np.random.Generator) -> Iterator[Rehearsal]:
    for number, case in enumerate(make_cases(rows, random)):
        (own := folder / str(number)).mkdir()
        yield SyncRehearsal(case, own)
