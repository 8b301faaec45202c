import json
import os
import shutil
import threading
from contextlib import ExitStack

import pytest
from prefect_probes import (
    artifacts_of,
    clique,
    drop,
    events_of,
    eventually,
    exported,
    logs_of,
    sharing_the_server,
    started,
)
from windows_kit import open_in_excel

from dircomm import InputError, Network, UnavailableError
from dircomm.flows import DircommStore, sync_inbox
from dircomm.readers.files.paths import FileInput

pytestmark = [sharing_the_server, pytest.mark.usefixtures("server")]


def ledger(store):
    return [batch["name"] for batch in Network(store).batches()]


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_files_just_written_are_taken_in_name_order_and_published(store, inbox):
    drop(inbox / "2.csv", clique("def"))
    drop(inbox / "1.csv", clique("abc"))
    before = stamps(inbox)
    result = sync_inbox(store=str(store), inbox=str(inbox))
    assert result["taken"] == ledger(store) == ["1.csv", "2.csv"]
    assert exported(store / "exports" / "default.csv") == ["abc", "def"]
    assert stamps(inbox) == before


def test_a_run_with_nothing_new_reads_no_file_and_writes_none(sync, store, inbox, monkeypatch):
    drop(inbox / "1.csv", clique("abc"))
    sync()
    before = stamps(store)
    monkeypatch.setattr(FileInput, "digest", lambda *_: pytest.fail("an old file was read"))
    result = sync()
    assert (result["taken"], result["update"], result["published"]) == ([], None, False)
    assert stamps(store) == before


def test_hidden_temporary_and_empty_files_and_folders_are_left_alone(sync, store, inbox):
    (inbox / "done").mkdir()
    for name in (".a.csv", "b.csv.part", "c.tmp", "~$d.xlsx", "done/e.csv"):
        drop(inbox / name, clique("abc"))
    (inbox / "empty.csv").touch()
    result = sync()
    assert (result["taken"], result["waiting"], result["set_aside"]) == ([], ["empty.csv"], {})
    assert not store.exists()


def test_a_growing_file_waits_and_is_then_taken_whole(sync, store, inbox):
    drop(inbox / "whole.csv", clique("abc"))
    growing, stop = drop(inbox / "growing.csv", "x,y\n"), threading.Event()

    def write():
        with growing.open("a", buffering=1) as file:
            while not stop.wait(0.01):
                file.write("x,y\n")

    writer = threading.Thread(target=write)
    writer.start()
    try:
        result = sync(settle=1)
    finally:
        stop.set()
        writer.join()
    assert (result["taken"], result["waiting"]) == (["whole.csv"], ["growing.csv"])
    assert sync()["update"]["total_weight"] == 6 + growing.read_text().count("x,y")


def test_a_bad_file_is_reported_stops_no_other_and_is_taken_once_corrected(
    sync, server, store, inbox
):
    bad = drop(inbox / "1.csv", "a,b,1\nb,a,-3\n", "source,target,weight")
    drop(inbox / "2.csv", clique("def"))
    before = stamps(inbox)
    state = sync(return_state=True)
    run, api = state.state_details.flow_run_id, server.api_url
    assert state.name == server.read_flow_run(run).state_name == "SetAside"
    assert "1.csv, line 3" in state.message
    assert state.result()["taken"] == ["2.csv"]
    assert stamps(inbox) == before
    shown = artifacts_of(api, run)
    assert [row["outcome"] for row in shown["inbox"]] == ["set aside", "taken"]
    assert shown["progress"] == 100
    assert "negative" in eventually(lambda: events_of(api, store).get("file.set-aside"))["reason"]
    assert eventually(lambda: any(line.startswith("Set aside 1.csv") for line in logs_of(api, run)))
    drop(bad, "a,b,1\nb,a,3\n", "source,target,weight")
    assert sync(return_state=True).name == "Completed"
    assert ledger(store) == ["2.csv", "1.csv"]


