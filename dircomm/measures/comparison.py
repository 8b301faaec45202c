"""How close a partition is to a truth.

Every function takes two sequences of equal length, with one label for each node. Labels may be any
hashable values, and only their equality matters. Identical partitions score 1 on every measure.
"""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from dircomm.arrays import Array, Offsets
from dircomm.errors import InputError

Labels = Array | Sequence[Hashable]


class _Contingency(NamedTuple):
    """The cells of the contingency table that are not zero, ordered by community."""

    overlaps: Offsets
    communities: Offsets
    """The community of each cell."""
    class_sizes: Offsets
    community_sizes: Offsets


def compare(truth: Labels, labels: Labels) -> dict[str, float]:
    """Compare a partition with a truth by six measures, for the cost of one.

    It takes O(n log n) time and O(n) memory for n nodes. Dugué and Perez [1]_ judge partitions by
    all of these but `ari`. The function of each name gives its formula and its source.

    Parameters
    ----------
    truth : array or sequence of hashable
        The true class of each node. Only the equality of labels matters.
    labels : array or sequence of hashable
        The community of each node, in the order of `truth`.

    Returns
    -------
    dict of str to float
        The scores `nmi`, `v_measure`, `homogeneity`, `completeness`, `purity` and `ari`.
        Identical partitions score 1 on each.

    Examples
    --------
    >>> from dircomm.measures import compare
    >>> scores = compare(["a", "a", "b", "b"], [0, 0, 1, 2])
    >>> scores["purity"], round(scores["nmi"], 3)
    (1.0, 0.816)

    References
    ----------
    .. [1] N. Dugué and A. Perez, "Directed Louvain: maximizing modularity in directed networks",
       research report hal-01231784, Université d'Orléans, 2015.
    """
    table = _contingency(truth, labels)
    return _information_scores(table) | {"purity": _purity(table), "ari": _ari(table)}


def nmi(truth: Labels, labels: Labels) -> float:
    """Normalised mutual information between a partition and a truth.

    NMI = I(T; C) / √(H(T)·H(C))

    Here T is the truth, C the partition, H entropy and I mutual information. This is the form of
    Strehl and Ghosh [1]_, which Dugué and Perez [2]_ use. For scikit-learn's, see `v_measure`.

    Parameters
    ----------
    truth : array or sequence of hashable
        The true class of each node. Only the equality of labels matters.
    labels : array or sequence of hashable
        The community of each node, in the order of `truth`.

    Returns
    -------
    float
        From 0 for independent partitions to 1 for identical ones.

    Examples
    --------
    >>> from dircomm.measures import nmi
    >>> nmi(["a", "a", "b", "b"], [1, 1, 0, 0])
    1.0
    >>> round(nmi(["a", "a", "b", "b"], [0, 0, 1, 2]), 3)
    0.816

    References
    ----------
    .. [1] A. Strehl and J. Ghosh, "Cluster ensembles: a knowledge reuse framework for combining
       multiple partitions", Journal of Machine Learning Research 3, 583–617, 2002.
    .. [2] N. Dugué and A. Perez, "Directed Louvain: maximizing modularity in directed networks",
       research report hal-01231784, Université d'Orléans, 2015.
    """
    return compare(truth, labels)["nmi"]


def v_measure(truth: Labels, labels: Labels) -> float:
    """The harmonic mean of homogeneity and completeness [1]_.

    V = 2·I(T; C) / (H(T) + H(C))

    Here T is the truth, C the partition, H entropy and I mutual information. This is what
    scikit-learn, by default, and some papers call NMI.

    Parameters
    ----------
    truth : array or sequence of hashable
        The true class of each node. Only the equality of labels matters.
    labels : array or sequence of hashable
        The community of each node, in the order of `truth`.

    Returns
    -------
    float
        From 0 for independent partitions to 1 for identical ones.

    Examples
    --------
    >>> from dircomm.measures import v_measure
    >>> round(v_measure(["a", "a", "b", "b"], [0, 0, 1, 2]), 3)
    0.8

    References
    ----------
    .. [1] A. Rosenberg and J. Hirschberg, "V-measure: a conditional entropy-based external cluster
       evaluation measure", Proceedings of EMNLP-CoNLL, 410–420, 2007.
    """
    return compare(truth, labels)["v_measure"]


