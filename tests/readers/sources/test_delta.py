import json
import struct
import sys
import zlib
from collections import Counter
from datetime import date
from pathlib import Path

import pyarrow as pa
import pytest

from dircomm.errors import InputError
from dircomm.readers import open_batch

deltalake = pytest.importorskip("deltalake", reason="install dircomm[delta]")
LAKE = "my lake"


def append(sources, location=LAKE, columns=None, **options):
    rows = {"source": sources, "target": [source % 2 for source in sources], **(columns or {})}
    deltalake.write_deltalake(location, pa.table(rows), **{"mode": "append", **options})


def table():
    return deltalake.DeltaTable(LAKE)


def merge():
    new = pa.table({"source": [3, 30], "target": [9, 9]})
    merger = table().merge(new, "old.source = new.source", "new", "old")
    merger.when_matched_update_all().when_not_matched_insert_all().execute()


def vacuum():
    table().delete("source = 2")
    table().vacuum(0, dry_run=False, enforce_retention_duration=False)


def drop_the_old_log():
    append([7])
    table().create_checkpoint()
    for entry in sorted(Path(LAKE, "_delta_log").glob("*.json"))[:-1]:
        entry.unlink()


CHANGES = {
    "delete": (lambda: table().delete("source = 2"), {3: 1, 4: 0, 5: 1}),
    "update": (
        lambda: table().update({"target": "8"}, predicate="source = 4"),
        {2: 0, 3: 1, 4: 8, 5: 1},
    ),
    "merge": (merge, {2: 0, 3: 9, 4: 0, 5: 1, 30: 9}),
    "compact": (lambda: table().optimize.compact(), {2: 0, 3: 1, 4: 0, 5: 1}),
    "vacuum": (vacuum, {3: 1, 4: 0, 5: 1}),
    "checkpoint": (drop_the_old_log, {2: 0, 3: 1, 4: 0, 5: 1, 7: 1}),
    "overwrite": (lambda: append([6], mode="overwrite"), {6: 0}),
    "restore": (lambda: table().restore(0), {2: 0, 3: 1}),
    "empty": (lambda: table().delete(), {}),
}


@pytest.mark.parametrize("partition_by", [None, ["target"]])
@pytest.mark.parametrize("change", CHANGES)
def test_the_rows_are_those_of_the_newest_version(change, partition_by, graph, follow):
    append([2, 3], partition_by=partition_by)
    append([4, 5])
    follow(LAKE)
    make, targets = CHANGES[change]
    make()
    assert follow(LAKE) == Counter(targets.items())
    assert not follow.compared
    assert graph(LAKE) == {(str(source), str(target)): 1 for source, target in targets.items()}


def test_only_added_files_are_read(follow):
    append([2, 3])
    follow(LAKE)
    (old,) = Path(LAKE).glob("*.parquet")
    old.write_bytes(b"")
    append([4])
    assert len(follow(LAKE)) == 3
    assert follow.read == [(4, 0)]
    position = follow.position
    assert "parquet" not in json.dumps(position)
    follow(LAKE)
    assert follow.changes[:3] == ([], [], position)


def test_files_are_read_from_old_to_new(follow):
    for source in range(6):
        append([source])
    follow(LAKE)
    assert [source for source, _ in follow.read] == list(range(6))


def test_the_position_of_another_table_is_not_used(follow):
    append([2])
    follow(LAKE)
    append([3], "other")
    assert follow("other") == {(3, 1): 1}
    assert follow.compared


def test_partition_values_keep_their_odd_characters(graph):
    append([1, 2], columns={"to": ["a b/%20=", "007"]}, partition_by=["to"])
    assert graph(LAKE, source="source", target="to") == {("1", "a b/%20="): 1, ("2", "007"): 1}


def test_a_partition_may_be_a_date_or_missing(feed, refusal):
    append([1], columns={"day": [date(1970, 1, 2)]}, partition_by=["day"])
    feed(LAKE, time="day")
    assert feed.times() == [86_400_000_000]
    append([2], columns={"day": pa.nulls(1, pa.date32())})
    assert "the time is missing" in refusal(LAKE, time="day")


