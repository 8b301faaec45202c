"""Fixtures for stores, and for the processes and servers around them."""

import multiprocessing
import os
import shutil
from concurrent.futures import ProcessPoolExecutor

import pytest
from s3_kit import running_server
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


@pytest.fixture
def tiny3(tmp_path):
    """A copy of the committed store of format 3."""
    return Network(shutil.copytree(ROOT / "storage/format-3/tiny.zarr", tmp_path / "tiny3.zarr"))


@pytest.fixture(params=["tiny", "tiny2", "tiny3"])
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


@pytest.fixture
def no_aws_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")


@pytest.fixture(scope="session")
def s3():
    with running_server() as server:
        yield server


@pytest.fixture
def remote(s3, no_aws_settings):
    return s3.open(s3.new_url())
