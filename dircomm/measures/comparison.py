"""How close a partition is to a truth.

Every function takes two sequences of equal length, with one label for each node. Labels may be any
hashable values, and only their equality matters. Identical partitions score 1 on every measure.

Below, T is the truth, C the partition, H entropy and I mutual information.
"""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from dircomm.arrays import Array, Offsets
from dircomm.errors import InputError

Labels = Array | Sequence[Hashable]


class _Table(NamedTuple):
    """The cells of the contingency table that are not zero, ordered by community."""

    overlaps: Offsets
    communities: Offsets
    """The community of each cell."""
    class_sizes: Offsets
    community_sizes: Offsets


def compare(truth: Labels, labels: Labels) -> dict[str, float]:
    """All six measures by name, for the cost of one: O(n log n) time and O(n) memory."""
    table = _contingency(truth, labels)
    return _information_scores(table) | {"purity": _purity(table), "ari": _ari(table)}


def nmi(truth: Labels, labels: Labels) -> float:
    """Normalised mutual information, I(T; C) / √(H(T) H(C)), as Dugué and Perez use it."""
    return compare(truth, labels)["nmi"]


def v_measure(truth: Labels, labels: Labels) -> float:
    """The harmonic mean of homogeneity and completeness, 2 I(T; C) / (H(T) + H(C)).

    This is what scikit-learn and some papers call NMI.
    """
    return compare(truth, labels)["v_measure"]


def homogeneity(truth: Labels, labels: Labels) -> float:
    """I(T; C) / H(T), which is 1 when no community mixes true classes."""
    return compare(truth, labels)["homogeneity"]


def completeness(truth: Labels, labels: Labels) -> float:
    """I(T; C) / H(C), which is 1 when no true class is split."""
    return compare(truth, labels)["completeness"]


def purity(truth: Labels, labels: Labels) -> float:
    """The share of nodes that belong to the commonest true class of their community."""
    return compare(truth, labels)["purity"]


def ari(truth: Labels, labels: Labels) -> float:
    """The adjusted Rand index: agreement on pairs of nodes, scaled so that chance gives 0."""
    return compare(truth, labels)["ari"]


def _contingency(truth: Labels, labels: Labels) -> _Table:
    classes, communities = numbered(truth), numbered(labels)
    if len(classes) != len(communities):
        raise InputError(
            f"The truth has {len(classes):,} labels and the partition has {len(communities):,}. "
            "Give one label for each node in both, in the same order."
        )
    class_sizes, community_sizes = np.bincount(classes), np.bincount(communities)
    width = max(len(class_sizes), 1)
    cells, overlaps = np.unique(communities * width + classes, return_counts=True)
    return _Table(overlaps, cells // width, class_sizes, community_sizes)


def numbered(labels: Labels) -> Offsets:
    """Number the distinct labels from 0, with no gaps."""
    # NumPy would turn a list of 1 and "1" into equal strings, and a list of tuples into a matrix.
    if hasattr(labels, "__array__"):
        values = np.asarray(labels)
        if values.ndim != 1:
            raise InputError(f"Labels must be a vector, not an array of shape {values.shape}.")
        if values.dtype != object:
            return np.unique(values, return_inverse=True)[1].astype(np.int64, copy=False)
        labels = values
    numbers: dict[Hashable, int] = {}
    try:
        return np.fromiter((numbers.setdefault(label, len(numbers)) for label in labels), np.int64)
    except TypeError as error:
        raise InputError(f"Give one label for each node, such as a number: {error}.") from error


def _information_scores(table: _Table) -> dict[str, float]:
    of_truth, of_partition = _entropy(table.class_sizes), _entropy(table.community_sizes)
    shared = max(of_truth + of_partition - _entropy(table.overlaps), 0.0)
    # The ends of the scale are decided by counting cells, so that rounding cannot blur them.
    cells = len(table.overlaps)
    unmixed, unsplit = cells == len(table.community_sizes), cells == len(table.class_sizes)
    homogeneous = 1.0 if unmixed else min(shared / of_truth, 1.0)
    complete = 1.0 if unsplit else min(shared / of_partition, 1.0)
    product = homogeneous * complete
    return {
        "nmi": math.sqrt(product),
        "v_measure": 2 * product / (homogeneous + complete) if product else 0.0,
        "homogeneity": homogeneous,
        "completeness": complete,
    }


def _entropy(sizes: Offsets) -> float:
    shares = np.sort(sizes) / sizes.sum()  # sorted, so that equal sizes give equal sums
    return float(-np.sum(shares * np.log(shares)))


def _purity(table: _Table) -> float:
    commonest = np.zeros_like(table.community_sizes)
    np.maximum.at(commonest, table.communities, table.overlaps)
    nodes = int(table.overlaps.sum())
    return int(commonest.sum()) / nodes if nodes else 1.0


def _ari(table: _Table) -> float:
    # Products of counts of pairs pass 2⁶³ at about 80,000 nodes, so these are Python's integers.
    in_both, in_truth = _pairs(table.overlaps), _pairs(table.class_sizes)
    in_partition = _pairs(table.community_sizes)
    if in_both == in_truth == in_partition:
        return 1.0
    total = math.comb(int(table.overlaps.sum()), 2)
    chance = in_truth * in_partition
    return 2 * (in_both * total - chance) / ((in_truth + in_partition) * total - 2 * chance)


def _pairs(sizes: Offsets) -> int:
    return int(np.sum(sizes * (sizes - 1) // 2))
