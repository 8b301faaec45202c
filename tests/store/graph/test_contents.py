"""The store holds what a plain dict would."""

import math
import random
import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from store_kit import arcs_of, files_of, ids_of, labels_of, manifest_of, random_rows, summed, table

from dircomm import InputError, Network
from dircomm.store.arrays import writer
from dircomm.store.arrays.reader import Group
from dircomm.store.ingest import external_sort
from dircomm.store.tables import paged_list
from dircomm.store.transactions.commit_chain import newest_manifest

INTEGERS = st.integers(-2, 9)
TEXTS = st.sampled_from(["1", "7", "07", "-0", "NA", "é", "a b", "10"])
# Eighths add up without rounding, so the dict's weights are exact too.
WEIGHTS = st.sampled_from([0, 0.125, 0.5, 1, 1, 2, 300, 2**30 + 0.125])


def batches(ids):
    plain = st.lists(st.tuples(ids, ids), min_size=1, max_size=12)
    return plain | st.lists(st.tuples(ids, ids, WEIGHTS), min_size=1, max_size=12)


ACTIONS = st.sampled_from(["add", "add", "remove", "remove", "compact", "update"])
STEPS = st.lists(st.tuples(ACTIONS, batches(INTEGERS) | batches(TEXTS)), max_size=9)


def id_order(name):
    is_integer = name.removeprefix("-").isdigit() and str(int(name)) == name
    return (0, int(name)) if is_integer else (1, name.encode())


def apply(arcs, ids, rows, remove):
    if not remove:
        ids += sorted({str(end) for row in rows for end in row[:2]} - {*ids}, key=id_order)
    for source, target, *weight in rows:
        arc = str(source), str(target)
        amount = weight[0] if weight else math.inf if remove else 1
        arcs[arc] = arcs.get(arc, 0) + (-amount if remove else amount)
        if arcs[arc] <= 0:
            del arcs[arc]


@settings(max_examples=40)
@given(first=batches(INTEGERS), bulk=st.booleans(), steps=STEPS)
def test_store_equals_a_dict_after_random_batches(first, bulk, steps):
    """With `bulk`, the first segment is so large that later ones pile up before they merge."""
    with tempfile.TemporaryDirectory() as folder:
        net, arcs, ids = Network(folder, workers=1), {}, []
        start = [("add", random_rows(0, 500))] if bulk else []
        for k, (action, rows) in enumerate([*start, ("add", first), *steps]):
            if action == "compact":
                net.compact()
            else:
                store = net.update if action == "update" else net.ingest
                store(table(rows), remove=action == "remove", batch_id=str(k))
                apply(arcs, ids, rows, action == "remove")
            assert (arcs_of(net), ids_of(net)) == (arcs, ids)
        info = net.info()
        assert (info["arcs"], info["total_weight"]) == (len(arcs), math.fsum(arcs.values()))
        assert net.verify()["damage"] == []


@pytest.mark.parametrize(("size", "most"), [(5, [2]), (300, range(3, 8))])
def test_many_small_batches_stay_in_few_segments(net, size, most):
    rows = [random_rows(0, 30000, 10000), *(random_rows(k, size, 11000) for k in range(1, 25))]
    counts = []
    for batch in rows:
        net.ingest(table(batch))
        counts.append(net.info()["segments"])
    assert max(counts) in most
    assert arcs_of(net) == summed(*rows)
    assert net.verify()["damage"] == []


def test_row_order_changes_no_byte_of_the_arrays(tmp_path):
    chance = random.Random(0)
    rows = [(f"n{a % 20}", str(b % 20), chance.random()) for a, b, _ in random_rows(1, 3000)]
    stored = []
    for name in "ab":
        net = Network(tmp_path / name)
        for batch in (rows[:2000], rows[2000:]):
            net.ingest(table(chance.sample(batch, len(batch))))
        manifest = newest_manifest(net.backend)
        groups = [Group(net.backend, part.group) for part in manifest.segments + manifest.ids]
        arrays = [{name: g.read(name).tobytes() for name in g.ref.arrays} for g in groups]
        stored.append((arrays, manifest.exact_weight, arcs_of(net)))
    assert stored[0] == stored[1]


