"""The scripts in flows/ and deploy/."""

import gzip
import runpy
import subprocess
import sys
from collections import Counter
from datetime import timedelta
from itertools import permutations, product

import numpy as np
from database_kit import csv_rows
from distributed import Client
from prefect.blocks.abstract import NotificationBlock
from prefect.client.schemas.schedules import IntervalSchedule
from prefect.deployments import run_deployment
from prefect_probes import (
    PROJECT,
    all_ended,
    clique,
    drop,
    eventually,
    exported,
    listening_hosts,
    logs_of,
    query,
    run_of,
    scheduled_update,
    sharing_the_server,
    started,
)

from dircomm import Network
from dircomm.flows import DircommStore
from dircomm.options.declaration import members
from dircomm.options.detection import Choosing
from dircomm.store.graph.node_ids import StoredIds
from dircomm.store.graph.segments import Segments
from dircomm.store.transactions.snapshot import open_snapshot

GROWING = PROJECT / "flows" / "growing_network.py"


def pipeline(script, name):
    return runpy.run_path(str(PROJECT / "flows" / script))[name]


def weights(store):
    with open_snapshot(Network(store).backend) as snapshot:
        ids = StoredIds.of(snapshot).read().to_numpy()
        sources, targets, values = map(np.concatenate, zip(*Segments(snapshot).arcs(), strict=True))
    pairs = zip(ids[sources].tolist(), ids[targets].tolist(), strict=True)
    return sorted(ids.tolist()), sorted(zip(pairs, values.tolist(), strict=True))


