"""After a sync the graph equals its source, whatever has happened to either of them."""

import os
import random

import pytest
from changing_sources import Delta, Folder, Frame, JsonLog, Log, Prefix, Table, TableWithCursor
from database_kit import csv_rows
from store_kit import arcs_of, ids_of, summed, table

from dircomm import InputError, Network
from dircomm.operations.ingestion import commit_sync
from dircomm.readers.sources import file_changes
from dircomm.store.ingest import row_piles, time_window
from dircomm.store.tables import merge_policy, paged_list, parquet_files

WINDOW = 9
TIMES = [{}, {"time": "day"}, {"time": "day", "window": WINDOW}]
WEIGHTS = [[1, 1, 2, 3, 0], [0.1, 0.7, 1e-3, 2.5]]
KINDS = {
    "log": (Log, None),
    "json": (JsonLog, None),
    "folder": (Folder, None),
    "frame": (Frame, None),
    "delta": (Delta, None),
    "prefix": (Prefix, "prefix"),
    "sqlite": (Table, "sqlite_database"),
    "sqlite cursor": (TableWithCursor, "sqlite_database"),
    "postgres": (Table, "postgres_database"),
    "postgres cursor": (TableWithCursor, "postgres_database"),
}
"""Each with the fixture of the place that holds it."""
SEEDS = range(int(os.environ.get("DIRCOMM_SEEDS", 3)))


@pytest.fixture
def prefix(remote):
    return remote.backend


def shrink_the_sizes(monkeypatch):
    """So that a few rows meet what only many would."""
    monkeypatch.setattr(commit_sync, "LONG_FROM", 10)
    monkeypatch.setattr(file_changes, "_HEAD_BYTES", 200)
    monkeypatch.setattr(parquet_files, "FILE_ROWS", 32)
    monkeypatch.setattr(row_piles, "_PILE_ROWS", 16)
    monkeypatch.setattr(paged_list, "_TAIL_BYTES", 1500)
    monkeypatch.setattr(merge_policy, "_TINY_SEGMENT", 2)
    monkeypatch.setattr(time_window, "UNDO_REACH", 2)


def check(net, rows, times):
    if "window" in times:
        rows = [row for row in rows if row[3] > max(row[3] for row in rows) - WINDOW]
    arcs = {arc: weight for arc, weight in summed([row[:3] for row in rows]).items() if weight}
    assert arcs_of(net) == pytest.approx(arcs, rel=1e-12)
    assert sorted(ids_of(net)) == sorted({end for row in rows for end in row[:2]})
    assert net.verify()["damage"] == []


def disturb(net, chance, times):
    """Undo, forget, compact or add to the store."""
    standing = [batch["version"] for batch in net.batches() if batch["stands"]]
    action = chance.choice(["undo any", "forget", "compact", "other batch"])
    if action == "undo any" and standing:
        undo(net, chance.choice(standing))
    elif action == "forget" and ids_of(net):
        net.forget(chance.choice(ids_of(net)))
    elif action == "other batch" and not times:
        rows = [(f"n{chance.randrange(20)}", f"n{chance.randrange(20)}", 2) for _ in range(6)]
        net.update(
            table(rows),
            remove=bool(ids_of(net)) and chance.random() < 0.4,
            batch_id=chance.random(),
        )
    else:
        net.compact()
    assert net.verify()["damage"] == []


def undo(net, version=None):
    """False if the rows that would come back have been freed."""
    try:
        net.undo(version)
    except InputError as error:
        if "That would bring back rows" not in str(error):
            raise
        return False
    return True


def play(net, source, out, times, chance, steps=14):
    options, before = {**times, **(source.options or {})}, None
    for step in range(steps):
        change = source.change() if step else None
        version = net.info()["version"] if step else 0
        summary = net.sync(
            source.source, out.url, allow_shrink=True, allow_gap=True, **options
        ).summary()
        check(net, source.rows, times)
        assert out.texts() == csv_rows(net.export)
        if change == "change_nothing" and before:
            assert summary["version"] == version
        if "batch" in summary and before and chance.random() < 0.25 and undo(net):
            assert (arcs_of(net), sorted(ids_of(net))) == (pytest.approx(before[0]), before[1])
            assert net.verify()["damage"] == []
            before = None
        elif chance.random() < 0.15:
            disturb(net, chance, times)
            before = None
        else:
            before = arcs_of(net), sorted(ids_of(net))
        # The options are remembered for as long as any sync stands.
        is_remembered = any(b["stands"] and b["kind"] == "sync" for b in net.batches())
        options = {} if is_remembered else {**times, **(source.options or {})}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_after_every_sync_the_graph_equals_the_source(request, tmp_path, monkeypatch, kind, seed):
    chance, (changing, place) = random.Random(f"{kind} {seed}"), KINDS[kind]
    if chance.random() < 0.5:
        shrink_the_sizes(monkeypatch)
    source = changing(
        tmp_path, chance, chance.choice(WEIGHTS), place and request.getfixturevalue(place)
    )
    storage = request.getfixturevalue("s3").options if kind == "prefix" else None
    out = request.getfixturevalue("postgres_database" if "postgres" in kind else "sqlite_database")
    play(
        Network(tmp_path / "net.zarr", storage_options=storage),
        source,
        out,
        TIMES[seed % 3],
        chance,
    )
