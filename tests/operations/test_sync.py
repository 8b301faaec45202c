"""What a sync reads, refuses and says. That it keeps its law is tested in test_sync_law.py."""

import re
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pandas as pd
import pytest
from store_kit import arcs_of, ids_of

from dircomm import InputError, Network, UnavailableError

RING = [(k, (k + 1) % 40) for k in range(40)]


def lines(arcs):
    return "".join(f"{source},{target}\n" for source, target in arcs)


def append(path, text):
    with path.open("a") as file:
        file.write(text)


@pytest.fixture
def log(tmp_path):
    (path := tmp_path / "log.csv").write_text("source,target\n" + lines(RING))
    return path


@pytest.fixture
def net(tmp_path):
    return Network(tmp_path / "net.zarr")


def weight(net):
    return net.info()["total_weight"]


def test_of_a_log_that_has_grown_only_the_new_rows_are_read(net, log):
    assert net.sync(log).summary()["rows_read"] == 40
    append(log, "1,5\n2,6\n")
    summary = net.sync(log).summary()
    assert (summary["rows_read"], summary["total_weight"], summary["version"]) == (2, 42, 2)
    assert net.batches()[-1]["positions"] == {"log.csv": {"files": 1, "bytes": log.stat().st_size}}


@pytest.mark.parametrize("as_frame", [False, True])
def test_a_sync_that_finds_nothing_new_commits_nothing(net, log, as_frame):
    net.sync(pd.read_csv(log) if as_frame else log)
    before = net.backend.names("manifests")
    assert "batch" not in net.sync(pd.read_csv(log) if as_frame else log).summary()
    assert net.backend.names("manifests") == before


def test_a_small_correction_keeps_the_ids_and_makes_no_pass(net):
    towns = [(a, b) for a in range(300) for b in range(a - a % 10, a - a % 10 + 10) if a != b]
    first = net.sync(towns)
    second = net.sync(towns[1:])
    assert second.labels.tolist() == first.labels.tolist()
    assert second.summary()["batch"]["withdrawn_rows"] == 1
    assert not second.summary()["refreshed"]


def test_a_half_written_line_waits_and_a_valid_one_is_taken_back_if_it_changes(net, log, caplog):
    append(log, "7")
    net.sync(log)
    assert "waits for the next sync" in caplog.text
    append(log, ",1")
    net.sync(log)
    assert arcs_of(net)["7", "1"] == 1
    append(log, "2\n")
    assert net.sync(log).summary()["rows_read"] == 1
    assert ("7", "1") not in arcs_of(net)
    assert arcs_of(net)["7", "12"] == 1


def test_a_bad_row_in_the_new_part_is_named_by_its_line_in_the_file(net, log):
    net.sync(log)
    append(log, "1,2\n,3\n")
    with pytest.raises(InputError, match="line 43"):
        net.sync(log)
    assert weight(net) == 40


@pytest.mark.parametrize("text", ["", "source,target\n", "source,target\n" + lines(RING[:19])])
def test_a_source_that_is_empty_or_cut_short_does_not_empty_the_store(net, log, text):
    net.sync(log)
    log.write_text(text)
    with pytest.raises(InputError, match="allow_shrink"):
        net.sync(log)
    assert weight(net) == 40
    net.sync(log, allow_shrink=True)
    assert weight(net) == max(text.count("\n") - 1, 0)


def test_a_missing_source_is_refused_even_if_shrinking_is_allowed(net, log):
    net.sync(log)
    log.unlink()
    with pytest.raises(InputError, match="does not exist"):
        net.sync(log, allow_shrink=True)
    assert weight(net) == 40


def test_a_first_sync_that_is_refused_leaves_no_store(net, log):
    with pytest.raises(InputError):
        net.sync(log, weight="amount")
    assert not net.exists()


def test_an_undo_takes_back_the_position_too(net, log):
    net.sync(log)
    append(log, "1,5\n")
    net.sync(log)
    net.undo()
    assert weight(net) == 40
    net.sync(log)
    assert weight(net) == 41


def test_a_forgotten_node_comes_back_with_a_warning(net, log, caplog):
    net.sync(log)
    net.forget(7)
    net.sync(log)
    assert "7" in ids_of(net)
    assert "forget them again" in caplog.text


def test_a_store_that_was_filled_by_batches_is_taken_over_by_its_difference(net, log, caplog):
    net.update(log)
    net.update([(100, 101)])
    append(log, "1,5\n")
    batch = net.sync(log).summary()["batch"]
    assert (batch["rows"], batch["withdrawn_rows"], weight(net)) == (1, 1, 41)
    assert "keeps nothing from other batches" in caplog.text


