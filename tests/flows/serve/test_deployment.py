import json
import os
import re
import signal
import subprocess
import sys
from datetime import timedelta

import httpx
import pytest
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect_probes import (
    all_ended,
    clique,
    drop,
    eventually,
    everything_on,
    exported,
    listening_hosts,
    query,
    scheduled_update,
    sharing_the_server,
    started,
    task_runs_of,
)
from typer.testing import CliRunner

from dircomm import InputError, Network
from dircomm.cli.app import app
from dircomm.flows import DircommStore
from dircomm.flows.serve.deployment import schedule_of
from dircomm.flows.serve.served_flow import checked
from dircomm.message_spelling import FRONT_END

SERVE = "-m", "dircomm", "serve"
# The signal comes when the runner has fetched the run, and the server is slow to hand it over.
STOPPED_WHILE_CLAIMING = """
import asyncio, signal
from prefect.client.orchestration import PrefectClient
from dircomm.cli import main

async def slowly(self, flow_run_id, state, set_state=PrefectClient.set_flow_run_state, **more):
    if state.name == "Pending":
        signal.raise_signal(signal.SIGTERM)
        await asyncio.sleep(2)
    return await set_state(self, flow_run_id, state, **more)

PrefectClient.set_flow_run_state = slowly
main()
"""


@pytest.mark.parametrize(("text", "seconds"), [("30s", 30), ("5m", 300), ("1h30m", 5400)])
def test_an_interval_has_units(text, seconds):
    assert schedule_of(text, None).interval == timedelta(seconds=seconds)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ((None, None), "Give either"),
        (("5m", "* * * * *"), "Give either"),
        (("5", None), "every="),
        (("0s", None), "every="),
        ((None, "hourly"), "cron="),
        ((None, "* * * * *", "Mars/Olympus"), "timezone="),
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
    more = "--method", "louvain", "--report", "inbox/report.html", "--strict", "--keep", "5"
    with started(*SERVE, store.name, *options, *more, cwd=store.parent) as serve:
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
    assert ((inbox / "report.html").exists(), Network(store).info()["keep"]) == (True, 5)
    assert "by louvain" in shown["summary"]
    assert shown.keys() == {"summary", "communities", "inbox", "progress"}
    assert [step["version"] for step in Network(store).history()] == [1, 2]


@sharing_the_server
@pytest.mark.parametrize("moment", ["start", "task"])
def test_on_a_users_server_it_runs_at_once_and_a_signal_cancels_the_run_without_a_crash(
    server, store, inbox, moment
):
    drop(inbox / "1.csv", clique("abc"))
    options = "--cron", "0 0 1 1 *", "--settle", "200", "--duplicates", "skip", "--json"
    apart = {"stderr": subprocess.PIPE, "start_new_session": True}
    command = SERVE if moment == "task" else ("-c", STOPPED_WHILE_CLAIMING, "serve")
    with started(*command, store, "--inbox", inbox, *options, **apart) as serve:
        api, facts = server.api_url, json.loads(serve.stdout.readline())
        named = {"name": {"any_": [facts["deployment"].split("/")[1]]}}
        runs = query(api, "flow_runs", deployments=named)
        [run] = [one["id"] for one in runs if not one["auto_scheduled"]]
        family = eventually(lambda: serve.children(recursive=True))
        if moment == "task":
            eventually(lambda: task_runs_of(api, run) == {"survey net.zarr": "Running"})
            os.killpg(serve.pid, signal.SIGINT)  # as a terminal does
        errors = serve.communicate(timeout=90)[1]
    assert (serve.returncode, all_ended(family)) == (0, True)
    assert not re.search("(?i)crash|traceback", errors.replace(str(store.parent), "")), errors
    assert server.read_flow_run(run).state_name == "Cancelled"
    assert eventually(lambda: set(task_runs_of(api, run).values()) <= {"Cancelled"})
    [deployment] = query(api, "deployments", deployments=named)
    assert deployment["paused"]
    assert deployment["schedules"][0]["schedule"]["cron"] == "0 0 1 1 *"
    assert deployment["parameters"]["duplicates"] == "skip"


