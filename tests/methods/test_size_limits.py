"""--max-size and --min-size, and the notice of a flood."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import (
    METHODS,
    check_limits,
    check_partition,
    cliques,
    groups,
    matrix,
    planted,
    small_matrices,
)

import dircomm

SPARSE = matrix(list(zip(*planted(1500, 4000, mixing=0.2), strict=True)), 1500)
STAR = [(0, leaf) for leaf in range(1, 12)]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_the_limits_and_stays_connected(method):
    most = None if method == "dle-nl" else 40
    part = dircomm.detect(SPARSE, method, min_size=12, max_size=most)
    check_partition(part, SPARSE)
    check_limits(part, 12, most or np.inf)


@given(small_matrices(), st.integers(1, 5), st.integers(0, 6), st.sampled_from(METHODS[:-1]))
def test_limits_are_met_or_refused(adjacency, least, room, method):
    try:
        part = dircomm.detect(adjacency, method, min_size=least, max_size=least + room)
    except dircomm.InputError as error:
        part = str(error)
    if isinstance(part, str):
        assert least > 1
        assert "could not both be met" in part
    else:
        check_partition(part, adjacency)
        check_limits(part, least, least + room)


def test_the_cap_holds_when_shards_move_side_by_side():
    adjacency = matrix(list(zip(*planted(40_000, 1_200_000, size=200), strict=True)))
    parts = [dircomm.detect(adjacency, max_size=150, min_size=9, workers=k) for k in (1, 2)]
    check_limits(parts[0], 9, 150)
    assert np.array_equal(parts[0].labels, parts[1].labels)


def test_limits_that_the_groups_already_meet_change_nothing():
    adjacency = matrix([*cliques(4, 20), (0, 20), (21, 40), (41, 60)])
    assert groups(dircomm.detect(adjacency, min_size=2, max_size=20)) == groups(
        dircomm.detect(adjacency)
    )


def test_a_small_community_joins_the_neighbour_that_costs_least():
    arcs = [(*arc, 1) for arc in cliques(2, 5)] + [(10, 11, 9), (10, 0, 1), (11, 5, 2)]
    assert [10, 11] in groups(dircomm.detect(matrix(arcs)))
    assert groups(dircomm.detect(matrix(arcs), min_size=3))[1] == [5, 6, 7, 8, 9, 10, 11]


def test_a_start_above_the_cap_is_taken_apart_and_pins_stay():
    options = {"initial": dict.fromkeys(range(1500), 0), "fixed": {0: 1, 1: 1, 2: 2}}
    part = dircomm.detect(SPARSE, max_size=30, min_size=5, **options)
    check_limits(part, 5, 30)
    assert part.labels[0] == part.labels[1] != part.labels[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_size": 5, "max_size": 4}, "min_size=5 is above max_size=4"),
        ({"min_size": 2, "max_size": 10}, "could not both be met: 2 of the communities"),
        ({"max_size": 2, "fixed": dict.fromkeys(range(3), 0)}, "pins 3 nodes"),
        ({"max_size": 2, "method": "dle-nl"}, "cannot honour max_size="),
        ({"max_size": 0}, "whole number from 1"),
    ],
)
def test_limits_that_cannot_be_met_are_refused(options, message):
    with pytest.raises(dircomm.InputError, match=message):
        dircomm.detect(matrix(STAR), **options)


@pytest.mark.parametrize(
    ("file", "leidenalg"), [("labelled/cora.txt", 0.7977), ("graphs/cit-HepPh.txt.gz", 0.4141)]
)
def test_capped_leiden_is_as_good_as_leidenalg(data, file, leidenalg):
    """docs/papers.md says how its figures were measured."""
    part = dircomm.detect(data / file, "leiden", max_size=100)
    check_limits(part, most=100)
    assert part.modularity > leidenalg - 0.003


def test_a_flood_is_noticed_and_a_better_method_named(caplog):
    dircomm.detect(SPARSE, "lpa")
    dense = matrix(list(zip(*planted(200, 8000, mixing=0.8), strict=True)))
    dircomm.detect(dense)
    assert "flooded" not in caplog.text
    dircomm.detect(dense, "lpa")
    assert "one community has 200 of the 200 nodes" in caplog.text
    assert 'method="ilmdn"' in caplog.text
