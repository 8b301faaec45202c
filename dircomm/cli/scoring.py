"""The commands that measure a partition."""

from typing import Annotated

from dircomm.cli import options as o
from dircomm.cli.building import Out
from dircomm.cli.terminal import say, show, show_json, table
from dircomm.errors import InputError
from dircomm.outputs.summaries import counted, describe_graph

Level = Annotated[int, o.value("L", "The level, from 0, the finest [the last].")]

_SCORES = (
    *("modularity", "linkrank", "nmi", "v_measure"),
    *("homogeneity", "completeness", "purity", "ari"),
)
_HEADS = ("community", "size", "inside", "in", "out", "conductance", "leading nodes")
_ROWS_SHOWN = 20


def score(
    store: o.Store,
    *,
    truth: Annotated[str | None, o.value("FILE", "Compare with this node,community list.")] = None,
    partition: Annotated[
        str | None, o.value("FILE", "Score this node,community list instead of a saved partition.")
    ] = None,
    level: Level = -1,
    name: o.Name = "default",
    computing: o.Computing,
    as_json: o.Json = False,
) -> None:
    """Measure modularity and LinkRank, and likeness to a truth.

    A truth that covers only some nodes is compared on those.
    """
    scores = computing.network(store).score(truth, partition, level=level, name=name)
    say(f"{_communities(scores['communities'])} among {describe_graph(scores)}.")
    if as_json:
        return show_json(scores)
    return show(f"{key:<13}{scores[key]:z7.4f}" for key in _SCORES if key in scores)


def communities(
    store: o.Store,
    *,
    out: Out = None,
    level: Level = -1,
    top: Annotated[int | None, o.value("N", "Print the N largest [20; all with --json].")] = None,
    leaders: Annotated[int, o.value("N", "Leading nodes for each community [3].")] = 3,
    raw: Annotated[bool, o.flag("--raw", "Do not guard ids that look like formulas.")] = False,
    name: o.Name = "default",
    computing: o.Computing,
    as_json: o.Json = False,
) -> None:
    """List each community's size, weights and leading nodes.

    A .graphml or .gexf file gets the graph of communities, with the directed flows between them.
    """
    if top is not None and (top < 1 or out):
        raise InputError("--top takes a number from 1, and is for printing. -o writes every row.")
    network = computing.network(store)
    found = network.community_table(out, level=level, leaders=leaders, raw=raw, name=name)
    rows = [] if out else found.slice(0, top or (None if as_json else _ROWS_SHOWN)).to_pylist()
    if as_json:
        show_json({"communities": len(found)} | ({} if out else {"table": rows}))
    elif rows:
        show(table(_HEADS, (_cells(*row.values()) for row in rows)))
    if out:
        say(f"Wrote {_communities(len(found))} to {out}.")
    elif len(rows) < len(found):
        say(f"The {len(rows):,} largest of {len(found):,}. --top shows more, and -o writes all.")


def _communities(count: int) -> str:
    return counted(count, "community", "communities")


def _cells(
    community: int, size: int, inside: float, into: float, out: float, leak: float, *leaders: object
) -> list[object]:
    weights = (f"{w:,.0f}" if w >= 1e5 else f"{w:,.6g}" for w in (inside, into, out))
    names = ", ".join(str(node) for node in leaders if node is not None)
    return [community, f"{size:,}", *weights, f"{leak:.3f}", names]
