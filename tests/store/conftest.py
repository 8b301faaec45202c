import multiprocessing
import shutil
from concurrent.futures import ProcessPoolExecutor

import pytest
from store_kit import ROOT, call_in_turn

from dircomm import Network


@pytest.fixture
def net(tmp_path):
    """A store that has yet to be created."""
    return Network(tmp_path / "net.zarr")


@pytest.fixture
def tiny(tmp_path):
    """A copy of the committed store of format 1."""
    return Network(shutil.copytree(ROOT / "storage/format-1/tiny.zarr", tmp_path / "tiny.zarr"))


@pytest.fixture
def tiny2(tmp_path):
    """A copy of the committed store of format 2."""
    return Network(shutil.copytree(ROOT / "storage/format-2/tiny.zarr", tmp_path / "tiny2.zarr"))


@pytest.fixture(params=["tiny", "tiny2"])
def either(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def race():
    """Give each list of calls to a process of its own, and start them all at the same moment."""
    context = multiprocessing.get_context("spawn")
    with context.Manager() as manager, ProcessPoolExecutor(4, context) as pool:

        def run(store, *plans, options=None):
            barrier = manager.Barrier(len(plans))
            futures = [pool.submit(call_in_turn, barrier, store, options, plan) for plan in plans]
            return [future.result(timeout=600) for future in futures]

        yield run
