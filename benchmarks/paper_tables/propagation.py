"""Li's table of label propagation on real networks."""

import numpy as np
from kit.graphs import load
from kit.page import table

from dircomm.measures import linkrank

METHODS = ("lpa", "dlpa", "cdlpa")
SEEDS = 20
# The paper's mean Q and mean LinkRank for each of METHODS.
PAPER = {
    "out.maayan-faa": ((0.4383, 0.3329), (0.4860, 0.4027), (0.4862, 0.4021)),
    "out.maayan-figeys": ((0.1874, 0.0417), (0.3391, 0.0800), (0.3331, 0.0800)),
    "out.ego-twitter": ((0.7567, 0.0268), (0.8258, 0.0293), (0.8257, 0.0293)),
    "out.subelj_cora": ((0.6433, 0.4466), (0.5878, 0.4959), (0.5913, 0.4955)),
    "p2p-Gnutella31.txt": ((0.3263, 0.0856), (0.3850, 0.1172), (0.3855, 0.1173)),
    "cit-HepPh.txt.gz": ((0.6551, 0.4474), (0.6546, 0.4568), (0.6466, 0.4556)),
    "openflights.edges": ((0.5353, 0.5346), (0.5571, 0.5502), (0.5259, 0.5315)),
    "out.ego-gplus": ((0.6204, 0.0032), (0.5737, 0.0034), (0.5723, 0.0034)),
}


def propagation() -> str:
    rows = []
    for file, papers in PAPER.items():
        sample, name = load(f"graphs/{file}"), file.removeprefix("out.").split(".")[0]
        for method, paper in zip(METHODS, papers, strict=True):
            parts = sample.runs(method, SEEDS)
            scores = np.array([(p.modularity, linkrank(sample.matrix, p.labels)) for p in parts])
            mean = scores.mean(axis=0)
            modularity = f"{mean[0]:.4f} ± {scores[:, 0].std():.3f}"
            row = [name * (method == METHODS[0]), f"`{method}`", paper[0], modularity]
            rows.append([*row, paper[1], mean[1]])
    header = ["Graph", "Method", "Paper's Q", f"Q, {SEEDS} seeds", "Paper's LinkRank", "LinkRank"]
    return table(header, rows)
