"""What jobs ask of an S3 server, and what they keep of it."""

import errno
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
from collections import Counter
from contextlib import closing

import numpy as np
import psutil
import pyarrow as pa
import pytest
from store_kit import labels_of, leftovers, manifest_of, table

from dircomm import DamagedStoreError, Network, UnavailableError
from dircomm.engine.memory_plan import Shape
from dircomm.generators import LFR
from dircomm.store.arrays import writer
from dircomm.store.arrays.reader import Group
from dircomm.store.backends.base import ByteRanges
from dircomm.store.backends.disk_cache import DiskCache
from dircomm.store.manifest import edits
from dircomm.store.transactions.commit_chain import newest_manifest
from dircomm.store.transactions.snapshot import open_snapshot
from dircomm.store.writing import commit

pytest.importorskip("moto")
pytest.importorskip("obstore")
bucket = pytest.importorskip("dircomm.store.backends.object_store")
pytestmark = [
    pytest.mark.xdist_group("store processes"),
    pytest.mark.usefixtures("no_aws_settings"),
]
VALUES = np.arange(1 << 18, dtype=np.int32)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """200,000 arcs, in several chunks."""
    net = Network(tmp_path_factory.mktemp("traffic") / "net.zarr")
    sources, targets = map(np.concatenate, zip(*LFR(10_000, mixing=0.3).arcs(), strict=True))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writer, "CHUNK_BYTES", 1 << 18)
        net.run(pa.table({"source": sources, "target": targets}))
    return net


@pytest.fixture
def pair(s3, made, tmp_path):
    folder = shutil.copytree(made.backend.location, tmp_path / "net.zarr")
    return Network(folder), s3.copy_of(folder)


@pytest.fixture
def ref(remote, monkeypatch):
    """A group with `VALUES` in four chunks."""
    monkeypatch.setattr(writer, "CHUNK_BYTES", 1 << 18)
    group = writer.GroupWriter(remote.backend, "data/group")
    group.put("values", VALUES)
    return group.close()


def downloads(s3):
    requests = s3.served()
    return [r for r in requests if r["method"] == "GET" and "/c." in r["path"]]


def repeated(s3):
    counts = Counter(request["path"] for request in downloads(s3))
    assert counts
    return [path for path, count in counts.items() if count > 1]


def test_jobs_on_the_whole_graph_download_no_chunk_twice(s3, pair, tmp_path):
    local, remote = pair
    least = Shape.of(newest_manifest(local.backend)).needs(1)
    assert labels_of(remote.detect(seed=1, memory=least)) == labels_of(local.detect(seed=1))
    assert repeated(s3) == []
    for job in (remote.score, remote.verify, lambda: remote.export(tmp_path / "out.csv")):
        job()
        assert repeated(s3) == []


def test_an_update_of_one_arc_makes_at_most_fifty_requests(s3, pair):
    local, remote = pair
    for arc in [(1, 2), (3, 10**6), (4, 5), (6, 7), (1, 8), (9, 10), (11, 12)]:
        s3.served()
        part = remote.update(table([arc]))
        assert len(s3.served()) <= 50
        assert labels_of(part) == labels_of(local.update(table([arc])))
    assert not leftovers(remote)


def test_an_update_downloads_pages_of_the_arcs_and_not_their_chunks(s3, pair, monkeypatch):
    monkeypatch.setattr("dircomm.store.backends.download_plan._SPARE_BYTES", 0)
    pair[1].update(table([(node, node + 1) for node in range(0, 10_000, 2000)]))
    sizes = [request["bytes"] for request in downloads(s3) if "/indices/" in request["path"]]
    assert 0 < sum(sizes) < 1 << 18


def test_scattered_values_are_downloaded_by_the_page_and_once(s3, remote, ref, monkeypatch):
    monkeypatch.setattr("dircomm.store.backends.download_plan._SPARE_BYTES", 0)
    places = np.arange(0, len(VALUES), 8192)
    s3.served()
    with remote.backend.for_job() as backend:
        for _ in range(2):
            assert np.array_equal(Group(backend, ref).take("values", places), places)
    checksums = VALUES.nbytes // 256
    assert sum(request["bytes"] for request in downloads(s3)) == 1024 * len(places) + checksums


