"""Later batches of a store."""

import json

import networkx as nx
import pandas as pd
import pytest

from dircomm.readers import ReadOptions, open_batch, remembered_layouts

BC = {("b", "c"): 1}


@pytest.mark.parametrize(
    ("first", "options", "later", "arcs"),
    [
        ("a b 150\n", {}, "b c 2000\n" * 3, {("b", "c"): 6000}),
        ("a b 1600000000\n", {}, "b c 5\n", BC),
        ("from,to,sum\na,b,5\n", {"weight": "sum"}, "from,to,sum\nb,c,7\n", {("b", "c"): 7}),
        ("from,to,sum\na,b,5\n", {"weight": 3}, "sum;to;x;from\n7;c;0;b\n", {("b", "c"): 7}),
        ("from,to,weight\na,b,5\n", {"no_weight": True}, "from,to,weight\nb,c,-7\n", BC),
        ("p,q,r\nx,b,a\n", {"source": "r", "target": "q"}, "p,q,r\nx,c,b\n", BC),
        ("p,q,r\nx,b,a\n", {"source": "r", "target": "q"}, "q,r\nc,b\n", BC),
        ("x b a\n", {"source": 3, "target": 2}, "x c b\n", BC),
        ("mentor,pupil\na,b\n", {"header": True}, "mentor,pupil\nb,c\n", BC),
        ("a:b\n", {"delimiter": ":"}, "b:c\n", BC),
        ("a;b\n", {}, "a,b;c\n", {("a,b", "c"): 1}),
        ("a b\n", {}, "b, c\n", BC),
        ("1,2\n", {}, "b,c\n" + "1,2\n" * 20, BC | {("1", "2"): 20}),
        ("a;b;0,5\n", {}, "b;c;1.234\n", {("b", "c"): 1234}),
        ("a b c d\n", {"format": "adjlist"}, "b c 1\n", BC | {("b", "1"): 1}),
        ("a b 2\nb c\n", {"weight": 3}, "b c\nb c\nb c 0\n", {("b", "c"): 2}),
        ("a b\n", {"no_loops": True}, "b c\nb b\n", BC),
        ("Москва,b\n".encode("cp1251"), {"encoding": "cp1251"}, b"\xe0,c\n", {("а", "c"): 1}),
        ("Москва,b\n".encode("cp1251"), {"encoding": "cp1251"}, "а,c\n", {("а", "c"): 1}),
    ],
)
def test_a_later_file_is_read_like_the_first(first, options, later, arcs, write, feed):
    feed(write(first), **options)
    assert feed(write(later)) == arcs


def test_a_frame_and_a_graph_are_read_like_the_first(feed):
    frame = pd.DataFrame({"p": ["b"], "q": ["c"], "r": ["x"], "km": [5]})
    feed(frame, source="p", target="q", weight="km")
    assert feed(frame.assign(km=6)) == {("b", "c"): 6}
    feed(nx.DiGraph([("a", "b", {"km": 2})]), weight="km")
    assert feed(nx.DiGraph([("b", "c", {"km": 3})])) == {("b", "c"): 3}


def test_an_option_overrules_the_memory_for_one_batch_with_a_warning(write, feed, notices):
    file = write("b c 5\n")
    feed(file)
    assert (feed(file, no_weight=True), "has no weights" in notices()) == (BC, True)
    assert (feed(file), notices()) == ({("b", "c"): 5}, "")
    assert (len(feed(file, undirected=True)), "is undirected" in notices()) == (2, True)
    assert (len(feed(file)), notices()) == (1, "")


def test_dropping_undirected_keeps_it_with_a_warning(write, feed, notices):
    file = write("b c\n")
    feed(file, undirected=True)
    assert (len(feed(file)), "undirected=False" in notices()) == (2, True)
    assert (feed(file, undirected=False), "is directed" in notices()) == (BC, True)


def test_a_removal_is_read_like_the_batches_before_it_and_adds_no_record(write, feed):
    feed(write("from,to,sum,t\na,b,5,1\n"), weight="sum", time="t", bipartite=True)
    batch = open_batch("arcs.txt", None, feed.earlier, removing=True)
    [(source, _, weight)] = batch.read()
    assert (source.to_pylist(), weight.tolist(), batch.readings) == (["source:a"], [5], [])


def test_readings_name_no_node_and_no_file_and_repeat(write, feed):
    feed(write("alice,bob\n" + "1,2\n" * 20, "may.csv"))
    feed(write(",alice,bob\nalice,0,1\nbob,1,0\n", "may.csv"))
    assert not any(word in json.dumps(feed.earlier) for word in ("alice", "bob", "may"))
    feed(write("from,to,weight\na,b,1\n", "june.csv"))
    before = feed.earlier
    feed(write("from,to,weight\nc,d,2\n", "july.csv"))
    assert feed.earlier == before


def test_a_layout_unlike_all_earlier_ones_is_unfamiliar(write, feed):
    feed.earlier = [{"released": True}]
    for text, is_unfamiliar in [
        ("from,to\na,b\n", False),
        ("to;from;note\nb;c;x\n", False),
        ("# nothing today\n", False),
        ("Bad Gateway\n", True),
    ]:
        earlier = feed.earlier
        feed(write(text))
        assert remembered_layouts.is_unfamiliar(feed.batch.readings, earlier) == is_unfamiliar


def test_a_last_row_without_a_line_end_is_reported_if_all_files_had_one(write, feed):
    def cut_off(text):
        feed(write(text))
        return feed.batch.cut_off and feed.batch.cut_off.to_pylist()

    assert cut_off("10,20\r\n") is None
    assert cut_off("10,20\r") is None
    assert cut_off("10,20\n30,4") == ["30", "4"]
    assert cut_off("10,20\n30,4") is None


def test_the_digest_follows_contents_alone(write):
    digest = open_batch(write("1 2", "a")).digest()
    assert digest == open_batch(write("1 2", "b"), ReadOptions(undirected=True)).digest()
    assert digest != open_batch(write("1 3", "a")).digest()


@pytest.mark.parametrize(
    ("given", "options", "released"),
    [
        ("arcs.txt", {"undirected": False}, "9fa6ef48f82b"),
        ("arcs.txt", {"undirected": True, "weight": 3}, "77e4a8008a0c"),
        (
            pd.DataFrame({"from": [1], "to": ["a"], "weight": 2}),
            {"undirected": True},
            "9e38cf31154f",
        ),
        (nx.Graph([("a", 2, {"weight": 3})]), {}, "9962dd657e1c"),
    ],
)
def test_fingerprints_stay_as_they_were_released(given, options, released, write):
    write("1 2 3\n")
    assert open_batch(given, ReadOptions(**options)).fingerprint().startswith(released)