def test_weights_widen_after_chunks_were_written(net, monkeypatch):
    monkeypatch.setattr(writer, "CHUNK_BYTES", 1024)
    monkeypatch.setattr(external_sort, "BLOCK_ENTRIES", 1000)
    weights = [3.0] * 2500 + [0.5] * 1500 + [0.1] * 500
    rows = [(k // 30, k % 30, weight) for k, weight in enumerate(weights)]
    net.ingest(table(rows))
    assert manifest_of(net)["segments"][0]["group"]["arrays"]["out/data"]["dtype"] == "float64"
    assert arcs_of(net) == summed(rows)
    assert not [name for name in files_of(net) if "narrow" in name]
    assert net.verify()["damage"] == []


@pytest.mark.parametrize("weighted", [False, True])
def test_a_row_may_have_more_repeats_than_a_sort_bucket(net, weighted):
    count = external_sort.BLOCK_ENTRIES // 2 + 1000
    targets = np.arange(count) % 4
    columns = {"source": np.where(np.arange(count) < 8, 5, 1), "target": targets}
    net.ingest(pa.table({**columns, "weight": (targets + 1) / 8} if weighted else columns))
    each = [(k + 1) / 8 if weighted else 1 for k in range(4)]
    repeats = {"5": 2, "1": count // 4 - 2}
    assert arcs_of(net) == {(s, str(k)): each[k] * repeats[s] for s in repeats for k in range(4)}


def test_ids_are_text_as_typed(net, tmp_path):
    low, high = -(2**63), 2**63 - 1
    net.ingest(table([(7, high), (low, 0)]))
    texts = ["007", "+7", "7.0", "-0", str(high + 1), str(low - 1), str(2**64 + 7)]
    file = tmp_path / "more.csv"
    sources = [*texts, "7", str(high), str(low)]
    file.write_text("source,target\n" + "".join(f"{source},7\n" for source in sources))
    net.ingest(file)
    assert ids_of(net) == [str(low), "0", "7", str(high), *sorted(texts)]
    assert arcs_of(net) == summed([(7, high, 1), (low, 0, 1)], [(s, 7, 1) for s in sources])
    assert net.verify()["damage"] == []


def test_adding_and_removing_fractions_leaves_no_trace(net):
    net.ingest(table([(0, 1, 1e-9)]))
    net.ingest(table([(1, 2, 0.1), (1, 2, 0.2), (2, 0, 1e18)]))
    net.ingest(table([(1, 2, 0.3), (2, 0, 1e18)]), remove=True)
    assert arcs_of(net) == {("0", "1"): 1e-9}
    assert Fraction(manifest_of(net)["exact_weight"]) == Fraction(1e-9)


def test_a_removal_counts_what_was_not_there(net):
    net.ingest(table([(0, 1, 2), (1, 2, 2), (2, 3, 2)]))
    batch = net.ingest(table([(0, 1, 5), (1, 2, 1), (3, 2, 1), (8, 9, 1)]), remove=True)["batch"]
    assert (batch["removed"], batch["missing"], batch["overdrawn"]) == (1, 2, 1)
    assert arcs_of(net) == {("1", "2"): 1, ("2", "3"): 2}
    assert ids_of(net) == ["0", "1", "2", "3"]


def test_a_batch_in_the_ledger_is_skipped_until_it_is_renamed(net, tmp_path, caplog):
    file = tmp_path / "a.csv"
    file.write_text("source,target\n1,2\n")
    net.ingest(file)
    before = files_of(net)
    assert net.ingest(file)["batch"]["skipped"]
    assert "batch_id=" in caplog.text
    assert files_of(net) == before
    net.ingest(file, batch_id="again")
    file.write_text("source,target\n1,3\n")
    assert net.ingest(file, batch_id="again")["batch"]["skipped"]
    assert net.ingest(file)["version"] == 3
    assert arcs_of(net) == {("1", "2"): 2, ("1", "3"): 1}


def test_the_ledger_remembers_batches_that_moved_to_pages(net, monkeypatch):
    monkeypatch.setattr(paged_list, "_TAIL_BYTES", 400)
    monkeypatch.setattr(paged_list, "_LARGEST_MERGE", 300)
    names = [f"batch {k}" for k in range(8)]
    for name in names * 2:
        net.ingest(table([(0, 1)]), batch_id=name)
        net.compact()
    assert len(manifest_of(net)["ledger"]["pages"]) > 1
    assert [batch["id"] for batch in net.batches()] == names
    assert arcs_of(net) == {("0", "1"): 8}


def test_keep_sets_how_many_versions_stay_whole_and_the_others_follow_from_the_moves(net):
    net.ingest(table(random_rows(0, 4000, 400)))
    parts = {1: net.detect(resolution=0.3)}
    net.compact(keep=2)
    for version in (2, 3, 4):
        parts[version] = net.update(table([(1000 + version, version)]))
    assert net.compact()["partitions"]["default"]["kept_versions"] == [3, 4]
    assert len(parts[1].levels) > 1
    for version, part in parts.items():
        assert labels_of(read := net.partition(version=version)) == labels_of(part)
        assert len(read.levels) == (len(part.levels) if version > 2 else 1)
    with pytest.raises(InputError, match=r"no partition of version 5.*1, 2, 3, 4"):
        net.partition(version=5)
    assert [step["version"] for step in net.history()] == [1, 2, 3, 4]


BAD_FILES = {
    "missing": (None, "bad.csv"),
    "short row": ("source,target\n1,2\n3\n4,5\n", "line 3"),
    "negative weight": ("source,target,weight\n1,2,1\n3,4,-3\n", "line 3"),
    "too heavy": ("source,target,weight\n1,2,1.7e308\n1,2,1.7e308\n", "add up to more"),
}


@pytest.mark.parametrize("case", BAD_FILES)
def test_bad_input_creates_no_store_and_changes_none(case, net, tiny, tmp_path):
    (text, message), good, bad = BAD_FILES[case], tmp_path / "good.csv", tmp_path / "bad.csv"
    good.write_text("source,target\n1,2\n")
    if text:
        bad.write_text(text)
    before = files_of(tiny)
    for call in (net.ingest, tiny.ingest, tiny.update):
        with pytest.raises(InputError, match=f"{message}.*Nothing was stored"):
            call(good, bad)
    assert not Path(net.backend.location).exists()
    assert files_of(tiny) == before


def test_weights_too_heavy_only_with_those_stored_change_nothing(net):
    net.ingest(table([(1, 2, 6e299)]))
    before = files_of(net)
    with pytest.raises(InputError, match="add up to more"):
        net.ingest(table([(3, 4, 6e299)]))
    assert files_of(net) == before
