"""GEXF files, as Gephi, networkx and dircomm write them."""

from typing import IO

from dircomm.readers.batch import ReadOptions
from dircomm.readers.formats.graphs import Edge, graph_table, named_nodes
from dircomm.readers.formats.graphs.xml import Document, titled
from dircomm.readers.table import HeaderTest, Table

_OWN = ("weight", "start", "end", "timestamp")


def open_table(name: str, stream: IO[bytes], options: ReadOptions, _: HeaderTest) -> Table:
    document = Document(name, "GEXF")
    titles: dict[bool, dict[str, str]] = {False: {}, True: {}}  # by whether they are for edges
    defaults: dict[bool, dict[str, str]] = {False: {}, True: {}}
    edges: list[Edge] = []
    for element in document.elements(stream, options.encoding):
        given = element.attributes
        if element.tag == "default" and element.parent:
            element.parent.data[""] = element.text.strip()
        elif element.tag == "attribute" and (group := element.inside("attributes")):
            is_edge, key = group.attributes.get("class", "").lower() == "edge", given.get("id", "")
            titles[is_edge][key] = given.get("title", key)
            if element.data:
                defaults[is_edge][key] = element.data[""]
        elif element.tag == "attvalue" and element.parent and (owner := element.parent.parent):
            key, value = given.get("for", given.get("id", "")), given.get("value", "")
            # A weight that changes over time is then refused, as it is no number.
            if (before := owner.data.get(key, value)) != value:
                value = f"{before[:40]} and later {value}"
            owner.data[key] = value
        elif element.tag == "node" and element.inside("nodes"):
            document.add_node(element)
        elif element.tag == "edge" and element.inside("edges"):
            graph = element
            while graph.parent and graph.tag != "graph":
                graph = graph.parent
            word = given.get("type", graph.attributes.get("defaultedgetype", "undirected"))
            values = titled(element.data, titles[True], defaults[True])
            own = {key: given[key] for key in _OWN if key in given}
            ends = given.get("source", ""), given.get("target", "")
            edges.append(
                Edge(element.line, *ends, document.is_directed(element, word), values | own)
            )

    listed = document.nodes.items()
    nodes = {key: titled(node.data, titles[False], defaults[False]) for key, node in listed}
    return graph_table(name, "GEXF", edges, named_nodes(nodes, ())[1], options)
