"""Any ranges of a stored array are read as NumPy would slice them, from few pages."""

import numpy as np
import pytest

from dircomm.kernels.page_checksums import PAGE
from dircomm.store.arrays import read_plan, writer
from dircomm.store.arrays.reader import Group
from dircomm.store.backends.local import Folder

CHUNK_PAGES = 16
VALUES = np.arange(10 * CHUNK_PAGES * PAGE // 4, dtype=np.int32)


@pytest.fixture
def group(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "CHUNK_BYTES", CHUNK_PAGES * PAGE)
    written = writer.GroupWriter(Folder(tmp_path), "group")
    written.put("before", VALUES[:999])
    written.put("values", VALUES)
    return Group(Folder(tmp_path), written.close())


def random_ranges():
    random = np.random.default_rng(0)
    for count in (1, 2, 5, 20, 300):
        for longest in (2, 300, 9000):
            for step in (1, PAGE // 4) * 5:
                starts = np.sort(random.integers(len(VALUES), size=count)) // step * step
                stops = starts + random.integers(1, longest, count) * step
                yield starts, np.minimum(stops, np.append(starts[1:], len(VALUES)))


def test_ranges_come_end_to_end(group):
    for starts, stops in random_ranges():
        expected = np.concatenate([VALUES[a:b] for a, b in zip(starts, stops, strict=True)])
        assert np.array_equal(group.gather("values", starts, stops), expected)


def test_a_plan_has_the_pages_needed_and_whole_chunks_where_a_quarter_is(group):
    for ranges in random_ranges():
        starts, stops = read_plan.in_bytes(group.ref.arrays["values"], *ranges)
        needed, planned = np.zeros((2, 10, CHUNK_PAGES), bool)
        for start, stop in zip(starts, stops, strict=True):
            needed.flat[start // PAGE : (stop - 1) // PAGE + 1] = True
        needed[4 * needed.sum(axis=1) >= CHUNK_PAGES] = True
        for k, pages in read_plan.plan(group.ref, "values", starts, stops).chunks.items():
            for start, stop in pages.spans:
                planned[k, start // PAGE : stop // PAGE] = True
        assert np.array_equal(planned, needed)
