"""The unit in which weights are given changes no answer, however small or large it is."""

import networkx as nx
import pandas as pd
import pytest

import dircomm
from dircomm.methods.registry import METHODS

ARCS = nx.to_pandas_edgelist(nx.gnm_random_graph(120, 600, seed=3, directed=True))
UNITS = [2.0**-1000, 2.0**-1074, 2.0**960]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_the_same_communities_in_any_unit(method):
    plain = dircomm.detect(ARCS, method).communities()
    for unit in UNITS:
        assert dircomm.detect(ARCS.assign(weight=unit), method).communities() == plain


def test_tiny_weights_are_not_rounded_more_coarsely_than_others():
    tiny, plain = (dircomm.detect(ARCS.assign(weight=unit), "cdlpa") for unit in (1e-300, 1))
    assert tiny.communities() == plain.communities()


@pytest.mark.parametrize("unit", UNITS)
def test_a_store_saves_updates_and_reports_in_any_unit(tmp_path, unit):
    more = pd.DataFrame({"source": [0, 500], "target": [500, 1]})
    tables = []
    for weight in (1.0, unit):
        net = dircomm.Network(tmp_path / str(weight))
        net.run(ARCS.assign(weight=weight), method="cdlpa")
        net.update(more.assign(weight=weight))
        assert net.verify()["ok"]
        tables.append(net.community_table().to_pandas())
    assert tables[1]["size"].tolist() == tables[0]["size"].tolist()
    inside = (tables[1]["weight_inside"] / unit).tolist()
    assert inside == pytest.approx(tables[0]["weight_inside"].tolist())
