"""Measure the cost of `sync` on 10 million rows, and write the tables into docs/sync.md.

python benchmarks/syncs.py [TABLE...]
"""

import runpy
import shutil
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv as csv
from kit import feeds, graphs
from kit.meters import DIRCOMM, alternate, in_ms, megabytes, process, timed
from kit.page import table
from kit.runner import main

import dircomm
from dircomm.readers import ReadOptions
from dircomm.readers.sources.registry import follow_source
from dircomm.store.graph.sync_position import read_position
from dircomm.store.transactions.snapshot import open_snapshot

ROWS, NEW_ROWS = 10**7, 1000
POSTGRES_KIT = Path(__file__).resolve().parents[1] / "tests/postgres_kit.py"
Followed = tuple[str, Callable[[pa.Table], object], dict[str, str]]
"""A source that holds all the rows, what appends to it, and the options for reading it."""


@cache
def all_rows() -> pa.Table:
    return pa.table(graphs.generated_arcs(ROWS), names=["source", "target"])


def as_csv(rows: pa.Table, header: bool = False) -> pa.Buffer:
    csv.write_csv(rows, sink := pa.BufferOutputStream(), csv.WriteOptions(include_header=header))
    return sink.getvalue()


@contextmanager
def log() -> Iterator[Followed]:
    with (path := graphs.WORK / "log.csv").open("wb", buffering=0) as file:
        file.write(as_csv(all_rows(), header=True))
        yield str(path), lambda rows: file.write(as_csv(rows)), {}


