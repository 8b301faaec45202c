import math

import numpy as np
import pytest
from oracles import BRIDGE, cliques, groups, matrix, planted

import dircomm

RING = matrix(cliques(40, 4) + [(4 * k, (4 * k + 5) % 160) for k in range(40)])


def test_auto_resolution_lifts_the_resolution_limit():
    assert len(groups(dircomm.detect(RING))) < 40
    part = dircomm.detect(RING, resolution="auto")
    assert len(groups(part)) == 40
    within, between = 480 / 13, 40 / (520 - 13)
    assert part.resolution == pytest.approx((within - between) / math.log(within / between), 0.02)


@pytest.mark.parametrize("arcs", [cliques(3, 4), cliques(1, 5), [(0, 0)], [(0, 1, 0)]])
def test_auto_resolution_stays_at_1_when_there_is_nothing_to_fit(arcs):
    part = dircomm.detect(matrix(arcs), resolution="auto")
    assert (part.resolution, part.converged) == (1, True)


def test_auto_resolution_recovers_a_noisy_lfr_graph(data):
    part = dircomm.detect(data / "lfr" / "n5000-mu0.6-small.txt.gz", resolution="auto")
    truth = dict(np.loadtxt(data / "lfr" / "n5000-mu0.6-small.truth", int))
    assert dircomm.measures.nmi([truth[node] for node in part.nodes], part.labels) >= 0.995


def test_trials_keep_the_best_seed_and_measure_agreement():
    adjacency = matrix(zip(*planted(300, 900, mixing=0.5), strict=True))
    runs = [dircomm.detect(adjacency, seed=seed) for seed in range(3, 7)]
    part = dircomm.detect(adjacency, seed=3, trials=4)
    assert part.summary()["trial_modularities"] == [run.modularity for run in runs]
    assert np.array_equal(part.labels, max(runs, key=lambda run: run.modularity).labels)
    own = part.labels == part.labels[0]
    others = [run.labels == run.labels[0] for run in runs]
    jaccard = np.mean([(own & other).sum() / (own | other).sum() for other in others])
    assert part.to_arrow()["agreement"][0].as_py() == pytest.approx(jaccard)
    assert jaccard < 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "infomap"}, "no method 'infomap'"),
        ({"method": "dlpa", "resolution": 2}, "dlpa cannot honour resolution="),
        ({"method": "lpa", "resolution": "auto"}, "lpa cannot honour resolution="),
        ({"method": "seeded", "initial": {0: 1}}, "seeded cannot honour initial="),
        ({"resolution": -1}, "resolution= must be"),
        ({"resolution": float("nan")}, "resolution= must be"),
        ({"seed": 1.5}, "seed= must be"),
        ({"trials": 0}, "trials= must be"),
        ({"workers": 0}, "workers= must be"),
        ({"memory": "lots"}, "must be a size"),
        ({"resolutoin": 2}, "no option 'resolutoin'"),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    with pytest.raises(dircomm.InputError, match=message):
        dircomm.detect(matrix(BRIDGE), **options)
