import json
import os
import signal
import subprocess
import sys
from datetime import timedelta

import httpx
import pytest
from prefect_probes import (
    all_ended,
    clique,
    drop,
    eventually,
    exported,
    listening_hosts,
    query,
    scheduled_update,
    sharing_the_server,
    started,
)

from dircomm import InputError, Network
from dircomm.flows.schedule import schedule_of
from dircomm.flows.server import free_port

SERVE = "-m", "dircomm", "serve"


@pytest.mark.parametrize(("text", "seconds"), [("30s", 30), ("5m", 300), ("1h30m", 5400)])
def test_an_interval_has_units(text, seconds):
    assert schedule_of(text, None).interval == timedelta(seconds=seconds)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ((None, None), "Give either"),
        (("5m", "* * * * *"), "Give either"),
        (("5", None), "--every"),
        (("0s", None), "--every"),
        ((None, "hourly"), "--cron"),
        ((None, "* * * * *", "Mars/Olympus"), "--timezone"),
    ],
)
def test_a_faulty_schedule_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        schedule_of(*given)


def test_its_own_server_fires_the_schedule_and_ctrl_c_leaves_nothing(store, inbox, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    drop(inbox / "1.csv", clique("abc"))
    out = store / "exports" / "default.csv"
    options = "--inbox", "inbox", "--every", "5s", "--settle", "0", "--port", "0", "--json"
    with started(*SERVE, store.name, *options, "--method", "louvain", cwd=store.parent) as serve:
        facts = json.loads(serve.stdout.readline())
        assert "<html" in httpx.get(facts["ui"], follow_redirects=True).text
        eventually(out.exists)
        drop(inbox / "2.csv", clique("def"))
        name = facts["deployment"].split("/")[1]
        eventually(lambda: exported(out) == ["abc", "def"])
        shown = eventually(lambda: scheduled_update(facts["api"], name))
        family = serve.children(recursive=True)
        assert listening_hosts(family) == {"127.0.0.1"}
        serve.send_signal(signal.SIGINT)
        assert serve.wait(90) == 0
    assert all_ended(family)
    assert "by louvain" in shown["summary"]
    assert shown.keys() == {"summary", "communities", "inbox", "progress"}
    assert [step["version"] for step in Network(store).history()] == [1, 2]


@sharing_the_server
def test_on_a_users_server_it_runs_at_once_and_sigterm_pauses_it(server, store, inbox, tmp_path):
    drop(inbox / "1.csv", clique("abc"))
    out = tmp_path / "out.csv"
    with started(
        *SERVE, store, "--inbox", inbox, "--cron", "0 0 1 1 *", "-o", out, "--json"
    ) as serve:
        facts = json.loads(serve.stdout.readline())
        eventually(out.exists)
        family = serve.children(recursive=True)
        serve.terminate()
        assert serve.wait(90) == 0
    assert all_ended(family)
    named = {"name": {"any_": [facts["deployment"].split("/")[1]]}}
    [deployment] = query(server.api_url, "deployments", deployments=named)
    assert deployment["paused"]
    assert deployment["schedules"][0]["schedule"]["cron"] == "0 0 1 1 *"


@pytest.mark.parametrize(
    ("folder", "status", "message"),
    [("absent", 2, "There is no folder"), ("inbox", 1, "No Prefect server answers")],
)
def test_what_would_fail_every_run_gets_one_message(store, inbox, folder, status, message):
    address = {"PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api"}
    command = [sys.executable, *SERVE, store, "--inbox", inbox.with_name(folder), "--every", "5m"]
    done = subprocess.run(command, env=os.environ | address, capture_output=True, text=True)
    assert done.stderr.count("\n") == 1, done.stderr
    assert (done.returncode, message in done.stderr) == (status, True)


def test_a_service_ends_when_its_starter_is_killed(tmp_path):
    (tmp_path / "idle.py").write_text("import time; print(flush=True); time.sleep(600)")
    script = "from dircomm.flows import services as s\nwith s.child_service('idle') as p: p.wait()"
    with started("-c", script, env=os.environ | {"PYTHONPATH": str(tmp_path)}) as starter:
        starter.stdout.readline()
        [service] = starter.children()
        starter.kill()
    assert all_ended([service])
