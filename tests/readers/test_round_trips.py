"""Seeded graphs with every type of id, through what other libraries write by default."""

import json
import random
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import igraph
import networkx as nx
import polars as pl
import pytest

import dircomm
from dircomm.errors import InputError

IDS = {
    "from zero": lambda n: n,
    "integers": lambda n: 37 * n - 100,
    "long integers": lambda n: 2**62 + n,
    "digits": lambda n: str(n + 10),
    "padded digits": lambda n: f"{n:03}",
    "words": lambda n: f"Zoë{n}",
    "names": lambda n: f"Lee, Ann {n}",
    "floats": lambda n: float(n + 10),
    "decimals": lambda n: Decimal(n + 10),
    "UUIDs": lambda n: UUID(int=n << 100),
    "tuples": lambda n: (n, n + 1),
}
SPACED = {"names", "tuples"}
OBJECTS = {"decimals", "UUIDs", "tuples"}


def saved(save, name="saved"):
    return lambda made: (save(made, name), name)[1]


def as_json(convert):
    return saved(lambda made, name: Path(name).write_text(json.dumps(convert(made))))


def by_igraph(form):
    def save(made, name):
        arcs = [(str(source), str(target), w) for source, target, w in made.edges(data="weight")]
        igraph.Graph.TupleList(arcs, directed=True, weights=True).write(name, form)

    return saved(save, f"saved.{form}")


def by_pandas(method, name="saved", table=nx.to_pandas_edgelist, **options):
    return saved(lambda made, name: getattr(table(made), method)(name, **options), name)


def polars_frame(made):
    return pl.DataFrame(nx.to_pandas_edgelist(made).to_dict("list"))


def by_polars(method):
    return saved(lambda made, name: getattr(polars_frame(made), method)(name))


# Each way, whether it keeps the type of ids, and the ids that it cannot hold.
WAYS = {
    "networkx": (lambda made: made, True, ()),
    "edgelist": (saved(nx.write_edgelist), False, SPACED),
    "weighted edgelist": (saved(nx.write_weighted_edgelist), False, SPACED),
    "adjlist": (saved(nx.write_adjlist), False, {"names"}),
    "multiline adjlist": (saved(nx.write_multiline_adjlist), False, ()),
    "gexf": (saved(nx.write_gexf), False, ()),
    "graphml": (saved(nx.write_graphml), False, ()),
    "gml": (saved(nx.write_gml), False, OBJECTS),
    "pajek": (saved(nx.write_pajek), False, ()),
    "node-link": (as_json(nx.node_link_data), True, OBJECTS - {"tuples"}),
    "adjacency data": (as_json(nx.adjacency_data), True, OBJECTS - {"tuples"}),
    "cytoscape": (as_json(nx.cytoscape_data), True, OBJECTS - {"tuples"}),
    **{f"igraph {form}": (by_igraph(form), False, ()) for form in ("gml", "graphml", "pajek")},
    **{f"igraph {form}": (by_igraph(form), False, SPACED | {"words"}) for form in ("ncol", "lgl")},
    "pandas": (nx.to_pandas_edgelist, True, ()),
    "pandas matrix": (nx.to_pandas_adjacency, True, {"tuples"}),
    "pandas matrix csv": (by_pandas("to_csv", table=nx.to_pandas_adjacency), False, {"tuples"}),
    "pandas csv": (by_pandas("to_csv"), False, ()),
    "pandas parquet": (by_pandas("to_parquet"), True, {"UUIDs"}),
    "pandas feather": (by_pandas("to_feather"), True, {"UUIDs"}),
    "pandas json": (by_pandas("to_json"), False, OBJECTS),
    "pandas excel": (by_pandas("to_excel", "saved.xlsx"), False, {"long integers"}),
    "polars": (polars_frame, True, {"UUIDs"}),
    "polars csv": (by_polars("write_csv"), False, {"UUIDs", "tuples"}),
    "polars parquet": (by_polars("write_parquet"), True, {"UUIDs"}),
    "polars ipc": (by_polars("write_ipc"), True, {"UUIDs"}),
    "polars json": (by_polars("write_json"), False, {"UUIDs", "tuples"}),
    "polars ndjson": (by_polars("write_ndjson"), False, {"UUIDs", "tuples"}),
}


def random_graph(seed, make_id):
    draw = random.Random(seed)
    size = draw.randint(2, 9)
    arcs = [(n, (n + 1) % size) for n in range(size)]
    arcs += [(draw.randrange(size), draw.randrange(size)) for _ in range(draw.randrange(12))]
    made = nx.DiGraph()
    for source, target in arcs:
        made.add_edge(make_id(source), make_id(target), weight=draw.choice([1, 3, 0.25, 2000.0]))
    return made


@pytest.mark.parametrize("way", WAYS)
def test_a_graph_comes_back_as_it_was_written(way, feed):
    write, keeps_types, cannot_hold = WAYS[way]
    for kind in sorted(IDS.keys() - cannot_hold):
        for seed in range(3):
            made, feed.earlier = random_graph(f"{way} {kind} {seed}", IDS[kind]), []
            try:
                arcs = feed(write(made))
            except InputError as error:
                if 'format="matrix"' not in str(error):
                    raise
                arcs = feed(write(made), format="matrix")
            # A file without types holds 10.0 as its writer spelled it.
            name = {str(node): node for node in made} | {str(n).removesuffix(".0"): n for n in made}
            found = {(name[source], name[target]): w for (source, target), w in arcs.items()}
            weights = nx.get_edge_attributes(made, "weight")
            assert found == (dict.fromkeys(weights, 1) if way == "adjlist" else weights), kind
            if keeps_types:
                assert {(type(n), n) for n in feed.nodes()} == {(type(n), n) for n in made}, kind


@pytest.mark.parametrize("name", ["out.graphml", "out.gexf", "out.gexf.gz"])
def test_every_graph_file_that_dircomm_writes_is_read(name, graph):
    made = nx.DiGraph([("n0", 'a <&> "b"\n', {"weight": 1e-300}), ("007", "n0", {"weight": 2})])
    made.add_node("alone")
    network = dircomm.Network("store")
    network.run(made)
    network.export(name)
    assert graph(name) == graph(made)