def test_a_new_column_is_missing_in_old_rows(graph, follow):
    append([2])
    follow(LAKE)
    append([3], columns={"weight": [5.0]}, schema_mode="merge")
    assert graph(LAKE, missing_weight=2) == {("2", "0"): 2, ("3", "1"): 5}
    assert len(follow(LAKE)) == 2
    assert follow.compared


def test_mapped_columns_are_read_by_their_names(graph, follow):
    append([2, 3], configuration={"delta.columnMapping.mode": "name"})
    assert graph(LAKE) == {("2", "0"): 1, ("3", "1"): 1}
    assert follow(LAKE) == {(2, 0): 1, (3, 1): 1}


def commit(*actions):
    path = Path(LAKE, "_delta_log", f"{table().version() + 1:020}.json")
    path.write_text("".join(json.dumps(action) + "\n" for action in actions))


def test_the_rows_in_a_deletion_vector_are_left_out(graph, follow):
    append([2, 3, 4], configuration={"delta.enableDeletionVectors": "true"})
    follow(LAKE)
    digest = open_batch(LAKE).digest()
    # deltalake writes none, so this is the protocol's layout of a bitmap that holds row 1.
    bitmap = struct.pack("<IQIIIHHIH", 1681511377, 1, 0, 12346, 1, 0, 0, 16, 1)
    size, check = (struct.pack(">I", n) for n in (len(bitmap), zlib.crc32(bitmap)))
    path = Path(LAKE, "vector.bin").resolve()
    path.write_bytes(b"\1" + size + bitmap + check)
    vector = {"storageType": "p", "pathOrInlineDv": path.as_uri(), "offset": 1}
    vector |= {"sizeInBytes": len(bitmap), "cardinality": 1}
    log = Path(LAKE, "_delta_log", f"{0:020}.json").read_text().splitlines()
    (added,) = [action["add"] for action in map(json.loads, log) if "add" in action]
    removed = {"path": added["path"], "dataChange": True}
    commit({"remove": removed}, {"add": added | {"deletionVector": vector}})
    assert graph(LAKE) == {("2", "0"): 1, ("4", "0"): 1}
    assert follow(LAKE) == {(2, 0): 1, (4, 0): 1}
    assert open_batch(LAKE).digest() != digest


def test_an_unknown_feature_is_refused(refusal):
    append([2])
    features = {"readerFeatures": ["future"], "writerFeatures": ["future"]}
    commit({"protocol": {"minReaderVersion": 3, "minWriterVersion": 7, **features}})
    assert "future" in refusal(LAKE)


def test_a_lost_file_or_log_is_refused(refusal):
    append([2])
    next(Path(LAKE).glob("*.parquet")).unlink()
    assert "The Delta table my lake cannot be read" in refusal(LAKE)
    next(Path(LAKE).glob("_delta_log/*.json")).unlink()
    assert "The Delta table my lake cannot be read" in refusal(LAKE)


def test_a_version_is_stored_once(net):
    append([2, 3])
    net.ingest(LAKE)
    assert net.ingest(Path(LAKE).resolve())["batch"]["skipped"]
    assert net.batches()[0]["positions"] == {LAKE: {"delta_version": 0}}


def test_a_missing_library_names_the_extra(graph, monkeypatch):
    append([2])
    monkeypatch.setitem(sys.modules, "deltalake", None)
    with pytest.raises(InputError, match=r"\[delta\]"):
        graph(LAKE)


def test_a_table_on_s3_is_followed(s3, monkeypatch, graph, follow):
    for name, value in (s3.environment | {"AWS_EC2_METADATA_DISABLED": "true"}).items():
        monkeypatch.setenv(name, value)
    url, plain = s3.new_url(), {"allow_http": "true"}
    append([2, 3], url, storage_options=plain)
    follow(url)
    append([4], url, storage_options=plain)
    assert len(follow(url)) == len(graph(url)) == 3
    assert follow.read == [(4, 0)]
