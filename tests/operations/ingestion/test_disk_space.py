"""A disk that is too small, as the system would report it."""

import shutil
import tempfile
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest

import dircomm
from dircomm.operations.ingestion import disk_space
from dircomm.store.ingest.staging import StagedBatch

ROWS = 10_000
ARCS = pa.table({"source": np.arange(ROWS), "target": np.arange(ROWS) // 7})


@pytest.fixture
def disk(monkeypatch):
    """Set the free bytes, and return the list of the folders that are asked about."""

    def with_free(free, total=10**12):
        def usage(folder):
            asked.append(str(folder))
            return SimpleNamespace(free=free, total=total)

        monkeypatch.setattr(shutil, "disk_usage", usage)
        return asked

    asked = []
    return with_free


@pytest.mark.parametrize("verb", ["ingest", "run", "update"])
def test_a_batch_that_cannot_be_set_aside_is_refused_unread(tmp_path, disk, monkeypatch, verb):
    asked = disk(5 * ROWS)
    monkeypatch.delattr(StagedBatch, "take")
    with pytest.raises(dircomm.UnavailableError) as refusal:
        getattr(dircomm.Network(tmp_path / "new" / "net.zarr"), verb)(ARCS)
    assert str(refusal.value) == (
        f"The disk of {tmp_path} has 50kB free, and a batch of about 10,000 rows needs about "
        "170kB. Free some space, or put the store on a larger disk. Nothing was stored."
    )
    assert asked == [str(tmp_path)]
    assert not list(tmp_path.iterdir())


def test_distinct_arcs_are_refused_once_read_where_repeats_are_stored(tmp_path, disk):
    disk(10 * ROWS)
    net = dircomm.Network(tmp_path / "net.zarr")
    with pytest.raises(dircomm.UnavailableError, match=r"100kB free.* 10,000 arcs"):
        net.ingest(ARCS)
    assert not list(tmp_path.iterdir())
    assert net.ingest(ARCS.take(np.arange(ROWS) % 100))["arcs"] == 100


@pytest.mark.parametrize("usage", [(14 * ROWS,), (0, 0)], ids=["doubtful", "not reported"])
def test_a_disk_that_may_do_is_tried(tmp_path, disk, usage):
    disk(*usage)
    assert dircomm.Network(tmp_path / "net.zarr").ingest(ARCS)["arcs"] == ROWS


def test_a_batch_that_is_stored_already_needs_no_room(tmp_path, disk):
    net = dircomm.Network(tmp_path / "net.zarr")
    net.ingest(ARCS)
    disk(0)
    assert net.ingest(ARCS)["batch"]["skipped"]


def test_without_a_store_the_temporary_folder_is_named(tmp_path, disk, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    disk(1000)
    with pytest.raises(dircomm.UnavailableError, match="set TMPDIR") as refusal:
        dircomm.detect(ARCS)
    assert f"The disk of {tmp_path} has 1kB free" in str(refusal.value)
    assert not list(tmp_path.iterdir())


def test_a_store_elsewhere_needs_room_only_to_sort_in_the_temporary_folder(disk):
    bucket, asked = SimpleNamespace(path=None, durable=True), disk(9 * ROWS)
    disk_space.check_before_reading(bucket, ROWS)
    with pytest.raises(dircomm.UnavailableError, match=r"needs about 200kB.*set TMPDIR"):
        disk_space.check_before_reading(bucket, 2 * ROWS)
    assert asked == [tempfile.gettempdir()] * 2
