"""The table of Liu, Gong, Huang and Li."""

import numpy as np
from kit.graphs import count, load
from kit.page import table, verdict

from dircomm.measures import nmi, v_measure

SEEDS = 20


def expansion() -> str:
    rows = []
    # The paper's Q, NMI and communities, then the Q and the NMI to reach.
    for file, paper, targets in [
        ("polblogs.csv", (0.406, 0.73, 2), (0.40, 0.68)),
        ("cora.txt", (0.422, 0.54, 8), (0.422, 0.40)),
    ]:
        sample = load(f"labelled/{file}")
        parts = sample.runs("dle-nl", SEEDS)
        for name, its, ours, target in [
            ("Q", paper[0], [p.modularity for p in parts], targets[0]),
            ("NMI", "", [nmi(sample.truth, p.labels) for p in parts], targets[1]),
            ("V-measure", paper[1], [v_measure(sample.truth, p.labels) for p in parts], None),
            ("communities", paper[2], [count(p) for p in parts], None),
        ]:
            goal = ["", ""] if target is None else [str(target), verdict(min(ours) - target)]
            spread = [f"{value:.4g}" for value in (np.mean(ours), min(ours), max(ours))]
            rows.append([file.split(".")[0] * (name == "Q"), name, str(its), *spread, *goal])
    header = ["Graph", "Figure", "Paper", f"Mean of {SEEDS} seeds", "Lowest", "Highest"]
    return table([*header, "To reach", "Verdict on the lowest"], rows)
