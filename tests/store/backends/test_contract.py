"""What every backend must do, bare and inside each wrapper."""

import pickle
import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from types import ModuleType

import pytest
from store_kit import (
    arcs_in,
    arcs_of,
    keys_in,
    labels_of,
    leftovers,
    manifest_of,
    random_rows,
    summed,
    table,
    traces_of,
)

from dircomm import DamagedStoreError, InputError, Network
from dircomm.store.backends.base import ByteRanges
from dircomm.store.backends.read_cache import cached_job
from dircomm.store.backends.registry import SCHEMES, open_backend
from dircomm.store.backends.write_behind import WriteBehind
from dircomm.store.transactions.snapshot import open_snapshot

pytestmark = pytest.mark.xdist_group("store processes")
DATA = bytes(range(251)) * 2000
ARC = table([(1, 2)])


def folder(request, tmp_path, monkeypatch):
    return open_backend(tmp_path / "store")


def s3(request, tmp_path, monkeypatch):
    pytest.importorskip("moto")
    pytest.importorskip("obstore")
    return request.getfixturevalue("remote").backend


def manual(request, tmp_path, monkeypatch):
    """The example in CONTRIBUTING.md, up to the line that registers it."""
    text = (Path(__file__).parents[3] / "CONTRIBUTING.md").read_text("utf-8")
    code = re.search(r"## Adding a backend.*?```python\n(.*?)\nSCHEMES\[", text, re.S)[1]
    monkeypatch.setitem(sys.modules, "example", module := ModuleType("example"))
    exec(code, vars(module))
    monkeypatch.setitem(SCHEMES, "onefile", "example:SQLiteFile")
    return open_backend(f"onefile://{tmp_path}/store.db")


PLAIN = {"folder": folder, "s3": s3, "manual": manual}
WRAPPERS = {
    "bare": nullcontext,
    "write behind": lambda backend: WriteBehind(backend).for_job(),
    "cached": cached_job,
}


@pytest.fixture(params=PLAIN)
def plain(request, tmp_path, monkeypatch):
    """The store as another process sees it."""
    return PLAIN[request.param](request, tmp_path, monkeypatch)


@pytest.fixture(params=WRAPPERS)
def backend(request, plain):
    with WRAPPERS[request.param](plain) as wrapped:
        yield wrapped


def network_on(backend):
    net = Network("unused")
    net.backend = backend
    return net


def filled(backend, *keys):
    for key in keys:
        backend.write(key, key.encode())
    backend.finish_writes()


def test_every_scheme_has_a_case():
    assert SCHEMES.keys() <= PLAIN.keys()


@pytest.mark.parametrize("data", [b"", b"short", DATA], ids=len)
def test_the_last_write_is_read_back_though_its_buffer_was_reused(backend, data):
    backend.write("a/b é", b"earlier")
    buffer = bytearray(data)
    backend.write("a/b é", memoryview(buffer))
    buffer[:] = bytes(len(data))
    assert bytes(backend.read("a/b é")) == data
    assert bytes(backend.read_ranges(ByteRanges.whole("a/b é", len(data)))) == data


@pytest.mark.parametrize("means", ["finish", "sync", "pickle"])
def test_others_see_writes_that_are_finished_synced_or_sent_along(backend, plain, means):
    files = {"a/small": b"short", "a/large": DATA}
    for key, data in files.items():
        backend.write(key, data)
    calls = {
        "finish": backend.finish_writes,
        "sync": lambda: backend.sync(["a"]),
        "pickle": lambda: pickle.dumps(backend),
    }
    calls[means]()
    assert {key: bytes(plain.read(key)) for key in files} == files


def test_a_pickled_backend_is_small_and_reads_the_same(backend):
    backend.write("key", DATA)
    assert len(sent := pickle.dumps(backend)) < 1000
    assert bytes(pickle.loads(sent).read("key")) == DATA


def test_a_local_file_is_written(backend, tmp_path):
    (tmp_path / "source").write_bytes(DATA)
    backend.write_file("key", tmp_path / "source")
    assert bytes(backend.read("key")) == DATA


