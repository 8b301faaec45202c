"""The commands that make benchmark graphs."""

from typing import Annotated

from dircomm.cli.arguments import OUT, Json
from dircomm.cli.terminal import conclude
from dircomm.options.declaration import Option, flag


def lfr(
    *,
    out: Annotated[str, Option("FILE", "The arcs: .txt, .csv, .tsv or .parquet.", flags=OUT)],
    nodes: Annotated[int, Option("N", "The number of nodes.")],
    mixing: Annotated[float, Option("MU", "The share of arcs that leave their community.")],
    truth: Annotated[str | None, Option("FILE", "Write the planted communities here.")] = None,
    mean_degree: Annotated[float | None, Option("K", "Arcs per node [20].")] = None,
    max_degree: Annotated[int | None, Option("K", "The largest in- or out-degree.")] = None,
    degree_exponent: Annotated[float, Option("X", "Of the power law of degrees [2].")] = 2,
    min_community: Annotated[int | None, Option("N", "The smallest community.")] = None,
    max_community: Annotated[int | None, Option("N", "The largest community.")] = None,
    size_exponent: Annotated[float, Option("X", "Of the power law of sizes [1].")] = 1,
    seed: Annotated[int, Option("S", "One seed always gives one graph [0].")] = 0,
    shuffle: Annotated[bool, flag("Give out ids at random.", "--shuffle/--no-shuffle")] = True,
    as_json: Json = False,
) -> None:
    """A directed graph with power-law degrees and community sizes."""
    from dircomm.generators import LFR, write_lfr

    spec = LFR(
        nodes=nodes,
        mixing=mixing,
        mean_degree=mean_degree,
        max_degree=max_degree,
        degree_exponent=degree_exponent,
        min_community=min_community,
        max_community=max_community,
        size_exponent=size_exponent,
        seed=seed,
        shuffle=shuffle,
    )
    made = write_lfr(spec, out, truth)
    summary = (
        f"Wrote {made['arcs']:,} arcs among {made['nodes']:,} nodes in {made['communities']:,} "
        f"communities, with mixing {made['mixing']:.3f}."
    )
    conclude(made, summary, as_json)
