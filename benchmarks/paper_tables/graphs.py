"""The graphs as matrices, so that many runs share one reading."""

import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

import dircomm
from dircomm.arrays import Array


class Sample(NamedTuple):
    matrix: csr_array
    truth: Array | None = None

    def runs(self, method: str, seeds: int) -> list[dircomm.Partition]:
        return [dircomm.detect(self.matrix, method, seed=seed) for seed in range(seeds)]

    def modularities(self, method: str, seeds: int) -> Array:
        return np.array([part.modularity for part in self.runs(method, seeds)])

    def undirected(self) -> "Sample":
        """Each arc both ways, on which directed modularity is the classic one."""
        return Sample(self.matrix + self.matrix.T, self.truth)


def matrix_of(sources: Array, targets: Array) -> csr_array:
    size = max(sources.max(), targets.max()) + 1
    return csr_array((np.ones(len(sources)), (sources, targets)), shape=(size, size))


@cache
def load(file: str) -> Sample:
    """A list of arcs under DIRCOMM_DATA, with the `.truth` file beside it if there is one."""
    path = Path(os.environ["DIRCOMM_DATA"], file)
    layout = {"delimiter": ",", "skiprows": 1} if path.suffix == ".csv" else {}
    arcs = np.loadtxt(path, np.int64, comments=["#", "%"], usecols=(0, 1), **layout)
    ids, numbers = np.unique(arcs, return_inverse=True)
    matrix = matrix_of(*numbers.reshape(-1, 2).T)
    truth = path.with_name(path.name.removesuffix(".gz")).with_suffix(".truth")
    if not truth.exists():
        return Sample(matrix)
    classes = dict(np.loadtxt(truth, str))
    return Sample(matrix, np.array([classes[str(node)] for node in ids]))


def count(part: dircomm.Partition) -> int:
    return int(part.summary()["communities"])
