"""Which folders are stores, and what the store asks of the machine."""

import errno
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
import pytest
from store_kit import arcs_of, files_of, random_rows, summed, table

from dircomm import BudgetError, InputError, Network, host
from dircomm.store.backends.local import Folder
from dircomm.store.transactions.snapshot import open_snapshot

ARC = table([(1, 2)])


def test_a_folder_with_other_things_is_no_store_and_stays_as_it_is(tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    for call in (Network.info, Network.verify, Network.compact, lambda net: net.ingest(ARC)):
        with pytest.raises(InputError, match=r"not a dircomm store.*thesis\.tex"):
            call(Network(tmp_path))
        with pytest.raises(InputError, match="is a file, not a store"):
            call(Network(tmp_path / "thesis.tex"))
    assert os.listdir(tmp_path) == ["thesis.tex"]


def test_a_folder_with_only_the_systems_litter_is_empty(tmp_path):
    for name in (".DS_Store", ".nfs0000000001"):
        (tmp_path / name).touch()
    assert Network(tmp_path).ingest(ARC)["arcs"] == 1


@pytest.mark.parametrize("place", ["", "gs://bucket/net", "s3://", "s3:///net"])
def test_a_place_that_cannot_be_a_store_is_refused(place):
    with pytest.raises(InputError, match="s3://"):
        Network(place)


def test_a_store_can_be_moved(tiny, tmp_path):
    arcs = arcs_of(tiny)
    (tmp_path / "a b#é").mkdir()
    assert arcs_of(Network(shutil.move(tiny.backend.location, tmp_path / "a b#é"))) == arcs


# Root ignores permissions, so as root the process gives up that power once its code is loaded.
READ_ONLY = """
import json, os, sys, dircomm, pyarrow
def use(net):
    seen = [net.info()["arcs"], net.partition().labels.tolist(), net.verify()["ok"]]
    try:
        net.ingest(pyarrow.table({"source": [1], "target": [2]}))
    except dircomm.InputError as error:
        seen.append(str(error))
    return seen
use(dircomm.Network(sys.argv[1]))
if os.getuid() == 0:
    os.setuid(65534)
print(json.dumps(use(dircomm.Network(sys.argv[2]))))
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_a_read_only_store_can_be_read_and_not_written(tiny):
    expected = [tiny.info()["arcs"], tiny.partition().labels.tolist(), True]
    with TemporaryDirectory() as folder:  # pytest's own folders are closed to other users
        store = shutil.copytree(tiny.backend.location, Path(folder, "store"))
        for path in (Path(folder), *Path(folder).rglob("*")):
            path.chmod(0o555)
        before = files_of(Network(store))
        arguments = [sys.executable, "-c", READ_ONLY, tiny.backend.location, store]
        *seen, refusal = json.loads(subprocess.check_output(arguments))
        assert files_of(Network(store)) == before
    assert seen == expected
    assert "permissions" in refusal


def test_without_hard_links_one_of_many_creators_still_wins(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "as on exFAT")

    monkeypatch.setattr(os, "link", refuse)
    folder = Folder(tmp_path / "keys", durable=False)
    with ThreadPoolExecutor(8) as pool:
        for key in "abcdefghij":
            won = list(pool.map(folder.create, key * 8, [bytes([k]) for k in range(8)]))
            assert won.count(True) == 1
            assert folder.read(key) == bytes([won.index(True)])
    assert folder.names("") == list("abcdefghij")
    net, batches = Network(tmp_path / "net"), [random_rows(k) for k in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(net.ingest, map(table, batches)))
    assert arcs_of(net) == summed(*batches)


@pytest.mark.skipif(os.name != "posix", reason="needs fcntl")
@pytest.mark.parametrize("supported", [True, False])
def test_on_macos_a_commit_flushes_the_drives_cache_where_it_can(net, monkeypatch, supported):
    import fcntl

    flushed, only_synced = set(), set()

    def control(descriptor, command):
        assert command == fcntl.F_FULLFSYNC
        if not supported:
            raise OSError(errno.ENOTSUP, "as on some shares")
        flushed.add(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda file: only_synced.add(os.fstat(file).st_ino))
    net.update(table(random_rows(0)))
    paths = [path for path in Path(net.backend.location).rglob("*") if path.name != "leases"]
    assert {path.stat().st_ino for path in paths} <= (flushed if supported else only_synced)
    assert not (only_synced if supported else flushed)


@pytest.fixture
def smb(monkeypatch):
    """Refuse I/O on a file that is locked through another descriptor. Return the refusals."""
    fcntl, refused = pytest.importorskip("fcntl"), []

    def check(path):
        try:
            probe = os.open(path, os.O_RDONLY)
        except FileNotFoundError:
            return
        try:
            fcntl.flock(probe, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            refused.append(path)
            raise PermissionError(errno.EACCES, "as on SMB") from None
        finally:
            os.close(probe)

    def guard(owner, name, path_of):
        def guarded(*arguments):
            check(path_of(*arguments))
            return original(*arguments)

        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, guarded)

    guard(Path, "write_bytes", lambda path, data: path)
    for name in ("read", "read_spans"):
        guard(Folder, name, lambda folder, key, *spans: folder.path / key)
    guard(host, "sync", lambda path: path)
    guard(host, "publish", lambda draft, path: draft)  # or else the lock would pass to readers
    return refused


def test_no_job_touches_a_locked_file_through_another_descriptor(net, smb):
    net.run(table(random_rows(0)))
    with open_snapshot(net.backend) as reader:
        net.update(table([(1, 500)]))
        net.undo()
        net.forget(1)
        assert net.verify()["ok"]
        assert smb == []
        with pytest.raises(PermissionError, match="as on SMB"):
            net.backend.read(reader.lease)


def test_a_cleaner_removes_only_what_nobody_holds(tmp_path):
    descriptor = host.hold(tmp_path / "lease")
    assert not host.remove_unless_held(tmp_path / "lease")
    os.close(descriptor)
    assert host.remove_unless_held(tmp_path / "lease")
    assert not os.listdir(tmp_path)


@pytest.fixture
def container(tmp_path, monkeypatch):
    def set_up(own, files):
        for name, text in {"own": own, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        monkeypatch.setattr(host, "CGROUPS", tmp_path)
        monkeypatch.setattr(host, "OWN_CGROUPS", tmp_path / "own")

    return set_up


@pytest.mark.parametrize(
    ("own", "files", "limit"),
    [
        ("0::/", {"memory.max": 7000}, 7000),
        ("0::/", {"memory.max": "max"}, None),
        ("0::/pod/job", {"pod/memory.max": 5000, "pod/job/memory.max": "max"}, 5000),
        ("0::/pod/job", {"pod/memory.max": 5000, "pod/job/memory.max": 3000}, 3000),
        ("0::/pod/job", {"pod/other/memory.max": 1000}, None),
        ("4:memory:/docker/abc", {"memory/memory.limit_in_bytes": 6000}, 6000),
        ("5:cpu:/\n4:memory:/job", {"memory/job/memory.limit_in_bytes": 4000}, 4000),
        ("4:memory:/", {"memory/memory.limit_in_bytes": 2**63 - 4096}, None),
    ],
)
def test_the_memory_limit_is_the_tightest_around_the_process(container, own, files, limit):
    container(own, files)
    assert host.memory_limit() == (limit or psutil.virtual_memory().total)


def test_the_default_budget_follows_the_container(container, tiny):
    container("0::/", {"memory.max": 200 * 10**6})
    assert tiny.info()["memory"]["budget"] < 200 * 10**6
    with pytest.raises(BudgetError, match="memory="):
        tiny.detect()
