"""Weights that are missing, zero, tiny or oddly declared; loops; words for undirected."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from dircomm.readers import ReadOptions, as_matrix

SOME = {("1", "2"): 1, ("2", "3"): 1, ("3", "4"): 0.5}


def test_a_weight_on_some_rows_is_read_once_it_is_named(write, graph, refusal, notices):
    file = write("1 2\n2 3\n3 4 0.5\n")
    assert "weight=3" in refusal(file)
    assert graph(file, weight=3) == SOME
    assert "2 rows without a weight, read as 1" in notices()
    assert graph(file, no_weight=True) == dict.fromkeys(SOME, 1)


@pytest.mark.parametrize(
    "save",
    [
        lambda frame: frame,
        lambda frame: frame.to_csv("saved", na_rep="NA") or "saved",
        lambda frame: frame.to_csv("saved", index=False) or "saved",
        lambda frame: frame.to_json("saved", orient="records", lines=True) or "saved",
    ],
)
def test_missing_weights_take_the_value_that_is_given(save, graph, refusal):
    given = save(pd.DataFrame({"from": [1, 2, 3], "to": [2, 3, 4], "weight": [None, None, 0.5]}))
    assert "missing_weight=" in refusal(given)
    assert graph(given, missing_weight=1) == SOME


def test_rows_of_weight_zero_are_counted_and_keep_their_nodes(write, graph, notices):
    assert graph(write("a b 0\nb c 1e-320\nd c 0\n")) == {("b", "c"): 1e-320, ("a",): 0, ("d",): 0}
    assert "2 rows of weight 0" in notices()


def test_a_column_called_value_is_the_weight_however_large(write, graph):
    assert graph(write("exporter,importer,value\na,b,400000000\n")) == {("a", "b"): 4e8}


@pytest.mark.parametrize(
    ("key", "data"),
    [
        ('<key id="k" for="node" attr.name="weight"/>', "k"),
        ('<key id="k" for="edge" attr.name="Edge Weight" attr.type="string"/>', "k"),
        ('<key id="j" attr.name="weight"/><key id="k" attr.name="Weight"/>', "k"),
        ("", "weight"),
    ],
)
def test_an_oddly_declared_weight_is_found(key, data, write, graph):
    edge = f'<edge source="a" target="a"><data key="{data}">2.5</data></edge>'
    text = f'<graphml>{key}<graph><node id="a"/>{edge}</graph></graphml>'
    assert graph(write(text)) == {("a", "a"): 2.5}


@pytest.mark.parametrize("save", [nx.write_gml, nx.write_edgelist, nx.write_multiline_adjlist])
def test_a_weight_that_was_written_as_a_numpy_value_is_read(save, graph):
    save(nx.DiGraph([("a", "b", {"weight": np.float64(0.5)})]), "saved")
    assert graph("saved") == {("a", "b"): 0.5}


def test_heavy_loops_get_a_notice_and_can_be_left_out(write, graph, notices):
    file = write("a b 8\nc c 2\n")
    assert len(graph(file)) == 2
    assert "20% of the weight" in notices()
    assert graph(file, no_loops=True) == {("a", "b"): 8, ("c",): 0}
    graph(write("a b 9\nc c 1\n"))
    assert not notices()


def test_loops_of_a_matrix_likewise(notices):
    given = np.array([[0, 8], [0, 2]])
    assert as_matrix(given, ReadOptions(no_loops=True))[0].toarray().tolist() == [[0, 8], [0, 0]]
    as_matrix(given, notices=True)
    assert "20% of the weight" in notices()


@pytest.mark.parametrize(
    ("title", "directed", "undirected"),
    [
        ("Type", "Orienté", "Non orienté"),
        ("Type", "Dirigé", "NON DIRIGÉ"),
        ("Typ", "Gerichtet", "Ungerichtet"),
        ("Tipo", "Dirigida", "No dirigida"),
        ("Tipo", "Direcionado", "Não direcionado"),
        ("Тип", "Ориентированное", "Неориентированное"),
        ("类型", "有向的", "无向的"),
    ],
)
def test_directions_are_known_in_other_languages(title, directed, undirected, write, graph):
    file = write(f"Source,Target,{title}\na,b,{undirected}\nb,c,{directed}\n")
    assert graph(file) == {("a", "b"): 1, ("b", "a"): 1, ("b", "c"): 1}
