"""One JSON document: a graph as networkx, D3 and Cytoscape write it, or a table of arcs."""

import json
from collections.abc import Iterator
from typing import IO, Any

from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns import header_names
from dircomm.readers.columns.id_text import as_tuples, spelled
from dircomm.readers.files.decoding import whole_text
from dircomm.readers.formats.graphs import Edge, Nodes, are_names, graph_table
from dircomm.readers.formats.json_lines import JsonLine, entry_table
from dircomm.readers.formats.text.required_header import RequiredHeader
from dircomm.readers.table import MAX_DEPTH, MAX_JSON_BYTES, PIECE_ROWS, HeaderTest, Table

_LISTS = ("links", "edges", "adjacency")


def open_table(name: str, stream: IO[bytes], options: ReadOptions, is_header: HeaderTest) -> Table:
    document = _parse(name, whole_text(name, stream, options.encoding, MAX_JSON_BYTES))
    if isinstance(document, list):
        return _record_table(name, document, options)
    graph = _flat(document, "elements", "graph", "options")
    links = next((graph[key] for key in _LISTS if isinstance(graph.get(key), list)), None)
    lists_nodes = isinstance(is_header, RequiredHeader)
    is_table = isinstance(document, dict) and (
        lists_nodes or is_header([*document]) or header_names.are_generated([*document])
    )
    if links is not None and ("nodes" in graph or not is_table):
        return _graph_table(name, graph, links, options)
    if is_table:
        is_record = not all(isinstance(cells, list | dict) for cells in document.values())
        records = [document] if is_record else _transposed(document, with_index=lists_nodes)
        return _record_table(name, records, options)
    raise InputError(
        f"{name} is JSON, but has no list called links or edges, and is no table of arcs. "
        "Save it as node-link JSON, as JSON Lines or as CSV."
    )


def _parse(name: str, text: str) -> Any:
    too_deep = InputError(f"{name} is nested deeper than the limit of {MAX_DEPTH}.")
    try:
        document = json.loads(text, strict=False)
    except ValueError as error:
        raise InputError(f"{name} is not valid JSON ({error}). Copy or export it again.") from None
    except RecursionError:
        raise too_deep from None
    level = [document]
    for _ in range(MAX_DEPTH + 1):
        inner = (
            v.values() if isinstance(v, dict) else v for v in level if isinstance(v, dict | list)
        )
        level = [value for values in inner for value in values if isinstance(value, dict | list)]
    if level:
        raise too_deep
    return document


def _flat(value: Any, *wrappers: str) -> dict[str, Any]:
    """An object with its keys in lower case, and with what some programs wrap in one of them."""
    found = {k.lower(): v for k, v in value.items()} if isinstance(value, dict) else {}
    for wrapper in wrappers:
        if isinstance(found.get(wrapper), dict):
            found = _flat(found.pop(wrapper)) | found
    return found


def _items(values: list[Any]) -> list[dict[str, Any]]:
    return [
        _flat(value, "data", "attributes") if isinstance(value, dict) else {"id": value}
        for value in values
    ]


def _transposed(columns: dict[str, Any], with_index: bool) -> list[dict[str, Any]]:
    """pandas writes a frame column by column, with each cell under its row's index."""
    rows: dict[Any, dict[str, Any]] = {}
    for title, cells in columns.items():
        for row, cell in cells.items() if isinstance(cells, dict) else enumerate(cells):
            rows.setdefault(row, {"": row} if with_index else {})[title] = cell
    return list(rows.values())


def _record_table(name: str, records: list[Any], options: ReadOptions) -> Table:
    def pieces() -> Iterator[list[JsonLine]]:
        for start in range(0, len(records), PIECE_ROWS):
            numbered = enumerate(records[start : start + PIECE_ROWS], start + 1)
            yield [JsonLine.of(number, None, record) for number, record in numbered]

    table = entry_table(name, "JSON", pieces(), options)
    table.unit = "record"
    return table