def test_a_long_list_of_checksums_is_read_in_part(s3, remote, ref, monkeypatch):
    for name in ("_SMALL", "_SPARE_BYTES"):
        monkeypatch.setattr(f"dircomm.store.backends.download_plan.{name}", 0)
    monkeypatch.setattr("dircomm.store.arrays.read_plan._FEW_CHECKSUMS", 0)
    monkeypatch.setattr("dircomm.store.backends.download_plan._DENSE", 1)
    s3.served()
    with remote.backend.for_job() as backend:
        assert Group(backend, ref).take("values", np.array([200_000])).tolist() == [200_000]
    assert [request["bytes"] for request in downloads(s3)] == [1024, 1024]


@pytest.mark.parametrize("method", ["read", "write"])
def test_chunks_travel_in_parallel(remote, ref, monkeypatch, method):
    plain, meeting = getattr(bucket.ObjectStore, method), threading.Barrier(4, timeout=60)

    def together(self, key, *data):
        if "/values/" in key:
            meeting.wait()
        return plain(self, key, *data)

    monkeypatch.setattr(bucket.ObjectStore, method, together)
    with remote.backend.for_job() as backend:
        group = writer.GroupWriter(backend, "data/other")
        group.put("values", VALUES)
        group.close()
        backend.finish_writes()
        assert np.array_equal(Group(backend, ref).read("values"), VALUES)


def test_an_upload_that_fails_behind_the_work_stops_the_commit(remote, monkeypatch):
    def write(self, key, data):
        if key.startswith("packs/"):
            raise UnavailableError("the link broke")
        plain(self, key, data)

    remote.ingest(table([(1, 2)]))
    before, plain = manifest_of(remote), bucket.ObjectStore.write
    monkeypatch.setattr(bucket.ObjectStore, "write", write)
    with pytest.raises(UnavailableError, match="the link broke"):
        remote.ingest(table([(2, 3)]))
    assert manifest_of(remote) == before


def test_a_rival_that_commits_just_after_a_listing_is_not_overwritten(remote, monkeypatch):
    monkeypatch.setattr("dircomm.store.backends.read_cache._LISTING_SECONDS", 1e9)
    remote.ingest(table([(1, 2)]))
    with open_snapshot(remote.backend, writing=True) as snapshot:
        remote.ingest(table([(2, 3)]))
        remote.ingest(table([(3, 4)]))
        commit(snapshot, lambda: snapshot.apply(edits.set_keep, 7))
    assert (manifest_of(remote)["arcs"], manifest_of(remote)["keep"]) == (3, 7)


def test_a_small_file_that_no_commit_names_is_never_sent(s3, remote):
    with remote.backend.for_job() as backend:
        s3.served()
        for key in ("a/merged", "a/named"):
            backend.write(key, b"1234")
        assert backend.read_ranges(ByteRanges.whole("a/merged", 4)) == b"1234"
        backend.sync(["a/named"])
    assert [request["path"].rpartition("/")[2] for request in s3.served()] == ["named"]


def test_a_scan_downloads_the_next_chunks_ahead(s3, remote, ref):
    with remote.backend.for_job() as backend:
        group, length = Group(backend, ref), ref.arrays["values"].chunk
        group.read("values", 0, length)
        s3.served()
        group.read("values", length, 2 * length)
    assert sorted(request["path"][-3:] for request in downloads(s3)) == ["c.1", "c.2", "c.3"]


def test_a_damaged_download_is_not_kept(remote, ref):
    key = "data/group/values/c.1"
    whole = bytes(remote.backend.read(key))
    with remote.backend.for_job() as backend:
        remote.backend.write(key, bytes(len(whole)))
        with pytest.raises(DamagedStoreError, match=f"{key} fails its checksum"):
            Group(backend, ref).read("values")
        remote.backend.write(key, whole[:-1])
        with pytest.raises(DamagedStoreError, match=f"{key} has 262,143 bytes"):
            Group(backend, ref).read("values")
        remote.backend.write(key, whole)
        assert np.array_equal(Group(backend, ref).read("values"), VALUES)


