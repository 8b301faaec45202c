"""Several ends in one cell, and ends inside records."""

import json
from collections import Counter

import dask.dataframe as dd
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dircomm
from dircomm.readers import ReadOptions, open_batch
from dircomm.readers.columns import end_lists

MAILS = {"from": ["a", "b", "c"], "to": [["b", "c"], ["a"], ["a", "b", "d"]], "weight": [2, 3, 5]}
ARCS = {("a", "b"): 2, ("a", "c"): 2, ("b", "a"): 3, ("c", "a"): 5, ("c", "b"): 5, ("c", "d"): 5}


def mail_log(spell):
    pd.DataFrame(MAILS | {"to": list(map(spell, MAILS["to"]))}).to_csv("mail.csv", index=False)
    return "mail.csv"


def parquet(table):
    pq.write_table(table, "saved")
    return "saved"


def json_lines(table):
    pd.DataFrame(table.to_pylist()).to_json("saved", orient="records", lines=True)
    return "saved"


def json_document(table):
    with open("saved", "w") as file:
        json.dump(table.to_pylist(), file)
    return "saved"


HOLDERS = {
    "arrow": lambda table: table,
    "parquet": parquet,
    "polars": pl.from_arrow,
    "pandas arrays": lambda table: table.to_pandas(),
    "pandas lists": lambda table: pd.DataFrame(table.to_pydict()),
    "pandas arrow": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "json lines": json_lines,
    "json": json_document,
}


@pytest.mark.parametrize(
    ("spell", "split"),
    [
        (",".join, ","),
        ("; ".join, ";"),
        (lambda ends: " ;; ".join(ends) + ";", "semicolon"),
        ("|".join, "|"),
        (" and ".join, " and "),
        ("  ".join, "space"),
        (repr, ","),
        (json.dumps, ","),
        (lambda ends: f"c({json.dumps(ends)[1:-1]})", ","),
        (lambda ends: "{" + ",".join(ends) + "}", ","),
    ],
)
def test_split_gives_an_arc_to_each_end_and_is_remembered(spell, split, feed, notices):
    assert feed(mail_log(spell), split=split) == ARCS
    assert (feed(mail_log(spell)), notices()) == (ARCS, "")


def test_split_can_be_switched_off_for_a_batch(feed, notices):
    feed(mail_log(";".join), split=";")
    assert (feed(mail_log(";".join), split="none")["a", "b;c"], notices()) == (2, "")


def test_quotes_and_parentheses_protect_a_separator_and_apostrophes_do_not(graph):
    cell = """"Doe, Jo" <j@x>, o'neil@x, d'arcy@x, 'a, b', k@x (Roe, Al)"""
    arcs = graph(pa.table({"from": ["s"], "to": [cell]}), split=",")
    assert [target for _, target in arcs] == [
        '"Doe, Jo" <j@x>',
        "o'neil@x",
        "d'arcy@x",
        "a, b",
        "k@x (Roe, Al)",
    ]