def test_a_strict_run_fails_on_a_bad_file_after_publishing_the_rest(sync, inbox, tmp_path):
    drop(inbox / "1.csv", "a,b\nc\n")
    drop(inbox / "2.csv", clique("def"))
    with pytest.raises(InputError, match=r"1\.csv, line 3"):
        sync(strict=True, out=tmp_path / "out.csv")
    assert exported(tmp_path / "out.csv") == ["def"]


def test_an_export_that_is_open_in_excel_holds_up_nothing_and_is_written_later(
    sync, store, inbox, tmp_path
):
    drop(inbox / "1.csv", clique("abc"))
    out, report = sync()["out"], tmp_path / "report.html"
    drop(inbox / "2.csv", clique("def"))
    with open_in_excel(out):
        state = sync(report=report, return_state=True)
        with pytest.raises(UnavailableError, match="Excel"):
            sync(strict=True)
    assert (state.name, list(state.result()["unpublished"])) == ("Unpublished", [out])
    assert (ledger(store), exported(out), report.exists()) == (["1.csv", "2.csv"], ["abc"], True)
    assert sync()["published"]
    assert exported(out) == ["abc", "def"]
    assert os.listdir(store / "exports") == ["default.csv"]


def test_a_forget_names_an_open_export_and_compact_then_erases_it(sync, store, inbox):
    drop(inbox / "1.csv", clique("abc"))
    out = sync()["out"]
    with open_in_excel(out), pytest.raises(UnavailableError, match=r"default\.csv is open in"):
        Network(store).forget(["a"])
    Network(store).compact()
    assert not os.path.exists(out)
    assert exported(sync()["out"]) == ["bc"]


def test_a_changed_file_is_set_aside_unless_names_are_reused(sync, store, inbox):
    drop(inbox / "latest.csv", clique("abc"))
    sync()
    drop(inbox / "latest.csv", clique("def"))
    assert "was ingested as version 1" in sync()["set_aside"]["latest.csv"]
    assert Network(store).info()["total_weight"] == 6
    assert exported(sync(reuse_names=True)["out"]) == ["abc", "def"]


def test_a_file_that_held_only_its_header_is_taken_when_its_rows_come(sync, inbox):
    drop(inbox / "1.csv", clique("abc"))
    drop(inbox / "2.csv", "")
    sync()
    drop(inbox / "2.csv", clique("def"))
    assert exported(sync()["out"]) == ["abc", "def"]


def test_no_file_counts_twice_after_a_touch_torn_receipts_or_new_options(sync, store, inbox):
    file = drop(inbox / "1.csv", clique("abc"))
    sync()
    os.utime(file, (1, 1))
    assert sync()["set_aside"] == {}
    assert sync(undirected=True)["set_aside"] == {}
    for receipts in (store / "flows").iterdir():
        receipts.write_text(receipts.read_text()[:9])
    assert list(sync(undirected=True)["set_aside"]) == ["1.csv"]
    assert sync()["set_aside"] == {}
    assert ledger(store) == ["1.csv"]


def test_receipts_that_are_ahead_of_a_restored_store_are_not_believed(sync, store, inbox, tmp_path):
    drop(inbox / "1.csv", clique("abc"))
    sync()
    shutil.copytree(store, tmp_path / "backup")
    drop(inbox / "2.csv", clique("def"))
    sync()
    shutil.copytree(store / "flows", tmp_path / "backup" / "flows", dirs_exist_ok=True)
    shutil.rmtree(store)
    (tmp_path / "backup").rename(store)
    assert sync()["taken"] == ["2.csv"]


@pytest.mark.parametrize("stage", ["update", "export"])
def test_the_next_run_finishes_what_a_broken_one_left(sync, store, inbox, stage, monkeypatch):
    drop(inbox / "1.csv", clique("abc"))
    out = sync()["out"]
    drop(inbox / "2.csv", clique("def"))
    with monkeypatch.context() as patch:
        patch.setattr(Network, stage, lambda *args, **options: 1 / 0)
        assert sync(return_state=True).is_failed()
    assert exported(out) == ["abc"]
    assert sync()["taken"] == []
    assert exported(out) == ["abc", "def"]
    assert ledger(store) == ["1.csv", "2.csv"]