def test_a_copy_that_has_gone_bad_is_downloaded_again(remote, ref):
    with remote.backend.for_job() as backend:
        backend.job.copies.put("data/group/values/c.1", 1 << 18, 0, bytes(1 << 18))
        assert np.array_equal(Group(backend, ref).read("values"), VALUES)


def test_verify_judges_the_objects_while_another_job_has_good_copies(pair):
    remote = pair[1]
    with open_snapshot(remote.backend) as snapshot:
        group = snapshot.group(snapshot.manifest.segments[0].group)
        group.read("in/indices")
        key = group.ref.path + "/in/indices/c.1"
        remote.backend.write(key, bytes(len(remote.backend.read(key))))
        assert remote.verify()["damage"] == [{"path": key, "fault": "fails its checksum"}]


@pytest.mark.parametrize("disk", ["small", "full"])
def test_a_disk_without_room_only_costs_downloads(s3, remote, ref, monkeypatch, disk):
    def refuse(**options):
        raise OSError(errno.ENOSPC, "No space left on device")

    if disk == "small":
        usage = shutil.disk_usage(".")._replace(free=1 << 20)
        monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage)
    else:
        monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    with remote.backend.for_job() as backend:
        assert np.array_equal(Group(backend, ref).read("values"), VALUES)
        s3.served()
        assert Group(backend, ref).take("values", np.array([5, 70_000])).tolist() == [5, 70_000]
    assert [request["bytes"] for request in downloads(s3) if "values" in request["path"]] == [
        1024
    ] * 2


def test_a_temporary_folder_in_memory_takes_little(monkeypatch, tmp_path):
    root = psutil.disk_partitions(all=True)[0]._replace(mountpoint=tmp_path.anchor, fstype="tmpfs")
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: [root])
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert DiskCache().has_room(1 << 20)
    assert not DiskCache().has_room(1 << 25)


def test_only_copies_of_scratch_go_stale(monkeypatch):
    monkeypatch.setattr("dircomm.store.backends.disk_cache._LEAST_VOLUME", 1)
    monkeypatch.setattr("dircomm.store.backends.disk_cache._SCRATCH_SECONDS", -1)
    keys = ["data/old", "scratch/old", "scratch/new"]
    with closing(DiskCache()) as cache:
        for key in keys:
            cache.put(key, 4, 0, b"1234")
        assert [key for key in keys if cache.view(key, [(0, 4)])] == ["data/old", "scratch/new"]


@pytest.mark.skipif(sys.platform == "win32", reason="its temporary files have names")
def test_the_cache_has_no_name_and_is_closed_with_its_job(remote, ref, monkeypatch):
    def noting(**options):
        files.append(plain(**options))
        return files[-1]

    files, plain = [], tempfile.TemporaryFile
    monkeypatch.setattr(tempfile, "TemporaryFile", noting)
    with remote.backend.for_job() as backend:
        Group(backend, ref).read("values")
        facts = os.fstat(files[0].fileno())
        assert (facts.st_nlink, facts.st_mode & 0o077) == (0, 0)
    assert all(file.closed for file in files)


WORKER = """
import pickle, sys
from dircomm.store.backends import read_cache

task = sys.stdin.buffer.read()
for _ in range(3):
    pickle.loads(task).read("values")
pickle.loads(task).backend.leave_job()
pickle.loads(task).read("values")
pickle.loads(task).backend.leave_job()
read_cache._IDLE_SECONDS = 0
assert pickle.loads(task).backend.job.ended.wait(60) and not read_cache._running
"""


def test_a_worker_keeps_one_cache_for_all_tasks_until_it_is_dropped_or_idle(s3, remote, ref):
    with remote.backend.for_job() as backend:
        s3.served()
        task = pickle.dumps(Group(backend, ref))
        subprocess.run([sys.executable, "-c", WORKER], input=task, check=True, timeout=300)
    assert set(Counter(request["path"] for request in downloads(s3)).values()) == {2}
