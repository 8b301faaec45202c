import pytest
from database_kit import csv_rows
from prefect_probes import (
    artifacts_of,
    clique,
    drop,
    event_log,
    eventually,
    exported,
    run_of,
    sharing_the_server,
)

from dircomm import InputError, Network, UnavailableError, flows

pytestmark = sharing_the_server


def test_a_run_that_finds_nothing_new_announces_and_writes_nothing(server, store, tmp_path):
    def run():
        return flows.sync_source(store, log, out, return_state=True)

    log, out = drop(tmp_path / "log.csv", clique("abc")), tmp_path / "out.csv"
    assert {"summary", "communities"} <= artifacts_of(server.api_url, run_of(run())).keys()
    written, idle = out.stat().st_mtime_ns, run()
    assert ("batch" in idle.result(), out.stat().st_mtime_ns) == (False, written)
    assert artifacts_of(server.api_url, run_of(idle)) == {}
    drop(log, clique("abc") + clique("def"))
    assert (run().result()["rows_read"], exported(out)) == (6, ["abc", "def"])

    def versions():
        return [payload["version"] for _, payload in event_log(server.api_url, store)]

    eventually(lambda: 2 in versions())
    assert versions() == [1, 2]


def test_a_table_that_was_dropped_comes_back_though_nothing_is_new(
    server, store, inbox, sqlite_database
):
    drop(inbox / "1.csv", clique("abc"))
    flows.sync_inbox(store, inbox, sqlite_database.url, into="groups", settle=0)
    sqlite_database.run("DROP TABLE groups")
    assert "batch" not in flows.sync_source(store, inbox, sqlite_database.url, into="groups")
    assert sqlite_database.texts("groups") == csv_rows(Network(store).export)


def test_the_task_is_retried_after_a_passing_fault_and_not_after_bad_input(
    server, store, tmp_path, monkeypatch
):
    def failing_once(self, *values, sync=Network.sync, **options):
        tries.append(values)
        if len(tries) == 1:
            raise UnavailableError("The database is down.")
        return sync(self, *values, **options)

    tries, task = [], flows.sync.with_options(retry_delay_seconds=0)
    monkeypatch.setattr(Network, "sync", failing_once)
    assert task(store, [("a", "b"), ("b", "a")], tmp_path / "out.csv")["nodes"] == 2
    assert (len(tries), exported(tmp_path / "out.csv")) == (2, ["ab"])
    with pytest.raises(InputError, match="absent"):
        task(store, tmp_path / "absent.csv")
    assert len(tries) == 3


def test_a_missing_source_or_destination_is_named(store):
    with pytest.raises(InputError, match="There is no source"):
        flows.sync.fn(store)
    with pytest.raises(InputError, match="nowhere to write"):
        flows.export.fn(store)


def test_an_output_inside_the_source_is_refused(store, inbox):
    for work in (flows.sync.fn, flows.sync_source.fn):
        with pytest.raises(InputError, match="lies inside"):
            work(store, inbox, inbox / "out.csv")
