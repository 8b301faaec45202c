"""The sort, with parts so small that a few thousand arcs take several rounds of dealing."""

import os
import threading
from collections import Counter
from contextlib import closing

import numpy as np
import pytest
from store_kit import arcs_of, leftovers, random_rows, summed, table

from dircomm import UnavailableError
from dircomm.arrays import UNIT, pairs_of
from dircomm.operations.ingestion import commit_batch
from dircomm.store.graph import batch_rows
from dircomm.store.graph.segments import SegmentWriter
from dircomm.store.ingest import external_sort, segment_builder, spill_files, staging

PART, PILES = 100, 4


@pytest.fixture(autouse=True)
def _small_parts(monkeypatch):
    monkeypatch.setattr(external_sort, "BLOCK_ENTRIES", 4 * PART)
    monkeypatch.setattr(external_sort, "_MOST_PILES", PILES)
    monkeypatch.setattr(staging, "_PIECE", 256)
    monkeypatch.setattr(commit_batch, "LONG_FROM", 1)
    monkeypatch.setattr(segment_builder, "_WORTH_A_THREAD", 1)


@pytest.fixture
def files(monkeypatch):
    """Every nameless file that is made, each on disk from its first byte."""
    made, make = [], spill_files._nameless

    def noted(folder, in_memory):
        made.append(make(folder, 1))
        return made[-1]

    monkeypatch.setattr(spill_files, "_nameless", noted)
    return made


@pytest.mark.parametrize("columns", [1, 7, 5000, 2**23 + 1])
@pytest.mark.parametrize("weights", [[None], [None, 2, 0.5, 2**30 + 0.125]])
def test_parts_are_whole_rows_in_order_with_repeats_added_up(files, columns, weights):
    random, expected = np.random.default_rng(0), Counter()
    sources = random.integers(3000, size=4000, dtype=np.int32)
    sources[::10] = 1234  # more than a part holds
    targets = random.choice(random.integers(columns, size=50, dtype=np.int32), 4000)
    with closing(
        external_sort.ArcSorter(external_sort.runs_for(np.bincount(sources)), columns, None)
    ) as sort:
        for k, ends in enumerate(zip(np.split(sources, 20), np.split(targets, 20), strict=True)):
            weight = weights[k % len(weights)]
            sort.add(pairs_of(*ends), np.full(200, float(weight)) if weight else UNIT)
            for arc in zip(*(end.tolist() for end in ends), strict=True):
                expected[arc] += weight or 1
        found, most_open = [], 0
        with sort.parts(threads=1) as parts:
            for part in parts:
                assert len(part.rows) <= PART
                assert not found or part.rows[0] > found[-1][0][0]
                arcs = zip(part.rows.tolist(), part.columns.tolist(), strict=True)
                found += zip(arcs, batch_rows.BatchRows(*part).amounts.tolist(), strict=True)
                most_open = max(most_open, sum(not file.closed for file in files))
    assert found == sorted(expected.items())
    assert PILES < most_open <= 3 * PILES < len(files)


def test_arcs_can_be_removed_from_a_row_that_is_longer_than_a_part(net):
    star = [(node, 0, 1) for node in range(3 * PART)]
    net.ingest(table(star))
    net.ingest(table(star[5:]), remove=True)
    assert arcs_of(net) == summed(star[:5])
    assert net.verify()["damage"] == []


@pytest.mark.parametrize("workers", [1, 2])
def test_the_disk_holds_the_rows_about_once_however_far_the_sort_is(
    net, files, monkeypatch, workers
):
    monkeypatch.setattr(external_sort, "BLOCK_ENTRIES", 4000)
    arcs, sizes, append = [row[:2] for row in random_rows(0, 8000, 4000)], [], SegmentWriter.append

    def size_of(file):
        try:
            return os.fstat(file._file.fileno()).st_size
        except (OSError, ValueError):  # empty, or closed
            return 0

    def measured(*arguments):
        sizes.append(sum(map(size_of, files)))
        append(*arguments)

    monkeypatch.setattr(SegmentWriter, "append", measured)
    net.ingest(table(arcs), workers=workers)
    assert arcs_of(net) == summed((*arc, 1) for arc in arcs)
    assert 6 * len(arcs) < max(sizes) < 13 * len(arcs)
    assert sizes[-1] < 4 * len(arcs)


def test_a_failure_on_another_thread_stores_nothing_and_leaves_no_thread(net, files, monkeypatch):
    net.ingest(table([(1, 2, 1)]))
    threads = {*threading.enumerate()}

    def full(keeper, kept):
        assert threading.current_thread() not in threads
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(batch_rows.RowKeeper, "add", full)
    with pytest.raises(UnavailableError, match="disk is full"):
        net.ingest(table([(node % 50, node % 47) for node in range(2000)]), workers=2)
    assert arcs_of(net) == {("1", "2"): 1}
    assert not leftovers(net)
    assert {*threading.enumerate()} <= threads
    assert all(file.closed for file in files)
