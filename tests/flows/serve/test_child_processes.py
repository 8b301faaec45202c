"""A service and its children end, with nothing that Windows lacks."""

import os
import subprocess
from types import SimpleNamespace

import psutil
import pytest
from prefect_probes import all_ended, eventually, started

from dircomm import host
from dircomm.flows.serve.child_processes import child_service

SERVICE = """
import os, signal, subprocess, sys, time, types
from dircomm import host

subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
{habit}
try:
    print("東京", flush=True)
    while True:
        time.sleep(0.05)
finally:
    print("tidied", flush=True)
"""
AS_ON_WINDOWS = """
host.sys = types.SimpleNamespace(platform="win32")
os.kill = lambda pid, number, kill=os.kill: kill(pid, number and signal.SIGKILL)
"""
DEAF = """
signal.signal(signal.SIGTERM, signal.SIG_IGN)
time.sleep = lambda seconds, sleep=time.sleep: sleep(min(seconds, 0.1))
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    return lambda habit: (tmp_path / "idle.py").write_text(SERVICE.format(habit=habit), "utf-8")


@pytest.mark.parametrize("habit", ["", AS_ON_WINDOWS, DEAF], ids=["plain", "windows", "deaf"])
def test_a_service_and_its_child_end_when_their_starter_is_killed(install, habit):
    install(habit)
    script = "from dircomm.flows import services as s\nwith s.child_service('idle') as p: p.wait()"
    with started("-c", script) as starter:
        starter.stdout.readline()
        family = starter.children(recursive=True)
        starter.kill()
        assert len(family) == 2
        assert all_ended(family)


def test_a_service_tidies_up_where_signals_kill_on_the_spot(install, tmp_path, monkeypatch):
    install(AS_ON_WINDOWS)
    monkeypatch.setattr(subprocess.Popen, "terminate", subprocess.Popen.kill)
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    log = tmp_path / "log"
    with log.open("wb") as file, child_service("idle", log=file) as service:
        eventually(log.read_bytes)
        [child] = psutil.Process(service.pid).children()
    assert log.read_text("utf-8").split() == ["東京", "tidied"]
    assert all_ended([child])


def test_on_windows_a_service_is_started_in_a_group_of_its_own(monkeypatch):
    def popen(command, **options):
        raise LookupError(options)

    monkeypatch.setattr(host, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(subprocess, "Popen", popen)
    with pytest.raises(LookupError) as caught, child_service("idle"):
        pass
    assert caught.value.args[0]["creationflags"] == 0x200  # CREATE_NEW_PROCESS_GROUP
