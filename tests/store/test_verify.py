"""Verify also finds what a faulty writer would leave: good checksums on wrong contents."""

import numpy as np
import pytest
from store_kit import manifest_of, random_rows, table

from dircomm.store.snapshot import open_snapshot


def rewrite(net, pick, name, change):
    """Commit a copy of the group that `pick` finds in the manifest, with one array changed."""
    with open_snapshot(net.backend, writing=True) as snapshot:
        old, writer = snapshot.group(pick(snapshot.manifest)), snapshot.new_group("copy")
        for key in old.ref["arrays"]:
            values = old.read(key)
            writer.put(key, change(values) if key == name else values)
        for side in {key.partition("/")[0] for key in old.ref["arrays"] if "/" in key}:
            metadata = net.backend.read(f"{old.ref['path']}/{side}/zarr.json")
            net.backend.write(f"{writer.path}/{side}/zarr.json", metadata)
        new = writer.close()
        snapshot.commit(lambda manifest: pick(manifest).update(new))


def edit(net, change):
    with open_snapshot(net.backend, writing=True) as snapshot:
        snapshot.commit(change)


def put(place, value):
    def change(values):
        values[place] = value
        return values

    return change


def faults(net):
    return "; ".join(item["fault"] for item in net.verify()["damage"])


def first(manifest):
    return manifest["segments"][0]["group"]


def later(manifest):
    return manifest["segments"][1]["group"]


def integers(manifest):
    return manifest["ids"][0]["group"]


def texts(manifest):
    return manifest["ids"][1]["group"]


def record(manifest):
    return manifest["partitions"]["default"]["kept"][-1]


def patch(manifest):
    return record(manifest)["group"]


def base(manifest):
    return record(manifest)["base"]


WRONG_ARRAYS = [
    (first, "out/indptr", put(3, 10**9), "does not rise"),
    (first, "out/indices", put(5, 10**9), "node that does not exist"),
    (first, "in/indices", put(0, -1), "node that does not exist"),
    (first, "out/indices", put([0, 1], [2, 1]), "does not ascend"),
    (first, "out/indices", put(0, 0), "other arcs by source than by target"),
    (first, "in/data", put(0, 9), "other arcs by source than by target"),
    (first, "out/data", put(0, 0), "weight in out/data"),
    (first, "out/data", lambda values: values[1:], "values in out/data"),
    (first, "out/indices", lambda values: values.astype(np.int64), "of type int64"),
    (later, "out/data", put(0, np.nan), "weight in out/data"),
    (later, "in/rows", put(0, 49), "ascending order"),
    (later, "in/growth", put(0, 5), "in/growth"),
    (integers, "integers", put(0, 7), "id '7' to several nodes"),
    (texts, "text", put(1, 0xFF), "not UTF-8"),
    (texts, "offsets", put(1, 99), "do not cut its text"),
    (patch, "patched", put(1, 50), "patches nodes"),
    (patch, "patch", put(0, -1), "without a label"),
    (patch, "ids", put(1, 0), "ids that repeat"),
    (patch, "ids", put(0, -1), "other labels than those in use"),
    (patch, "totals", put(0, 0), "totals"),
    (patch, "changed", put(0, 50), "as changed"),
    (base, "level_0", put(0, 3), "level_0 not nested in level_1"),
    (base, "component", put(0, 1), "level_1 not nested in component"),
]


@pytest.mark.parametrize(("pick", "name", "change", "fault"), WRONG_ARRAYS)
def test_a_wrong_array_is_named(tiny, pick, name, change, fault):
    rewrite(tiny, pick, name, change)
    assert fault in faults(tiny)


WRONG_MANIFESTS = [
    (lambda m: m.update(arcs=344), "counts 344 arcs"),
    (lambda m: m.update(nodes=51), "counts 51 nodes"),
    (lambda m: m.update(total_weight=351.5), "total weight"),
    (lambda m: m.update(exact_weight="351"), "total weight"),
    (lambda m: m["segments"].pop(2), "but the segments hold"),
    (lambda m: m["segments"].pop(0), "first segment"),
    (lambda m: m["segments"][0].update(unit=True), "listed with none"),
    (lambda m: m["segments"][0].update(longest_row=3), "longer row"),
    (lambda m: m["log"][0].update(version=2), "log"),
    (lambda m: m["ledger"]["tail"].clear(), "adds up to version 3"),
    (lambda m: m["ledger"]["tail"][0].update(id="cliques"), "twice"),
    (lambda m: m["partitions"]["default"]["kept"].reverse(), "out of order"),
    (lambda m: record(m)["facts"].update(modularity=0.5), "not the 0.500000000"),
    (lambda m: record(m)["facts"].update(communities=9), "miscounts its communities"),
    (lambda m: record(m)["facts"].update(components=9), "miscounts its components"),
    (lambda m: record(m)["facts"].update(next_id=1), "yet to be given out"),
]


@pytest.mark.parametrize(("change", "fault"), WRONG_MANIFESTS)
def test_a_wrong_manifest_is_named(tiny, change, fault):
    edit(tiny, change)
    assert fault in faults(tiny)


def test_an_integer_id_and_its_text_are_one_id(tiny):
    rewrite(tiny, integers, "integers", put(0, 107))
    rewrite(tiny, texts, "text", put(0, ord("1")))
    assert "id '107' to several nodes" in faults(tiny)


def test_a_community_in_two_pieces_is_named(net):
    net.ingest(table([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 3)]))
    assert net.detect().communities() == [{0, 1, 2}, {3, 4, 5}]
    for level in record(manifest_of(net))["columns"][:-1]:
        rewrite(net, patch, level, lambda labels: labels[[5, 1, 2, 3, 4, 0]])
    assert "not connected" in faults(net)


def test_pins_may_join_what_no_arc_does(net):
    net.ingest(table([*random_rows(0, 3000, 300), (900, 901, 1), (902, 903, 1)]))
    part = net.detect(fixed={0: "a", 900: "a", 150: "b", 290: "b"})
    assert any({0, 900} <= community for community in part.communities())
    assert faults(net) == ""
    net.update(table([(900, 904), (150, 3)]))
    assert faults(net) == ""
    rewrite(net, base, "pins", lambda pins: np.where(pins >= 0, 0, pins).astype(np.int32))
    assert "pinned together" in faults(net)


@pytest.mark.parametrize("method", ["ilmdn", "leiden", "dlpa"])
def test_partitions_stay_sound_through_updates_and_removals(net, method):
    rows = random_rows(0, 900, 600)
    net.ingest(table(rows))
    net.detect(method, drift=1)
    for k in range(1, 4):
        net.update(table([(a, b, w / 7) for a, b, w in random_rows(k, 10, 620)]))
        net.update(table([row[:2] for row in rows[k::40]]), remove=True)
        assert faults(net) == ""