def test_the_options_are_remembered_and_a_new_one_reads_everything_anew(net, tmp_path):
    (path := tmp_path / "pay.csv").write_text("a,b,c,amount\n1,2,3,5\n")
    net.sync(path, source="a", target="c", weight="amount")
    append(path, "2,3,4,7\n")
    net.sync(path)
    assert arcs_of(net) == {("1", "3"): 5, ("2", "4"): 7}
    net.sync(path, target="b")
    assert arcs_of(net) == {("1", "2"): 5, ("2", "3"): 7}


def test_two_syncs_at_once_add_the_new_rows_once(net, log):
    for turn in range(4):
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda _: Network(net.backend.location).sync(log), range(2)))
        assert (weight(net), net.info()["version"]) == (40 + turn, 1 + turn)
        append(log, f"{turn},20\n")


def test_a_store_inside_the_folder_is_left_out_and_an_output_there_is_refused(log):
    net = Network(log.parent / "net.zarr")
    net.sync(log.parent)
    assert "batch" not in net.sync(log.parent).summary()
    with pytest.raises(InputError, match="next sync would read it"):
        net.sync(log.parent, log.parent / "out.csv")


def test_a_table_is_followed_by_its_cursor_and_written_back_beside_it(net, tmp_path):
    path = tmp_path / "app.db"
    with closing(sqlite3.connect(path, isolation_level=None)) as app:
        app.execute("CREATE TABLE follows (id INTEGER PRIMARY KEY, source INT, target INT)")
        app.executemany("INSERT INTO follows (source, target) VALUES (?, ?)", RING)
        net.sync(path, f"sqlite:///{path}", into="groups", cursor="id")
        app.execute("INSERT INTO follows (source, target) VALUES (1, 99)")
        assert net.sync(path, f"sqlite:///{path}", into="groups").summary()["rows_read"] == 1
        assert app.execute("SELECT count(*) FROM groups").fetchone() == (41,)


def test_a_database_that_is_down_changes_nothing_and_its_password_is_kept_nowhere(
    net, postgres, postgres_database
):
    postgres_database.run("CREATE TABLE arcs AS SELECT 1 AS source, 2 AS target, 1 AS id")
    net.sync(postgres_database.url, postgres_database.url, cursor="id")
    with postgres.stopped(), pytest.raises(UnavailableError) as caught:
        net.sync(postgres_database.url)
    assert postgres.password not in str(caught.value)
    assert net.info()["version"] == 1
    files = [path for path in net.backend.path.rglob("*") if path.is_file()]
    assert not any(postgres.password.encode() in path.read_bytes() for path in files)


def test_of_a_prefix_only_new_objects_are_downloaded(remote, s3, tmp_path):
    net, prefix = Network(tmp_path / "net.zarr", storage_options=s3.options), remote.backend
    prefix.write("a/1.csv", f"source,target\n{lines(RING)}".encode())
    net.sync(prefix.location)
    prefix.write("a/2.csv", b"source,target\n1,5\n")
    s3.served()
    assert net.sync(prefix.location).summary()["rows_read"] == 1
    assert "2.csv" in (served := str(s3.served()))
    assert "1.csv" not in served
    net.update(f"{prefix.location}/a/2.csv")
    assert weight(net) == 42
    with pytest.raises(InputError, match="There is nothing at s3://"):
        net.sync(f"{prefix.location}/b")


def test_a_delta_table_on_s3_is_read_with_the_networks_keys(remote, s3, tmp_path):
    from deltalake import write_deltalake

    write_deltalake(lake := tmp_path / "lake", pd.DataFrame(RING, columns=["source", "target"]))
    net = Network(tmp_path / "net.zarr", storage_options=s3.options)
    assert net.sync(s3.copy_of(lake).backend.location).summary()["total_weight"] == 40


def test_other_urls_are_refused_as_urls(net):
    with pytest.raises(InputError, match=r"https://me:\*\*\*@127.0.0.1/arcs.csv is a URL"):
        net.update("https://me:secret@127.0.0.1/arcs.csv")


def test_an_input_that_repeats_a_standing_batch_gets_a_warning(net, log, caplog):
    net.update(log)
    net.update([(a + 100, b) for a, b in RING])
    assert "repeats" not in caplog.text
    append(log, "1,5\n")
    net.update(log)
    assert "repeats most of log.csv" in caplog.text
    assert re.search("sync.*replace", caplog.text)


def test_a_mistyped_url_of_an_output_does_not_show_its_password(net, log):
    with pytest.raises(InputError, match=r"u:\*\*\*@localhost/db is not a URL") as caught:
        net.sync(log, "postgresql:/u:sesame@localhost/db")
    assert "sesame" not in str(caught.value)


def test_every_spelling_of_a_database_is_one_source(net, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with closing(sqlite3.connect("a.db", isolation_level=None)) as app:
        app.execute("CREATE TABLE arcs AS SELECT 1 AS source, 2 AS target, 1 AS id")
    net.sync("sqlite:///a.db", cursor="id")
    for source in ("a.db", f"sqlite:///{tmp_path}/a.db"):
        assert net.sync(source).summary()["rows_read"] == 0
