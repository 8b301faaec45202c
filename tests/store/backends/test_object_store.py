"""Stores by URL, against an S3 server process on loopback."""

import socket
import threading
from datetime import timedelta
from functools import partial
from pathlib import Path

import pytest
from s3_kit import running_server
from store_kit import (
    answer,
    arcs_in,
    arcs_of,
    command,
    ingest_rows,
    leftovers,
    manifest_of,
    random_rows,
    summed,
    table,
)

from dircomm import InputError, Network, UnavailableError
from dircomm.outputs.uploads import uploaded
from dircomm.store.manifest import edits
from dircomm.store.transactions.garbage_collection import collect_garbage
from dircomm.store.transactions.snapshot import open_snapshot
from dircomm.store.writing import commit

pytest.importorskip("moto")
pytest.importorskip("obstore")
pytestmark = [
    pytest.mark.xdist_group("store processes"),
    pytest.mark.usefixtures("no_aws_settings"),
]
ARC = table([(1, 2)])


def test_the_commands_take_a_url(s3, tmp_path):
    url, run = s3.new_url(), partial(answer, environment=s3.environment)
    first, second, out = (tmp_path / name for name in ("1.csv", "2.csv", "out.csv"))
    first.write_text("source,target\na,b\nb,a\nc,d\nd,c\n")
    second.write_text("source,target\ne,d\n")
    assert run("ingest", url, first)["arcs"] == 4
    assert run("detect", url)["communities"] == 2
    assert run("update", url, second)["version"] == 2
    assert run("compact", url)["segments"] == 1
    assert run("verify", url)["ok"]
    run("export", url, "-o", out)
    assert out.read_text().split() == ["node,community", "a,0", "b,0", "c,1", "d,1", "e,1"]


def test_racing_writers_lose_no_batch(s3, remote, race):
    batches = [random_rows(k, 30) for k in range(4)]
    plans = ([partial(ingest_rows, rows)] for rows in batches)
    results = race(remote.backend.location, *plans, options=s3.options)
    assert sorted(batch["version"] for (batch,) in results) == [1, 2, 3, 4]
    assert arcs_of(remote) == summed(*batches)
    assert remote.verify()["damage"] == []


def test_a_writer_whose_lease_expired_commits_nothing(remote, monkeypatch):
    remote.ingest(ARC)
    before = manifest_of(remote)
    with open_snapshot(remote.backend, writing=True) as snapshot:
        snapshot.new_group("ids").close()
        snapshot.backend.finish_writes()
        with monkeypatch.context() as later:
            later.setattr("dircomm.store.backends.base._EXPIRY_SECONDS", 0)
            collect_garbage(remote.backend)
        assert not leftovers(remote)
        with pytest.raises(UnavailableError, match="lease ran out"):
            commit(snapshot, lambda: snapshot.apply(edits.set_keep, 7))
    assert manifest_of(remote) == before


def test_a_lease_is_renewed_while_it_lasts_and_never_after(remote, monkeypatch):
    monkeypatch.setattr("dircomm.store.backends.base._RENEW_SECONDS", 0.001)
    bucket, write, writers = remote.backend, remote.backend.write, []
    lost = threading.Event()

    def write_until_lost(key, data):
        write(key, data)
        writers.append(threading.current_thread())
        if len(writers) == 3:
            bucket.remove(key)
            lost.set()

    monkeypatch.setattr(bucket, "write", write_until_lost)
    with bucket.hold("leases/mine"):
        assert lost.wait(60)
        writers[-1].join(60)
        assert not bucket.is_held("leases/mine")
    assert len(writers) == 3


def test_a_job_that_lost_the_server_leaves_its_files_for_a_commit_that_may_yet_land(remote):
    def lose_the_server():
        with open_snapshot(remote.backend, writing=True) as snapshot:
            snapshot.new_group("ids").close()
            snapshot.backend.finish_writes()  # as a commit does first
            raise UnavailableError("no answer")

    remote.ingest(ARC)
    with pytest.raises(UnavailableError):
        lose_the_server()
    collect_garbage(remote.backend)
    assert {path.split("/")[0] for path in leftovers(remote)} == {"packs", "leases"}


