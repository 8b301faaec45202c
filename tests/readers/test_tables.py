"""Parquet, Arrow, JSON Lines, workbooks and data frames."""

import dask.dataframe as dd
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from dircomm.readers import open_batch

BIG = 2**53 + 1
ARCS = {("007", str(BIG)): 1.5, ("NA", "7"): 2}


@pytest.fixture
def frame():
    return pd.DataFrame({"Weight": [1.5, 2], "to": [BIG, 7], "from": ["007", "NA"]})


def saved_as_stream(frame, path):
    table = pa.table(frame)
    with pa.ipc.new_stream(path, table.schema) as writer:
        writer.write_table(table)


SAVERS = {
    "parquet": lambda frame, path: frame.to_parquet(path, row_group_size=1),
    "arrow": lambda frame, path: frame.to_feather(path),
    "arrow stream": saved_as_stream,
    "jsonl": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    "xlsx": lambda frame, path: frame.astype({"to": str}).to_excel(path, startrow=2, startcol=1),
}
OBJECTS = {
    "pandas": lambda frame: frame,
    "categories": lambda frame: frame.astype("category"),
    "nullable types": lambda frame: frame.convert_dtypes(),
    "Arrow types": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "polars": pl.from_pandas,
    "lazy polars": lambda frame: pl.from_pandas(frame).lazy(),
    "dask": lambda frame: dd.from_pandas(frame, npartitions=2),
    "table": pa.table,
    "record batch": pa.RecordBatch.from_pandas,
    "reader": lambda frame: pa.table(frame).to_reader(1),
}


@pytest.mark.parametrize("form", SAVERS)
def test_a_saved_frame_gives_the_same_graph_whatever_its_name(form, frame, graph):
    SAVERS[form](frame, "arcs.xlsx")
    assert graph("arcs.xlsx") == ARCS


@pytest.mark.parametrize("form", OBJECTS)
def test_a_frame_can_be_fingerprinted_and_then_read(form, frame, graph):
    batch = open_batch(OBJECTS[form](frame))
    assert batch.fingerprint() == open_batch(OBJECTS[form](frame.copy())).fingerprint()
    assert batch.fingerprint() != open_batch(OBJECTS[form](frame.assign(Weight=3))).fingerprint()
    assert graph(batch) == ARCS


@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        ([1, "a"], ["1", "a"]),
        ([1.0, 2.0], ["1", "2"]),
        ([2**70, 1], [str(2**70), "1"]),
        (np.array([2**64 - 1, 1], np.uint64), [str(2**64 - 1), "1"]),
        (np.array([-1, 1], np.int8), ["-1", "1"]),
        ([(0, 1), (0, 2)], ["(0, 1)", "(0, 2)"]),
        ([b"a", b"b"], ["a", "b"]),
    ],
)
def test_ids_of_any_type_are_exact(ids, expected, graph):
    assert list(graph(pd.DataFrame({"from": ids, "to": 0}))) == [(node, "0") for node in expected]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"to": [1, None]}, "row 2: the target is missing"),
        ({"to": [1, 2.5]}, "row 2: the target 2.5 is a floating-point number"),
        ({"to": [1, 2.0**53]}, "not an exact id"),
        ({"Weight": [1, None]}, "row 2: the weight is missing"),
        ({"Weight": [-1, 1]}, "row 1: weight -1 is negative"),
        ({"Weight": pd.to_datetime(["2026", "2027"])}, "holds times"),
    ],
)
def test_a_bad_value_in_a_frame_is_refused(change, expected, frame, refusal):
    assert expected in refusal(frame.assign(**change))


def test_a_frame_without_names_is_read_by_position(graph):
    assert graph(pd.DataFrame([[1, 2, 5]])) == {("1", "2"): 5}
    assert graph(pd.DataFrame()) == {}


def test_undirected_keeps_a_loop_single_across_types(graph):
    frame = pd.DataFrame({"from": [1, 1], "to": ["1", "a"]})
    assert graph(frame, undirected=True) == {("1", "1"): 1, ("1", "a"): 1, ("a", "1"): 1}


def test_other_objects_are_refused(refusal):
    assert "type dict cannot be read" in refusal({1: 2})


def test_json_lines_may_mix_types_orders_and_lists(write, graph):
    objects = '{"from": 1, "to": "a", "tags": [1]}\n\n{"to": 1, "from": 123456789012345678901}\n'
    assert set(graph(write(objects))) == {("1", "a"), ("123456789012345678901", "1")}
    assert graph(write('["a", "b", 3]\n')) == {("a", "b"): 3}


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ('{"from": 1, "to": ', "invalid JSON"),
        ('{"from": 1, "to": null}', "the target is missing"),
        ('{"from": 1, "to": [[2]]}', "'to' is neither text nor a number"),
        ("[" * 100_000, "the JSON is nested too deeply"),
    ],
    ids=["cut", "null", "list", "deep"],
)
def test_a_bad_json_line_is_refused(line, expected, write, refusal):
    assert f"line 2: {expected}" in refusal(write('{"from": 1, "to": 2}\n' + line))


def test_a_weight_that_appears_late_in_json_lines_is_not_ignored(write, refusal):
    text = '{"from": 1, "to": 2}\n' * 20_000 + '{"from": 1, "to": 2, "weight": 5}'
    assert "line 20001 has a weight" in refusal(write(text))


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    return book


def test_the_one_sheet_with_arcs_is_found(graph):
    workbook(nodes=[["id", "label"], [1, "a"]], links=[["Links"], [], ["from", "to"], [1, 2.0]])
    assert graph("book.xlsx") == {("1", "2"): 1}


def test_several_sheets_with_arcs_need_a_choice(graph, refusal):
    workbook(May=[["from", "to"], [1, 2]], June=[["from", "to"], [3, 4]])
    assert "'May', 'June' with sheet=" in refusal("book.xlsx")
    assert graph("book.xlsx", sheet="june") == graph("book.xlsx", sheet=3) == {("3", "4"): 1}


def test_a_cell_is_read_as_it_is_shown(graph, refusal):
    book = workbook(links=[["from", "to"], [7, 7]])
    book["links"]["A2"].number_format = "000"
    book.save("book.xlsx")
    assert graph("book.xlsx") == {("007", "7"): 1}
    workbook(links=[["from", "to"], [7, "#N/A"]])
    assert "row 2" in refusal("book.xlsx")


def test_one_json_line_with_a_list_called_links_is_no_graph(write, graph):
    assert graph(write('{"from": 1, "to": 2, "links": [3, 4]}')) == {("1", "2"): 1}
