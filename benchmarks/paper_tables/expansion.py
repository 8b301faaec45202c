"""The table of Liu, Gong, Huang and Li."""

import numpy as np
from kit.graphs import count, load
from kit.page import table

from dircomm.measures import nmi, v_measure

SEEDS = 20


def expansion() -> str:
    rows = []
    # The paper's Q, NMI and communities.
    for file, paper in [
        ("polblogs.csv", (0.406, 0.73, 2)),
        ("cora.txt", (0.422, 0.54, 8)),
    ]:
        sample = load(f"labelled/{file}")
        parts = sample.runs("dle-nl", SEEDS)
        for name, its, ours in [
            ("Q", paper[0], [p.modularity for p in parts]),
            ("NMI", "", [nmi(sample.truth, p.labels) for p in parts]),
            ("V-measure", paper[1], [v_measure(sample.truth, p.labels) for p in parts]),
            ("communities", paper[2], [count(p) for p in parts]),
        ]:
            spread = [f"{value:.4g}" for value in (np.mean(ours), min(ours), max(ours))]
            rows.append([file.split(".")[0] * (name == "Q"), name, str(its), *spread])
    header = ["Graph", "Figure", "Paper", f"Mean of {SEEDS} seeds", "Lowest", "Highest"]
    return table(header, rows)
