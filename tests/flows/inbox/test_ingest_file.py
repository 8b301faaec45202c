"""What an inbox makes of changed, copied, undone and foreign files."""

import shutil

import pytest
from prefect_probes import (
    DATED,
    artifacts_of,
    clique,
    dated,
    drop,
    events_of,
    eventually,
    exported,
    logs_of,
    run_of,
    sharing_the_server,
    task_runs_of,
)

from dircomm import Network
from dircomm.readers.files.paths import FileInput

pytestmark = sharing_the_server


@pytest.fixture
def hashed(monkeypatch):
    """The names of the files that have been hashed."""
    names, digest = [], FileInput.digest
    monkeypatch.setattr(FileInput, "digest", lambda f: names.append(f.short_name) or digest(f))
    return names


def test_a_changed_file_replaces_its_batch_even_with_its_first_contents(sync, server, store, inbox):
    drop(inbox / "1.csv", clique("abc"))
    drop(inbox / "2.csv", clique("def"))
    sync()
    drop(inbox / "2.csv", clique("xyz"))
    assert exported(sync(on_change="replace")["out"]) == ["abc", "xyz"]
    event = eventually(lambda: events_of(server.api_url, store).get("batch.replaced"))
    assert (event["file"], event["replaced"], event["version"]) == ("2.csv", 2, 3)
    drop(inbox / "2.csv", clique("def"))
    assert exported(sync(on_change="replace")["out"]) == ["abc", "def"]
    drop(inbox / "2.csv", "503 Unavailable\n", "Error 503")
    assert "junk" in sync(on_change="replace")["set_aside"]["2.csv"]
    assert Network(store).info()["total_weight"] == 12


def test_junk_does_not_replace_the_only_batch(sync, inbox, store):
    drop(inbox / "latest.csv", clique("abc"))
    sync(on_change="replace")
    drop(inbox / "latest.csv", "503 Unavailable\n", "Error 503")
    assert "junk" in sync(on_change="replace")["set_aside"]["latest.csv"]
    assert Network(store).info()["total_weight"] == 6


def test_a_duplicate_is_taken_with_a_warning_that_names_its_twin(sync, server, inbox, hashed):
    shutil.copy(drop(inbox / "1.csv", clique("abc")), inbox / "copy.csv")
    state, warning = sync(return_state=True), "copy.csv has the same contents as 1.csv (version 1)"
    api, run = server.api_url, run_of(state)
    assert state.result()["update"]["total_weight"] == 12
    assert hashed == ["1.csv", "copy.csv"]
    assert warning in artifacts_of(api, run)["inbox"][1]["detail"]
    assert eventually(lambda: any(warning in line for line in logs_of(api, run)))
    assert eventually(lambda: {"take 1.csv", "take copy.csv"} <= task_runs_of(api, run).keys())


def test_a_skipped_duplicate_is_read_once_and_stays_out_when_its_twin_is_undone(
    sync, store, inbox, hashed
):
    drop(inbox / "0.csv", clique("xyz"))
    shutil.copy(drop(inbox / "1.csv", clique("abc")), inbox / "copy.csv")
    assert "the same contents as 1.csv" in sync(duplicates="skip")["skipped"]["copy.csv"]
    assert sync(duplicates="skip")["skipped"] == {}
    assert hashed == ["0.csv", "1.csv", "copy.csv"]
    Network(store).undo("1.csv")
    shutil.rmtree(store / "flows")
    assert exported(sync(duplicates="skip")["out"]) == ["xyz"]


def test_undone_and_replaced_files_stay_out_until_they_are_corrected(sync, store, inbox, tmp_path):
    for name, nodes in {"1.csv": "abcd", "2.csv": "efg", "3.csv": "hij"}.items():
        drop(inbox / name, clique(nodes))
    out, network = sync()["out"], Network(store)
    network.undo("2.csv")
    network.update(drop(tmp_path / "3.csv", clique("klm")), replace="3.csv")
    assert sync(on_change="append")["taken"] == []
    network.forget("d")
    assert not list(store.glob("flows/*"))
    result = sync(on_change="replace")
    assert (list(result["skipped"]), result["set_aside"]) == (["2.csv", "3.csv"], {})
    assert exported(out) == ["abc", "klm"]
    drop(inbox / "2.csv", clique("xyz"))
    assert sync()["taken"] == ["2.csv"]
    assert exported(out) == ["abc", "klm", "xyz"]


def test_junk_is_set_aside_and_a_cut_off_row_gets_a_notice(sync, server, inbox):
    drop(inbox / "1.csv", clique(["ann", "bob", "cat"]))
    (inbox / "2.csv").write_text("Service Unavailable\n")
    drop(inbox / "3.csv", "ann,bob\nbob,ca")
    state = sync(return_state=True)
    assert state.result()["taken"] == ["1.csv", "3.csv"]
    assert "2.csv looks like junk" in state.result()["set_aside"]["2.csv"]
    notice = "3.csv lacks the line end"
    assert eventually(lambda: any(notice in x for x in logs_of(server.api_url, run_of(state))))


def test_a_window_slides_and_a_gap_is_set_aside_until_it_is_allowed(sync, server, inbox):
    days = {"abc": "2024-03-01", "def": "2024-03-08", "ghi": "2024-03-15", "xyz": "2025-01-01"}
    for nodes, day in days.items():
        drop(inbox / f"{day}.csv", dated(clique(nodes), day), DATED)
    state = sync(time="day", window="10d", return_state=True)
    assert exported(state.result()["out"]) == ["def", "ghi"]
    assert "allow_gap=True" in state.result()["set_aside"]["2025-01-01.csv"]
    rows = artifacts_of(server.api_url, run_of(state))["inbox"]
    assert [row["data time"] for row in rows] == ["", *list(days.values())[:3]]
    assert exported(sync(allow_gap=True)["out"]) == ["xyz"]


def test_outputs_in_the_inbox_are_no_inputs_and_follow_a_forget(sync, store, inbox):
    drop(inbox / "1.csv", clique(["ann", "bob", "quintessa"]) + "lonely\n")
    outputs = {"out": "out.csv", "report": "report.html", "bad_rows": "left-out.txt"}
    paths = {option: inbox / name for option, name in outputs.items()}
    sync(**paths, keep=1)
    assert "lonely" in paths["bad_rows"].read_text()
    assert all("quintessa" in paths[option].read_text() for option in ("out", "report"))
    Network(store).forget("quintessa")
    result = sync(**paths)
    assert (result["taken"], result["set_aside"], result["published"]) == ([], {}, True)
    assert not any("quintessa" in paths[option].read_text() for option in ("out", "report"))
    assert Network(store).info()["partitions"]["default"]["kept_versions"] == [2]
    Network(store).update(refresh=True)
    assert sync(**paths)["published"]


def test_a_store_whose_every_batch_is_undone_publishes_no_node(sync, store, inbox, tmp_path):
    drop(inbox / "1.csv", clique("abc"))
    sync()
    Network(store).undo()
    assert exported(sync(report=tmp_path / "report.html")["out"]) == []
