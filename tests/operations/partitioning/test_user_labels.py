import pytest
from oracles import BRIDGE, cliques, groups, label_of, matrix, table

import dircomm

TRIANGLES = [[0, 1, 2], [3, 4, 5]]


@pytest.mark.parametrize("method", ["ilmdn", "louvain", "leiden"])
def test_two_triangles_given_as_one_community_come_apart(method):
    for seed in range(10):
        part = dircomm.detect(
            table(BRIDGE), method, seed=seed, initial=dict.fromkeys(range(6), "a")
        )
        assert groups(part) == TRIANGLES


@pytest.mark.parametrize("method", ["ilmdn", "dlpa"])
def test_an_initial_partition_may_be_partial_or_disconnected(method, caplog):
    initial = {0: "x", 1: "x", 8: "x", 9: "x", "stranger": "y"}
    part = dircomm.detect(matrix(cliques(3, 4)), method, initial=initial)
    assert groups(part) == [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9, 10, 11]]
    assert "initial= that are not in the network, and are ignored: 1." in caplog.text


def test_the_initial_partition_decides_between_equal_answers():
    ring = matrix([(k, (k + 1) % 9) for k in range(9)])
    for shift in range(3):
        initial = {k: 10 + (k + shift) % 9 // 3 for k in range(9)}
        assert label_of(dircomm.detect(ring, initial=initial)) == initial


def test_a_list_of_strangers_is_refused():
    with pytest.raises(dircomm.InputError, match="None of the nodes in fixed=, such as 'x'"):
        dircomm.detect(matrix(BRIDGE), fixed={"x": 1})


@pytest.mark.parametrize("method", ["ilmdn", "louvain", "leiden", "seeded", "lpa", "dlpa", "cdlpa"])
def test_pins_hold_through_updates_and_win_over_connectivity(tmp_path, method):
    network = dircomm.Network(tmp_path / "s")
    pins = {0: 70, 1: 71, 10: 72, 15: 72}
    parts = [network.run(table(cliques(20, 5)), method=method, fixed=pins)]
    parts.append(network.update(table([(0, 1, 9), (1, 0, 9)])))
    parts.append(network.update(table([(10, k) for k in range(11, 15)]), remove=True))
    parts.append(network.update(table([(k, 10) for k in range(11, 15)]), remove=True))
    parts.append(network.update(table([(15, k) for k in range(16, 20)]), remove=True))
    parts.append(network.update(table([(k, 15) for k in range(16, 20)]), remove=True))
    parts.append(network.update(refresh=True))
    assert label_of(parts[3])[11] != label_of(parts[3])[10], "a piece without a pin comes loose"
    for labels in map(label_of, parts):
        assert {node: labels[node] for node in pins} == pins
