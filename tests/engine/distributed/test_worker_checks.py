"""Real schedulers and workers on loopback, each with something wrong in what it has installed."""

import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from dask_kit import LOOPBACK, start_cluster
from distributed import Client
from oracles import BRIDGE, groups, matrix, table

import dircomm
from dircomm.engine.distributed import installed_versions, worker_checks, worker_pool
from dircomm.engine.distributed.cluster_engine import ClusterEngine
from dircomm.store.arrays.scratch_space import Scratch
from dircomm.store.backends.local import Folder

pytestmark = pytest.mark.xdist_group("engine")

WITHOUT_DIRCOMM = """
class Hiding:
    def __init__(self, finder):
        self.finder = finder

    def __getattr__(self, name):
        return getattr(self.finder, name)

    def find_spec(self, name, *rest):
        return None if name == "dircomm" else self.finder.find_spec(name, *rest)

sys.meta_path[:] = map(Hiding, sys.meta_path)
"""
PROCESS = """
import asyncio, sys
{preamble}
from distributed import Scheduler, Worker

async def main():
    async with {server} as server:
        print(server.address, flush=True)
        await server.finished()

asyncio.run(main())
"""


@contextmanager
def started(preamble="", scheduler=None, folder=None):
    """The address of a new worker for `scheduler`, or without one, of a new scheduler."""
    server = f"Worker({scheduler!r}, nthreads=1," if scheduler else "Scheduler(port=0,"
    code = PROCESS.format(preamble=preamble, server=f"{server} **{LOOPBACK})")
    command = [sys.executable, "-c", code]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=folder) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill()


@pytest.fixture
def client():
    with start_cluster(0) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


def refusal(tmp_path, scheduler):
    """The message with which a first batch is turned away, unstored."""
    with pytest.raises(dircomm.InputError) as caught:
        dircomm.Network(tmp_path / "store").update(table(BRIDGE), scheduler=scheduler)
    assert not list(tmp_path.glob("store/manifests/*"))
    return str(caught.value)


def test_a_worker_without_dircomm_is_refused_and_lives(client, tmp_path):
    address = client.scheduler.address
    with started(WITHOUT_DIRCOMM, address) as worker:
        cause = f"The Dask worker at {worker} cannot import dircomm: No module named 'dircomm'"
        assert refusal(tmp_path, address).startswith(cause)
        assert refusal(tmp_path, client).startswith(cause)
        with Client(address):
            assert refusal(tmp_path, None).startswith(cause)
        with pytest.raises(dircomm.InputError, match=cause):
            dircomm.detect(table(BRIDGE), scheduler=client)
        assert client.submit(abs, -1).result(30) == 1


def test_a_scheduler_without_dircomm_is_refused_and_lives(tmp_path):
    with started(WITHOUT_DIRCOMM) as address:
        assert f"scheduler at {address} cannot import dircomm" in refusal(tmp_path, address)
        with Client(address, set_as_default=False) as client:
            assert client.nthreads() == {}


def test_a_scheduler_too_old_to_greet_is_told_from_a_bad_address(tmp_path):
    with started("import distributed; distributed.Scheduler.identity = lambda self, a: 0") as old:
        assert f"scheduler at {old} does not understand" in refusal(tmp_path, old)
    assert "is neither `local` nor an address" in refusal(tmp_path, "nonsense://127.0.0.1:1")


def test_a_scheduler_is_vetted_without_loading_numba_or_arrow():
    with started() as address, Client(address, set_as_default=False) as client:
        loaded = "set(__import__('sys').modules)"
        before = client.run_on_scheduler(eval, loaded)
        worker_checks.check_scheduler(client)
        added = set(client.run_on_scheduler(eval, loaded)) - set(before)
    assert installed_versions.__name__ in added
    assert not added & {"numba", "pyarrow", "zarr"}


def test_other_code_under_one_version_is_refused_but_other_line_ends_are_not(client, tmp_path):
    def worker_with(name, change):
        skipped = shutil.ignore_patterns("__pycache__")
        copy = shutil.copytree(dircomm.__path__[0], tmp_path / name / "dircomm", ignore=skipped)
        file = Path(copy, "kernels", "moves.py")
        file.write_bytes(change(file.read_bytes()))
        return stack.enter_context(started("", client.scheduler.address, copy.parent))

    with ExitStack() as stack:
        same = worker_with("same", lambda text: text.replace(b"\n", b"\r\n"))
        other = worker_with("other", lambda text: text + b"CHANGED = True\n")
        assert worker_checks.check_workers(client, [same]) == [same]
        assert f"{other} has dircomm {dircomm.__version__} (source " in refusal(tmp_path, client)


@pytest.mark.parametrize(
    ("preamble", "cause"),
    [
        ("from dircomm import version; version.__version__ = '0.0.9'", "has dircomm 0.0.9"),
        (
            "sys.modules['dircomm.engine.distributed.installed_versions'] = None",
            "has another version of dircomm",
        ),
        ("import dask; dask.__version__ = '2099.1.0'", "has dask 2099.1.0, but this program has"),
        ("sys.modules['numba'] = None", "lacks numba"),
    ],
)
def test_a_worker_that_differs_is_named_with_the_cause(client, tmp_path, preamble, cause):
    with started(preamble, client.scheduler.address) as worker:
        assert f"worker at {worker} {cause}" in refusal(tmp_path, client)


def test_an_unfit_worker_that_joins_a_run_is_left_out_and_lives(client, monkeypatch, caplog):
    address, wait = client.scheduler.address, ClusterEngine._await
    monkeypatch.setattr(worker_pool, "FRESH_SECONDS", 0)
    with started("", address), ExitStack() as stack:
        unfit = []

        def join(self, futures):
            if not unfit:
                unfit.append(stack.enter_context(started(WITHOUT_DIRCOMM, address)))
            return wait(self, futures)

        monkeypatch.setattr(ClusterEngine, "_await", join)
        assert groups(dircomm.detect(matrix(BRIDGE), scheduler=client)) == [[0, 1, 2], [3, 4, 5]]
        assert f"{unfit[0]} cannot import dircomm" in caplog.text
        assert unfit[0] in client.nthreads()


class Unshared(Folder):
    """A folder that is elsewhere in each other process, as is a disk that they do not share."""

    def __reduce__(self):
        return Folder, (f"{self.location}-elsewhere",)


def test_a_worker_needs_our_python_and_our_disk(client, tmp_path, monkeypatch):
    with started("", client.scheduler.address) as worker:
        assert worker_checks.check_workers(client, [worker], Scratch(Folder(tmp_path), "a")) == [
            worker
        ]
        with pytest.raises(dircomm.InputError, match=f"{worker} cannot read .* is not there"):
            worker_checks.check_workers(client, [worker], Scratch(Unshared(tmp_path), "b"))
        monkeypatch.setitem(installed_versions.INSTALLED, "Python", "3.99")
        with pytest.raises(dircomm.InputError, match=r"has Python 3\.\d+, but this .* 3\.99"):
            worker_checks.check_workers(client, [worker])
