"""The tables of Li, He and Yan and of You and Yin, and `leiden` with trials and under a cap."""

import networkx as nx
import numpy as np
from kit.graphs import Sample, count, load
from kit.page import table
from kit.peers import igraph_of

import dircomm

CAP = 100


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


def trials() -> str:
    rows = []
    for file in ("wiki-Vote.txt", "cit-HepPh.txt.gz", "p2p-Gnutella31.txt"):
        best = dircomm.detect(load(f"graphs/{file}").matrix, "leiden", trials=10)
        rows.append(
            [file.split(".")[0], best.modularity - np.mean(best.summary()["trial_modularities"])]
        )
    return table(["Graph", "The best of `--trials 10`, less their mean"], rows)


def capped_beside_leidenalg() -> str:
    import leidenalg

    def theirs(sample: Sample, seed: int) -> float:
        graph, _ = igraph_of(sample.matrix)
        found, optimiser = leidenalg.ModularityVertexPartition(graph), leidenalg.Optimiser()
        optimiser.max_comm_size, optimiser.community_constraint_enforcement = CAP, 1e9
        optimiser.set_rng_seed(seed)
        optimiser.optimise_partition(found)
        assert max(found.sizes()) <= CAP
        return dircomm.measures.modularity(sample.matrix, found.membership)

    rows = []
    for name, file, seeds in [
        ("Cora", "labelled/cora.txt", 10),
        ("cit-HepPh", "graphs/cit-HepPh.txt.gz", 2),
    ]:
        sample = load(file)
        ours = sample.modularities("leiden", seeds, max_size=CAP)
        peer = [theirs(sample, seed) for seed in range(seeds)]
        rows.append([f"{name}, mean of {seeds} seeds", np.mean(ours), np.mean(peer)])
    return table([f"Q at a cap of {CAP}", "`leiden`", f"leidenalg {leidenalg.version}"], rows)
