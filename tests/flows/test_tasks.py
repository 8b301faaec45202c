import errno
import os

import pytest
from prefect import flow, task
from prefect_dask import DaskTaskRunner
from prefect_probes import (
    artifacts_of,
    clique,
    drop,
    events_of,
    eventually,
    exported,
    logs_of,
    sharing_the_server,
    ties,
)

from dircomm import InputError, Network, flows, host
from dircomm.flows import task_policy

pytestmark = [sharing_the_server, pytest.mark.usefixtures("server")]
WEIGHTED = "source,target,weight"


def test_each_command_has_a_flow(store, inbox, tmp_path):
    first = drop(inbox / "1.csv", clique("abc") + clique("def"))
    assert flows.ingest_batch(store, [first])["arcs"] == 12
    assert flows.detect_communities(store, method="louvain")["method"] == "louvain"
    summary = flows.update_communities(store, drop(inbox / "2.csv", "x,y\n"), undirected=True)
    assert (summary["batch"]["added"], summary["event_counts"]["born"]) == (2, 1)
    assert flows.compact_store(store, keep=1)["segments"] == 1
    flows.export_communities(store, tmp_path / "out.csv")
    assert exported(tmp_path / "out.csv") == ["abc", "def", "xy"]


def test_a_block_supplies_options_and_a_call_overrides_them(store, inbox):
    reading = {"source": "from", "target": "to", "weight": "paid"}
    block = flows.DircommStore(location=store, name="fine", resolution=3, reading=reading)
    batch = drop(inbox / "1.csv", "7,a,b\n", "paid,from,to")
    summary = flows.update_communities(block, batch, seed=5)
    assert [summary[k] for k in ("name", "resolution", "seed", "total_weight")] == ["fine", 3, 5, 7]
    with pytest.raises(InputError, match="block:absent cannot be loaded"):
        flows.compact_store("block:absent")


def test_a_passing_fault_is_retried_and_bad_input_is_not(server, store, inbox, monkeypatch):
    faults, sync = [OSError(errno.EIO, "Input/output error")], host.sync

    def flaky(path):
        if faults:
            raise faults.pop()
        sync(path)

    monkeypatch.setattr(host, "sync", flaky)
    hasty = flows.ingest.with_options(retry_delay_seconds=[0.01])
    files = drop(inbox / "1.csv", clique("abc")), drop(inbox / "2.csv", "a,b\nc\n")
    states = []

    @flow
    def both():
        states.extend(hasty(store, file, return_state=True) for file in files)

    both()
    assert [state.name for state in states] == ["Completed", "Failed"]
    assert Network(store).info()["total_weight"] == 6

    def attempts(state):
        runs = server.read_task_runs()
        ended = [run for run in runs if run.state_id == state.id]
        return ended and ended[0].run_count

    assert [eventually(lambda state=state: attempts(state)) for state in states] == [2, 1]


def test_merges_splits_and_a_drop_in_modularity_are_events(server, store, inbox):
    start = flows.update_communities(
        store, drop(inbox / "1.csv", "".join(map(clique, ["abcd", "efg", "hijk", "lmno", "pqrs"])))
    )
    bridge = drop(inbox / "2.csv", ties("abcd", "efg", 2), WEIGHTED)
    merged = flows.update_communities(store, bridge)
    flows.update_communities(store, bridge, remove=True)
    wanted = {"partition.saved", "communities.merged", "communities.split", "modularity.dropped"}
    eventually(lambda: events_of(server.api_url, store).keys() == wanted)
    seen = events_of(server.api_url, store)
    assert seen["communities.merged"] == {"version": 2, "count": 1, "largest": merged["events"]}
    assert (seen["communities.split"]["version"], seen["communities.split"]["count"]) == (3, 1)
    fall = {"version": 2, "before": start["modularity"], "after": merged["modularity"]}
    assert seen["modularity.dropped"] == fall


def test_a_slow_stage_gets_a_progress_artifact(server, store, inbox, monkeypatch):
    file = drop(inbox / "1.csv", clique("abc"))
    monkeypatch.setattr(task_policy, "REDRAW_SECONDS", 0)
    run = flows.ingest_batch(store, file, return_state=True).state_details.flow_run_id
    assert artifacts_of(server.api_url, run) == {"progress": 100}


def test_the_tasks_run_on_dask_workers_in_a_users_own_flow(server, store, inbox, tmp_path):
    files = [drop(inbox / f"{nodes}.csv", clique(nodes)) for nodes in ("abc", "def", "ghi")]
    cluster = {"n_workers": 1, "threads_per_worker": 2, "protocol": "tcp://", "host": "127.0.0.1"}
    addresses = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}

    @flow(task_runner=DaskTaskRunner(cluster_kwargs=cluster | addresses))
    def own():
        batches = [flows.ingest.submit(flows.DircommStore(location=store), f) for f in files[:2]]
        found = flows.detect.submit(store, wait_for=batches)
        more = flows.ingest.submit(store, files[2], wait_for=[found])
        updated = flows.update.submit(store, wait_for=[more])
        compacted = flows.compact.submit(store, wait_for=[updated])
        flows.export.submit(store, tmp_path / "out.csv", wait_for=[compacted]).result()
        return task(lambda: os.getpid()).submit().result()

    state = own(return_state=True)
    run = state.state_details.flow_run_id
    assert state.result() != os.getpid()
    assert exported(tmp_path / "out.csv") == ["abc", "def", "ghi"]
    assert artifacts_of(server.api_url, run).keys() >= {"summary", "communities"}
    assert eventually(lambda: any("Reading" in line for line in logs_of(server.api_url, run)))
