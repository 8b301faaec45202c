"""GEXF files, as Gephi, networkx and dircomm write them."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from typing import IO
from zoneinfo import ZoneInfo

from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns import header_names
from dircomm.readers.formats.graphs import Edge, graph_table, named_nodes
from dircomm.readers.formats.graphs.xml import XML_SPACES, Document, Element, titled
from dircomm.readers.table import HeaderTest, Table, quote

_TIMES = {"start": "start", "startopen": "start", "end": "end", "endopen": "end"}
_TIMES |= {"timestamp": "timestamp"}
_OFFSET = re.compile(r"(?:UTC|GMT|Z)?(?:([-+])([01]?\d):?([0-5]\d)?)?")


def open_table(name: str, stream: IO[bytes], options: ReadOptions, _: HeaderTest) -> Table:
    document = Document(name, "GEXF")
    titles: dict[bool, dict[str, str]] = {False: {}, True: {}}  # by whether they are for edges
    defaults: dict[bool, dict[str, str]] = {False: {}, True: {}}
    edges: list[Edge] = []
    for element in document.elements(stream, options.encoding):
        given = element.attributes
        if element.tag == "default" and element.parent:
            element.parent.data[""] = element.text.strip(XML_SPACES)
        elif element.tag == "attribute" and (group := element.inside("attributes")):
            is_edge, key = group.attributes.get("class", "").lower() == "edge", given.get("id", "")
            titles[is_edge][key] = given.get("title", key)
            if element.data:
                defaults[is_edge][key] = element.data[""]
        elif element.tag == "attvalue" and element.parent and (owner := element.parent.parent):
            key = given.get("for", given.get("id", ""))
            _record(owner.data, key, given.get("value", ""))
            if _times(element) and titles[True].get(key, key).lower() == "weight":
                owner.attributes.pop("weight", None)  # that is only for a view without time
        elif element.tag == "spell" and (owner := element.inside("spells", "edge")):
            for key, value in _times(element).items():
                _record(owner.attributes, key, value)
        elif element.tag == "node" and element.inside("nodes"):
            document.add_node(element)
        elif element.tag == "edge" and element.inside("edges"):
            attributes = titled(element.data, titles[True], defaults[True])
            edges.append(_edge(document, element, attributes))
        elif element.tag == "graph" and options.time is not None and given.get("timezone"):
            zone = _zone(document, element)
            edges = [_in_zone(edge, str(options.time), zone) for edge in edges]

    listed = document.nodes.items()
    nodes = {key: titled(node.data, titles[False], defaults[False]) for key, node in listed}
    return graph_table(name, "GEXF", edges, named_nodes(nodes, ())[1], options)


def _record(values: dict[str, str], key: str, value: str) -> None:
    """A value that changes is kept as words, and so is refused as a weight or a time."""
    before = values.get(key, value)
    values[key] = value if before == value else f"{before[:40]} and later {value}"


def _times(element: Element) -> dict[str, str]:
    return {_TIMES[key]: value for key, value in element.attributes.items() if key in _TIMES}


def _edge(document: Document, element: Element, attributes: dict[str, str]) -> Edge:
    """The graph's direction and times hold for an edge that has none of its own."""
    given, graph = element.attributes, element
    while graph.parent and graph.tag != "graph":
        graph = graph.parent
    word = given.get("type", graph.attributes.get("defaultedgetype", "undirected"))
    weight = {"weight": given["weight"]} if "weight" in given else {}
    values = _times(graph) | attributes | _times(element) | weight
    ends = given.get("source", ""), given.get("target", "")
    return Edge(element.line, *ends, document.is_directed(element, word), values)


def _zone(document: Document, graph: Element) -> tzinfo:
    name = graph.attributes["timezone"].strip()
    if offset := _OFFSET.fullmatch(name):
        span = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
        return timezone(-span if offset[1] == "-" else span)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        document.refuse(f"the time zone {quote(name)} is unknown", graph)


def _in_zone(edge: Edge, time: str, zone: tzinfo) -> Edge:
    """The edge with the zone's offset after its `time`, if that is a date without one."""
    values = dict(edge.values)
    titles = list(values)
    for title in (titles[place] for place in header_names.find(titles, time)):
        with suppress(ValueError):
            moment = datetime.fromisoformat(values[title].strip())
            if "-" in values[title] and not moment.tzinfo:  # 20240403 may be a bare number
                values[title] = moment.replace(tzinfo=zone).isoformat()
    return edge._replace(values=values)
