"""Measure the answers to questions against `detect`, and write the table into docs/questions.md.

python benchmarks/questions.py [TABLE...]
"""

from statistics import median

from kit import graphs
from kit.meters import DIRCOMM, megabytes, process, timed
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


if __name__ == "__main__":
    main(__doc__, "questions.md", {"speed": speed})