def test_work_done_by_hand_is_published_and_not_repeated(sync, store, inbox):
    Network(store).ingest(drop(inbox / "1.csv", clique("abc")))
    out = inbox / "communities.csv"
    assert sync(out=out)["taken"] == []
    Network(store).detect(resolution=100)
    assert exported(sync(out=out)["out"]) == ["a", "b", "c"]
    out.unlink()
    assert sync(out=out)["published"]
    assert ledger(store) == ["1.csv"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wieght": "w"}, "no option 'wieght'"),
        ({"method": "magic"}, "magic"),
        ({"settle": -1}, "settle="),
        ({"out": "nowhere/out.csv"}, "no folder"),
        ({"reuse_names": True, "on_change": "replace"}, "reuse_names=True means"),
    ],
)
def test_faulty_options_fail_the_run_before_any_file_is_taken(sync, store, inbox, options, message):
    drop(inbox / "1.csv", clique("abc"))
    with pytest.raises(InputError, match=message):
        sync(**options)
    assert not store.exists()


def test_overlapping_runs_in_three_processes_take_each_file_once(store, inbox, tmp_path):
    names = [drop(inbox / f"{k:02}.csv", f"hub,n{k}\nhub,all\n").name for k in range(12)]
    script = (
        "import json, sys, time, pathlib; from dircomm.flows import sync_inbox\n"
        "print(flush=True)\n"
        "while not pathlib.Path(sys.argv[3]).exists(): time.sleep(0.01)\n"
        "print(json.dumps(sync_inbox(sys.argv[1], sys.argv[2], settle=1)))"
    )
    with ExitStack() as stack:
        go = tmp_path / "go"
        runs = [stack.enter_context(started("-c", script, store, inbox, go)) for _ in range(3)]
        for run in runs:
            run.stdout.readline()
        go.touch()
        results = [json.loads(run.communicate(timeout=180)[0]) for run in runs]
    assert sorted(name for result in results for name in result["taken"]) == names == ledger(store)
    assert [result["set_aside"] for result in results] == [{}, {}, {}]
    assert Network(store).info()["total_weight"] == 24
    assert len((store / "exports" / "default.csv").read_text().splitlines()) == 1 + 14


def test_inbox_store_and_export_can_lie_in_a_bucket_behind_a_saved_block(server, bucket):
    keys = {"access_key_id": "dummy-id", "secret_access_key": "dummy-secret"}
    DircommStore(location="s3://graphs/net", endpoint=bucket.meta.endpoint_url, **keys).save("s3")
    assert "dummy-secret" not in repr(
        server.read_block_document_by_name("s3", "dircomm-store", False)
    )
    objects = {"": "", "1.csv": clique("abc"), "2 é.csv": "a,b\nc\n", "3.csv.part": clique("xyz")}
    for name, rows in {**objects, "old/4.csv": clique("xyz")}.items():
        bucket.put_object(Bucket="graphs", Key=f"in/{name}", Body=rows and f"source,target\n{rows}")

    def sync():
        return sync_inbox("block:s3", "s3://graphs/in/", "s3://graphs/out/now.csv", report=report)

    report = "s3://graphs/out/now.html"

    result = sync()
    assert (result["taken"], result["waiting"]) == (["1.csv"], [])
    assert result["set_aside"]["2 é.csv"].startswith("2 é.csv, line 3")
    bucket.put_object(Bucket="graphs", Key="in/2 é.csv", Body=f"source,target\n{clique('def')}")
    assert sync()["taken"] == ["2 é.csv"]
    assert not sync()["published"]
    assert b"<html" in bucket.get_object(Bucket="graphs", Key="out/now.html")["Body"].read()
    body = bucket.get_object(Bucket="graphs", Key="out/now.csv")["Body"].read().decode()
    assert body.split() == ["node,community", "a,0", "b,0", "c,0", "d,1", "e,1", "f,1"]
