"""GEXF, JSON documents, lists of neighbours, triples and dialects of Pajek; and resaving."""

import re
from datetime import datetime

import pytest

ARCS = {("é", "b"): 1, ("é", "c"): 1, ("d",): 0}
NODES = '{"id": "é"}, {"id": "b"}, {"id": "c"}, {"id": "d"}'
LINKS = '{"source": "é", "target": "b"}, {"source": "é", "target": "c"}'
XML_NODES = '<node id="é"/><node id="b"/>\n<node id="c"/><node id="d"/>\n'
XML_EDGES = '<edge source="é" target="b"/>\n<edge source="é" target="c"/>\n'
VERTICES = '1 "é"\n2 "b"\n3 "c"\n4 "d"\n'
TEXTS = {
    "a.csv": "source,target,weight\né,b,1\né,c,1\nd,b,0\n",
    "matrix.csv": ",é,b,c,d\né,0,1,1,0\nb,0,0,0,0\nc,0,0,0,0\nd,0,0,0,0\n",
    "a.adjlist": "# note\né b c\nb\nd\n",
    "colons.adjlist": "é: b c\nd:\n",
    "commas.adjlist": "é,b,c\nd,,\n",
    "networkx.txt": "#x.py\n# GMT Sat Dec 19 19:35:52 2026\n# \né b c\nd\n",
    "long.adjlist": "é 2\nb {'weight': 1}\nc {}\nd 0\n",
    "a.sif": "é pp b c\nd\n",
    "tabs.sif": "é\tbinds to\tb\né\tpd\tc\nd\n",
    "a.lgl": "# é\nb\nc 1\n# d\n",
    "triples": '# note\n<é> <p> <b> .\n<é> <q> <c> <graph> . # why\n<d> <p> "a \\" <b>"@en .\n',
    "jsonl": '{"from": "é", "to": "b", "w": 1}\n{"from": "é", "to": "c", "w": 1}\n'
    '{"from": "d", "to": "b", "w": 0}\n',
    "networkx.json": f'{{"directed": true, "nodes": [{NODES}],\n"edges": [{LINKS}]}}',
    "d3.json": f'{{\n"nodes": [{NODES.replace("id", "name")}],\n'
    '"links": [{"source": 0, "target": 1, "value": 1}, {"source": 0, "target": 2}]\n}\n',
    "vis.json": '{"nodes": ["é", "b", "c", "d"], "edges": [{"to": "b", "from": "é"},\n'
    '{"to": "c", "from": "é"}]}',
    "records.json": '[\n{"from": "é", "to": "b", "w": 1},\n{"from": "é", "to": "c", "w": 1},\n'
    '{"from": "d", "to": "b", "w": 0}\n]',
    "gexf": '<?xml version="1.0"?>\n<gexf><graph defaultedgetype="directed">\n'
    f"<nodes>{XML_NODES}</nodes><edges>{XML_EDGES}</edges></graph></gexf>",
    "graphml": f'<graphml>\n<graph edgedefault="directed">{XML_NODES}{XML_EDGES}</graph></graphml>',
    "gml": 'graph [ directed 1\nnode [ id "é" ] node [ id "b" ] node [ id "c" ] node [ id "d" ]\n'
    'edge [ source "é" target "b" ] edge [ source "é" target "c" ] ]',
    "pajek": f"*Vertices 4\n{VERTICES}*Arcs\n1 2\n1 3\n",
    "infomap": f"# note\n*Vertices\n{VERTICES}*Links\n# from to\n1 2\n1 3 1\n",
    "bipartite": f"*Nodes 4\n{VERTICES}*Bipartite 2\n1 2\n1 3\n",
    "dated": f'*Date "2/3/2011"\n*Note\nby hand\n*Vertices: 4\n{VERTICES}*Arcs:1 "r"\n1 2 % why\n'
    "*Vector v\n*Vertices 4\n1\n2\n3\n4\n*Arcslist\n1: 1 3\n",
    "orange": f'*Network "n"\n*Description "d"\n*Vertices\t4\n{VERTICES}*Arcs\n1 2\n1 3\n',
}