def test_a_commit_whose_answer_was_lost_counts_once(s3):
    remote = s3.open(s3.new_url("answers-lost"))
    assert not remote.ingest(ARC)["batch"]["skipped"]
    assert arcs_of(remote) == {("1", "2"): 1}


def test_a_server_that_ignores_conditions_is_refused(s3):
    remote = s3.open(s3.new_url("unconditional"))
    for _ in range(2):
        with pytest.raises(InputError, match="conditional writes"):
            remote.ingest(ARC)


def test_keys_that_may_only_read_can_read(s3, remote):
    remote.ingest(ARC)
    reader = s3.open(remote.backend.location, access_key_id="reader")
    assert reader.verify()["ok"]
    with pytest.raises(InputError, match="credentials"):
        reader.ingest(table([(2, 3)]))


@pytest.mark.parametrize("url", ["s3://whole-bucket", "s3://graphs/a b/é#1%.zarr/"])
def test_a_store_may_be_a_whole_bucket_or_have_an_odd_name(s3, url):
    s3.new_url(url.split("/")[2])
    remote = s3.open(url)
    remote.ingest(ARC)
    remote.ingest(table([(2, 3)]))
    assert arcs_of(remote) == {("1", "2"): 1, ("2", "3"): 1}
    assert not leftovers(remote)


def test_a_folder_made_in_a_web_console_is_empty(s3, remote):
    s3.put(remote.backend.location.removeprefix("s3://") + "/")
    assert remote.ingest(ARC)["arcs"] == 1


def test_a_missing_bucket_or_a_wrong_option_is_the_users_fault(s3):
    with pytest.raises(InputError, match="bucket's name"):
        s3.open("s3://nowhere/net").ingest(ARC)
    with pytest.raises(InputError, match="colour"):
        s3.open("s3://graphs/net", colour="blue").info()
    done = command("info", "s3://nowhere/net", environment=s3.environment)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert "s3://nowhere/net" in done.stderr


def test_a_stopped_server_gives_one_message():
    with running_server() as server:
        url = server.new_url()
        remote = server.open(url, retry_config={"max_retries": 1})
        remote.ingest(ARC)

        def read_across_the_stop():
            with open_snapshot(remote.backend) as snapshot:
                server.stop()
                arcs_in(snapshot)

        for call in (read_across_the_stop, remote.verify, lambda: remote.ingest(ARC)):
            with pytest.raises(UnavailableError, match="cannot be reached"):
                call()
        done = command("verify", url, environment=server.environment)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert "cannot be reached" in done.stderr


def test_doubled_and_trailing_slashes_name_the_same_store(s3):
    url = s3.new_url()
    s3.open(url.replace("graphs/", "graphs//").replace("/net", "///net") + "//").ingest(ARC)
    assert arcs_of(s3.open(url)) == {("1", "2"): 1}


def test_an_inbox_and_an_export_take_such_slashes_too(s3):
    locations = pytest.importorskip("dircomm.flows.locations")
    folder = s3.new_url().replace("/net", "//net")
    with uploaded(f"{folder}//out.csv", s3.options) as path:
        Path(path).write_text("a,b")
    files = locations.open_location(f"{folder}//", s3.options).listing().files
    assert [(file.name, file.size) for file in files] == [("out.csv", 3)]


def test_an_export_to_a_bare_bucket_is_refused(s3):
    with pytest.raises(InputError, match="names no file"), uploaded("s3://a", s3.options):
        pass


def test_an_object_is_fetched_in_pieces_unless_it_has_changed(s3, remote, monkeypatch):
    locations = pytest.importorskip("dircomm.flows.locations")
    monkeypatch.setattr(locations, "_PIECE_BYTES", 4)
    inbox = locations.open_location(remote.backend.location, s3.options)
    remote.backend.write("in.csv", b"0123456789")
    (file,) = inbox.listing().files
    with inbox.fetched(file) as path:
        assert path.read_bytes() == b"0123456789"
    for other in (b"9876543210", b"01234", None):
        remote.backend.write("in.csv", other) if other else remote.backend.remove("in.csv")
        with inbox.fetched(file) as path:
            assert path is None