def test_both_ends_may_be_lists_and_each_arc_has_its_rows_time(write, feed, monkeypatch):
    monkeypatch.setattr(end_lists, "PIECE_ROWS", 3)
    arcs = feed(write("from,to,t\n1;2,3;4,7\n5,6,8\n"), split=";", time="t")
    assert list(arcs) == [("1", "3"), ("1", "4"), ("2", "3"), ("2", "4"), ("5", "6")]
    assert [time // 10**6 for time in feed.times()] == [7, 7, 7, 7, 8]
    assert [len(piece.source) for piece in feed.pieces] == [3, 2]
    assert feed.nodes() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("holder", HOLDERS)
def test_a_column_of_lists_needs_no_option(holder, feed, notices):
    assert (feed(HOLDERS[holder](pa.table(MAILS))), notices()) == (ARCS, "")


def test_lists_may_have_a_fixed_size(graph):
    ends = pl.Series([["b", "c"]], dtype=pl.Array(pl.String, 2))
    assert list(graph(pl.DataFrame({"from": ["a"], "to": ends}))) == [("a", "b"), ("a", "c")]


def test_the_separator_of_ends_is_not_taken_for_that_of_columns(write, graph, refusal):
    file = write("a b,c\nb c,a\n")
    assert "delimiter=" in refusal(file, split=",")
    assert len(graph(file, split=",", delimiter="space")) == 4


def test_sets_and_single_ends_may_stand_among_lists(feed):
    frame = pd.DataFrame({"from": [1, 2, 3], "to": [{2, 3}, 1, [4]]})
    assert list(feed(frame)) == [("1", "2"), ("1", "3"), ("2", "1"), ("3", "4")]
    assert feed.nodes() == [1, 2, 3, 4]


def test_a_dask_frame_may_hold_lists(graph):
    table = pa.table(MAILS).to_pandas(types_mapper=pd.ArrowDtype)
    assert graph(dd.from_pandas(table, npartitions=2)) == ARCS


@pytest.mark.parametrize("holder", HOLDERS)
def test_an_empty_list_is_no_arc_and_a_missing_one_a_bad_row(holder, feed, refusal, notices):
    table = pa.table({"from": list("abcde"), "to": [["x", "y"], [], None, ["x", None], ["z"]]})
    assert " 3: the target is missing" in refusal(HOLDERS[holder](table))
    arcs = feed(HOLDERS[holder](table), skip_bad_rows=True)
    assert (list(arcs), feed.batch.skipped_rows) == ([("a", "x"), ("a", "y"), ("e", "z")], 2)
    assert notices().count("1 row with an empty list") == 1


@pytest.mark.parametrize("first", ["b;c", "'b';c"])
def test_an_empty_cell_is_a_bad_row_with_split_too(first, write, refusal):
    file = write(f"from,to,note\na,{first},x\nb,,x\n")
    assert "line 3: the target is missing" in refusal(file, split=";")


def test_lists_of_one_length_at_both_ends_are_tuples_unless_split(graph, refusal, notices):
    table = pa.table({"from": [[0, 1]] * 2, "to": [[2, 3]] * 2})
    assert graph(table) == {("(0, 1)", "(2, 3)"): 2}
    assert 'split="comma"' in notices()
    assert 'split="comma"' in refusal(json_lines(table))
    for given in (table, json_lines(table)):
        assert list(graph(given, split="comma")) == [("0", "2"), ("0", "3"), ("1", "2"), ("1", "3")]


@pytest.mark.parametrize(
    ("cells", "advice"),
    [
        (["x@a.org, y@a.org"], ","),
        (["x@a.org y@a.org"], " "),
        (["n0|n1", "n0|n2"], "|"),
        (["Ann; Bo", "Cy; Di"], ";"),
        (["Ann", "Bo, Cy", "Di, Ed, Flo"], ","),
        (["['x']"], ","),
        ([*map(str, range(3000)), "7,8"], ","),
        (["Doe, Jo", "Roe, Al"], None),
        (["sp|P1|A", "sp|P2|B"], None),
        (["n0 n1", "(n0, n1)"], None),
    ],
)
def test_cells_that_look_like_lists_get_a_notice(cells, advice, write, graph, notices):
    graph(write("from\tto\n" + "".join(f"n{k}\t{cell}\n" for k, cell in enumerate(cells))))
    said = notices()
    assert said.count(f'split="{advice}"') == 1 if advice else not said


def test_split_makes_another_batch_of_the_same_file():
    file = mail_log(";".join)
    plain, split = (open_batch(file, ReadOptions(split=split)) for split in (None, ";"))
    assert (plain.fingerprint() == split.fingerprint(), plain.digest()) == (False, split.digest())


def test_a_store_gets_a_node_for_each_address():
    network = dircomm.Network("store")
    network.update(mail_log(";".join), split=";")
    part = network.update(pd.DataFrame({"from": ["e"], "to": ["a;d"], "weight": [1]}))
    assert Counter(part.nodes.tolist()) == Counter("abcde")


TWEETS = [
    {"user": {"id": 2**60 + 1}, "body": {"at": 7, "mentions": [{"id": 1}, {"id": 2}]}},
    {"user": {"id": 1}, "body": {"at": 8, "mentions": [{"id": 2}]}},
]


@pytest.mark.parametrize("holder", HOLDERS)
def test_nested_fields_are_named_with_dots_and_remembered(holder, feed):
    given = HOLDERS[holder](pa.Table.from_pylist(TWEETS))
    for options in ({"source": "user.id", "target": "body.mentions.id", "time": "body.at"}, {}):
        large = str(2**60 + 1)
        assert list(feed(given, **options)) == [(large, "1"), (large, "2"), ("1", "2")]
        assert feed.times() == [7 * 10**6, 7 * 10**6, 8 * 10**6]


@pytest.mark.parametrize("holder", HOLDERS)
def test_a_field_that_no_record_has_is_no_column(holder, refusal):
    given = HOLDERS[holder](pa.Table.from_pylist(TWEETS))
    assert "body.name is not a column" in refusal(given, source="user.id", target="body.name")


def test_nested_fields_are_read_from_a_slice_with_gaps(graph):
    table = pa.Table.from_pylist([*TWEETS, {"user": {"id": 3}, "body": None}, TWEETS[1]])[1:]
    options = {"source": "user.id", "target": "body.mentions.id", "skip_bad_rows": True}
    assert graph(table, **options) == {("1", "2"): 2}


def test_a_record_at_an_end_is_refused_with_the_name_of_a_field(write, refusal):
    assert "such as 'from.id'" in refusal(write('{"from": {"id": 1}, "to": 2}\n' * 2))
