"""A worker's cache of rows, and what travels between a team's members."""

import pickle

import numpy as np
import pytest
from oracles import graph_of, matrix, planted

from dircomm.engine.memory_plan import rows_bytes
from dircomm.engine.shard_moves import Woken
from dircomm.graph.base import entries_of, every
from dircomm.graph.cached_on_workers import CachedGraph, RowCache
from dircomm.graph.in_memory import copied_rows


@pytest.fixture(scope="module")
def source():
    graph = graph_of(matrix(zip(*planted(5000, 150_000), strict=True)))
    graph.asked, whole = [], graph.rows

    def rows(nodes):
        graph.asked.append(len(nodes))
        return copied_rows(whole(nodes), every(0))

    graph.rows = rows
    return graph


@pytest.mark.parametrize(("share", "free"), [(2, 1e9), (0.6, 1e9), (0, 1e9), (2, -5)])
def test_a_cache_gives_the_sources_rows_and_keeps_what_it_has_room_for(source, share, free):
    room = int(share * rows_bytes(source.size, source.entries, source.weighted))
    cache = RowCache(CachedGraph(source, room), lambda: int(free))
    parts, reads = np.array_split(every(source.size), 10), []
    for _ in range(2):
        reads.append(0)
        for nodes in parts:
            expected = source.rows(nodes[::2].copy())
            source.asked.clear()
            rows = cache.rows(nodes[::2].copy())
            reads[-1] += sum(source.asked)
            assert np.array_equal(entries_of(rows), entries_of(expected))
            assert np.array_equal(rows.strengths[rows.order], expected.strengths)
    if share == 0.6:
        assert 0 < reads[1] < source.size / 2
    else:
        assert reads[1] == (0 if share and free > 0 else source.size / 2)


@pytest.mark.parametrize("woken", [0, 3, 60_000])
def test_woken_nodes_travel_in_the_shorter_form(woken):
    mask = np.random.default_rng(0).permutation(80_000) < woken
    sent = pickle.dumps(Woken(bits := np.packbits(mask)))
    pickle.loads(sent).mark_in(arrived := np.zeros_like(bits))
    assert np.array_equal(arrived, bits)
    assert len(sent) < min(5 * woken, len(bits)) + 400