@contextmanager
def folder() -> Iterator[Followed]:
    (path := graphs.new_store("folder")).mkdir()

    def append(rows: pa.Table) -> None:
        csv.write_csv(rows, path / f"{len(list(path.iterdir())):04}.csv")

    for start in range(0, ROWS, ROWS // 100):
        append(all_rows().slice(start, ROWS // 100))
    time.sleep(2)  # until the times of the files can be trusted
    yield str(path), append, {}


@contextmanager
def delta_table() -> Iterator[Followed]:
    from deltalake import write_deltalake

    write_deltalake(path := graphs.new_store("lake"), all_rows())
    yield str(path), lambda rows: write_deltalake(path, rows, mode="append"), {}


@contextmanager
def sqlite_table() -> Iterator[Followed]:
    (path := graphs.WORK / "arcs.db").unlink(missing_ok=True)
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE arcs (id INTEGER PRIMARY KEY, source INT, target INT)")

        def append(rows: pa.Table) -> None:
            with database:
                values = zip(*(column.to_pylist() for column in rows.columns), strict=True)
                database.executemany("INSERT INTO arcs (source, target) VALUES (?, ?)", values)

        append(all_rows())
        yield str(path), append, {"cursor": "id"}


@contextmanager
def postgres_table() -> Iterator[Followed]:
    running_server = runpy.run_path(str(POSTGRES_KIT))["running_server"]
    with running_server() as server, server.connect(url := server.new_url()) as database:

        def append(rows: pa.Table) -> None:
            with database.cursor().copy("COPY arcs (source, target) FROM STDIN CSV") as copy:
                copy.write(memoryview(as_csv(rows)).cast("B"))

        database.execute("CREATE TABLE arcs (id BIGSERIAL, source BIGINT, target BIGINT)")
        append(all_rows())
        database.execute("ALTER TABLE arcs ADD PRIMARY KEY (id)")
        database.execute("VACUUM ANALYZE arcs")
        yield url, append, {"cursor": "id"}


def check_alone(network: dircomm.Network, source: str, options: dict[str, Any]) -> float:
    """The seconds that it takes to learn what has changed, before any row is read."""
    with open_snapshot(network.backend) as snapshot, ExitStack() as held:
        position = read_position(snapshot, snapshot.manifest.sync.options)
        return timed(follow_source, source, ReadOptions(**options), position, held)[0]


def new_rows() -> str:
    """Both stores get the same rows, by turns: in this process, and then as commands."""
    graphs.WORK.mkdir(parents=True, exist_ok=True)
    rows, batch = [], graphs.WORK / "batch.csv"
    for title, kind in [
        ("A log", log),
        ("A folder of 100 files", folder),
        ("A Delta table", delta_table),
        ("PostgreSQL, with a cursor", postgres_table),
        ("SQLite, with a cursor", sqlite_table),
    ]:
        with kind() as (source, append, options):
            synced = dircomm.Network(graphs.new_store("synced"))
            synced.sync(source, **options)
            plain = feeds.detected_store(ROWS)
            feed, calls, commands = feeds.Feed(plain), [], []
            for turn in range(17):
                new = np.loadtxt(feed.file(NEW_ROWS), np.int64)
                append(new := pa.table(list(new.T.copy()), names=["source", "target"]))
                csv.write_csv(new, batch)
                if turn < 12:
                    check = check_alone(synced, source, options)
                    seconds, part = timed(synced.sync, source)
                    assert part.summary()["rows_read"] == NEW_ROWS
                    calls.append((timed(plain.update, batch)[0], seconds, check))
                else:
                    update = process(DIRCOMM, "update", plain.backend.location, batch)
                    sync = process(DIRCOMM, "sync", synced.backend.location, source)
                    commands.append(sync.seconds / update.seconds)
            assert synced.info()["total_weight"] == plain.info()["total_weight"]
        update, sync, check = np.median(calls[1:], axis=0)
        ratios = sync / update, (sync - check) / update, median(commands)
        rows.append([title, *map(in_ms, (update, sync, check)), *(f"{r:.1f}" for r in ratios)])
    heads = [
        "`update`",
        "`sync`",
        "Of that, the check",
        "Ratio",
        "Without the check",
        "As commands",
    ]
    return table(["Source", *heads], rows)


def comparing() -> str:
    """Before each sync, one row in a thousand gets another target, anywhere in the file."""
    random, path = np.random.default_rng(0), graphs.WORK / "rewritten.csv"
    sources, targets = (column.to_numpy().copy() for column in all_rows().columns)
    synced, sizes, turns = dircomm.Network(graphs.new_store("compared")), [], []
    for turn in range(31):
        csv.write_csv(pa.table([sources, targets], names=["source", "target"]), path)
        seconds, part = timed(synced.sync, path)
        assert part.summary()["total_weight"] == len(sources)
        sizes.append(graphs.size_on_disk(synced.backend.path))
        if turn % 5 == 1:
            first = timed(dircomm.Network(graphs.new_store("first")).ingest, path)[0]
            turns.append((first, seconds))
        changed = random.choice(len(targets), len(targets) // 1000, replace=False)
        targets[changed] = random.choice(targets, len(changed))
    first, sync = np.median(turns, axis=0)
    return table(
        ["", "At first", "Then", "Ratio"],
        [
            [
                "A first `ingest`, then a sync that compares",
                f"{first:.1f} s",
                f"{sync:.1f} s",
                f"{sync / first:.2f}",
            ],
            [
                "The store, then after 30 such syncs",
                megabytes(sizes[0]),
                megabytes(sizes[-1]),
                f"{sizes[-1] / sizes[0]:.2f}",
            ],
        ],
    )


def postgres() -> str:
    path = graphs.WORK / "copied.csv"
    with postgres_table() as (url, _, _):

        def by_file() -> Any:
            copy = f"\\copy arcs (source, target) TO '{path}' CSV HEADER"
            process(shutil.which("psql"), "--quiet", "--command", copy, url)
            return dircomm.Network(graphs.new_store("by-file")).ingest(path)["arcs"]

        def directly() -> Any:
            return dircomm.Network(graphs.new_store("directly")).ingest(url)["arcs"]

        runs = alternate({"file": by_file, "url": directly}, 3)
    assert runs["file"][1] == runs["url"][1]
    file, url = runs["file"][0], runs["url"][0]
    heads = ["`COPY` to a file, and `ingest` of that", "`ingest` from the database", "Ratio"]
    return table(heads, [[f"{file:.1f} s", f"{url:.1f} s", f"{url / file:.2f}"]])


if __name__ == "__main__":
    main(__doc__, "sync.md", {"new-rows": new_rows, "comparing": comparing, "postgres": postgres})