@pytest.mark.parametrize("odd", ["/april.csv", "./april.csv", "../april.csv"])
def test_a_key_that_the_client_cannot_list_is_named(s3, remote, odd):
    s3.put(f"{remote.backend.location.removeprefix('s3://')}/{odd}")
    with pytest.raises(InputError, match=r"net\.zarr/\.*/.* Rename"):
        remote.backend.listing("")


def test_a_conflict_on_a_conditional_write_is_tried_again(s3):
    remote = s3.open(s3.new_url("conflicts"))
    assert remote.backend.create("key", b"first")
    assert not remote.backend.create("key", b"second")
    remote.backend.remove("key")
    assert remote.ingest(ARC)["version"] == 1
    assert remote.verify()["damage"] == []


def test_endless_conflicts_end_in_an_error(s3, monkeypatch):
    monkeypatch.setattr("dircomm.store.backends.object_store._CONFLICT_PAUSES", (0, 0))
    with pytest.raises(UnavailableError, match="409"):
        s3.open(s3.new_url("jammed")).ingest(ARC)


def test_the_environments_token_goes_only_with_the_environments_keys(s3, monkeypatch):
    def tokens(options):
        s3.served()
        Network(url, storage_options=options).backend.names("")
        return {request["token"] for request in s3.served()}

    url = s3.new_url()
    for name, value in {**s3.environment, "AWS_SESSION_TOKEN": "of the environment"}.items():
        monkeypatch.setenv(name, value)
    assert tokens(None) == {"of the environment"}
    assert tokens(s3.options) == {None}
    assert tokens({"config": {"AWS_ACCESS_KEY_ID": "a", "aws_secret_access_key": "b"}}) == {None}
    assert tokens({**s3.options, "session_token": "given"}) == {"given"}


def test_a_slow_link_may_take_its_time_unless_the_user_sets_a_limit(s3, monkeypatch):
    """The server takes two seconds and a half over each of these."""
    monkeypatch.setattr("dircomm.s3_connection._SILENCE", timedelta(seconds=2))
    url, once = s3.new_url("slow"), {"max_retries": 0}
    patient = s3.open(url, retry_config=once).backend
    patient.write("large", bytes(1 << 20))
    s3.open(url, client_options={"timeout": "60s"}).backend.write("small", bytes(2600))
    assert len(patient.read("small")) == 2600
    hasty = s3.open(url, retry_config=once, client_options={"timeout": "100ms"}).backend
    with pytest.raises(UnavailableError):
        hasty.read("small")


def test_a_silent_link_ends_in_an_error(s3, monkeypatch):
    monkeypatch.setattr("dircomm.s3_connection._SILENCE", timedelta(milliseconds=10))
    with socket.create_server(("127.0.0.1", 0)) as silent:
        endpoint = f"http://127.0.0.1:{silent.getsockname()[1]}"
        bucket = s3.open("s3://graphs", endpoint=endpoint, retry_config={"max_retries": 0}).backend
        with pytest.raises(UnavailableError, match="cannot be reached"):
            bucket.read("key")
        with pytest.raises(UnavailableError, match="cannot be reached"):
            bucket.write("key", bytes(1 << 20))


def test_folders_are_listed_alike_in_one_request_and_in_many(s3, remote, monkeypatch):
    remote.run(table(random_rows(0)))
    folders = ("", "data", "leases", "manifests", "packs")
    expected = [remote.backend.names(folder) for folder in folders]
    assert remote.backend.names_in(folders) == expected
    monkeypatch.setattr("dircomm.store.backends.object_store._PAGE_OF_KEYS", 3)
    assert remote.backend.names_in(folders) == expected
