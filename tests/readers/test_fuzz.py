"""The parsers against independent writers, and against damage."""

import csv
import gzip
import io
from collections import Counter
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dircomm.errors import InputError
from dircomm.readers import read_labels
from dircomm.readers.formats.text.cells import Splitter

SIGNS = ' \t,;|"#%\r\n.-01aé'
ids = st.text(SIGNS, min_size=1, max_size=6)
rows = st.lists(st.tuples(ids, ids, st.integers(1, 999)), min_size=1, max_size=8)

SEEDS = {
    "csv": b'# note\nfrom,to,weight,Type\n"a,1",b,1.5,Directed\nb,c,2,Undirected\n',
    "konect": b"% sym weighted\n1 2 3 \n#4 5 6\n2 3 4 \n",
    "jsonl": b'{"from": "a", "to": 2, "weight": 1.5}\n{"from": 1, "to": 2, "weight": 3}\n',
    "mtx": b"%%MatrixMarket matrix coordinate real symmetric\n% note\n3 3 2\n2 1 1.5\n3 3 2\n",
    "pajek": b'*Vertices 2\n1 "a b"\n2 c\n*Arcs\n1 2 3\n*Edgeslist\n2 1\n*Matrix\n0 1\n1 0\n',
    "gml": b'graph [ node [ id 1 label "a" ] node [ id 2 ] edge [ source 1 target 2 value 3 ] ]',
    "graphml": b'<?xml version="1.0" encoding="latin1"?><graphml><key id="weight"/><graph>'
    b'<node id="a"/><edge source="a" target="a"><data key="weight">2</data></edge></graph>'
    b"</graphml>",
    "gzip": gzip.compress(b"1 2\n2 3\n", mtime=0),
}
scraps = st.binary(max_size=2) | st.text(SIGNS + "[]{}<>*", max_size=3).map(str.encode)
edits = st.lists(st.tuples(st.integers(0, 200), st.integers(0, 8), scraps), min_size=1, max_size=4)


@given(rows, st.sampled_from(",;|\t"), st.sampled_from(["\n", "\r\n", "\r"]))
def test_what_the_csv_module_writes_is_read_back(write, graph, rows, delimiter, line_end):
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=delimiter, lineterminator=line_end, quoting=csv.QUOTE_NONNUMERIC
    )
    writer.writerows([("source", "target", "weight"), *rows])
    expected = Counter()
    for source, target, weight in rows:
        expected[source, target] += weight
    assert graph(write(text.getvalue())) == expected


@settings(max_examples=300)
@given(st.text(SIGNS, max_size=40), st.sampled_from(", \t"), st.integers(0, 2), st.booleans())
def test_the_compiled_scanner_agrees_with_the_plain_one(text, delimiter, comments, final):
    results = []
    for threshold in (float("inf"), 0):
        splitter = Splitter(delimiter, comments)
        splitter.WORTH_COMPILING = threshold
        cells, rest = splitter.split(text.encode() + b"\n", final)
        cells.texts.validate(full=True)
        results.append((cells.head(100), rest))
    assert results[0] == results[1]


@pytest.mark.parametrize("form", SEEDS)
@settings(max_examples=150)
@given(edits=edits)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(write, graph, form, edits):
    content = bytearray(SEEDS[form])
    for position, length, scrap in edits:
        start = position % (len(content) + 1)
        content[start : start + length] = scrap
    with suppress(InputError):
        assert all(0 <= weight < float("inf") for weight in graph(write(content)).values())


@settings(max_examples=300)
@given(st.text(SIGNS, max_size=40), st.sampled_from([None, True, False]), st.booleans())
def test_any_text_is_read_or_refused_but_never_crashes(write, graph, text, flag, skip):
    with suppress(InputError):
        graph(write(text), header=flag, comments=flag, skip_bad_rows=skip)
    with suppress(InputError):
        read_labels(write(text))
