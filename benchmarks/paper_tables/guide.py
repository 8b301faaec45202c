"""All the methods side by side."""

import platform

import numpy as np
from kit.graphs import count, load
from kit.page import table

from dircomm import host
from dircomm.measures import nmi
from dircomm.methods.registry import METHODS

SEEDS = 5
GRAPHS = {
    "polblogs": "labelled/polblogs.csv",
    "email-Eu-core": "labelled/email-Eu-core.txt",
    "LFR 5000, 0.6, small": "lfr/n5000-mu0.6-small.txt.gz",
    "wiki-Vote": "graphs/wiki-Vote.txt",
    "cit-HepPh": "graphs/cit-HepPh.txt.gz",
}


def all_methods() -> str:
    rows = []
    for name, file in GRAPHS.items():
        sample = load(file)
        for k, method in enumerate(METHODS):
            parts = sample.runs(method, SEEDS)
            seconds = np.median([part.summary()["seconds"] for part in parts])
            row = ["" if k else name, f"`{method}`", np.mean([p.modularity for p in parts])]
            known = sample.truth is not None
            row.append(np.mean([nmi(sample.truth, p.labels) for p in parts]) if known else "")
            rows.append([*row, f"{np.mean([count(p) for p in parts]):,.0f}", f"{seconds:.3f}"])
    machine = f"{host.core_count()} {platform.machine()} cores under {platform.system()}"
    note = f"Means of {SEEDS} seeds, and the median time from a matrix in memory, on {machine}."
    return table(["Graph", "Method", "Q", "NMI", "Communities", "Seconds"], rows) + f"\n\n{note}"
