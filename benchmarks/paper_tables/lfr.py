"""Dugué and Perez's tables on LFR graphs, and the resolution that sets itself."""

from collections.abc import Iterable
from itertools import product

import numpy as np
from kit.graphs import Sample, load, matrix_of
from kit.page import table

import dircomm
from dircomm.arrays import Array
from dircomm.generators import LFR
from dircomm.measures import compare, nmi

SIZES = {"small": (10, 50), "big": (20, 100)}
MEASURES = ("nmi", "v_measure", "homogeneity", "completeness", "purity")
DIRECTED = {
    (1000, 0.1): (0.995, 0.995, 1.000, 0.990, 1.000),
    (1000, 0.6): (0.978, 0.978, 1.000, 0.958, 1.000),
    (5000, 0.1): (0.978, 0.978, 1.000, 0.957, 1.000),
    (5000, 0.6): (0.920, 0.917, 0.999, 0.848, 0.999),
}
UNDIRECTED = {
    (1000, 0.1): (0.987, 0.987, 1.000, 0.975, 1.000),
    (1000, 0.6): (0.965, 0.964, 0.999, 0.932, 0.999),
    (5000, 0.1): (0.966, 0.965, 1.000, 0.934, 1.000),
    (5000, 0.6): (0.909, 0.905, 0.999, 0.828, 0.999),
}
OSLOM = {(1000, 0.1): 0.999, (1000, 0.6): 0.999, (5000, 0.1): 0.994, (5000, 0.6): 0.999}


def _file(nodes: int, mu: float, size: str) -> Sample:
    return load(f"lfr/n{nodes}-mu{mu}-{size}.txt.gz")


def _scores(samples: Iterable[Sample]) -> Array:
    """The five measures of `louvain`, averaged over the samples and ten seeds.

    The truth goes second, as the paper's figures for the three one-sided measures imply.
    """
    scores = [compare(part.labels, s.truth) for s in samples for part in s.runs("louvain", 10)]
    return np.mean([[score[name] for name in MEASURES] for score in scores], axis=0)


def classic() -> str:
    rows = []
    for setting in DIRECTED:
        samples = [_file(*setting, size) for size in SIZES]
        for kind, paper, found in [
            ("directed", DIRECTED[setting], _scores(samples)),
            ("undirected", UNDIRECTED[setting], _scores(s.undirected() for s in samples)),
        ]:
            pairs = [f"{ours:.3f} ({its:.3f})" for ours, its in zip(found, paper, strict=True)]
            rows.append([*map(str, setting), kind, *pairs])
    header = ["Nodes", "Mixing", "Louvain", "NMI", "V-measure"]
    return table([*header, "Homogeneity", "Completeness", "Purity"], rows)


def mixing() -> str:
    rows = []
    for tenths in range(1, 9):
        row = [str(tenths / 10)]
        for nodes, degree in [(1000, 20), (5000, 20), (1000, 5)]:
            graphs = (
                LFR(nodes, tenths / 10, degree, 50, 2, *bounds, seed=seed)
                for bounds, seed in product(SIZES.values(), range(5))
            )
            directed, undirected = np.array([_both_ways(graph) for graph in graphs]).T
            lead = np.round(directed - undirected, 9)
            record = f"{(lead > 0).sum()}:{(lead < 0).sum()}"
            row.append(f"{directed.mean():.3f}, {undirected.mean():.3f} ({record})")
        rows.append(row)
    header = ["1,000 nodes, degree 20", "5,000 nodes, degree 20", "1,000 nodes, degree 5"]
    return table(["Mixing", *header], rows)


def _both_ways(graph: LFR) -> list[float]:
    sample = Sample(matrix_of(*map(np.concatenate, zip(*graph.arcs(), strict=True))))
    parts = (dircomm.detect(s.matrix, "louvain") for s in (sample, sample.undirected()))
    return [nmi(graph.truth(), part.labels) for part in parts]


def automatic_resolution() -> str:
    cases = [
        (f"LFR {nodes}, {mu}, {size}", _file(nodes, mu, size), str(OSLOM[nodes, mu]))
        for (nodes, mu), size in product(OSLOM, SIZES)
    ]
    rows = []
    email = ("email-Eu-core", load("labelled/email-Eu-core.txt"), "")
    for name, (matrix, truth), oslom in [*cases, email]:
        plain, fitted = (dircomm.detect(matrix, resolution=value) for value in (1, "auto"))
        before = [name, oslom, nmi(truth, plain.labels), f"{fitted.resolution:.2f}"]
        rows.append([*before, nmi(truth, fitted.labels)])
    header = ["Graph", "OSLOM's NMI", "NMI at resolution 1", "Resolution chosen", "NMI with `auto`"]
    return table(header, rows)
