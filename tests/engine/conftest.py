import numpy as np
import pyarrow as pa
import pytest
from oracles import planted

import dircomm


@pytest.fixture(scope="package")
def arcs():
    """Fractional weights on a giant component of three blocks, and two bundles of small ones."""
    sources, targets = planted(40_000, 1_250_000)
    random = np.random.default_rng(1)
    small = 40_000 + random.integers(60_000, size=200_000)
    sources = np.concatenate([sources, small])
    targets = np.concatenate([targets, small // 10 * 10 + random.integers(10, size=len(small))])
    return pa.table({"source": sources, "target": targets, "weight": random.random(len(sources))})


@pytest.fixture(scope="package")
def network(arcs, tmp_path_factory):
    network = dircomm.Network(tmp_path_factory.mktemp("engine") / "store")
    network.ingest(arcs)
    return network


@pytest.fixture(scope="package")
def reference(network):
    """The levels that one worker with ample memory finds, by method."""
    found = {}

    def levels(method):
        if method not in found:
            found[method] = network.detect(method, workers=1, name=f"reference-{method}").levels
        return found[method]

    return levels
