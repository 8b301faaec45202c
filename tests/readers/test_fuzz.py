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
from dircomm.readers import ReadOptions, open_batch, read_labels
from dircomm.readers.formats.text.cells import Splitter

SIGNS = ' \t,;|"#%\r\n.-01aé'
NUMBERS = st.integers(0, 999).map(str) | st.sampled_from(["07", "-1", "9" * 18, "9" * 19])
ids = st.text(SIGNS, min_size=1, max_size=6)
rows = st.lists(st.tuples(ids, ids, st.integers(1, 999)), min_size=1, max_size=8)

TIMES = r"(-?[0-9]{1,4}|[0-9]{8,21}|1e999|May|pm|Z)([-/.:,+T ]([0-9]{1,4}|May|pm)){0,7}"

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
    "gexf": b'<gexf><graph><attributes class="edge"><attribute id="0" title="weight"><default>2'
    b'</default></attribute></attributes><nodes><node id="a"/></nodes><edges><edge source="a" '
    b'target="a"><attvalues><attvalue for="0" value="3"/></attvalues></edge></edges>'
    b"</graph></gexf>",
    "json": b'{"directed": true, "nodes": [{"id": "a"}, {"id": [1, 2]}], "links": [{"source": "a", '
    b'"target": [1, 2], "weight": 2}]}',
    "d3.json": b'{"nodes": [{"name": "a"}, 2], "links": [{"source": 0, "target": {"index": 1}}]}',
    "adjacency.json": b'{"nodes": [{"id": 1}, {"id": 2}], "adjacency": [[{"id": 2}], [1]]}',
    "columns.json": b'{"from": {"0": 1, "1": 2}, "to": {"0": "a", "1": 3}, "w": {"0": 1, "1": 2}}',
    "adjlist": b"# note\na b (1, 2)\nb: c\nd\n",
    "long.adjlist": b"a 2\nb {'weight': 2}\nc {}\nb 0\n",
    "sif": b"a\tpp\tb\tc d\ne\n",
    "lgl": b"# a\nb 2\nc\n# d\n",
    "nt": b'<a> <p> <b\\u00e9> .\n_:x <p> "v\\""@en <g> . # note\n',
    "infomap": b'*Vertices\n1 "a"\n2 "b"\n*Bipartite 2\n1 2 3\n',
    "matrix": b",a,b,c\na,0,1.5,\nb,2,0,0\nc,0,0,1\n",
    "r": b'"V1" "V2"\n"1" 10 11\n"2" 11 12\n',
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


@settings(max_examples=100)
@given(
    st.lists(st.lists(NUMBERS, min_size=2, max_size=3), min_size=1, max_size=3),
    st.sampled_from([(",", ","), (" ", " "), (" ", "\t"), (" ", "  "), (",", " "), ("1", "1")]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n", ",\n"]),
)
def test_text_that_is_all_integers_is_cut_as_any_other(lines, separators, end):
    (delimiter, between), results = separators, []
    text = "".join(between.join(line) + end for line in lines).encode()
    for threshold in (float("inf"), 0):
        splitter = Splitter(delimiter, 0)
        splitter.WORTH_COMPILING = threshold
        for cells in splitter.stream("", [text, text]):
            columns = [cells.column(k).cast("string").to_pylist() for k in range(4)]
            results.append((cells.head(9), columns))
    assert results[:2] == results[2:]


@pytest.mark.parametrize("form", SEEDS)
@settings(max_examples=100)
@given(edits=edits)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(write, graph, form, edits):
    content = bytearray(SEEDS[form])
    for position, length, scrap in edits:
        start = position % (len(content) + 1)
        content[start : start + length] = scrap
    with suppress(InputError):
        weights = graph(write(content, f"damaged.{form}"), skip_bad_rows=len(edits) > 2).values()
        assert all(0 <= weight < float("inf") for weight in weights)


@settings(max_examples=200)
@given(
    st.lists(st.from_regex(TIMES, fullmatch=True), min_size=1, max_size=3),
    st.sampled_from([None, None, "dmy", "ns", "excel", "number", "%d %b %Y"]),
)
def test_any_time_is_read_or_refused_but_never_crashes(write, times, form):
    file = write("from|to|t\n" + "".join(f"a|b|{time}\n" for time in times))
    with suppress(InputError):
        pieces = open_batch(file, ReadOptions(time="t", time_format=form)).read()
        assert all(abs(time) < 2**63 - 1 for arcs in pieces for time in arcs.time.tolist())


@given(st.lists(st.from_regex(r"-?0?[0-9]{1,20}|1x", fullmatch=True), min_size=1, max_size=3))
def test_integers_that_the_compiled_code_reads_are_as_typed(ids):
    splitter = Splitter(",", 0)
    splitter.WORTH_COMPILING = 0
    cells, _ = splitter.split("".join(f"a,{node}\n" for node in ids).encode())
    assert list(map(str, cells.column(1).to_pylist())) == ids


@settings(max_examples=300)
@given(st.text(SIGNS, max_size=40), st.sampled_from([None, True, False]), st.booleans())
def test_any_text_is_read_or_refused_but_never_crashes(write, graph, text, flag, skip):
    with suppress(InputError):
        graph(write(text), header=flag, comments=flag, skip_bad_rows=skip)
    with suppress(InputError):
        read_labels(write(text))
