import pytest
from small_towns import TOWNS, arc_table
from typer.testing import CliRunner

from dircomm import InputError, Network
from dircomm.cli.app import app
from dircomm.store.backends.registry import open_backend


@pytest.fixture
def towns(tmp_path, s3, no_aws_settings):
    network = Network(tmp_path / "towns.zarr", storage_options=s3.options)
    network.run(arc_table(TOWNS))
    return network


@pytest.fixture
def folder(s3):
    return open_backend(s3.new_url(), s3.options)


def test_each_output_arrives_as_it_would_on_a_disk(towns, folder, tmp_path):
    writers = {
        "nodes.csv.gz": towns.export,
        "graph.graphml": towns.export,
        "table.jsonl": towns.community_table,
        "changes.tsv": lambda out: towns.changes(0, out),
        "saved.parquet": towns.partition().export,
        "updated.csv": towns.update().export,
    }
    for name, write in writers.items():
        write(f"{folder.location}/{name}")
        write(tmp_path / name)
        assert bytes(folder.read(name)) == (tmp_path / name).read_bytes()
    result = towns.report(url := f"{folder.location}/report.html")
    assert (result["out"], result["bytes"]) == (url, len(folder.read("report.html")))


def test_a_failure_leaves_the_old_object_and_names_the_url(towns, folder):
    folder.write("out.csv", b"old")
    with pytest.raises(InputError, match="no community 9"):
        towns.export(f"{folder.location}/out.csv", community=9)
    with pytest.raises(InputError, match=f"from the name {folder.location}/out.xyz"):
        towns.export(f"{folder.location}/out.xyz")
    assert (folder.names(""), bytes(folder.read("out.csv"))) == (["out.csv"], b"old")


def test_the_commands_take_urls_and_refuse_a_bad_one_first(s3, folder, tmp_path, no_aws_settings):
    def call(*words):
        CliRunner().invoke(app, words, env=s3.environment, catch_exceptions=False)

    lfr = ["generate", "lfr", "--nodes", "500", "--mixing", "0.1"]
    call(*lfr, "-o", arcs := str(tmp_path / "arcs.csv"))
    call(*lfr, "-o", f"{folder.location}/arcs.csv", "--truth", f"{folder.location}/truth.csv")
    assert bytes(folder.read("arcs.csv")) == (tmp_path / "arcs.csv").read_bytes()
    call("run", arcs, "-o", f"{folder.location}/found.csv")
    assert folder.names("") == ["arcs.csv", "found.csv", "truth.csv"]
    for out in ("s3://missing/out.csv", "s3://graphs", "s3://graphs/folder/"):
        with pytest.raises(InputError, match="bucket"):
            call("run", arcs, "--store", str(tmp_path / "new.zarr"), "-o", out)
    assert not (tmp_path / "new.zarr").exists()
