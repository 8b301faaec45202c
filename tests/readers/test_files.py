import bz2
import gzip
import io
import lzma
import os
import tarfile
import threading
import zipfile
from contextlib import nullcontext
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dircomm.errors import InputError
from dircomm.progress import listening
from dircomm.readers import ReadOptions, open_batch

TEXT = "".join(f"{node},{node + 1}\n" for node in range(3000)).encode()
ARCS = {(str(node), str(node + 1)): 1 for node in range(3000)}


def zipped(content, others=()):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in [("data/arcs", content), *others]:
            archive.writestr(name, data)
    return buffer.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda content: pa.compress(content, "zstd", asbytes=True),
    "zip": zipped,
}


@pytest.mark.parametrize("packing", PACKERS)
def test_compression_is_recognised_by_content(packing, write, graph):
    assert graph(write(PACKERS[packing](TEXT))) == ARCS


@pytest.mark.parametrize("packing", PACKERS)
def test_a_download_that_was_cut_short_is_refused(packing, write, refusal):
    assert "damaged or incomplete" in refusal(write(PACKERS[packing](TEXT)[:-30]))


@pytest.mark.parametrize("packing", ["gzip", "zstd", "zip"])
def test_parquet_may_be_packed_too(packing, write, graph):
    pq.write_table(pa.table({"from": [1], "to": [2]}), "plain")
    assert graph(write(PACKERS[packing](Path("plain").read_bytes()))) == {("1", "2"): 1}


def test_a_zip_gives_all_its_files_but_the_clutter(write, graph):
    others = [("more.csv", "to,from\nb,a"), ("__MACOSX/._arcs", "\0"), ("README.md", "Read me")]
    assert graph(write(zipped(TEXT, others))) == ARCS | {("a", "b"): 1}


def test_a_folder_gives_its_files_in_name_order(write, graph):
    for name in ("b.csv", "a.csv", ".hidden", "~$a.xlsx", "c.csv.part", "_SUCCESS", "a.csv~"):
        write(f"from,to\n{name},x\n", f"in/{name}")
    assert list(graph("in")) == [("a.csv", "x"), ("b.csv", "x")]
    assert open_batch("in").name == "a.csv, b.csv"


def test_each_file_is_read_in_its_own_way_and_says_how(write, graph, caplog):
    assert graph([write("1 2 5", "a"), Path(write("to;from\n2;1", "b"))]) == {("1", "2"): 6}
    assert [message.split(":")[0] for message in caplog.messages] == ["Reading a", "Reading b"]


def test_standard_input_can_be_fingerprinted_and_then_read(graph, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TEXT))))
    batch = open_batch("-")
    assert batch.fingerprint() == batch.fingerprint()
    assert graph(batch) == ARCS


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_can_be_fingerprinted_and_then_read(graph):
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_bytes, args=[TEXT], daemon=True).start()
    batch = open_batch("pipe")
    batch.fingerprint()
    assert graph(batch) == ARCS


def test_a_missing_file_fails_before_reading():
    with pytest.raises(InputError, match=r"gone\.csv does not exist"):
        open_batch("gone.csv")


@pytest.mark.parametrize("text", ["", "\n\n", "# nothing today\n", "source,target\n", "\ufeff"])
def test_an_input_without_rows_gives_nothing_and_a_notice(text, write, graph, caplog):
    assert graph(write(text)) == {}
    assert caplog.messages[-1] == "arcs.txt holds no arcs."


def test_files_of_other_kinds_are_named_for_what_they_are(write, refusal):
    with tarfile.open("download", "w:gz") as archive:
        archive.add(write(TEXT))
    assert "tar archive" in refusal("download")
    assert "web page" in refusal(write("<!DOCTYPE html>\n<p>Not found"))
    assert "not plain text" in refusal(write(bytes(range(256))))


def test_the_fingerprint_follows_names_contents_and_options_but_not_folders(write):
    def fingerprint(text, name, **options):
        return open_batch(write(text, name), ReadOptions(**options)).fingerprint()

    first = fingerprint("1 2", "in/a")
    assert first == fingerprint("1 2", "done/a")
    assert first != fingerprint("1 2", "in/b")
    assert first != fingerprint("1 3", "in/a")
    assert first != fingerprint("1 2", "in/a", undirected=True)
    assert first != fingerprint("1 2", "in/a", header=False)


def test_progress_adds_up_to_the_files_size(write, graph):
    totals, amounts = [], []
    with listening(lambda title, total: totals.append(total) or nullcontext(amounts.append)):
        graph(write(TEXT))
    assert totals == [sum(amounts)] == [len(TEXT)]


@pytest.mark.parametrize("form", ["text", "parquet"])
def test_a_large_file_comes_in_small_pieces(form, write):
    if form == "text":
        write(TEXT * 400, "large")
    else:
        ids = pa.array(range(1_200_000))
        pq.write_table(pa.table({"from": ids, "to": ids}), "large")
    before, rows = pa.total_allocated_bytes(), 0
    for arcs in open_batch("large").read():
        rows += len(arcs.source)
        assert arcs.source.nbytes < 2 << 20
        assert pa.total_allocated_bytes() - before < 16 << 20
    assert rows == 1_200_000
