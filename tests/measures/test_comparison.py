import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from sklearn import metrics

from dircomm import measures
from dircomm.errors import InputError
from dircomm.measures import compare


def by_scikit_learn(truth, labels):
    homogeneity, completeness, v_measure = metrics.homogeneity_completeness_v_measure(truth, labels)
    table = metrics.cluster.contingency_matrix(truth, labels, sparse=True)
    return {
        "nmi": metrics.normalized_mutual_info_score(truth, labels, average_method="geometric"),
        "v_measure": v_measure,
        "homogeneity": homogeneity,
        "completeness": completeness,
        "purity": table.max(axis=0).sum() / len(truth),
        "ari": metrics.adjusted_rand_score(truth, labels),
    }


@pytest.mark.filterwarnings("ignore:The number of unique classes")
@given(st.lists(st.tuples(st.integers(-2, 2), st.integers(0, 5)), min_size=1))
@example([(0, 0)]).via("one node")
@example([(0, 1), (0, 1)]).via("one community in both")
@example([(0, 0), (0, 1), (0, 2)]).via("one class, all split")
@example([(0, 0), (1, 0), (2, 0)]).via("all classes in one community")
@example([(0, 2), (1, 1), (2, 0)]).via("single nodes in both")
@example([(0, 0), (0, 1), (1, 0), (1, 1)]).via("independent")
def test_scores_agree_with_scikit_learn(pairs):
    truth, labels = zip(*pairs, strict=True)
    assert compare(truth, labels) == pytest.approx(by_scikit_learn(truth, labels), abs=1e-9)


@pytest.mark.parametrize("communities", [3, 100_000])
def test_many_nodes_and_communities_do_not_overflow(communities):
    rng = np.random.default_rng(0)
    truth, noise = rng.integers(communities, size=(2, 300_000), dtype=np.int32)
    labels = np.where(rng.random(len(truth)) < 0.2, noise, truth)
    assert compare(truth, labels) == pytest.approx(by_scikit_learn(truth, labels))


def test_each_function_gives_its_own_score():
    truth, labels = [0, 0, 0, 1, 1, 2, 2, 2], [0, 0, 1, 1, 1, 1, 1, 1]
    for name, score in by_scikit_learn(truth, labels).items():
        assert getattr(measures, name)(truth, labels) == pytest.approx(score)


@pytest.mark.parametrize(
    "truth",
    [
        [1, "1", None, 1],
        [(0, 1), (1, 0), (1, 1), (0, 1)],
        np.array(["b", "a", "c", "b"]),
        np.array([2**63 - 1, -5, 2**63 - 2, 2**63 - 1]),
        pd.Series(["x", 2, None, "x"], index=[9, 8, 7, 6]),
    ],
)
def test_the_same_partition_under_any_labels_scores_exactly_one(truth):
    assert set(compare(truth, [0, 1, 2, 0]).values()) == {1.0}


def test_empty_partitions_are_identical():
    assert set(compare([], []).values()) == {1.0}


@pytest.mark.parametrize(
    ("truth", "message"),
    [([0], "has 1 labels"), (np.zeros((2, 2)), "vector"), ([{0}, {1}], "one label for each node")],
)
def test_anything_but_one_label_for_each_node_is_refused(truth, message):
    with pytest.raises(InputError, match=message):
        compare(truth, [0, 1])
