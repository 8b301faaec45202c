"""Bad bytes are refused by ordinary reads, and named by verify."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from store_kit import answer, arcs_of, command, files_of, forged, labels_of, manifest_of, table

from dircomm import BudgetError, DamagedStoreError, InputError
from dircomm.store.arrays.reader import Group
from dircomm.store.arrays.writer import GroupWriter
from dircomm.store.manifest import FORMAT
from dircomm.store.transactions.commit_chain import manifest_key


def flipped(data, place):
    return data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]


HARMS = {
    "missing": lambda path: path.unlink(),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-5]),
    "emptied": lambda path: path.write_bytes(b""),
    "flipped": lambda path: path.write_bytes(flipped(path.read_bytes(), 17)),
}


def file(net, key):
    return Path(net.backend.location, key)


def damaged_paths(net):
    report = net.verify()
    assert report["ok"] == (not report["damage"])
    return [item["path"] for item in report["damage"]]


def ingest_known(net):
    net.ingest(table([(1, 2)]), batch_id="cliques")


def places(manifest):
    """Files of each kind, and an ordinary read that needs each."""
    first, later = (manifest["segments"][k]["group"]["path"] for k in (0, 1))
    series, texts = manifest["partitions"]["default"], manifest["ids"][-1]["group"]["path"]
    record = series["kept"][-1]
    in_both = {
        f"{first}/out/indices/c.1": arcs_of,
        f"{first}/in/data/c.0": lambda net: net.score(),
        f"{first}/checksums/c.0": lambda net: (arcs_of(net), net.score()),  # both sides
        manifest["ledger"]["pages"][0]["path"]: ingest_known,
    }
    if manifest["format"] == 1:
        return in_both | {
            f"{later}/out/rows/c.0": arcs_of,
            f"{texts}/text/c.0": lambda net: net.partition(),
            f"{record['base']['path']}/level_0/c.0": lambda net: net.export(None),
            f"{record['group']['path']}/patched/c.0": lambda net: net.update(),
        }
    return in_both | {
        later: lambda net: net.compact(),
        texts: lambda net: net.partition().nodes,
        record["layers"][-1]: lambda net: net.export(None),
        manifest["mentions"][-1]["path"]: lambda net: net.detect(),
        manifest["kept"][-1]["path"]: lambda net: net.undo(),
        manifest["ledger_keys"][0]["path"]: ingest_known,
        series["moves"][0]["path"]: lambda net: net.partition(version=1),
        series["history"]["pages"][0]["path"]: lambda net: net.history(),
    }


@pytest.mark.parametrize("harm", HARMS)
def test_reads_refuse_a_bad_file_and_verify_names_it(either, harm):
    before, reads = files_of(either), places(manifest_of(either))
    for key, read in reads.items():
        HARMS[harm](file(either, key))
        with pytest.raises(DamagedStoreError, match=key):
            read(either)
        assert damaged_paths(either) == [key]
        file(either, key).write_bytes(before[key])
        assert files_of(either) == before


def test_verify_names_one_flipped_bit_in_any_file(either):
    chance, before = random.Random(0), files_of(either)
    del before[manifest_key(manifest_of(either)["commit"])]
    assert either.verify()["files"] == len(before)
    # A bad list of checksums hides the faults of its group's other files, so these go apart.
    lists = {key for key in before if key.endswith("checksums/c.0")}
    for keys in (sorted(lists), sorted(before.keys() - lists)):
        for key in keys:
            # Some bits of metadata, such as a dimension's name, mean nothing to any reader.
            place = 0 if key.endswith("zarr.json") else chance.randrange(len(before[key]))
            file(either, key).write_bytes(flipped(before[key], place))
        assert sorted(damaged_paths(either)) == keys
        for key in keys:
            file(either, key).write_bytes(before[key])


def everything(net):
    versions = [labels_of(net.partition(version=step["version"])) for step in net.history()]
    return arcs_of(net), versions, labels_of(net.partition("behind")), net.batches()


@pytest.mark.parametrize("harm", ["zeroed", "swapped"])
def test_damage_to_any_file_is_found_and_never_read_as_data(tiny2, harm):
    """A power cut leaves zeros in a file, and a bad copy leaves the bytes of another."""
    before, expected, refused = files_of(tiny2), everything(tiny2), set()
    keys = sorted(key for key in before if not key.endswith(".json"))
    for key in keys:
        others = (data for data in before.values() if data != before[key])
        alike = min(others, key=lambda data: abs(len(data) - len(before[key])))
        file(tiny2, key).write_bytes(bytes(len(before[key])) if harm == "zeroed" else alike)
        try:
            assert everything(tiny2) == expected
        except DamagedStoreError:
            refused.add(key)
        assert damaged_paths(tiny2) == [key]
        file(tiny2, key).write_bytes(before[key])
    assert {key.partition("/")[0] for key in refused} == {"data", "packs", "blocks", "journal"}


@pytest.fixture
def read_few_pages(net):
    """Of a group so large that the rest of it is not read."""
    writer, places = GroupWriter(net.backend, "group"), np.array([4, 1024, 2**18 - 1])
    writer.put("values", np.arange(2**18, dtype=np.int32))
    ref = writer.close()
    assert Group(net.backend, ref).take("values", places).tolist() == places.tolist()
    return lambda: Group(net.backend, ref).take("values", places)


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("key", ["group/values/c.0", "group/checksums/c.0"])
def test_a_read_of_a_few_pages_checks_them_too(net, read_few_pages, key, harm):
    HARMS[harm](file(net, key))
    with pytest.raises(DamagedStoreError, match=key):
        read_few_pages()


def test_pages_of_zeros_do_not_match_checksums_of_zeros(net, read_few_pages):
    for key, data in files_of(net).items():
        file(net, key).write_bytes(bytes(len(data)))
    with pytest.raises(DamagedStoreError, match="fails its checksum"):
        read_few_pages()


@pytest.mark.parametrize("harm", HARMS)
def test_a_bad_manifest_is_never_taken_for_an_empty_store(either, harm):
    key = manifest_key(manifest_of(either)["commit"])
    HARMS[harm](file(either, key))
    before = files_of(either)
    for call in (either.info, either.compact, lambda: either.ingest(table([(1, 2)]))):
        with pytest.raises(DamagedStoreError, match="manifest"):
            call()
    assert damaged_paths(either) == ["manifests" if harm == "missing" else key]
    assert files_of(either) == before


def test_a_newer_format_is_refused_and_left_alone(tiny2):
    manifest = {**manifest_of(tiny2), "format": FORMAT + 1}
    file(tiny2, manifest_key(manifest["commit"] + 1)).write_bytes(forged(manifest))
    before = files_of(tiny2)
    for call in (tiny2.info, tiny2.verify, tiny2.compact, lambda: tiny2.ingest(table([(1, 2)]))):
        with pytest.raises(InputError, match=rf"format {FORMAT + 1}.*Upgrade dircomm"):
            call()
    assert files_of(tiny2) == before


def test_verify_refuses_too_small_a_budget(tiny2):
    with pytest.raises(BudgetError) as refusal:
        tiny2.verify(memory="10MB")
    assert tiny2.verify(memory=refusal.value.needed)["ok"]


def test_the_command_exits_with_1_on_damage_and_2_without_a_store(tiny2, tmp_path):
    store, key = tiny2.backend.location, next(iter(places(manifest_of(tiny2))))
    assert answer("verify", store)["ok"]
    file(tiny2, key).unlink()
    plain, as_json = command("verify", store), command("verify", store, "--json")
    assert (plain.returncode, plain.stdout) == (1, f"{key} is missing.\n")
    assert "Traceback" not in plain.stderr
    assert as_json.returncode == 1
    assert json.loads(as_json.stdout)["damage"] == [{"path": key, "fault": "is missing"}]
    assert command("verify", tmp_path / "nothing").returncode == 2