def test_a_missing_key_is_not_found(backend):
    ranges = [ByteRanges.whole("a/b", 9), ByteRanges("a/b", 9, [1], [2])]
    backend.will_read(ranges)
    assert backend.find("a/b") is None
    with pytest.raises(FileNotFoundError):
        backend.read("a/b")
    for some in ranges:
        with pytest.raises(FileNotFoundError):
            backend.read_ranges(some)


@pytest.mark.parametrize("hinted", [False, True])
def test_spans_come_end_to_end(backend, plain, hinted):
    plain.write("key", DATA)
    many = [(start, start + 7) for start in range(3, len(DATA) - 7, 5000)]
    for spans in ([(5, 9)], [(0, 1), (1, 4), (300_000, 300_002)], many, [(1, len(DATA))]):
        ranges, expected = (
            ByteRanges.whole("key", len(DATA)).with_spans(spans),
            [DATA[a:b] for a, b in spans],
        )
        backend.will_read([ranges] if hinted else [])
        assert bytes(backend.read_ranges(ranges)) == b"".join(expected)
        assert bytes(backend.read_spans("key", ranges.starts, ranges.stops)) == b"".join(expected)


def test_a_file_of_another_size_shows_in_the_length(backend, plain):
    plain.write("key", DATA[:5000])
    for size in (0, 4000, 6000):
        assert len(backend.read_ranges(ByteRanges.whole("key", size))) == 5000
    for start, stop in [(4000, 6000), (5500, 6000)]:
        assert len(backend.read_ranges(ByteRanges("key", 6000, [start], [stop]))) < stop - start


def test_distrusted_bytes_are_read_afresh(backend, plain):
    whole = ByteRanges.whole("key", 4)
    plain.write("key", b"evil")
    assert bytes(backend.read_ranges(whole)) == b"evil"
    plain.write("key", b"good")
    backend.distrust("key")
    assert bytes(backend.read_ranges(whole)) == b"good"


def test_a_plain_backend_does_not_look_at_hints(plain):
    hints = iter([ByteRanges.whole("key", 4)])
    plain.will_read(hints)
    assert next(hints).key == "key"


def test_one_of_many_creators_wins(backend, plain):
    with ThreadPoolExecutor(8) as pool:
        for key in "abc":
            won = list(pool.map(backend.create, key * 8, [bytes([k]) for k in range(8)]))
            assert won.count(True) == 1
            assert bytes(plain.read(key)) == bytes(backend.read(key)) == bytes([won.index(True)])
    assert backend.names("") == list("abc")


def test_a_listing_has_what_lies_directly_in_a_folder(backend):
    filled(backend, "top", "a/z", "a/b/c", "a/b/d", "a/a", "ab/c")
    files, folders = backend.listing("a")
    assert ([(file.name, file.size) for file in files], folders) == ([("a", 3), ("z", 3)], ["b"])
    assert backend.listing("nowhere") == ([], [])
    expected = [["a", "ab", "top"], ["a", "b", "z"], ["c"], []]
    tops = ["", "a", "ab", "nowhere"]
    assert list(map(backend.names, tops)) == backend.names_in(tops) == expected
    assert backend.names_in(tops[2:]) == expected[2:]


def test_a_file_has_a_time_and_a_stamp_that_follows_its_contents(backend):
    filled(backend, "a/b")
    file = backend.find("a/b")
    assert [file] == backend.listing("a").files
    assert file.modified == pytest.approx(time.time(), abs=600)
    assert backend.find("a") is None
    backend.write("a/b", b"other contents")
    backend.finish_writes()
    assert backend.find("a/b").stamp != file.stamp


def test_folders_are_listed_anew_after_a_create_or_a_hold(backend, plain):
    assert backend.names_in(["a"]) == [[]]
    backend.create("a/1", b"1")
    assert backend.names_in(["a"]) == [["1"]]
    plain.write("a/2", b"2")
    with backend.hold("a/3"):
        assert backend.names_in(["a"]) == [["1", "2", "3"]]


