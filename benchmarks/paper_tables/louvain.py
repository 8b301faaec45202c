"""The tables of Li, He and Yan and of You and Yin, and `leiden` beside leidenalg."""

import networkx as nx
import numpy as np
from kit.graphs import Sample, count, load
from kit.page import table

import dircomm


def ilmdn() -> str:
    karate = Sample(nx.to_scipy_sparse_array(nx.karate_club_graph(), weight=None))
    rows = []
    # The paper's best, mean and worst.
    for name, sample, seeds, paper in [
        ("blondel-16", load("graphs/blondel-16.txt"), 500, (0.392, 0.390, 0.344)),
        ("karate club", karate, 500, (0.420, 0.418, 0.392)),
        ("wiki-Vote", load("graphs/wiki-Vote.txt"), 100, (0.434, 0.428, 0.414)),
    ]:
        found = sample.modularities("ilmdn", seeds)
        rows += [
            [name, f"best of {seeds}", f"{paper[0]:.3f}", found.max()],
            ["", "mean", f"{paper[1]:.3f}", found.mean()],
            ["", "worst", f"{paper[2]:.3f}", found.min()],
        ]
    return table(["Graph", "Q over seeds", "Paper", "dircomm"], rows)


def seeded() -> str:
    rows = []
    for name, paper, communities, paper_louvain in [
        ("hamsterster", 0.5326, 28, 0.5079),
        ("advogato", 0.4125, 18, 0.3829),
        ("gplus", 0.7356, 40, 0.6459),
    ]:
        sample = load(f"graphs/{name}-undirected.txt").undirected()
        best = max(sample.runs("seeded", 10), key=lambda part: part.modularity)
        figures = [paper, best.modularity]
        plain = sample.modularities("louvain", 10).max()
        rows.append([name, *figures, communities, count(best), paper_louvain, plain])
    header = ["Graph", "Paper's Q", "`seeded`", "Paper's communities"]
    return table([*header, "`seeded`", "Paper's Louvain Q", "`louvain`"], rows)


def beside_leidenalg() -> str:
    import igraph
    import leidenalg

    rows = []
    for file in ("wiki-Vote.txt", "cit-HepPh.txt.gz", "p2p-Gnutella31.txt"):
        sample = load(f"graphs/{file}")
        arcs = np.column_stack(sample.matrix.nonzero()).tolist()
        graph = igraph.Graph(sample.matrix.shape[0], arcs, directed=True)
        found = (
            leidenalg.find_partition(graph, leidenalg.ModularityVertexPartition, seed=seed)
            for seed in range(5)
        )
        peer = np.mean([dircomm.measures.modularity(sample.matrix, p.membership) for p in found])
        mean = sample.modularities("leiden", 5).mean()
        best = dircomm.detect(sample.matrix, "leiden", trials=10).modularity
        rows.append([file.split(".")[0], peer, mean, best])
    header = ["Graph", f"leidenalg {leidenalg.version}, mean of 5", "`leiden`, mean of 5"]
    return table([*header, "`--trials 10`"], rows)
