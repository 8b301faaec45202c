"""Stores of format 1 open as they are, and then grow, undo and forget."""

import json
import tarfile

import pytest
from store_kit import (
    ROOT,
    arcs_of,
    files_of,
    ids_of,
    labels_of,
    leftovers,
    manifest_of,
    summed,
    table,
    traces_of,
)

from dircomm import InputError, Network
from dircomm.store.manifest import FORMAT


@pytest.fixture
def hundred(tmp_path):
    """A store after a run and 100 updates by the release that wrote format 1."""
    with tarfile.open(ROOT / "storage/format-1/hundred.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return Network(tmp_path / "hundred.zarr")


@pytest.fixture(params=["tiny", "hundred"])
def old(request):
    return request.getfixturevalue(request.param)


def past(net):
    """Every version that can be read, of every partition."""
    kept = {name: facts["kept_versions"] for name, facts in net.info()["partitions"].items()}
    return {(name, v): labels_of(net.partition(name, v)) for name in kept for v in kept[name]}


def test_a_hundred_updates_keep_every_version_id_and_event(hundred, tmp_path):
    expected = json.loads((tmp_path / "expected.json").read_text())
    assert (len(expected["history"]), len(expected["labels"])) == (101, 20)
    assert len({event["kind"] for step in expected["history"] for event in step["events"]}) > 2
    for format in (1, FORMAT):
        assert hundred.info()["format"] == format
        assert arcs_of(hundred) == {arc: w for arc, w in summed(expected["rows"]).items() if w}
        assert ids_of(hundred) == expected["ids"]
        for version, labels in expected["labels"].items():
            by_id = dict(zip(expected["ids"], labels, strict=False))
            assert labels_of(hundred.partition(version=int(version))) == by_id
        for key, entries in (("batches", hundred.batches()), ("history", hundred.history())):
            for entry, then in zip(entries, expected[key], strict=True):
                assert entry.items() >= then.items()
        assert hundred.ingest(table([(1, 2)]), batch_id="batch 3")["batch"]["skipped"]
        assert hundred.verify()["damage"] == []
        hundred.compact(keep=1)


def test_reading_changes_no_file(old, tmp_path):
    before = files_of(old)
    old.export(tmp_path / "out.csv", all_levels=True)
    assert old.history(node=ids_of(old)[0])
    assert old.history(community=0)
    assert old.verify()["ok"]
    assert files_of(old) == before


def test_the_first_write_migrates_in_one_commit_and_rewrites_no_arc(old):
    before, files, versions = manifest_of(old), files_of(old), past(old)
    old.update(drift=0.5)
    after = manifest_of(old)
    assert (after["format"], after["version"]) == (FORMAT, before["version"])
    assert after["commit"] == before["commit"] + 1 + (before["format"] == 1)  # 1 saves the drift
    assert after["segments"] == before["segments"]
    assert {k: data for k, data in files.items() if "-segment/" in k}.items() <= files_of(
        old
    ).items()
    assert past(old) == versions
    assert old.verify()["damage"] == []


@pytest.mark.parametrize("compacting", [False, True])
def test_it_grows_undoes_and_forgets(old, compacting):
    arcs, versions, labels = arcs_of(old), past(old), labels_of(old.partition())
    node = next(name for name in reversed(ids_of(old)) if len(name) > 3)
    rows = [(*next(iter(arcs)), 1e16), (node, "newcomer", 0.1)]
    old.update(table(rows))
    assert arcs_of(old) == summed([(*arc, weight) for arc, weight in arcs.items()], rows)
    if compacting:
        old.compact(keep=1)
    old.undo()
    assert (arcs_of(old), labels_of(old.partition())) == (arcs, labels)
    assert traces_of(node, old)
    assert old.forget(node)["erased"]
    assert traces_of(node, old) == []
    assert arcs_of(old) == {arc: weight for arc, weight in arcs.items() if node not in arc}
    for (name, version), then in versions.items():
        then.pop(node, None)
        assert labels_of(old.partition(name, version)) == then
    assert old.verify()["damage"] == []
    assert not leftovers(old)


def test_forgetting_may_be_the_first_write(old):
    arcs, ids = arcs_of(old), ids_of(old)
    assert old.forget(ids[3])["nodes"] == len(ids) - 1
    assert arcs_of(old) == {arc: weight for arc, weight in arcs.items() if ids[3] not in arc}
    assert old.verify()["damage"] == []


def test_its_earlier_batches_cannot_be_undone_or_replaced(tiny):
    before = files_of(tiny)
    assert not any(batch["undoable"] for batch in tiny.batches())
    for call in (tiny.undo, lambda: tiny.ingest(table([(1, 2)]), replace="weights")):
        with pytest.raises(InputError, match="store format 1"):
            call()
    assert files_of(tiny) == before