def _graph_table(name: str, graph: dict[str, Any], links: list[Any], options: ReadOptions) -> Table:
    listed = graph.get("nodes")
    if isinstance(listed, dict):
        listed = [_flat(values) | {"id": key} for key, values in listed.items()]
    nodes = _items(listed if isinstance(listed, list) else [])
    ids = _node_ids(name, nodes)
    directed = str(graph.get("directed", graph.get("type") != "undirected")).lower() == "true"
    is_adjacency = links is graph.get("adjacency")  # it lists an undirected edge at both ends
    if is_adjacency:
        if len(links) != len(ids) or not all(isinstance(row, list) for row in links):
            raise InputError(f"{name}: its adjacency must hold one list for each node.")
        rows = zip(ids, map(_items, links), strict=True)
        links = [{**to, "source": s, "target": to.get("id")} for s, row in rows for to in row]
    elif not all(isinstance(link, dict) for link in links):
        links = [
            dict(
                zip(("source", "target", "weight"), k if isinstance(k, list) else (), strict=False)
            )
            for k in links
        ]
    items = _items(links)
    keys = _end_keys(name, items, options)
    ends = [_end(item.pop(key, None)) for item in items for key in keys]
    known = set(map(spelled, ids))
    is_place = (type(end) is int and 0 <= end < len(ids) for end in ends)
    if ids and not known.issuperset(map(spelled, ends)) and all(is_place):
        ends = [ids[end] for end in ends]  # D3 counts the nodes from 0
    if not nodes:
        ids = list({spelled(end): end for end in ends if end not in (None, "")}.values())
    edges = [
        Edge(
            number,
            spelled(source),
            spelled(target),
            is_adjacency or _is_directed(item, directed),
            item,
        )
        for number, (source, target, item) in enumerate(
            zip(ends[::2], ends[1::2], items, strict=True), 1
        )
    ]
    declared = Nodes.of_objects(ids, nodes or [{}] * len(ids))
    table = graph_table(name, "node-link JSON", edges, declared, options)
    table.unit = "link"
    return table


def _is_directed(link: dict[str, Any], default: bool) -> bool:
    """A link may have its own `directed`, as in JSON Graph Format, or graphology's `undirected`."""
    if isinstance(link.get("directed"), bool):
        return bool(link["directed"])
    return not link["undirected"] if isinstance(link.get("undirected"), bool) else default


def _node_ids(name: str, nodes: list[dict[str, Any]]) -> list[Any]:
    # For Cytoscape, networkx turns each id into text, and keeps what it was beside it.
    values = [as_tuples(node.get("value")) for node in nodes]
    if [node.get("id") for node in nodes] == list(map(str, values)) and are_names(
        map(spelled, values)
    ):
        return values
    for key in ("id", "key", "name", "label"):
        ids = [as_tuples(node.get(key)) for node in nodes]
        if are_names(map(spelled, ids)):
            return ids
        if key == "id" and any(node is not None for node in ids):
            raise InputError(f"{name}: each node needs an id of its own. Correct the JSON file.")
    return list(range(len(nodes)))


def _end_keys(name: str, links: list[dict[str, Any]], options: ReadOptions) -> list[str]:
    titles = list(links[0]) if links else ["source", "target"]
    given = [header_names.find(titles, str(end)) for end in (options.source, options.target) if end]
    pairs = (
        [(given[0][0], given[1][0])]
        if len(given) == 2 and all(given)
        else header_names.end_pairs(titles)
    )
    if len(pairs) != 1:
        raise InputError(
            f"{name}: it is not clear which keys of a link are its ends. "
            "Name them with --source and --target."
        )
    return [titles[column] for column in pairs[0]]


def _end(value: Any) -> Any:
    """Once D3 has laid a graph out, a link holds its nodes themselves."""
    if isinstance(value, dict):
        value = value.get("id", value.get("index"))
    return as_tuples(value)