@pytest.mark.parametrize("name", TEXTS)
def test_every_text_format_gives_the_same_graph_however_it_is_saved(name, write, graph):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"):
        for line_end in ("\n", "\r\n", "\r"):
            assert graph(write(TEXTS[name].replace("\n", line_end).encode(encoding), name)) == ARCS
    assert graph(write(TEXTS[name].encode("cp1252"), name), encoding="cp1252") == ARCS
    shouted = TEXTS[name].upper().replace("TRUE", "true").replace("<?XML VERSION", "<?xml version")
    expected = {tuple(node.upper() for node in arc): weight for arc, weight in ARCS.items()}
    assert graph(write(shouted, name.upper())) == expected


def test_matrix_market_too(write, graph):
    text = "%%MatrixMarket matrix coordinate real general\r\n2 2 1\r\n1 2 1e1\r\n"
    assert graph(write(text.upper().encode("utf-16"))) == {("1", "2"): 10}


def gexf(edges, attributes=""):
    return (
        f'<gexf><graph><attributes class="edge">{attributes}</attributes>'
        f'<nodes><node id="a"><nodes><node id="b"/></nodes></node></nodes>\n'
        f"<edges>{edges}</edges></graph></gexf>"
    )


def test_gexf_is_undirected_by_default_and_has_attributes(write, graph):
    attribute = '<attribute id="0" title="km"><default>4</default></attribute>'
    edges = (
        '<edge source="a" target="b" weight="2"/><edge source="a" target="b" type="directed">'
        '<attvalues><attvalue for="0" value="9"/></attvalues></edge>'
    )
    file = write(gexf(edges, attribute))
    assert graph(file) == {("a", "b"): 3, ("b", "a"): 2}
    assert graph(file, weight="km") == {("a", "b"): 13, ("b", "a"): 4}


def test_a_literal_is_no_node(write, graph, notices):
    arc, alone = graph(write('_:x.y <p> <caf\\u00e9>.\n_:z <p> "5"^^<int> .\n'))
    assert re.fullmatch(r"_:x\.y(@\w{12}) café _:z\1", " ".join(arc + alone))
    assert "1 statement with a literal" in notices()


def test_a_blank_node_is_local_to_its_file_however_that_is_named_or_saved(write, graph):
    lines = ["<ann> <address> _:b0 .\n", "_:b0 <town> <oslo> .\n"]
    ann = write("".join(lines), "a/data.nt")
    bob = write("".join(lines).replace("ann", "bob"), "b/data.nt")
    assert len({node for arc in graph([ann, bob]) for node in arc}) == 5
    resaved = "# note\r\n" + "".join(reversed(lines)).replace(" ", "\t")
    assert graph(write(resaved.encode("utf-16"), "other.nt")) == graph(ann)


@pytest.mark.parametrize("node", ["b\xa0c", "山田\u3000太郎", "voilà", "b\u2003"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("triples", "<NODE> <p> <a> .\n"),
        ("a.lgl", "# NODE\na\n"),
        ("pajek", "*Vertices 2\n1 NODE\n2 a\n*Arcs\n1 2\n"),
        (
            "graphml",
            '<graphml><key id="name"/><graph><node id="n0"><data key="name">NODE</data></node>'
            '<node id="n1"><data key="name">a</data></node><edge source="n0" target="n1"/>'
            "</graph></graphml>",
        ),
    ],
)
def test_only_ascii_spaces_end_a_name(name, text, node, write, graph):
    assert graph(write(text.replace("NODE", node), name)) == {(node, "a"): 1}


@pytest.mark.parametrize(
    ("head", "one_way", "two_way"),
    [
        ('"options": {"type": "mixed"}', "", ', "undirected": true'),
        ('"directed": true', "", ', "directed": false'),
        ('"directed": false', ', "directed": true', ""),
    ],
)
def test_a_link_in_json_may_have_its_own_direction(head, one_way, two_way, write, graph):
    links = f'{{"source": "a", "target": "b"{one_way}}}, {{"source": "b", "target": "c"{two_way}}}'
    file = write(f'{{{head}, "nodes": ["a", "b", "c"], "edges": [{links}]}}')
    assert graph(file) == {("a", "b"): 1, ("b", "c"): 1, ("c", "b"): 1}


