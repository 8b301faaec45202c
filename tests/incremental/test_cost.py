"""An update touches what lies near its batch, and leaves its result readable."""

import pickle
import shutil
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from oracles import cliques, label_of, table

import dircomm
from dircomm.store.backends.local import Folder


class Metered(Folder):
    """Counts a file that is mapped as if all of it were read."""

    traffic = 0

    def read(self, key):
        data = super().read(key)
        self.traffic += len(data)
        return data

    def read_spans(self, key, starts, stops):
        self.traffic += sum(stops) - sum(starts)
        return super().read_spans(key, starts, stops)

    def write(self, key, data):
        self.traffic += len(data)
        super().write(key, data)

    def create(self, key, data):
        self.traffic += len(data)
        return super().create(key, data)


def rings(folder, nodes, name):
    """Groups of ten with shuffled ids, in which each node has arcs to the next three."""
    members = np.random.default_rng(0).permutation(nodes).reshape(-1, 10)
    targets = np.concatenate([np.roll(members, step, axis=1).ravel() for step in (1, 2, 3)])
    network = dircomm.Network(folder)
    network.run(
        pa.table({"source": name(np.tile(members.ravel(), 3)), "target": name(targets)}),
        batch_id="a",
    )
    network.backend = Metered(folder)
    return network, members


@pytest.mark.parametrize("text", [False, True], ids=["integers", "text"])
def test_the_bytes_of_an_update_of_one_arc_at_most_double_up_to_a_million_nodes(tmp_path, text):
    def name(numbers):
        ids = pa.array(numbers)
        return pc.binary_join_element_wise("n", ids.cast(pa.string()), "") if text else ids

    traffic = []
    for nodes in (20_000, 1_000_000):
        network, members = rings(tmp_path / str(nodes), nodes, name)
        near, far, new = members[0, 5], members[1, 0], nodes
        calls = [(near, {}), (far, {}), (new, {}), (near, {"remove": True})]
        for target, options in calls:
            before = network.backend.traffic
            arc = pa.table({"source": name([members[0, 0]]), "target": name([target])})
            assert not network.update(arc, **options).summary()["refreshed"]
            traffic.append(network.backend.traffic - before)
    small, large = np.reshape(traffic, (2, -1))
    assert (large <= 2 * small).all(), traffic


def test_the_result_of_an_update_stays_valid_whatever_becomes_of_the_store(tmp_path):
    network = dircomm.Network(tmp_path / "s")
    network.run(table(cliques(40, 6)))
    parts = [network.update(table([(0, 900)]), batch_id=str(k)) for k in range(2)]
    expected = network.partition()
    network.forget(900, 1)
    network.compact(keep=1)
    assert np.array_equal(parts[1].levels, expected.levels)
    shutil.rmtree(tmp_path / "s")
    assert label_of(pickle.loads(pickle.dumps(parts[0]))) == label_of(expected)


@pytest.mark.parametrize("command", ["info", "history", "batches"])
def test_reading_the_ledger_loads_no_heavy_library(tmp_path, command):
    dircomm.Network(tmp_path / "s").run(table(cliques(3, 3)))
    words = [sys.executable, "-X", "importtime", "-m", "dircomm", command, tmp_path / "s"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "dircomm.network" in loaded
    assert not loaded & {"numpy", "numba", "dask", "pyarrow", "zarr", "prefect"}
