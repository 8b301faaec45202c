"""GEXF, JSON documents, lists of neighbours, triples and dialects of Pajek; and resaving."""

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
    assert graph(write('_:x.y <p> <caf\\u00e9>.\n_:z <p> "5"^^<int> .\n')) == {
        ("_:x.y", "café"): 1,
        ("_:z",): 0,
    }
    assert "1 statement with a literal" in notices()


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
