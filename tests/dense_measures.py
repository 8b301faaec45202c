"""The measures as their definitions give them, on dense matrices."""

import numpy as np
from scipy import sparse


def random_matrix(seed, size=60, weighted=True):
    """With loops, nodes that have no out-arcs, and nodes that have no arcs at all."""
    rng = np.random.default_rng(seed)
    dense = (rng.random((size, size)) < 0.08) * (rng.uniform(0.1, 9, (size, size)) ** weighted)
    dense[:8], dense[:, :3] = 0, 0
    return sparse.csr_array(dense)


def dense_linkrank(matrix, labels):
    dense, size = matrix.toarray(), matrix.shape[0]
    out = dense.sum(axis=1, keepdims=True)
    google = np.where(out > 0, 0.85 * dense / np.where(out > 0, out, 1) + 0.15 / size, 1 / size)
    rank = np.linalg.solve(np.eye(size) - google.T + 1, np.ones(size))
    return ((rank[:, None] * google - np.outer(rank, rank)) * np.equal.outer(labels, labels)).sum()
