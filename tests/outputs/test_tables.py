import csv
import gzip
import io
import json
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dircomm.errors import InputError
from dircomm.outputs.tables import check_destination, write_table

awkward_ids = st.lists(st.text("a7 é😀,\t\"'\r\n\\=-@\x01\u2028", max_size=5), min_size=1)


def membership(ids):
    return pa.table({"node": ids, "community": range(len(ids))})


def written(table, **options):
    stream = io.BytesIO()
    rows = write_table(table.to_batches(3), table.schema, stream, **options)
    assert rows == table.num_rows
    return stream.getvalue().decode()


def test_csv_quotes_only_what_needs_it():
    table = membership(["007", "NA", "a b", "a,b", 'a"b', "a\nb", "", None])
    assert written(table) == (
        'node,community\n007,0\nNA,1\na b,2\n"a,b",3\n"a""b",4\n"a\nb",5\n"",6\n,7\n'
    )


def test_numbers_are_exact():
    table = pa.table({"node": [-(2**63), 2**53 + 1], "a,b": [0.1 + 0.2, -1.0]})
    assert written(table) == (
        'node,"a,b"\n-9223372036854775808,0.30000000000000004\n9007199254740993,-1\n'
    )


@pytest.mark.parametrize(("format", "delimiter"), [("csv", ","), ("tsv", "\t")])
@given(ids=awkward_ids)
def test_raw_text_gives_back_any_id(format, delimiter, ids):
    text = written(membership(ids), format=format, raw=True)
    rows = csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter)
    assert [row["node"] for row in rows] == ids


@given(ids=awkward_ids)
def test_json_lines_give_back_any_id(ids):
    table = membership(ids)
    lines = written(table, format="jsonl").splitlines()
    assert [json.loads(line) for line in lines] == table.to_pylist()


def test_json_has_null_for_what_it_cannot_hold():
    table = pa.table({"score": [float("nan"), 0.5], "leader": [True, None]})
    assert written(table, format="jsonl") == (
        '{"score":null,"leader":true}\n{"score":0.5,"leader":null}\n'
    )


def test_formulas_in_any_text_column_are_defused_with_one_notice(caplog):
    formulas = ["=1+1", "+A1", "-2+3", "@SUM(A1,A2)", " =A1", "\t=A1", "＝A1", "-4\n=A1"]
    harmless = ["-4", "+3.5", "-1e-5", "@alice", "@zoë.example", "a=b", "-", "'x"]
    ids = pa.array(formulas + harmless)
    text = written(pa.table({"node": ids, "leader": ids.dictionary_encode()}))
    expected = ["'" + formula for formula in formulas] + harmless
    assert list(csv.reader(io.StringIO(text)))[1:] == [[cell, cell] for cell in expected]
    [notice] = caplog.messages
    assert "16 ids" in notice
    assert "raw=True" in notice


def test_nothing_is_said_when_nothing_is_changed(caplog):
    assert written(membership(["=1"]), raw=True).endswith("\n=1,0\n")
    assert written(membership(["-4"])).endswith("\n-4,0\n")
    assert not caplog.messages


@pytest.mark.parametrize("ids", [["=1", "007"], pa.array([], pa.int64())], ids=["text", "empty"])
def test_parquet_is_exact(tmp_path, ids):
    table = membership(ids)
    write_table(table.to_batches(), table.schema, tmp_path / "out.parquet")
    assert pq.read_table(tmp_path / "out.parquet") == table


def test_a_long_batch_survives_slicing_and_gzip(tmp_path):
    table = membership(range(150_000))
    write_table(table.to_batches(), table.schema, tmp_path / "out.TSV.gz")
    lines = gzip.decompress((tmp_path / "out.TSV.gz").read_bytes()).decode().splitlines()
    assert lines == ["node\tcommunity", *(f"{i}\t{i}" for i in range(150_000))]


@pytest.mark.parametrize("name", ["out.csv.gz", "out.parquet"])
def test_a_failing_source_leaves_no_file(tmp_path, name):
    table = membership(["a"])

    def batches():
        yield from table.to_batches()
        raise KeyError

    with pytest.raises(KeyError):
        write_table(batches(), table.schema, tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "format", "expected"),
    [("a.b.csv", None, "csv"), ("a.jsonl.gz", None, "jsonl"), ("a.dat", "tsv", "tsv")],
)
def test_the_ending_picks_the_format_unless_one_is_given(tmp_path, name, format, expected):
    assert check_destination(tmp_path / name, format) == expected
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "format", "message"),
    [
        ("a.xls", None, r"one of \.csv"),
        ("a.parquet.gz", None, "compressed already"),
        ("a.csv", "xml", "Choose from csv"),
        ("missing/a.csv", None, "no folder"),
    ],
)
def test_a_bad_destination_is_refused_early(tmp_path, name, format, message):
    with pytest.raises(InputError, match=message):
        check_destination(tmp_path / name, format)


def test_csv_is_written_without_loading_pandas():
    script = """
import sys
import pyarrow as pa, pyarrow.csv
from dircomm.outputs.tables import write_table
table = pa.csv.read_csv(pa.BufferReader(b'node,community\\n"=a,b",1\\nc,\\n'))
write_table(table.to_batches(), table.schema, sys.stdout.buffer)
assert "pandas" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert done.stdout == b'node,community\n"\'=a,b",1\nc,\n'


class Terminal(io.BytesIO):
    def isatty(self):
        return True


def test_a_terminal_gets_no_control_character_from_a_cell_or_a_title():
    table = pa.table({"no\x1bde": ["a\x1b[2J\n\x9b\u202e", None], "tags": [["\x9b"], []]})
    write_table(table.to_batches(), table.schema, screen := Terminal(), raw=True)
    assert screen.getvalue().decode().split("\n") == [
        r"no\x1bde,tags",
        r'a\x1b[2J\n\x9b\u202e,"[""\x9b""]"',
        ",[]",
        "",
    ]
    write_table(table.to_batches(), table.schema, screen := Terminal(), format="jsonl")
    lines = screen.getvalue().decode().splitlines()
    assert all(map(str.isprintable, lines))
    assert list(map(json.loads, lines)) == table.to_pylist()
    with pytest.raises(InputError, match="terminal cannot show Parquet"):
        write_table(table.to_batches(), table.schema, Terminal(), format="parquet")