def test_removal_takes_a_key_or_all_under_it_and_nothing_else(backend, plain):
    for key in ("a/b/c", "a/d", "ab/c", "file", "files", "other"):
        backend.write(key, b"1")
    backend.create("a/made", b"1")
    for key in ("a", "file", "nowhere"):
        backend.remove(key)
    backend.remove_files(["other", "nowhere"])
    backend.finish_writes()
    assert keys_in(plain) == {"ab/c", "files"}
    for key in ("a/made", "file", "other"):
        with pytest.raises(FileNotFoundError):
            backend.read(key)


def test_a_key_is_held_until_its_block_ends(backend, plain):
    plain.write("store", b"")
    with backend.hold("leases/mine"):
        assert plain.is_held("leases/mine")
        assert backend.is_held("leases/mine")
    assert plain.names("leases") == []
    assert not backend.is_held("leases/mine")


def test_a_key_whose_holder_is_gone_is_removed(backend, plain, monkeypatch):
    monkeypatch.setattr("dircomm.store.backends.base._EXPIRY_SECONDS", 0)
    plain.write("leases/dead", b"")
    assert not backend.is_held("leases/dead")
    assert plain.names("leases") == []


def test_what_is_kept_can_be_read_after_the_job(backend):
    with backend.for_job() as job:
        filled(job, "kept", "other")
        kept = job.keeping(["kept"])
    assert bytes(kept.read("other")) == b"other"
    assert bytes(kept.read_spans("kept", [0, 2], [1, 4])) == b"kpt"


def test_a_place_with_other_things_or_nothing_is_no_store(backend):
    with pytest.raises(InputError, match="There is no store"):
        network_on(backend).info()
    filled(backend, "photo.jpg")
    with pytest.raises(InputError, match=r"not a dircomm store.*photo\.jpg"):
        network_on(backend).ingest(ARC)


def test_a_store_gives_what_one_in_a_folder_gives(backend, net, tmp_path):
    rows, results = random_rows(0, 2000, 200), []
    for store in (net, network_on(backend)):
        store.ingest(table(rows))
        store.detect()
        part = store.update(table([("x", "1", 0.1), ("2", "3", 1000.5)]))
        store.update(table([row[:2] for row in rows[:5]]), remove=True)
        assert store.compact(keep=1)["segments"] == 1
        assert labels_of(part) == labels_of(store.partition(version=2))  # first read only now
        store.export(tmp_path / "out.csv", all_levels=True)
        assert store.verify()["damage"] == []
        assert not leftovers(store)
        results.append((arcs_of(store), labels_of(part), (tmp_path / "out.csv").read_text()))
    assert results[0] == results[1]


def test_a_store_undoes_and_forgets_as_one_in_a_folder_does(backend, net):
    rows, results = [(f"n{a}", f"n{b}", w / 3) for a, b, w in random_rows(0, 600)], []
    for store in (net, network_on(backend)):
        store.run(table(rows))
        store.update(table([("n1", "wrong", 1.5), ("n1", "n2", 1e16)]))
        store.update(table([("n3", "a secret", 1.0)]))
        store.undo(2)
        assert traces_of("a secret", store)
        assert store.forget("a secret")["erased"]
        assert traces_of("a secret", store) == []
        assert store.verify()["damage"] == []
        assert not leftovers(store)
        results.append((arcs_of(store), [labels_of(store.partition(version=v)) for v in (2, 5)]))
    assert results[0] == results[1]
    assert results[0][0] == pytest.approx(summed(rows))


def test_writers_in_threads_lose_no_batch(plain):
    net, batches = network_on(plain), [random_rows(k) for k in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(net.ingest, map(table, batches)))
    assert arcs_of(net) == summed(*batches)


def test_a_reader_keeps_its_version_and_a_lost_file_is_named(backend, plain):
    net = network_on(plain)
    net.ingest(ARC)
    with open_snapshot(backend) as snapshot:
        net.ingest(table([(2, 3)]))
        assert net.compact()["segments"] == 1
        assert arcs_in(snapshot) == {("1", "2"): 1}
    key = manifest_of(net)["segments"][0]["group"]["path"] + "/out/indices/c.0"
    plain.remove(key)
    with pytest.raises(DamagedStoreError, match=key):
        arcs_of(network_on(backend))
    assert network_on(backend).verify()["damage"] == [{"path": key, "fault": "is missing"}]
