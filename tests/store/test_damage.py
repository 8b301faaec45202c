"""Bad bytes are refused by ordinary reads, and named by verify."""

import json
import random
from pathlib import Path

import pytest
from store_kit import answer, arcs_of, command, files_of, manifest_of, table

from dircomm import BudgetError, DamagedStoreError, InputError
from dircomm.store.commits import manifest_key
from dircomm.store.manifest import encode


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


def places(manifest):
    """Files of each kind, and an ordinary read that needs each."""
    first, later = (manifest["segments"][k]["group"]["path"] for k in (0, 1))
    record = manifest["partitions"]["default"]["kept"][-1]
    return {
        f"{first}/out/indices/c.1": arcs_of,
        f"{first}/in/data/c.0": lambda net: net.detect(),
        f"{first}/checksums/c.0": arcs_of,
        f"{later}/out/rows/c.0": lambda net: net.compact(),
        f"{manifest['ids'][1]['group']['path']}/text/c.0": lambda net: net.partition(),
        f"{record['base']['path']}/level_0/c.0": lambda net: net.export(None),
        f"{record['group']['path']}/patched/c.0": lambda net: net.update(),
        manifest["ledger"]["pages"][0]["path"]: lambda net: net.ingest(table([(1, 2)])),
    }


@pytest.mark.parametrize("harm", HARMS)
def test_reads_refuse_a_bad_file_and_verify_names_it(tiny, harm):
    before = files_of(tiny)
    for key, read in places(manifest_of(tiny)).items():
        HARMS[harm](file(tiny, key))
        with pytest.raises(DamagedStoreError, match=key):
            read(tiny)
        assert damaged_paths(tiny) == [key]
        file(tiny, key).write_bytes(before[key])
        assert files_of(tiny) == before


def test_verify_names_one_flipped_bit_in_any_file(tiny):
    chance, before = random.Random(0), files_of(tiny)
    del before[manifest_key(manifest_of(tiny)["commit"])]
    assert tiny.verify()["files"] == len(before)
    # A bad list of checksums hides the faults of its group's other files, so these go apart.
    lists = {key for key in before if key.endswith("checksums/c.0")}
    for keys in (sorted(lists), sorted(before.keys() - lists)):
        for key in keys:
            file(tiny, key).write_bytes(flipped(before[key], chance.randrange(len(before[key]))))
        assert sorted(damaged_paths(tiny)) == keys
        for key in keys:
            file(tiny, key).write_bytes(before[key])


@pytest.mark.parametrize("harm", HARMS)
def test_a_bad_manifest_is_never_taken_for_an_empty_store(tiny, harm):
    key = manifest_key(manifest_of(tiny)["commit"])
    HARMS[harm](file(tiny, key))
    before = files_of(tiny)
    for call in (tiny.info, tiny.compact, lambda: tiny.ingest(table([(1, 2)]))):
        with pytest.raises(DamagedStoreError, match="manifest"):
            call()
    assert damaged_paths(tiny) == ["manifests" if harm == "missing" else key]
    assert files_of(tiny) == before


def test_a_newer_format_is_refused_and_left_alone(tiny):
    manifest = {**manifest_of(tiny), "format": 2}
    file(tiny, manifest_key(manifest["commit"] + 1)).write_bytes(encode(manifest))
    before = files_of(tiny)
    for call in (tiny.info, tiny.verify, tiny.compact, lambda: tiny.ingest(table([(1, 2)]))):
        with pytest.raises(InputError, match=r"format 2.*Upgrade dircomm"):
            call()
    assert files_of(tiny) == before


def test_verify_refuses_too_small_a_budget(tiny):
    with pytest.raises(BudgetError) as refusal:
        tiny.verify(memory="10MB")
    assert tiny.verify(memory=refusal.value.needed)["ok"]


def test_the_command_exits_with_1_on_damage_and_2_without_a_store(tiny, tmp_path):
    store, key = tiny.backend.location, next(iter(places(manifest_of(tiny))))
    assert answer("verify", store)["ok"]
    file(tiny, key).unlink()
    plain, as_json = command("verify", store), command("verify", store, "--json")
    assert (plain.returncode, plain.stdout) == (1, f"{key} is missing.\n")
    assert "Traceback" not in plain.stderr
    assert as_json.returncode == 1
    assert json.loads(as_json.stdout)["damage"] == [{"path": key, "fault": "is missing"}]
    assert command("verify", tmp_path / "nothing").returncode == 2
