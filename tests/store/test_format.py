"""The contract in storage/: the tiny store, the schema and the independent reader."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import zarr
from store_kit import (
    ROOT,
    arcs_of,
    ids_of,
    independent_reader,
    manifest_of,
    random_rows,
    summed,
    table,
)

from dircomm.store.manifest import FORMAT

EXPECTED = json.loads((ROOT / "storage/format-1/expected.json").read_text())
ARCS = summed(EXPECTED["arcs"])
PARTITIONS = [
    (name, int(version), labels)
    for name, versions in EXPECTED["partitions"].items()
    for version, labels in versions.items()
]
reader = independent_reader()


def as_dict(matrix, ids):
    cells = matrix.tocoo()
    return {(ids[a], ids[b]): w for a, b, w in zip(cells.row, cells.col, cells.data, strict=True)}


@pytest.fixture
def fresh(net):
    """A store by today's code, with all that a manifest can hold."""
    net.ingest(table(random_rows(0, 4000, 400)))
    net.detect(trials=2, name="tried")
    net.detect(fixed={0: 5, 399: 5})
    net.ingest(table([("1", "x", 0.1), ("y", "z", 2.5)]))
    net.update(table([row[:2] for row in random_rows(0, 4000, 400)[:3]]), remove=True)
    return net


def test_each_format_has_a_tiny_store():
    assert all((ROOT / f"storage/format-{k + 1}/tiny.zarr").is_dir() for k in range(FORMAT))


def test_the_tiny_store_exercises_the_format(tiny):
    manifest = manifest_of(tiny)
    kept = manifest["partitions"]["default"]["kept"]
    assert ["base" in record for record in kept] == [False, True]
    assert kept[0]["facts"]["levels"] > 1
    weights = [segment["group"]["arrays"]["out/data"]["dtype"] for segment in manifest["segments"]]
    assert set(weights) == {"uint8", "float32", "float64"}
    assert ["text" in run["group"]["arrays"] for run in manifest["ids"]] == [False, True]
    assert manifest["log"]
    assert manifest["ledger"]["pages"]


def test_dircomm_reads_the_tiny_store_whole(tiny):
    assert (arcs_of(tiny), ids_of(tiny)) == (ARCS, EXPECTED["ids"])
    assert [batch["id"] for batch in tiny.batches()] == EXPECTED["batches"]
    for name, version, labels in PARTITIONS:
        assert tiny.partition(name, version).labels.tolist() == labels
    assert tiny.verify()["damage"] == []


def test_dircomm_carries_on_from_the_tiny_store(tiny):
    rows = [("007", "new", 1.5)]
    for name in EXPECTED["partitions"]:
        assert not tiny.update(table(rows), name=name).summary()["refreshed"]
    tiny.compact()
    assert arcs_of(tiny) == summed(EXPECTED["arcs"], rows)
    assert tiny.verify()["damage"] == []


def test_the_independent_reader_reads_the_tiny_store_whole():
    store = reader.Store(ROOT / "storage/format-1/tiny.zarr")
    assert store.ids() == EXPECTED["ids"]
    assert as_dict(store.graph(), store.ids()) == as_dict(store.graph("in").T, store.ids()) == ARCS
    assert [batch["id"] for batch in store.entries(store.manifest["ledger"])] == EXPECTED["batches"]
    for name, version, labels in PARTITIONS:
        assert store.communities(name, version).tolist() == labels


def test_the_independent_reader_runs_without_dircomm():
    script = (
        "import runpy, sys; sys.modules['dircomm'] = None; del sys.argv[0];"
        "runpy.run_path(sys.argv[0], run_name='__main__')"
    )
    arguments = [sys.executable, "-c", script, "read_store.py", "format-1/tiny.zarr"]
    output = subprocess.check_output(arguments, cwd=ROOT / "storage", text=True)
    assert output.startswith(f"{len(EXPECTED['ids'])} nodes, {len(ARCS)} arcs")


def test_the_independent_reader_agrees_on_a_new_store(fresh):
    store = reader.Store(fresh.backend.location)
    assert as_dict(store.graph(), store.ids()) == arcs_of(fresh)
    for name in ("default", "tried"):
        assert np.array_equal(store.communities(name), fresh.partition(name).labels)


def test_the_independent_reader_takes_no_lost_chunk_for_zeros(tiny):
    first = manifest_of(tiny)["segments"][0]["group"]["path"]
    Path(tiny.backend.location, first, "out/indices/c.1").unlink()
    with pytest.raises(ValueError, match="indices fails its checksum"):
        reader.Store(tiny.backend.location).graph()


def test_manifests_match_the_schema(tiny, fresh):
    jsonschema = pytest.importorskip("jsonschema")
    schema = json.loads((ROOT / "storage/manifest.schema.json").read_text())
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for net in (tiny, fresh):
        manifest = reader.Store(net.backend.location).manifest
        validator.validate(manifest)
        assert manifest.keys() == schema["properties"].keys()
        del manifest["segments"][0]["group"]["checksum"]
        assert not validator.is_valid(manifest)


def test_anndata_reads_a_compacted_graph(tiny):
    anndata = pytest.importorskip("anndata")
    tiny.compact()
    (segment,) = manifest_of(tiny)["segments"]
    group = zarr.open_group(tiny.backend.location, mode="r")[segment["group"]["path"]]
    assert as_dict(anndata.io.read_elem(group["out"]), EXPECTED["ids"]) == ARCS
    assert as_dict(anndata.io.read_elem(group["in"]).T, EXPECTED["ids"]) == ARCS
