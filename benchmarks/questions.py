"""Measure the answers to questions against `detect`, and write the tables into docs/questions.md.

python benchmarks/questions.py [TABLE...]
"""

from functools import partial
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from kit import graphs
from kit.meters import DIRCOMM, alternate, megabytes, process, timed
from kit.page import table
from kit.runner import main

import dircomm


def speed(arcs: int = 10**8, budget: int = 1600 * 10**6) -> str:
    """Times are medians in a running process. Peaks are of whole commands under the `budget`."""
    network = dircomm.Network(store := graphs.new_store("questions"))
    network.run(graphs.generated(arcs))
    detect, part = timed(network.detect)
    node, small = int(part.nodes[-1]), network.community_table(leaders=0).to_pylist()[-1]
    del part
    community, csv, html = small["community"], graphs.WORK / "out.csv", graphs.WORK / "out.html"
    export = ["export", store, "-o", csv, "--community", community]
    questions = {
        "`node`": (lambda: network.node(node), ["node", store, node]),
        f"`export --community`, {small['size']} nodes": (
            lambda: network.export(csv, community=community),
            export,
        ),
        "The same with `--arcs`": (
            lambda: network.export(csv, community=community, arcs=True),
            [*export, "--arcs"],
        ),
        "`report`": (lambda: network.report(html), ["report", store, "-o", html]),
    }
    rows = [[f"`detect` on {arcs:,} arcs", f"{detect:.2f} s", "", ""]]
    for title, (call, words) in questions.items():
        call()  # compile, or load what is compiled
        seconds = median(timed(call)[0] for _ in range(3))
        peak = process(DIRCOMM, *words, "--memory", budget).peak
        rows.append([title, f"{seconds:.3f} s", f"**{detect / seconds:.1f}**", megabytes(peak)])
    return table(
        ["", "Time", "`detect` ÷ time", f"Peak with a budget of {megabytes(budget)}"], rows
    )


def attributes(nodes: int = 10_000, widths: tuple[int, int] = (30, 300)) -> str:
    """`export --nodes` with ten times the columns, half of them numbers and half text."""
    network = dircomm.Network(graphs.new_store("attributes"))
    ids = np.arange(nodes)
    network.run(pa.table({"source": ids, "target": ids ^ 1}))
    draw = np.random.default_rng(0)
    for width in widths:
        numbers = draw.integers(0, nodes, (width, nodes))
        columns = {
            f"column{k}": np.char.add("v", values.astype(str)) if k % 2 else values
            for k, values in enumerate(numbers)
        }
        listed = pa.table({"id": ids, **columns})
        pyarrow.csv.write_csv(listed, graphs.WORK / f"nodes{width}.csv")
        pyarrow.parquet.write_table(listed, graphs.WORK / f"nodes{width}.parquet")
    rows = []
    for source, out in ((".csv", ".csv"), (".parquet", ".parquet"), (".csv", ".gexf")):
        export = partial(network.export, graphs.WORK / f"out{out}")
        calls = {str(w): partial(export, nodes=graphs.WORK / f"nodes{w}{source}") for w in widths}
        narrow, wide = (seconds for seconds, _ in alternate(calls, 5).values())
        times = f"{narrow:.3f} s", f"{wide:.3f} s", f"**{wide / narrow:.1f}**"
        rows.append([f"`{source}` to `{out}`", *times])
    heads = [f"{width} columns" for width in widths]
    return table([f"`export --nodes`, {nodes:,} nodes", *heads, "Ratio"], rows)


if __name__ == "__main__":
    main(__doc__, "questions.md", {"speed": speed, "attributes": attributes})
