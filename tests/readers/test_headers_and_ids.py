"""First rows and ids that are easily taken for something else."""

import networkx as nx
import pytest

from dircomm.readers.formats.text.cells import Splitter

TREES = {("ash", "birch"): 1, ("birch", "cedar"): 1}


@pytest.mark.parametrize(
    "header", ["character1,character2", "Firm 0,Firm 1", "tree_a,tree_b", "TreeA,TreeB", "sp,sp.1"]
)
def test_two_numbered_names_are_a_header(header, write, graph, notices):
    assert graph(write(f"{header}\nash,birch\nbirch,cedar\n")) == TREES
    assert "was read as a header" in notices()


def test_two_numbered_names_are_the_ends_among_other_columns(write, graph):
    assert graph(write("book,tree1,tree2\nx,ash,birch\ny,birch,cedar\n")) == TREES


def test_other_numbers_in_two_lone_names_get_a_notice(write, graph, notices):
    assert len(graph(write("wave2,wave3\nash,birch\n"))) == 2
    assert "was read as data" in notices()


def test_named_tuples_and_frozen_sets_are_one_id(write, graph):
    assert graph(write("P(x=0, y=1) frozenset({1, 2}) {}\n")) == {
        ("P(x=0, y=1)", "frozenset({1, 2})"): 1
    }


@pytest.mark.parametrize("rest", ["host3,host4", "ash,host9", "host2,ash"])
def test_two_ids_of_a_series_are_an_arc(rest, write, graph):
    assert ("host1", "host2") in graph(write(f"host1,host2\n{rest}\n"))


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("delimiter", " ,;\t")
@pytest.mark.parametrize("data", [True, False, ["weight"]])
@pytest.mark.parametrize(
    "nodes", [[(0, 1), (1, 2), (2, 3)], [("a b", (1,)), (2,), ((0, 1), 2.5)], [1, (1, 2), (3, 4)]]
)
def test_tuples_are_read_as_networkx_writes_them(
    nodes, data, delimiter, compiled, graph, monkeypatch
):
    monkeypatch.setattr(Splitter, "WORTH_COMPILING", 0 if compiled else 1 << 60)
    weight = 2 if data else 1
    made = nx.DiGraph((nodes[0], node, {"weight": weight}) for node in nodes[1:])
    nx.write_edgelist(made, "saved", delimiter=delimiter, data=data)
    assert graph("saved") == {(str(source), str(target)): weight for source, target in made.edges}


@pytest.mark.parametrize(
    ("row", "arc"),
    [
        ("a (b,c)", ("a (b", "c)")),
        (":(, :)", (":(", ":)")),
        ("(a, b", ("(a", "b")),
        ('"a" (b),f(x)', ('"a" (b)', "f(x)")),
    ],
)
def test_other_brackets_do_not_protect_a_delimiter(row, arc, write, graph):
    assert graph(write(f"from,to\n{row}\n")) == {arc: 1}


@pytest.mark.parametrize("rows_before", [1, 2000])
@pytest.mark.parametrize("text", ["3e3", "15e3", "1.2E5", "1e+05", "7.0"])
def test_a_rewritten_integer_gets_a_notice_wherever_it_stands(
    text, rows_before, write, graph, notices
):
    graph(write("from,to\n" + "1,2\n" * rows_before + f"1,{text}\n"))
    assert notices().count(f"ids such as {text} that look like converted integers") == 1


def test_a_hexadecimal_id_is_no_exponent(write, graph, notices):
    graph(write("from,to\n3e3,a7f\nb01,3e3\n"))
    assert not notices()