def test_the_demo_shows_events_a_correction_and_a_window_and_replaces_its_last_run(tmp_path):
    (tmp_path / "demo" / "batches").mkdir(parents=True)
    Network(tmp_path / "demo" / "network.zarr").ingest(drop(tmp_path / "old.csv", clique("abc")))
    done = subprocess.run([sys.executable, GROWING], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    story = "was born", "merged into", "split from", "undid week-6", "rows expired", "died"
    assert [news for news in story if news not in done.stdout] == []
    network = Network(tmp_path / "demo" / "network.zarr")
    assert [batch["stands"] for batch in network.batches()] == [True] * 5 + [False, True]
    assert network.info()["window"] == "6w"
    assert "<html" in (tmp_path / "demo" / "report.html").read_text()


@sharing_the_server
def test_mathoverflow_in_ten_batches_gives_the_graph_of_one_ingest(server, data, store, tmp_path):
    whole = data / "streams" / "sx-mathoverflow.txt.gz"
    with gzip.open(whole) as file:
        rows = np.loadtxt(file, np.int64)
    batches = [tmp_path / f"{k}.txt" for k in range(10)]
    by_time = np.array_split(rows[np.argsort(rows[:, 2], kind="stable")], 10)
    for path, part in zip(batches, by_time, strict=True):
        np.savetxt(path, part, "%d")
    subprocess.run([sys.executable, GROWING, store, *batches, "--no-weight"], check=True)
    Network(tmp_path / "whole.zarr").ingest(whole, no_weight=True)
    nodes, arcs = weights(store)
    assert (nodes, arcs) == weights(tmp_path / "whole.zarr")
    assert dict(arcs) == Counter(map(tuple, rows[:, :2].tolist()))
    actions = [step["action"] for step in Network(store).history()]
    assert (len(actions), actions.count("detect")) == (10, 1)


@sharing_the_server
def test_the_inbox_sweep_and_rebuild_pipelines_work_on_one_store(server, store, inbox, tmp_path):
    drop(inbox / "1.csv", clique("abc"))
    drop(inbox / "2.csv", clique("def"))
    out, network = str(tmp_path / "out.csv"), Network(store)
    pipeline("scheduled_inbox.py", "hourly")(str(store), str(inbox), out)
    assert exported(out) == ["abc", "def"]
    rows = pipeline("resolution_sweep.py", "resolution_sweep")(str(store), [1, 50])
    assert [row["communities"] for row in rows] == [2, 6]
    assert network.partition("resolution-50").resolution == 50
    network.detect(resolution=50)
    pipeline("nightly_rebuild.py", "nightly_rebuild")(str(store), out)
    assert (exported(out), network.info()["segments"]) == (list("abcdef"), 1)


@sharing_the_server
def test_a_nightly_rebuild_keeps_every_option_and_the_pins(server, store, inbox, tmp_path):
    drop(inbox / "1.csv", clique("abcd") + clique("efgh") + "d,e\n")
    out, network = str(tmp_path / "out.csv"), Network(store)
    rebuild = pipeline("nightly_rebuild.py", "nightly_rebuild")
    options = {"max_size": 2, "min_size": 2, "trials": 2, "resolution": "auto", "seed": 3}
    assert {"method", *options} == members(Choosing).keys()
    network.run(inbox / "1.csv", **options)
    rebuild(str(store), out)
    assert list(map(len, exported(out))) == [2] * 4
    assert network.update(**options).moved == 0  # it would refuse options that are not the saved
    network.detect(fixed={"a": 1, "h": 1})
    rebuild(str(store), out)
    assert any({"a", "h"} <= set(community) for community in exported(out))


class NoteToFile(NotificationBlock):
    path: str

    def notify(self, body, subject=None):
        with open(self.path, "a") as notes:
            print(body, file=notes)


@sharing_the_server
def test_table_to_table_alerts_only_when_a_large_community_splits(
    server, store, sqlite_database, tmp_path, monkeypatch
):
    def add(pairs):
        rows = ", ".join(map(str, pairs))
        database.run(f"INSERT INTO ties (source, target) VALUES {rows}")

    def group(first, size):
        return list(permutations(range(first, first + size), 2))

    def break_up(first, size):
        middle = first + size // 2
        inside = f"source BETWEEN {first} AND {first + size - 1}"
        database.run(
            f"DELETE FROM ties WHERE {inside} AND (source < {middle}) != (target < {middle})"
        )
        add(product([first], [middle]))

    def run():
        state = flow(block, "id", large=20, notify="notetofile/notes", return_state=True)
        assert database.texts() == csv_rows(Network(store).export)
        return state, len({row["community"] for row in database.rows()})

    database, notes = sqlite_database, tmp_path / "notes.txt"
    database.run("CREATE TABLE ties (id INTEGER PRIMARY KEY, source INTEGER, target INTEGER)")
    add(group(0, 24) + group(100, 12))
    NoteToFile(path=str(notes)).save("notes", overwrite=True)
    monkeypatch.setattr(sys, "argv", ["", str(store), database.url, database.url, "--table=ties"])
    pipeline("table_to_table.py", "main")()
    flow = pipeline("table_to_table.py", "table_to_table")
    block = DircommStore(location=store, source_url=database.url, out_url=database.url)

    break_up(100, 12)
    state, communities = run()
    assert (state.result(), communities, notes.exists()) == ([], 3, False)
    break_up(0, 24)
    state, communities = run()
    [split] = state.result()
    assert (split["size"], split["other_size"], communities) == (12, 12, 4)
    assert run()[0].result() == []
    [note] = notes.read_text().splitlines()
    assert "(12 nodes) split from" in note
    eventually(lambda: note in logs_of(server.api_url, run_of(state)))
    alerts = {"event": {"name": ["table-to-table.large-split"]}}
    [alert] = eventually(lambda: query(server.api_url, "events", filter=alerts)["events"])
    assert alert["payload"] == {"splits": [split]}


@sharing_the_server
def test_a_worker_runs_the_deployments_of_prefect_yaml_on_dask(server, tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_WORKER_QUERY_SECONDS", "1")
    script = PROJECT / "deploy" / "local_cluster.py"
    with started(script, tmp_path, "--workers", "2", "--dask-port", "0") as cluster:
        scheduler = cluster.stdout.readline().split()[-1]
        drop(tmp_path / "inbox" / "1.csv", clique("abc") + clique("def") + "a,d\n")
        deployment = server.read_deployment_by_name("sync-inbox/inbox")
        [schedule] = deployment.schedules
        assert schedule.schedule.interval == timedelta(minutes=5)
        with Client(scheduler, set_as_default=False) as dask:
            sooner = IntervalSchedule(interval=timedelta(seconds=10))
            server.update_deployment_schedule(deployment.id, schedule.id, schedule=sooner)
            eventually((tmp_path / "network.zarr").exists)
            server.pause_deployment(deployment.id)
            shown = eventually(lambda: scheduled_update(server.api_url, "inbox"))
            assert dask.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > 0
        assert [row["size"] for row in shown["communities"]] == [3, 3]
        assert exported(tmp_path / "communities.csv") == ["abc", "def"]
        nightly = run_deployment("nightly-rebuild/nightly", timeout=180, poll_interval=0.5)
        assert nightly.state.is_completed()
        family = cluster.children(recursive=True)
        assert listening_hosts(family) == {"127.0.0.1"}
        cluster.terminate()
        assert cluster.wait(90) == 0
    assert all_ended(family)
    assert len(Network(tmp_path / "network.zarr").history()) == 2
