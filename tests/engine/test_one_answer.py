"""One seed gives one answer, whatever the workers, the budget and the order of rows."""

import threading
from collections import defaultdict
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from oracles import METHODS, check_partition
from scipy import sparse

import dircomm
from dircomm.engine import coarsening, sweeps
from dircomm.engine.executor import Engine
from dircomm.graph.spilled import SpilledGraph
from dircomm.methods import run_by_component
from dircomm.size_constants import BLOCK_ENTRIES

pytestmark = pytest.mark.xdist_group("engine")


def spy(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)

    def recording(*arguments):
        calls.append(original(*arguments))
        return calls[-1]

    monkeypatch.setattr(owner, name, recording)
    return calls


def as_matrix(arcs, nodes):
    ends = [nodes.searchsorted(arcs[name].to_numpy()) for name in ("source", "target")]
    return sparse.csr_array((arcs["weight"].to_numpy(), ends), shape=(len(nodes),) * 2)


@pytest.mark.parametrize("method", METHODS)
def test_more_workers_and_a_tiny_budget_change_nothing(network, reference, method):
    with pytest.raises(dircomm.BudgetError) as refusal:
        network.detect(method, memory=1)
    tiny = network.detect(method, memory=refusal.value.needed, name=f"tiny-{method}")
    shared = network.detect(method, workers=3, name=f"shared-{method}")
    assert np.array_equal(tiny.levels, reference(method))
    assert np.array_equal(shared.levels, reference(method))


def test_the_graph_crosses_shard_block_and_spill_boundaries(network, arcs, monkeypatch):
    rounds = spy(monkeypatch, sweeps, "_rounds")
    spills = spy(monkeypatch, coarsening, "_through_scratch")
    part = network.detect(memory=network.info()["memory"]["least"], name="crossing")
    assert max(len(shards) for sweep in rounds for shards in sweep) > 1
    assert part.summary()["arcs"] * 2 > BLOCK_ENTRIES
    assert any(isinstance(spill, SpilledGraph) and len(spill.parts) > 1 for spill in spills)
    assert not list(Path(network.backend.location).glob("scratch/*"))
    check_partition(part, as_matrix(arcs, part.nodes))


def test_shuffled_rows_change_nothing(arcs, reference):
    shuffled = arcs.take(np.random.default_rng(2).permutation(len(arcs)))
    assert np.array_equal(dircomm.detect(shuffled).levels, reference("ilmdn"))


def test_a_matrix_gives_the_labels_of_the_same_graph_in_a_store(arcs):
    counted = arcs.set_column(2, "weight", [np.ceil(arcs["weight"].to_numpy() * 4) / 4])
    stored = dircomm.detect(counted)
    assert np.array_equal(dircomm.detect(as_matrix(counted, stored.nodes)).levels, stored.levels)


def test_components_and_large_rounds_are_shared_among_threads(network, reference, monkeypatch):
    expected, threads = reference("ilmdn"), defaultdict(set)

    def watch(module, name):
        task, both = getattr(module, name), threading.Barrier(2, timeout=30)

        def watched(*arguments):
            if len(threads[name]) < 2:  # the first two tasks wait for each other
                threads[name].add(threading.get_ident())
                both.wait()
            return task(*arguments)

        monkeypatch.setattr(module, name, watched)

    watch(sweeps, "move_shards")
    watch(run_by_component, "_find_in_bundles")
    assert np.array_equal(network.detect(workers=2, name="watched").levels, expected)
    assert [len(names) for names in threads.values()] == [2, 2]


@pytest.mark.parametrize("fault", [KeyboardInterrupt, RuntimeError])
def test_scratch_space_is_cleared_after_a_fault(network, monkeypatch, fault):
    scratch, seen = Path(network.backend.location, "scratch"), []

    def fail(*arguments):
        seen.extend(scratch.glob("*/*"))
        raise fault

    monkeypatch.setattr(coarsening, "_join_blocks", fail)
    with pytest.raises(fault):
        network.detect(memory=network.info()["memory"]["least"], name="failing")
    assert seen
    assert not list(scratch.iterdir())


def test_a_hub_whose_row_is_longer_than_a_block_works():
    leaves = np.arange(1, BLOCK_ENTRIES + 5000)
    star = pa.table({"source": np.zeros_like(leaves), "target": leaves})
    with pytest.raises(dircomm.BudgetError) as refusal:
        dircomm.detect(star, "lpa", memory=1)
    for method in ("lpa", "ilmdn"):
        part = dircomm.detect(star, method, resolution=1, memory=refusal.value.needed)
        assert part.summary()["arcs"] == len(leaves)
        assert part.modularity == 0
        assert part.summary()["components"] == 1
        assert method != "lpa" or not part.labels.any()


def test_spare_memory_returns_when_a_level_is_dropped():
    engine, holder = Engine(spare=100), np.empty(1)
    engine.charge(holder, 60)
    assert engine.spare == 40
    del holder
    assert engine.spare == 100