def homogeneity(truth: Labels, labels: Labels) -> float:
    """How far each community holds only one true class [1]_.

    h = I(T; C) / H(T)

    Here T is the truth, C the partition, H entropy and I mutual information.

    Parameters
    ----------
    truth : array or sequence of hashable
        The true class of each node. Only the equality of labels matters.
    labels : array or sequence of hashable
        The community of each node, in the order of `truth`.

    Returns
    -------
    float
        From 0 to 1. It is 1 when no community mixes true classes.

    Examples
    --------
    >>> from dircomm.measures import homogeneity
    >>> homogeneity(["a", "a", "b", "b"], [0, 0, 1, 2])
    1.0
    >>> homogeneity(["a", "a", "b", "b"], [0, 0, 0, 0])
    0.0

    References
    ----------
    .. [1] A. Rosenberg and J. Hirschberg, "V-measure: a conditional entropy-based external cluster
       evaluation measure", Proceedings of EMNLP-CoNLL, 410–420, 2007.
    """
    return compare(truth, labels)["homogeneity"]


def completeness(truth: Labels, labels: Labels) -> float:
    """How far each true class lies within one community [1]_.

    c = I(T; C) / H(C)

    Here T is the truth, C the partition, H entropy and I mutual information.

    Parameters
    ----------
    truth : array or sequence of hashable
        The true class of each node. Only the equality of labels matters.
    labels : array or sequence of hashable
        The community of each node, in the order of `truth`.

    Returns
    -------
    float
        From 0 to 1. It is 1 when no true class is split.

    Examples
    --------
    >>> from dircomm.measures import completeness
    >>> completeness(["a", "a", "b", "b"], [0, 0, 0, 0])
    1.0
    >>> round(completeness(["a", "a", "b", "b"], [0, 0, 1, 2]), 3)
    0.667

    References
    ----------
    .. [1] A. Rosenberg and J. Hirschberg, "V-measure: a conditional entropy-based external cluster
       evaluation measure", Proceedings of EMNLP-CoNLL, 410–420, 2007.
    """
    return compare(truth, labels)["completeness"]


def purity(truth: Labels, labels: Labels) -> float:
    """The share of nodes that belong to the commonest true class of their community [1]_.

    purity = Σ over communities c of (max over true classes t of n(c, t)) / n

    Here n(c, t) counts the nodes that are in both c and t, and n all nodes.

    Parameters
    ----------
    truth : array or sequence of hashable
        The true class of each node. Only the equality of labels matters.
    labels : array or sequence of hashable
        The community of each node, in the order of `truth`.

    Returns
    -------
    float
        Above 0 and at most 1. To split a community never lowers it.

    Examples
    --------
    >>> from dircomm.measures import purity
    >>> purity(["a", "a", "b", "b"], [0, 0, 0, 1])
    0.75

    References
    ----------
    .. [1] Y. Zhao and G. Karypis, "Criterion functions for document clustering: experiments and
       analysis", technical report, 2002.
    """
    return compare(truth, labels)["purity"]


def ari(truth: Labels, labels: Labels) -> float:
    """The adjusted Rand index: agreement on pairs of nodes, scaled so that chance gives 0 [1]_.

    ARI = (b − t·c/p) / ((t + c)/2 − t·c/p)

    Of all p pairs of nodes, t share a true class, c share a community, and b share both.

    Parameters
    ----------
    truth : array or sequence of hashable
        The true class of each node. Only the equality of labels matters.
    labels : array or sequence of hashable
        The community of each node, in the order of `truth`.

    Returns
    -------
    float
        1 for identical partitions, about 0 for unrelated ones, and negative below chance.

    Examples
    --------
    >>> from dircomm.measures import ari
    >>> round(ari(["a", "a", "b", "b"], [0, 0, 1, 2]), 3)
    0.571
    >>> ari(["a", "a", "b", "b"], [0, 1, 0, 1])
    -0.5

    References
    ----------
    .. [1] L. Hubert and P. Arabie, "Comparing partitions", Journal of Classification 2, 193–218,
       1985.
    """
    return compare(truth, labels)["ari"]


def _contingency(truth: Labels, labels: Labels) -> _Contingency:
    classes, communities = numbered(truth), numbered(labels)
    if len(classes) != len(communities):
        raise InputError(
            f"The truth has {len(classes):,} labels and the partition has {len(communities):,}. "
            "Give one label for each node in both, in the same order."
        )
    class_sizes, community_sizes = np.bincount(classes), np.bincount(communities)
    width = max(len(class_sizes), 1)
    cells, overlaps = np.unique(communities * width + classes, return_counts=True)
    return _Contingency(overlaps, cells // width, class_sizes, community_sizes)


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


def _information_scores(table: _Contingency) -> dict[str, float]:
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


def _purity(table: _Contingency) -> float:
    commonest = np.zeros_like(table.community_sizes)
    np.maximum.at(commonest, table.communities, table.overlaps)
    nodes = int(table.overlaps.sum())
    return int(commonest.sum()) / nodes if nodes else 1.0


def _ari(table: _Contingency) -> float:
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
