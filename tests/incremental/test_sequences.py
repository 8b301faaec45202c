"""Random sequences of additions, removals, updates and compactions, against a plain dict."""

import numpy as np
import pytest
from oracles import METHODS, check_partition, label_of, table
from scipy import sparse

import dircomm
from dircomm.store.graph.live_nodes import LiveNodes
from dircomm.store.transactions.snapshot import open_snapshot


def stored_arcs(network):
    with open_snapshot(network.backend) as snapshot:
        ids = np.array(LiveNodes(snapshot).ids().to_pylist())
        blocks = [zip(ids[s], ids[t], w, strict=True) for s, t, w in LiveNodes(snapshot).arcs()]
    return {(source, target): weight for block in blocks for source, target, weight in block}


def adjacency_for(part, model):
    place = {node: k for k, node in enumerate(part.nodes.tolist())}
    ends = [[place[arc[side]] for arc in model] for side in (0, 1)]
    return sparse.csr_array((list(model.values()), ends), shape=(len(place),) * 2)


def next_batch(random, model, step, weighted):
    """Change `model`, and return the same change as a table and whether it is a removal."""
    if model and random.random() < 0.35:
        arcs = list(model)
        gone = [arcs[k] for k in random.choice(len(arcs), min(len(arcs), 20), replace=False)]
        for arc in gone:
            del model[arc]
        return table(gone), True
    count = random.integers(1, 30) if step else 200
    ends = random.integers(120 + 3 * step, size=(2, count)).tolist()
    weights = random.choice([1, 0.1, 2.5, 300] if weighted else [1], count).tolist()
    for source, target, weight in zip(*ends, weights, strict=True):
        model[source, target] = model.get((source, target), 0) + weight
    return table(zip(*ends, weights, strict=True)), False


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("seed", "drift"), [(0, 1e9), (1, 1e9), (2, 0.3), (3, 0.3)])
def test_graph_modularity_connectivity_and_ids_hold_at_every_step(tmp_path, method, seed, drift):
    random, network = np.random.default_rng(seed), dircomm.Network(tmp_path / "s")
    model, earlier, retired = {}, {}, set()
    for step in range(20):
        batch, remove = next_batch(random, model, step, weighted=seed % 2)
        network.ingest(batch, remove=remove, batch_id=str(step))
        if random.random() < 0.15:
            network.compact()
        if random.random() < 0.25:
            continue
        part = network.update(method=method, drift=drift)
        assert stored_arcs(network) == pytest.approx(model)
        check_partition(part, adjacency_for(part, model))
        assert np.array_equal(network.partition().levels, part.levels)

        labels = label_of(part)
        moved = {node for node in earlier if labels[node] != earlier[node]}
        assert part.moved == len(moved)
        changed = network.partition().to_arrow(changed=True)["node"].to_pylist()
        assert set(changed) == moved | (labels.keys() - earlier.keys())
        assert not retired & set(labels.values())
        retired |= set(earlier.values()) - set(labels.values())
        earlier = labels


def test_compaction_between_updates_changes_no_label(tmp_path):
    results = []
    for compacting in (False, True):
        random, model = np.random.default_rng(5), {}
        network = dircomm.Network(tmp_path / str(compacting))
        for step in range(15):
            batch, remove = next_batch(random, model, step, weighted=True)
            part = network.update(batch, remove=remove, batch_id=str(step), drift=0.5)
            if compacting:
                network.compact()
        results.append(part.levels)
    assert np.array_equal(*results)
