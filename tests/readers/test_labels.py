import networkx as nx
import pandas as pd
import pytest

import dircomm
from dircomm.errors import InputError
from dircomm.readers import read_labels, read_nodes

LABELS = {"007": "0", "7": "1", "NA": "0"}


def labels(source):
    nodes, communities = read_labels(source)
    assert len(nodes.unique()) == len(nodes)
    return dict(zip(map(str, nodes.to_pylist()), communities.to_pylist(), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "007 0\n7 1\nNA 0\n",
        "paper\tsubject\n007\t0\n7\t1\nNA\t0\n",
        "node,community,level_0,component\n007,0,5,0\n7,1,6,0\nNA,0,7,0\n",
        "Cluster;Id\n0;007\n1;7\n0;NA\n",
        "Id,Label,modularity_class\n007,x,0\n7,y,1\nNA,z,0\n",
        "007,0\n7,1\n007,0\nNA,0\n",
        "\n".join(f'{{"node": "{node}", "community": {name}}}' for node, name in LABELS.items()),
    ],
)
def test_labels_are_read_from_text(text, write):
    assert labels(write(text)) == LABELS


def test_labels_are_read_from_parquet_frames_series_and_dicts():
    series = pd.Series(LABELS).astype(int)
    frame = series.rename("community").rename_axis("node").reset_index()
    frame.to_parquet("labels.parquet")
    for source in ("labels.parquet", frame, series, {"007": 0, 7: 1, "NA": "0"}):
        assert labels(source) == LABELS


def test_an_exports_guard_against_formulas_is_undone(write):
    assert list(labels(write("node,community\n'=1+1,0\n'tis,0\n#py,1\n"))) == [
        "=1+1",
        "'tis",
        "#py",
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 a\n2 a\n1 b\n", "node '1' in two communities, 'a' and 'b'"),
        ("node,community\n1,a\n2,\n", "line 3"),
        ("1 2 3\n4 5 6\n", "two columns"),
    ],
)
def test_unclear_labels_are_refused(text, expected, write):
    with pytest.raises(InputError, match=expected):
        read_labels(write(text))


def test_a_dict_may_not_leave_a_community_out():
    with pytest.raises(InputError, match="the community is missing"):
        read_labels({1: "a", 2: None})


def test_labels_are_read_from_all_that_dircomm_returns():
    part = dircomm.detect(nx.DiGraph(["ab", "ba", "cd", "dc"]))
    expected = dict(zip("abcd", map(str, part.labels), strict=True))
    tables = [part.to_arrow(), part.to_pandas(), part.to_pandas().set_index("node")]
    for source in (part, part.labels, part.labels.tolist(), part.communities(), *tables):
        nodes, communities = read_labels(source, nodes=lambda: part.nodes)
        assert dict(zip(nodes.to_pylist(), communities.to_pylist(), strict=True)) == expected


def test_bare_labels_must_be_one_for_each_node():
    with pytest.raises(InputError, match="3 nodes, but there are 2 labels"):
        read_labels([0, 1], nodes=lambda: "abc")
    with pytest.raises(InputError, match="do not tell their nodes"):
        read_labels([0, 1])


@pytest.mark.parametrize(
    "text",
    [
        "Lee, Ann\n#py\n007\n#py\n",
        'node\r\n"Lee, Ann"\r\n"#py"\r\n007',
        "why;Node\nasked;Lee, Ann\nasked;#py\nasked;007\n",
    ],
)
def test_nodes_are_read_from_lines_or_a_column(text, write):
    assert read_nodes(write(text)).to_pylist() == ["Lee, Ann", "#py", "007"]


def test_a_list_that_cannot_be_read_advises_no_option_that_its_command_lacks(tmp_path):
    net = dircomm.Network(tmp_path / "net.zarr")
    net.run([("a", "b")])
    (path := tmp_path / "list.csv").write_bytes(b"node,community\na\x81\xff,1\n")
    for call in (lambda: net.forget(from_=path), lambda: net.score(path)):
        with pytest.raises(InputError, match=r"as a CSV file in UTF-8\.$"):
            call()
