"""Size limits hold through updates."""

import numpy as np
import pytest
from oracles import check_limits, cliques, planted, table

import dircomm


def check(network, part, least, most):
    check_limits(part, least, most)
    assert network.verify()["damage"] == []


@pytest.mark.parametrize(
    ("method", "least", "most", "fixed"),
    [
        ("ilmdn", 8, 30, None),
        ("leiden", 6, 40, {0: 1, 1: 1, 2: 2}),
        ("ilmdn", None, 25, None),
        ("dlpa", 8, 30, None),
        ("dle-nl", 10, None, None),
    ],
)
def test_limits_hold_as_arcs_come_and_go(tmp_path, method, least, most, fixed):
    network, arcs = dircomm.Network(tmp_path), np.column_stack(planted(600, 2000, mixing=0.15))
    network.run(table(arcs[:1100]), method=method, min_size=least, max_size=most, fixed=fixed)
    for step in range(8):
        network.ingest(table(arcs[60 * step : 60 * step + 60]), remove=True)
        part = network.update(table(arcs[1100 + 100 * step :][:100]), drift=9, refresh=step == 5)
        assert part.summary()["refreshed"] == (step == 5)
        check(network, part, least or 1, most or 600)
    network.forget(*part.nodes[:40])
    check(network, network.partition(), least or 1, most or 600)


def test_a_full_community_gives_up_nodes_for_a_newcomer(tmp_path):
    network = dircomm.Network(tmp_path)
    network.run(table(cliques(3, 8)), min_size=3, max_size=8, drift=9)
    part = network.update(table([(99, 0)]))
    assert sorted(map(len, part.communities())) == [3, 6, 8, 8]
    check(network, part, 3, 8)


@pytest.mark.parametrize("refresh", [False, True])
def test_an_update_that_cannot_meet_both_keeps_the_cap_and_says_so(tmp_path, caplog, refresh):
    network, star = dircomm.Network(tmp_path), [(0, leaf) for leaf in range(1, 7)]
    network.run(table(star[:4]), min_size=2, max_size=5, drift=9)
    part = network.update(table(star[4:]), refresh=refresh)
    assert sorted(map(len, part.communities())) == [1, 1, 5]
    assert "min_size=2 and max_size=5 could not both be met: 2 of" in caplog.text


def test_an_update_keeps_the_limits_of_the_first_partition(tmp_path):
    network = dircomm.Network(tmp_path)
    assert network.update(table(cliques(2, 4)), max_size=3).summary()["max_size"] == 3
    assert network.update(max_size=3, refresh=True).summary()["max_size"] == 3
    with pytest.raises(dircomm.InputError, match="the saved partition has no min_size="):
        network.update(min_size=2)