def timed_gexf(graph, edge, inside=""):
    edges = f'<edge source="a" target="b" type="directed" {edge}>{inside}</edge>'
    return gexf(edges).replace("<graph>", f"<graph {graph}>")


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        (timed_gexf('timezone="America/Los_Angeles"', 'start="2020-01-01T20:00"'), "01-02T04:00"),
        (timed_gexf('timezone="America/Los_Angeles"', 'start="2020-07-01T20:00"'), "07-02T03:00"),
        (timed_gexf('timezone="+05:30"', 'start="2020-01-02"'), "01-01T18:30"),
        (timed_gexf('timezone="GMT-3"', 'startopen="2020-01-01T20:00"'), "01-01T23:00"),
        (timed_gexf('timezone="Asia/Tokyo"', 'start="2020-01-01T20:00Z"'), "01-01T20:00"),
        (timed_gexf('timezone="UTC" start="2020-03-04"', ""), "03-04T00:00"),
        (timed_gexf("", "", '<spells><spell start="2020-05-06"/></spells>'), "05-06T00:00"),
    ],
)
def test_gexf_tells_when_an_edge_starts_and_in_which_zone(text, utc, write, feed):
    feed(write(text), time="start")
    assert set(feed.times()) == {datetime.fromisoformat(f"2020-{utc}Z").timestamp() * 10**6}


def test_a_gexf_time_that_is_not_clear_is_refused_only_if_it_is_asked_for(write, graph, refusal):
    spells = '<spells><spell start="1"/><spell start="5"/></spells>'
    for text, cause in [
        (timed_gexf('timezone="Mars/Olympus"', 'start="2020-01-01"'), "'Mars/Olympus' is unknown"),
        (timed_gexf("", "", spells), "'1 and later 5' is not a time"),
    ]:
        assert cause in refusal(write(text), time="start")
        assert graph(write(text)) == {("a", "b"): 1}


def test_a_gexf_weight_with_a_time_overrules_the_static_one(write, graph, refusal):
    first = '<attvalue for="weight" value="2" start="1"/>'
    second = '<attvalue for="weight" value="5" start="2"/>'
    steady, changing = (f"<attvalues>{values}</attvalues>" for values in (first, first + second))
    assert graph(write(timed_gexf("", 'weight="1"', steady))) == {("a", "b"): 2}
    assert "2 and later 5" in refusal(write(timed_gexf("", 'weight="1"', changing)))


CHANGING = '<attvalue for="weight" value="1"/><attvalue for="weight" value="2"/>'


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a", gexf('<edge source="a" target="x"/>'), "line 2: the edge names node 'x'"),
        ("a", gexf(f'<edge source="a" target="b"><a>{CHANGING}</a></edge>'), "1 and later 2"),
        ("a", gexf("<a>" * 100), "deeper than the limit"),
        ("a", '<!DOCTYPE gexf [<!ENTITY e "x">]>' + gexf(""), "not expanded"),
        ("a", f'{{"nodes": [{NODES}], "links": [{LINKS}', "not valid JSON"),
        ("a", '{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 2}]}', "link 1: the edge"),
        ("a", '{"nodes": [{"id": 1}, {"id": 1}], "links": []}', "an id of its own"),
        ("a", '{"nodes": [1], "links": [{"u": 1, "v": 1}]}', "source= and target="),
        ("a", '{"a": ["b", "c"], "b": ["c", "a"]}', "no list called links"),
        ("a", '{"links": ' + "[" * 70 + "]" * 70 + "}", "deeper than the limit"),
        ("a", '{"links": ' + "[" * 100_000, "deeper than the limit"),
        ("a.sif", "a pp b\nb pp\n", "line 2: the relation has no target"),
        ("a.adjlist", "a 2\nb {}\n", "line 1 must give a node and the number"),
        ("a.adjlist", "from to\na b\n", 'format="text"'),
        ("a.lgl", "b 2\n", "line 1: the source is missing"),
        ("a", "<a> <p> <b> .\n<a> <p> <b\n", "line 2: expected <subject>"),
        ("a", "@prefix x: <http://x/> .\n", "Turtle"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_broken_file_is_refused_with_its_cause(name, text, expected, write, refusal):
    assert expected in refusal(write(text, name))


def test_a_json_document_has_a_limit_on_its_size(write, refusal, monkeypatch):
    monkeypatch.setattr("dircomm.readers.formats.graphs.node_link.MAX_JSON_BYTES", 50)
    assert "above the limit" in refusal(write(TEXTS["networkx.json"]))