@pytest.mark.parametrize(
    ("folder", "status", "message"),
    [("absent", 2, "There is no folder"), ("inbox", 1, "No Prefect server answers")],
)
def test_what_would_fail_every_run_gets_one_message(
    store, inbox, no_server, folder, status, message
):
    # Prefect's import prints what it dislikes in the user's profiles, and a kernel that had to be
    # compiled would be announced. So the command gets neither profiles nor compiled kernels.
    own = dict.fromkeys(("PREFECT_HOME", "NUMBA_CACHE_DIR"), str(store.with_name("home")))
    address = own | {"PREFECT_API_URL": no_server}
    command = [sys.executable, *SERVE, store, "--inbox", inbox.with_name(folder), "--every", "5m"]
    done = subprocess.run(command, env=os.environ | address, capture_output=True, text=True)
    assert done.stderr.count("\n") == 1, done.stderr
    assert (done.returncode, message in done.stderr) == (status, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--method leiden", "the saved partition has --method louvain"),
        ("--resolution 2", "the saved partition has --resolution 1"),
        ("--ids integer", "ids are text already"),
        ("--bipartite", "one kind of node"),
        ("--window 9d", "Add --time"),
        ("--time-format dmy", "needs --time"),
        ("--window 9d --time day", "1.csv .* have no times"),
        ("--memory 1MB", "--memory"),
        ("--report report.txt", "report.txt"),
        ("--on-change ignore", "--on-change must be set-aside or replace or append"),
        ("--keep 0", "--keep must be"),
    ],
)
def test_options_that_disagree_with_the_store_are_refused_before_a_server_is_asked(
    store, inbox, no_server, monkeypatch, arguments, message
):
    monkeypatch.setenv(FRONT_END, "cli")
    monkeypatch.setenv("PREFECT_API_URL", no_server)
    Network(store).run(drop(inbox / "1.csv", clique("abc")), method="louvain")
    line = ["serve", str(store), "--inbox", str(inbox), "--every", "5m", *arguments.split()]
    with temporary_settings({PREFECT_API_URL: no_server}), pytest.raises(InputError, match=message):
        CliRunner().invoke(app, line, catch_exceptions=False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "Give --inbox, a folder where files arrive, or --from"),
        ("--inbox inbox --from inbox", "Give one of them"),
        ("--from inbox --settle 1", "--settle is for --inbox"),
        ("--inbox inbox --cursor id", "--cursor is for --from"),
        ("--from absent.csv", "absent.csv"),
        ("--from sqlite:///app.db --table tyes", "tyes"),
        ("--from app.db --table ties --cursor when", "when"),
        ("--from app.db --table ties -o app.db --into ties", "ties"),
        ("--from inbox --into groups", "--into names a table"),
        ("--from inbox/1.csv -o inbox/1.csv", "would overwrite"),
        ("--from inbox -o inbox/out.csv", "lies inside"),
        ("--from inbox --method leiden", "the saved partition has --method louvain"),
    ],
)
def test_a_source_or_a_table_that_would_fail_every_run_is_refused(
    store, inbox, sqlite_database, no_server, monkeypatch, arguments, message
):
    monkeypatch.chdir(inbox.parent)
    monkeypatch.setenv(FRONT_END, "cli")
    monkeypatch.setenv("PREFECT_API_URL", no_server)
    sqlite_database.run("CREATE TABLE ties (source TEXT, target TEXT)")
    Network(store).run(drop(inbox / "1.csv", clique("abc")), method="louvain")
    line = ["serve", str(store), "--every", "5m", *arguments.split()]
    with temporary_settings({PREFECT_API_URL: no_server}), pytest.raises(InputError, match=message):
        CliRunner().invoke(app, line, catch_exceptions=False)


@sharing_the_server
def test_a_served_table_is_followed_and_its_password_is_only_in_a_block(
    server, store, postgres, postgres_database
):
    def runs():
        return query(server.api_url, "flow_runs", deployments={"name": {"any_": [name]}})

    database = postgres_database
    database.run("CREATE TABLE ties (id SERIAL, source TEXT, target TEXT)")
    database.run("INSERT INTO ties (source, target) VALUES ('a', 'b'), ('b', 'a')")
    source = "--from", database.url, "--table", "ties", "--cursor", "id"
    more = "-o", database.url, "--into", "groups", "--every", "5s", "--json"
    with started(*SERVE, store, *source, *more, stderr=subprocess.PIPE) as serve:
        first_line = serve.stdout.readline()
        flow, name = json.loads(first_line)["deployment"].split("/")
        eventually(lambda: any(run["state_type"] == "COMPLETED" for run in runs()))
        database.run("INSERT INTO ties (source, target) VALUES ('c', 'd')")
        eventually(lambda: len(database.rows("groups")) == 4)
        serve.terminate()
        printed = first_line + "".join(serve.communicate(timeout=90))
    assert (flow, serve.returncode) == ("sync-source", 0)
    assert runs()[0]["parameters"]["store"] == f"block:serve-{name}"
    assert (printed + everything_on(server.api_url)).count(postgres.password) == 0


@sharing_the_server
def test_a_blocks_source_is_served_and_reached_with_the_blocks_keys(server, store, bucket):
    bucket.put_object(Bucket="graphs", Key="logs/1.csv", Body=b"source,target\na,b\nb,a\n")
    keys = {"access_key_id": "dummy-id", "secret_access_key": "dummy-secret"}
    place = {"endpoint": bucket.meta.endpoint_url, "region": "us-east-1"}
    DircommStore(location=store, source_url="s3://graphs/logs", **place, **keys).save("logs")
    served = checked("block:logs", None, None, None, {}, {})
    parameters = dict(served.parameters)
    options = parameters.pop("options")
    assert served.flow(**parameters, **options)["nodes"] == 2
    assert exported(store / "exports" / "default.csv") == ["ab"]
