"""GraphML files."""

import re
from typing import IO

from dircomm.readers.batch import ReadOptions
from dircomm.readers.formats.graphs import Edge, graph_table, named_nodes
from dircomm.readers.formats.graphs.xml import XML_SPACES, Document, Element, titled
from dircomm.readers.table import HeaderTest, Table

_GENERATED_ID = re.compile(r"n\d+(::n\d+)*")


def open_table(name: str, stream: IO[bytes], options: ReadOptions, _: HeaderTest) -> Table:
    document = Document(name, "GraphML")
    keys: list[Element] = []
    edges: list[Edge] = []
    for element in document.elements(stream, options.encoding):
        given = element.attributes
        if element.tag == "key":
            keys.append(element)
        elif element.tag in ("data", "default") and element.parent:
            element.parent.data[given.get("key", "")] = element.text.strip(XML_SPACES)
        elif not (graph := element.inside("graph")):
            continue
        elif element.tag == "node":
            document.add_node(element)
        elif element.tag == "edge":
            word = given.get("directed", graph.attributes.get("edgedefault", "directed"))
            ends = given.get("source", ""), given.get("target", "")
            edges.append(
                Edge(element.line, *ends, document.is_directed(element, word), element.data)
            )
        elif element.tag == "hyperedge":
            document.refuse("a hyperedge has no source and target", element)

    of_edges, of_nodes = _declared(keys, "edge"), _declared(keys, "node")
    edges = [edge._replace(values=titled(edge.values, *of_edges)) for edge in edges]
    values = {key: titled(node.data, *of_nodes) for key, node in document.nodes.items()}
    # igraph and yEd call the nodes n0, n1 and so on, and keep their real names as data.
    titles = [title for title in of_nodes[0].values() if title.lower() in ("name", "label")]
    naming, nodes = named_nodes(values, titles if all(map(_GENERATED_ID.fullmatch, values)) else ())
    return graph_table(name, f"GraphML, with nodes known by their {naming}", edges, nodes, options)


def _declared(keys: list[Element], tag: str) -> tuple[dict[str, str], dict[str, str]]:
    """The titles and the defaults of the keys. Some programs declare a key for the wrong tag."""
    titles, defaults = {}, {}
    for is_own in (False, True):
        for key in keys:
            name = key.attributes.get("id", "")
            if is_own == (key.attributes.get("for", "all").lower() in (tag, "all")):
                titles[name] = key.attributes.get("attr.name", name)
                if is_own and "" in key.data:
                    defaults[name] = key.data[""]
    return titles, defaults
