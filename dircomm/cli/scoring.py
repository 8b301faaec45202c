"""The commands that measure a partition."""

from typing import Annotated

from dircomm.cli.arguments import Json, Out, Store, network
from dircomm.cli.terminal import say, show, show_json, table
from dircomm.errors import InputError
from dircomm.options import showing
from dircomm.options.choosing import DEFAULT_NAME, Name
from dircomm.options.computing import Computing
from dircomm.options.declaring import Option
from dircomm.outputs.summaries import counted, describe_graph

_SCORES = (
    *("modularity", "linkrank", "nmi", "v_measure"),
    *("homogeneity", "completeness", "purity", "ari"),
)
_HEADS = ("community", "size", "inside", "in", "out", "conductance", "leading nodes")
_ROWS_SHOWN = 20


def score(
    store: Store,
    *,
    truth: showing.Truth = None,
    partition: showing.Scored = None,
    level: showing.Level = -1,
    name: Name = DEFAULT_NAME,
    computing: Computing,
    as_json: Json = False,
) -> None:
    """Measure modularity and LinkRank, and likeness to a truth.

    A truth that covers only some nodes is compared on those.
    """
    scores = network(store).score(truth, partition, level=level, name=name, **computing)
    say(f"{_communities(scores['communities'])} among {describe_graph(scores)}.")
    if as_json:
        return show_json(scores)
    return show(f"{key:<13}{scores[key]:z7.4f}" for key in _SCORES if key in scores)


def communities(
    store: Store,
    *,
    out: Out = None,
    level: showing.Level = -1,
    top: Annotated[int | None, Option("N", "Print the N largest [20; all with --json].")] = None,
    leaders: showing.Leaders = 3,
    raw: showing.Raw = False,
    name: Name = DEFAULT_NAME,
    computing: Computing,
    as_json: Json = False,
) -> None:
    """List each community's size, weights and leading nodes.

    A .graphml or .gexf file gets the graph of communities, with the directed flows between them.
    """
    if top is not None and (top < 1 or out):
        raise InputError("--top takes a number from 1, and is for printing. -o writes every row.")
    found = network(store).community_table(
        out, level=level, leaders=leaders, raw=raw, name=name, **computing
    )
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
