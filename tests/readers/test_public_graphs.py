import csv

import pyarrow as pa
import pyarrow.compute as pc

from dircomm.readers import ReadOptions, open_batch, read_labels

SIGNED = "streams/soc-sign-bitcoinotc.csv.gz"
DIFFERENCES = {
    "files/air-routes-small.graphml": {"nodes": 47},
    "files/polblogs.gml": {"nodes": 1490},
    "files/chesapeake.mtx": {"rows": 340, "distinct_arcs": 340},
}


def counts(path, options):
    pieces, ids = [], []
    for arcs in open_batch(path, options).read():
        ends = [column.cast(pa.string()) for column in arcs[:2]]
        ids += ends
        if arcs.weight is None or arcs.weight.any():
            pieces.append(pa.table(ends, ["source", "target"]))
    table = pa.concat_tables(pieces)
    return {
        "nodes": pc.count_distinct(pa.chunked_array(ids)).as_py(),
        "rows": len(table),
        "distinct_arcs": len(table.group_by(["source", "target"]).aggregate([])),
    }


def test_every_public_graph_gives_its_published_counts(data):
    with open(data / "SOURCES.tsv", encoding="utf-8") as file:
        sources = [row for row in csv.DictReader(file, delimiter="\t") if row["distinct_arcs"]]
    assert sources
    for source in sources:
        name = source["file"]
        expected = {key: int(source[key]) for key in ("nodes", "rows", "distinct_arcs")}
        found = counts(data / name, ReadOptions(no_weight=name == SIGNED))
        assert found == expected | DIFFERENCES.get(name, {}), name


def test_negative_ratings_are_refused_with_line_and_remedy(data, refusal):
    assert "line 597: weight -1 is negative. Use no_weight=True" in refusal(data / SIGNED)


def test_the_times_of_a_stream_are_not_its_weights(data, graph):
    assert sum(graph(data / "streams/CollegeMsg.txt.gz").values()) == 59835


def test_a_truth_gives_every_node_its_subject(data):
    nodes, subjects = read_labels(data / "labelled/cora.truth")
    assert (len(nodes), len(subjects.unique())) == (2708, 7)
