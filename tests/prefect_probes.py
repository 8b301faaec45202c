"""Small graphs to feed to flows, and ways to see what the flows left on a Prefect server."""

import csv
import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from itertools import permutations, product
from pathlib import Path

import httpx
import psutil
import pytest

PROJECT = Path(__file__).resolve().parents[1]
# One test process starts the server, and runs every test that needs it.
sharing_the_server = pytest.mark.xdist_group("prefect")
DATED = "source,target,day"


def clique(nodes):
    return "".join(f"{a},{b}\n" for a, b in permutations(nodes, 2))


def ties(these, those, weight):
    return "".join(f"{a},{b},{weight}\n{b},{a},{weight}\n" for a, b in product(these, those))


def dated(rows, day):
    return rows.replace("\n", f",{day}\n")


def drop(path, rows, header="source,target"):
    """Make a file appear whole."""
    draft = path.with_name(f".{path.name}")
    draft.write_text(f"{header}\n{rows}")
    return draft.replace(path)


def exported(path):
    """The communities of an export as sorted strings of their nodes' one-letter names."""
    groups = {}
    for row in csv.DictReader(Path(path).read_text().splitlines()):
        groups.setdefault(row["community"], []).append(row["node"])
    return sorted("".join(sorted(nodes)) for nodes in groups.values())


def eventually(look, seconds=180):
    """The first true result of `look`."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.2)
    return found


def query(api, what, **filters):
    """The objects of one kind that the server's REST API finds."""
    url = f"{str(api).rstrip('/')}/{what}/filter"
    return httpx.post(url, json=filters, timeout=60).raise_for_status().json()


def artifacts_of(api, run):
    """A flow run's artifacts, by the last word of their key, or else by their type."""
    found = query(api, "artifacts", artifacts={"flow_run_id": {"any_": [str(run)]}})
    return {
        (one["key"] or one["type"]).split("-")[-1]: (
            json.loads(one["data"]) if one["type"] == "table" else one["data"]
        )
        for one in found
    }


def logs_of(api, run):
    return [
        one["message"] for one in query(api, "logs", logs={"flow_run_id": {"any_": [str(run)]}})
    ]


def task_runs_of(api, run):
    """The states of a flow run's task runs, by their names."""
    found = query(api, "task_runs", flow_runs={"id": {"any_": [str(run)]}})
    return {one["name"]: one["state_name"] for one in found}


def run_of(state):
    return state.state_details.flow_run_id


def event_log(api, store):
    """The names and payloads of a store's events, oldest first."""
    about = {"labels": {"prefect.resource.name": str(store)}}
    found = query(api, "events", filter={"event": {"prefix": ["dircomm."]}, "resource": about})
    events = sorted(found["events"], key=lambda one: one["occurred"])
    return [(one["event"].removeprefix("dircomm."), one["payload"]) for one in events]


def events_of(api, store):
    """The payloads of a store's newest events, by name."""
    return dict(event_log(api, store))


def scheduled_update(api, deployment):
    """The artifacts of a completed run of a schedule that saved a partition, if there is one."""
    runs = query(api, "flow_runs", deployments={"name": {"any_": [deployment]}})
    done = [run for run in runs if run["auto_scheduled"] and run["state_type"] == "COMPLETED"]
    return next((one for run in done if "summary" in (one := artifacts_of(api, run["id"]))), None)


def everything_on(api):
    """All that the server shows of its runs, and the bytes of its database, as one text."""
    kinds = ["flows", "flow_runs", "task_runs", "deployments"]
    kinds += ["logs", "artifacts", "events", "block_documents"]
    files = Path(os.environ["PREFECT_HOME"]).rglob("*")
    kept = [path.read_bytes().decode("latin-1") for path in files if path.is_file()]
    return json.dumps([query(api, kind) for kind in kinds]) + "".join(kept)


@contextmanager
def started(*arguments, **options):
    """A Python process. It and its children are ended afterwards, should a test fail."""
    command = [sys.executable, *map(str, arguments)]
    with psutil.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            for one in [] if process.poll() is not None else [*process.children(True), process]:
                with suppress(psutil.Error):
                    one.kill()


def all_ended(processes):
    def lives(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return False

    return eventually(lambda: not any(map(lives, processes)), 30)


def listening_hosts(processes):
    hosts = set()
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            listed = getattr(process, "net_connections", None) or process.connections  # psutil 5
            hosts |= {c.laddr.ip for c in listed() if c.status == "LISTEN"}
    return hosts
