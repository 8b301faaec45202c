import io
import sqlite3

import pandas as pd
import pytest
from dask_kit import cluster_options
from prefect import flow, task
from prefect.flow_engine import run_flow
from prefect.states import Pending
from prefect_dask import DaskTaskRunner
from prefect_probes import eventually, everything_on, logs_of, run_of, sharing_the_server
from pydantic import SecretStr

from dircomm import InputError, Network, UnavailableError, flows

pytestmark = sharing_the_server
ROWS = [("ann", "bob"), ("bob", "cy"), ("cy", "ann")]


@pytest.fixture(params=["DataFrame", "list", "generator", "list_iterator", "Cursor"])
def arcs(request):
    connection = sqlite3.connect(":memory:")
    yield {
        "DataFrame": pd.DataFrame(ROWS, columns=["source", "target"]),
        "list": ROWS,
        "generator": (row for row in ROWS),
        "list_iterator": iter(ROWS),
        "Cursor": connection.execute(f"VALUES {', '.join(map(str, ROWS))}"),
    }[request.param]
    connection.close()


@pytest.mark.parametrize("name", ["ingest_batch", "update_communities", "sync_source"])
def test_a_flow_and_its_task_get_every_row_and_the_server_gets_none(server, store, arcs, name):
    state = getattr(flows, name)(store, arcs, return_state=True)
    assert state.result()["arcs"] == 3
    assert f"<{type(arcs).__name__}>" in server.read_flow_run(run_of(state)).parameters.values()


def test_options_nodes_and_outputs_may_be_objects_too(server, store):
    Network(store).run(ROWS)
    pins = pd.DataFrame({"node": ["ann", "bob"], "community": [1, 2]})
    state = flows.detect_communities(store, fixed=pins, return_state=True)
    assert state.result()["communities"] == 2
    assert server.read_flow_run(run_of(state)).parameters["options"] == {"fixed": "<DataFrame>"}
    assert flows.forget_nodes(store, (node for node in ["cy"]))["forgotten"] == 1
    flows.export_communities(store, out := io.BytesIO())
    assert len(out.getvalue().splitlines()) == 3


def test_futures_are_still_awaited_and_submitted_rows_arrive_as_they_are(server, store):
    @flow
    def pipeline():
        frame = task(lambda: pd.DataFrame(ROWS)).submit()
        first = flows.ingest.submit(store, [frame])
        return flows.update.submit(store, iter([("cy", "di")]), wait_for=[first]).result()

    assert pipeline()["arcs"] == 4


def test_frames_that_look_alike_to_prefect_each_reach_a_dask_worker(server, store):
    @flow(task_runner=DaskTaskRunner(cluster_kwargs=cluster_options(1, threads=2)))
    def pipeline():
        futures = [flows.ingest.submit(store, pd.DataFrame([row])) for row in ROWS[:2]]
        return [future.result()["batch"]["added"] for future in futures]

    assert (pipeline(), Network(store).info()["arcs"]) == ([1, 1], 2)


def test_what_is_left_of_a_generator_is_never_taken_for_the_whole(server, store):
    def rows():
        yield ROWS[0]
        raise UnavailableError("The connection was lost.")

    with pytest.raises(UnavailableError, match="was lost"):
        flows.sync.with_options(retry_delay_seconds=0)(store, rows())
    with pytest.raises(InputError, match="generator can be read only once"):
        flows.sync_source.with_options(retries=1)(store, rows())
    assert not Network(store).exists()


def test_a_password_reaches_neither_the_server_nor_the_store(
    server, store, inbox, postgres, postgres_database, caplog
):
    url = postgres_database.url
    in_query = url.replace(f":{postgres.password}", "") + f"?password={postgres.password}"
    postgres_database.run("CREATE TABLE ties AS SELECT 'a' AS source, 'b' AS target")
    flows.DircommStore(location=store, source_url=url, out_url=in_query).save("secret")
    persisting = flows.sync_source.with_options(persist_result=True)
    good = [
        persisting(store, url, in_query, table="ties", return_state=True),
        flows.sync_source("block:secret", return_state=True),
        flows.sync_source(store, SecretStr(url), return_state=True),
        flows.update_communities(store, [in_query], table="ties", return_state=True),
        flows.sync_inbox("block:secret", inbox, return_state=True),
        flows.tabulate_communities(store, url, return_state=True),
    ]
    bad = [
        flows.sync_source(store, url, table="absent", return_state=True),
        flows.sync_source(store, url, url, drop="steep", return_state=True),
        flows.export_communities(store, url.replace("://", ":/"), return_state=True),
        flows.sync_source(store, url.replace("://", ":/"), return_state=True),
    ]
    assert [state.name for state in good + bad] == ["Completed"] * 6 + ["Failed"] * 4
    assert len(postgres_database.rows()) == 2
    eventually(lambda: any("Finished" in one for one in logs_of(server.api_url, run_of(bad[-1]))))
    files = [path for path in store.rglob("*") if path.is_file()]
    stored = repr([(path, path.read_bytes()) for path in files])
    results = repr([state.result(raise_on_failure=False) for state in good + bad])
    shown = everything_on(server.api_url)
    assert url.replace(postgres.password, "***") in shown
    assert (shown + stored + results + caplog.text).count(postgres.password) == 0


def test_a_deployment_with_a_password_is_refused_and_a_stored_one_gets_a_warning(server, store):
    parameters = {"store": str(store), "arcs": "postgresql://me:open-sesame@127.0.0.1:1/db"}
    with pytest.raises(InputError, match="would show the password in `arcs`"):
        flows.sync_source.to_deployment("exposed", parameters=parameters)
    # As from the UI. The wrong option ends the run before it connects.
    run = server.create_flow_run(
        flows.sync_source, parameters=parameters | {"report": "r.txt"}, state=Pending()
    )
    assert run_flow(flows.sync_source, run, return_type="state").is_failed()
    eventually(lambda: any("stored the password" in one for one in logs_of(server.api_url, run.id)))
